"""Read a translation unit: preprocess it, follow its includes, and lower what comes out.

A file is a list of *chunks*: one, a few for a long header, or about one a function for a file that
is being edited. A chunk is read in *stretches* (see `preprocess.directives`). Each stretch is
*recorded* with the macros and declarations that it read and wrote, and the recording is replayed
wherever those reads hold. That one mechanism reads a header once for all its includers and an
edited file's other functions not at all. Replaying is exact, so results never depend on what was
read before.
"""

from collections.abc import Callable
from typing import Final

from maycall.facts.bookmarks import Bookmark, Bookmarks
from maycall.facts.library import CallbackModel
from maycall.facts.openings import DEEPEST, FEWEST_INCLUDES, Opening, Openings
from maycall.facts.recordings import Chunk, Recording, SourceFile, Written
from maycall.facts.stretches import StretchReader
from maycall.facts.tails import Tail, tail_of
from maycall.facts.unit_state import UnitState
from maycall.preprocess.conditionals import Group
from maycall.preprocess.directives import Include, Stop
from maycall.preprocess.expansion import COUNTER
from maycall.preprocess.platforms import is_in_sample

_MOST_RECORDINGS: Final = 24  # of one stretch; the least recently used goes


class UnitReader(UnitState):
    def __init__(
        self,
        file: str,
        find: Callable[[Include, str], SourceFile | None],
        macros: dict[str, str],
        decided: bool,
        models: dict[str, list[CallbackModel]],
    ) -> None:
        super().__init__(file, find, macros, decided, models)
        self.tail: Tail | None = None  # given: an earlier reading's; afterwards: this one's
        self.skipped_tail = False
        self.bookmarks: Bookmarks | None = None  # to be left in the edited file
        self.view: Callable[[frozenset[str]], str | None] = _no_view
        self.history = ""  # all that the unit's own text has done, while it is in its opening
        self._opened = 0

    def read(self, file: SourceFile, recorded: bool) -> None:
        """`recorded`: keep recordings of the file's own text, as is always done for headers."""
        counter = self.macros.peek(COUNTER)
        self.macros.assign(COUNTER, None)
        self.files[file.name] = None
        self.push(file.name)
        _FileRun(self, file, recorded).run(0, 0, -1)
        self.stack.pop()
        self.macros.assign(COUNTER, counter)

    def resume(self, file: SourceFile, bookmark: Bookmark) -> None:
        """Read from the bookmark to the end of its file, and no further."""
        self.openings = None
        bookmark.restore(self)
        run = _FileRun(self, file, True)
        run.groups, run.include_marks = bookmark.groups, bookmark.include_marks.copy()
        run.run(len(bookmark.above), bookmark.offset, self.entered)

    def read_from_top(self, file: SourceFile) -> None:
        """Read a file that the unit itself includes, outside any undecided conditional."""
        openings = self.openings
        self._opened += 1
        self.history += f"\n#include {file.name} {file.rivals.files if file.rivals else ''}\n"
        if openings is None or self._opened > DEEPEST:
            self.openings = None
            self.read(file, True)
            return
        opening = openings.find(self.history, self.view)
        if opening is not None and self.file not in opening.files:
            self._restore(opening)
        else:
            self._read_and_keep(file, openings)

    def _restore(self, opening: Opening) -> None:
        counter = self.macros.peek(COUNTER)
        for macros in opening.macros:
            self.macros.apply(macros)
        for names in opening.names:
            self.names.apply(names)
        self.macros.assign(COUNTER, counter)
        self.files.update(opening.files)
        self.parts += opening.parts
        self.problems += opening.problems
        self.missing += opening.missing
        self.history += opening.view
        self.entered += opening.entered

    def _read_and_keep(self, file: SourceFile, openings: Openings) -> None:
        history, entered = self.history, self.entered
        files, parts, problems = len(self.files), len(self.parts), len(self.problems)
        macros, names = len(self.macros.applied), len(self.names.applied)
        missing = len(self.missing)
        self.spellings = []
        self.read(file, True)
        spellings = frozenset(self.spellings)
        view = self.view(spellings)
        if view is None or self.openings is None:
            self.openings = None
            return
        self.history += view
        if self.entered - entered < FEWEST_INCLUDES or not openings.is_common(history):
            return
        opening = Opening(self.macros.applied[macros:], self.names.applied[names:])
        opening.files = dict.fromkeys(list(self.files)[files:])
        opening.parts = self.parts[parts:]
        opening.problems = self.problems[problems:]
        opening.missing = self.missing[missing:]
        opening.entered = self.entered - entered
        opening.spellings = spellings
        opening.view = view
        openings.keep(history, opening)


def _is_beside(file: SourceFile, includer: SourceFile) -> bool:
    """A header in the folder of a board's or a port's own belongs to that board or port."""
    return not file.is_outside and file.name.startswith(
        includer.name[: includer.name.rfind("/") + 1]
    )


def _no_view(spellings: frozenset[str]) -> str | None:
    return None


class _FileRun:
    """One reading of one file."""

    def __init__(self, unit: UnitReader, file: SourceFile, recorded: bool) -> None:
        self.unit = unit
        self.file = file
        self.is_top = unit.stack == [unit.file]
        self.is_main = self.is_top and len(file.chunks) == 1
        self.decided = unit.decided or file.is_outside
        self.recorded = recorded and unit.transcript is None
        self.groups: list[Group] = []  # shared with recordings: copied before any change
        self.include_marks: dict[int, int] = {}  # group depth -> first write by its includes
        self.fresh: StretchReader | None = None  # most files are only replayed
        self.is_in_item = False

    def run(self, first: int, offset: int, entered: int) -> None:
        """From the chunk `first`, with `offset` lines above it. `entered`: at the last bookmark."""
        unit, chunks = self.unit, self.file.chunks
        bookmarks = unit.bookmarks if self.file.name == unit.edited else None
        for number in range(first, len(chunks)):
            if bookmarks is not None and entered != unit.entered and not self.is_in_item:
                entered = unit.entered
                bookmarks.add(unit, chunks[:number], self.groups, self.include_marks)
            chunk = chunks[number]
            if unit.probe is not None and unit.probe.file == self.file.name:
                self.recorded = self.recorded and unit.probe.is_below(chunk, offset)
            if not self._run_chunk(chunk, offset):
                return
            offset += chunk.lexed.line_count - 1

    def _run_chunk(self, chunk: Chunk, offset: int) -> bool:
        """Returns whether to go on."""
        index = 0
        while True:
            stop = self._stretch(chunk, index, offset)
            if self.fresh is not None and self.fresh.is_abandoned:
                return False
            if stop.include is not None:
                stop = self._include_all(stop, offset)
            elif stop.leaves:
                self._doubt_includes()
            else:
                return self.unit.probe is None or self.unit.probe.result is None
            index = stop.index

    def _include_all(self, stop: Stop, offset: int) -> Stop:
        """Returns the last of the run of includes."""
        while True:
            assert stop.include is not None
            self._include(stop.include, stop.line + offset)
            for other in stop.include.others:
                self._include(other, stop.line + offset)
            if stop.next is None:
                return stop
            stop = stop.next

    def _include(self, include: Include, line: int) -> None:
        unit = self.unit
        missing = len(unit.missing)
        file = unit.enter(include, self.file, line)
        if file is None:
            if len(unit.missing) > missing and not self.file.is_outside:
                unit.lacks_code(include.spelling, self.file.name, line)
            return
        for depth in range(len(self.groups) - 1, -1, -1):
            if self.groups[depth].branches:
                self.include_marks.setdefault(depth, len(unit.written))
                unit.openings = None if self.is_top else unit.openings
                break
        outer = unit.rivals
        if file.rivals is not None:
            unit.note_rivals(file, file.rivals, self.file.name, line)
        unit.rivals = file.rivals or (outer if _is_beside(file, self.file) else None)
        self._read_included(file)
        unit.rivals = outer
        if file.rivals is not None:
            unit.macros.apply(file.rivals.additions(unit.macros))

    def _read_included(self, file: SourceFile) -> None:
        unit = self.unit
        if not self.decided and file.is_sample_configuration and not is_in_sample(self.file.name):
            unit.openings = None if self.is_top else unit.openings
            mark = len(unit.written)
            unit.read(file, True)
            self._doubt(mark, True)
        elif self.is_top:
            unit.read_from_top(file)
        else:
            unit.read(file, True)

    def _note_written(self, written: Written, declares: bool) -> None:
        unit = self.unit
        unit.written.append(written)
        if unit.rivals is not None:
            unit.macros.apply(written.disputed_by(unit.rivals))
        if self.is_top and unit.openings is not None:
            unit.history += written.text()
            if declares or (self.fresh is not None and self.fresh.included):
                unit.openings = None

    def _doubt_includes(self) -> None:
        unit = self.unit
        mark = self.include_marks.pop(len(self.groups) - 1, len(unit.written))
        self._doubt(mark, self.groups[-1].branches[-1].likely)

    def _doubt(self, mark: int, likely: bool) -> None:
        unit = self.unit
        for written in unit.written[mark:]:
            unit.macros.apply(written.doubts(likely))
        del unit.written[mark:]

    def _stretch(self, chunk: Chunk, index: int, offset: int) -> Stop:
        unit = self.unit
        tail = unit.tail
        if tail is not None and self.is_main and tail.block == index and not self.groups:
            if not self.is_in_item and tail.holds(unit.macros, unit.names):
                unit.skipped_tail = True
                return Stop(index, 0, None, False)
        recordings = chunk.recordings.get(index) if self.recorded and not self.is_in_item else None
        if recordings is not None:
            for number, recording in enumerate(recordings):
                if self._admits(recording, offset):
                    if number:
                        recordings.insert(0, recordings.pop(number))
                    return self._replay(recording, offset)
        return self._read(chunk, index, offset)

    def _admits(self, recording: Recording, offset: int) -> bool:
        unit = self.unit
        return (
            recording.decided == self.decided
            and (recording.before is self.groups or recording.before == self.groups)
            and (offset == recording.offset or not recording.depends_on_line)
            and unit.macros.admits(recording.macros)
            and unit.names.admits(recording.names)
        )

    def _replay(self, recording: Recording, offset: int) -> Stop:
        unit = self.unit
        unit.macros.apply(recording.macros.writes)
        unit.names.apply(recording.names.writes)
        self._note_written(recording.written, recording.declares)
        self.groups = recording.after
        if (trace := unit.trace_of(self.file.name)) is not None:
            trace.add(recording.macros, recording.names)
        if recording.part is not None:
            if offset != recording.offset:
                recording.part = recording.part.moved(offset - recording.offset)
            unit.parts.append(recording.part)
        recording.offset = offset
        return recording.stop

    def _read(self, chunk: Chunk, index: int, offset: int) -> Stop:
        unit, before = self.unit, self.groups
        fresh = self.fresh = self.fresh or StretchReader(unit, self.file)
        stop = fresh.read(chunk, index, offset, before)
        self.groups, self.is_in_item = fresh.groups, fresh.unfinished is not None
        if (trace := unit.trace_of(self.file.name)) is not None:
            trace.add(unit.macros.effect(), unit.names.effect())
        if self.is_main and stop.include is None and not stop.leaves:
            is_whole = not (self.recorded or fresh.is_volatile or before) and fresh.part is not None
            unit.tail = (
                tail_of(index, unit.macros.effect(), unit.names.effect()) if is_whole else None
            )
        if not self.recorded or fresh.is_volatile or self.is_in_item:
            macros, names = unit.macros.writes(), unit.names.writes()
            unit.macros.note(macros)
            unit.names.note(names)
            self._note_written(Written(macros.values), bool(names.values))
            return stop
        recording = fresh.recording(stop, before, offset)
        recordings = chunk.recordings.setdefault(index, [])
        recordings.insert(0, recording)
        del recordings[_MOST_RECORDINGS:]
        unit.macros.note(recording.macros.writes)
        unit.names.note(recording.names.writes)
        self._note_written(recording.written, recording.declares)
        return stop
