"""The files that headers' includes led to, kept from one unit to the next."""

from maycall.facts.recordings import SourceFile
from maycall.preprocess.directives import Include
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.includes import IncludeResolver

_MOST_KEPT = 50_000


class FoundIncludes:
    """It must be replaced when files come or go, or an included one is dropped."""

    def __init__(self, resolver: IncludeResolver) -> None:
        self.files: dict[Include, SourceFile] = {}
        self._resolver = resolver
        self._by_spelling: dict[str, list[Include]] = {}
        self._searches = 0
        self._unit = ""
        self._options: CompileOptions | None = None

    def note_search(self, include: Include) -> None:
        """Before the unit's reader puts what was found in `files`."""
        self._by_spelling.setdefault(include.spelling, []).append(include)
        self._searches += 1

    def turn_to(self, unit: str, options: CompileOptions) -> None:
        """Forget what this unit could find elsewhere."""
        if options != self._options or self._searches > _MOST_KEPT:
            self.files, self._by_spelling, self._searches = {}, {}, 0
        for spelling in self._resolver.found_otherwise(self._by_spelling, self._unit, unit):
            for include in self._by_spelling.pop(spelling):
                self.files.pop(include, None)
                self._searches -= 1
        self._unit, self._options = unit, options
