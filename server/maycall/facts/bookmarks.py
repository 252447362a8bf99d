"""A unit's state at some places in a file that is being edited, so that reading can start there.

Replaying the headers of a kernel's unit takes a tenth of a second, and typing seldom changes them.
"""

import sys
from typing import Final

from maycall.facts.recordings import Chunk, SourceFile
from maycall.facts.unit_state import UnitState
from maycall.preprocess.conditionals import Group

_MOST_KEPT: Final = 8  # each adds a step to the look-up of a name


class Bookmark:
    def __init__(
        self, unit: UnitState, above: list[Chunk], groups: list[Group], marks: dict[int, int]
    ) -> None:
        self.above = above
        self.offset = sum([chunk.lexed.line_count - 1 for chunk in above])
        self.groups = groups
        self.include_marks = marks.copy()
        self._macros = unit.macros.freeze()
        self._names = unit.names.freeze()
        self._kept = UnitState(unit.file, _finds_nothing, {}, unit.decided, unit.models)
        _copy_progress(unit, self._kept)

    def restore(self, unit: UnitState) -> None:
        unit.macros.use_ledger(self._macros)
        unit.names.use_ledger(self._names)
        _copy_progress(self._kept, unit)


class Bookmarks:
    """At the top of the edited file, and after its includes.

    They hold while nothing else that the unit reads changes, if it reads that file only once.
    """

    def __init__(self) -> None:
        self._kept: list[Bookmark] = []

    def add(
        self, unit: UnitState, above: list[Chunk], groups: list[Group], marks: dict[int, int]
    ) -> None:
        if len(self._kept) < _MOST_KEPT:
            self._kept.append(Bookmark(unit, above, groups, marks))

    def last_above(self, file: SourceFile, line: int = sys.maxsize) -> Bookmark | None:
        """Those below a change to the file are forgotten."""
        self._kept = [each for each in self._kept if file.chunks[: len(each.above)] == each.above]
        above = [each for each in self._kept if each.offset < line]
        return above[-1] if above else None


def _copy_progress(source: UnitState, target: UnitState) -> None:
    target.trace = source.trace.copy() if source.trace is not None else None
    target.parts = source.parts.copy()
    target.problems = source.problems.copy()
    target.files = source.files.copy()
    target.stack = source.stack.copy()
    target.written = source.written.copy()
    target.missing = source.missing.copy()
    target.entered = source.entered
    target.rivals = source.rivals
    target.readings_of_edited = source.readings_of_edited


def _finds_nothing(include: object, includer: str) -> None:
    """The unit's own way of finding files is not kept alive."""
