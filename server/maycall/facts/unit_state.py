"""All that reading a translation unit has built up so far, and the way into its includes."""

from collections.abc import Callable
from typing import Final

from maycall import limits
from maycall.facts.grammar.variables import Probed
from maycall.facts.library import CallbackModel
from maycall.facts.openings import Openings
from maycall.facts.other_code import item_of_words
from maycall.facts.parts import Part
from maycall.facts.recordings import Chunk, SourceFile, Trace, Written
from maycall.facts.scopes import Meaning
from maycall.facts.words import MISSING, WHOLE_FILE
from maycall.preprocess.directives import Include
from maycall.preprocess.lexer import Directive
from maycall.preprocess.open_macros import OPEN, open_every_name
from maycall.preprocess.rivals import Rivals
from maycall.preprocess.table import Table, Writes
from maycall.preprocess.tokens import LINE_SHIFT, Tokens
from maycall.text.problems import Problem, ProblemKind

RIVAL: Final = "<rival>/"  # before a name in `files`: only its #defines were consulted
_RIVALS_SHOWN: Final = 3
_HEADERS: Final = (".h", ".hh", ".hpp", ".hxx")


class Probe:
    def __init__(self, file: str, line: int, expression: str) -> None:
        self.file = file
        self.line = line
        self.expression = expression
        self.result: Probed | None = None

    def is_below(self, chunk: Chunk, offset: int) -> bool:
        """The pieces of a closed header do not count their lines."""
        return 1 < chunk.lexed.line_count <= self.line - offset - 1


class UnitState:
    def __init__(
        self,
        file: str,
        find: Callable[[Include, str], SourceFile | None],
        macros: dict[str, str],
        decided: bool,
        models: dict[str, list[CallbackModel]],
    ) -> None:
        self.file = file
        self.find = find  # given an include and its includer
        self.macros: Table[str] = Table(macros)
        self.names: Table[Meaning] = Table({})
        self.decided = decided
        self.models = models
        self.found: dict[Include, SourceFile] = {}  # units that search alike may share it
        self.probe: Probe | None = None
        self.trace: Trace | None = None
        self.transcript: Tokens | None = None  # if set, receives every token that is lowered
        self.parts: list[Part] = []
        self.problems: list[Problem] = []  # those that depend on the unit, not on a stretch
        self.files: dict[str, None] = {}
        self.lowered = 0  # segments lowered rather than replayed
        self.stack: list[str] = []
        self.written: list[Written] = []  # by the stretches so far that nothing has doubted
        self.missing: list[str] = []
        self.entered = 0
        self.edited = ""  # the file whose readings are counted
        self.readings_of_edited = 0
        self.spellings: list[str] = []  # that the headers below one of its includes looked for
        self.openings: Openings | None = None
        self.rivals: Rivals | None = None  # of the header that is being read
        self.is_toolchain_header: Callable[[str], bool] = bool  # its names are open in any case

    def lacks(self, spelling: str, includer: str) -> None:
        """A header is missing, so a compile command no longer tells what is undefined."""
        if self.decided and not self.is_toolchain_header(spelling):
            open_every_name(self.macros)
            self.openings = self.openings if includer != self.file else None

    def push(self, file: str) -> None:
        self.stack.append(file)
        self.readings_of_edited += int(file == self.edited)

    def trace_of(self, file: str) -> Trace | None:
        return self.trace if self.trace is not None and self.trace.file == file else None

    def look_for(self, include: Include, includer: str) -> SourceFile | None:
        file = self.found.get(include)
        if file is None:
            file = self.find(include, includer)
        if self.openings is not None and includer != self.file:
            self.spellings.append(include.spelling)
        if file is None:
            self.missing.append(include.spelling)
        elif file.name == self.file:
            self.openings = None
        elif includer != self.file:
            self.found[include] = file
        return file

    def enter(self, include: Include, includer: SourceFile, line: int) -> SourceFile | None:
        """The file to read for an #include, unless it is missing, guarded or past a limit."""
        if include.is_unknown:
            return None
        file = self.look_for(include, includer.name)
        if file is None:
            if not includer.is_outside:
                kind = ProblemKind.MISSING_HEADER
                self.problems.append(Problem(includer.name, line, kind, include.spelling))
                self.lacks(include.spelling, includer.name)
            return None
        macros = self.macros
        is_guarded = macros.peek(file.guard) is not None
        if is_guarded and file.name not in self.files and macros.peek("?" + file.guard) is not None:
            macros.apply(Writes({}, [file.guard]))  # another build's header has the same guard
            is_guarded = False
        self.files[file.name] = None
        if is_guarded or macros.peek(file.once) is not None:
            return None
        self.entered += 1
        if self.entered > limits.INCLUDES:
            message = f"one unit includes more than {limits.INCLUDES:,} files"
        elif len(self.stack) >= limits.INCLUDE_DEPTH:
            message = f"includes are nested more than {limits.INCLUDE_DEPTH} deep"
        elif self.stack.count(file.name) >= limits.SELF_INCLUSION:
            message = f"it includes itself more than {limits.SELF_INCLUSION} deep"
            message = "" if self._is_undecided_cycle(file) else message
        else:
            return file
        if message:
            self.problems.append(Problem(includer.name, line, ProblemKind.LIMIT, message))
        if not file.is_outside and file.words() not in self.parts:
            self.parts.append(file.words())
        return None

    def lacks_code(self, spelling: str, includer: str, line: int) -> None:
        """A missing file that is no header may hold code that uses anything in its includer."""
        if "." in spelling.rpartition("/")[2] and not spelling.lower().endswith(_HEADERS):
            words = {WHOLE_FILE: line << LINE_SHIFT}
            items = item_of_words(includer, [], words, MISSING + spelling)
            self.parts.append(Part(includer, items, (), ()))

    def note_rivals(self, file: SourceFile, rivals: Rivals, includer: str, line: int) -> None:
        if not rivals.files:
            return
        self.files.update(dict.fromkeys([RIVAL + name for name in rivals.files]))
        more = len(rivals.files) - _RIVALS_SHOWN
        others = ", ".join(rivals.files[:_RIVALS_SHOWN]) + (f" and {more} more" if more > 0 else "")
        message = f"{file.name} is read, and decides only what it agrees on with {others}"
        self.problems.append(Problem(includer, line, ProblemKind.RIVAL_HEADERS, message))

    def _is_undecided_cycle(self, file: SourceFile) -> bool:
        """A cycle through a conditional ends in a real build, so it is no fault of the file."""
        blocks = [block for chunk in file.chunks for block in chunk.lexed.blocks]
        return (not self.decided or self.macros.peek(OPEN) is not None) and any(
            isinstance(b, Directive) and b.name == "endif" for b in blocks
        )
