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

from maycall.facts.grammar.declarations import Parser
from maycall.facts.grammar.variables import Probed
from maycall.facts.library import CallbackModel
from maycall.facts.lowering import lower_segment
from maycall.facts.model import Item
from maycall.facts.openings import DEEPEST, FEWEST_INCLUDES, Opening, Openings
from maycall.facts.parts import Part
from maycall.facts.recordings import Chunk, Recording, SourceFile, Trace, Written
from maycall.facts.scopes import Meaning
from maycall.facts.tails import Tail, tail_of
from maycall.preprocess.certainty import VARIES
from maycall.preprocess.conditionals import Group
from maycall.preprocess.directives import FileReader, Include, Stop
from maycall.preprocess.expansion import COUNTER
from maycall.preprocess.lexer import Directive, lex_line
from maycall.preprocess.platforms import is_in_sample
from maycall.preprocess.table import Table, Writes
from maycall.preprocess.tokens import FILE_SHIFT, LINE_SHIFT, Tokens
from maycall.syntax.segments import Segmenter
from maycall.text import limits
from maycall.text.limits import LimitError
from maycall.text.problems import Problem, ProblemKind

_MOST_RECORDINGS: Final = 24  # of one stretch; the least recently used goes


class Probe:
    def __init__(self, file: str, line: int, expression: str) -> None:
        self.file = file
        self.line = line
        self.expression = expression
        self.result: Probed | None = None


class UnitReader:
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
        self.tail: Tail | None = None  # given: an earlier reading's; afterwards: this one's
        self.skipped_tail = False
        self.transcript: Tokens | None = None  # if set, receives every token that is lowered
        self.parts: list[Part] = []
        self.problems: list[Problem] = []  # those that depend on the unit, not on a stretch
        self.files: dict[str, None] = {}
        self.lowered = 0  # segments lowered rather than replayed
        self.stack: list[str] = []
        self.written: list[Written] = []  # by the stretches so far that nothing has doubted
        self.missing: list[str] = []
        self.spellings: list[str] = []  # that the headers below one of its includes looked for
        self.openings: Openings | None = None
        self.view: Callable[[frozenset[str]], str | None] = _no_view
        self.history = ""  # all that the unit's own text has done, while it is in its opening
        self._opened = 0
        self._entered = 0

    def read_from_top(self, file: SourceFile) -> None:
        """Read a file that the unit itself includes, outside any undecided conditional."""
        openings = self.openings
        self._opened += 1
        self.history += f"\n#include {file.name}\n"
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
        self._entered += opening.entered

    def _read_and_keep(self, file: SourceFile, openings: Openings) -> None:
        history, entered = self.history, self._entered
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
        if self._entered - entered < FEWEST_INCLUDES or not openings.is_common(history):
            return
        opening = Opening(self.macros.applied[macros:], self.names.applied[names:])
        opening.files = dict.fromkeys(list(self.files)[files:])
        opening.parts = self.parts[parts:]
        opening.problems = self.problems[problems:]
        opening.missing = self.missing[missing:]
        opening.entered = self._entered - entered
        opening.spellings = spellings
        opening.view = view
        openings.keep(history, opening)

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

    def read(self, file: SourceFile, recorded: bool) -> None:
        """`recorded`: keep recordings of the file's own text, as is always done for headers."""
        counter = self.macros.peek(COUNTER)
        self.macros.assign(COUNTER, None)
        self.files[file.name] = None
        self.stack.append(file.name)
        _FileRun(self, file, recorded).run()
        self.stack.pop()
        self.macros.assign(COUNTER, counter)

    def enter(self, include: Include, includer: SourceFile, line: int) -> SourceFile | None:
        """The file to read for an #include, unless it is missing, guarded or past a limit."""
        file = self.look_for(include, includer.name)
        if file is None:
            if not includer.is_outside:
                kind = ProblemKind.MISSING_HEADER
                self.problems.append(Problem(includer.name, line, kind, include.spelling))
            return None
        macros = self.macros
        is_guarded = macros.peek(file.guard) is not None
        if is_guarded and file.name not in self.files and macros.peek("?" + file.guard) is not None:
            macros.apply(Writes({}, [file.guard]))  # another build's header has the same guard
            is_guarded = False
        self.files[file.name] = None
        if is_guarded or macros.peek(file.once) is not None:
            return None
        self._entered += 1
        if self._entered > limits.INCLUDES:
            message = f"one unit includes more than {limits.INCLUDES:,} files"
        elif len(self.stack) >= limits.INCLUDE_DEPTH:
            message = f"includes are nested more than {limits.INCLUDE_DEPTH} deep"
        elif self.stack.count(file.name) >= limits.SELF_INCLUSION:
            if self._is_undecided_cycle(file):
                return None
            message = f"it includes itself more than {limits.SELF_INCLUSION} deep"
        else:
            return file
        self.problems.append(Problem(includer.name, line, ProblemKind.LIMIT, message))
        return None

    def _is_undecided_cycle(self, file: SourceFile) -> bool:
        """A cycle through a conditional ends in a real build, so it is cut without a word."""
        blocks = [block for chunk in file.chunks for block in chunk.lexed.blocks]
        return not self.decided and any(
            isinstance(b, Directive) and b.name == "endif" for b in blocks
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
        self.probe = unit.probe if unit.probe and unit.probe.file == file.name else None
        self.recorded = recorded and self.probe is None and unit.transcript is None
        self.groups: list[Group] = []  # shared with recordings: copied before any change
        self.include_marks: dict[int, int] = {}  # group depth -> first write by its includes
        self.volatile = False  # the stretch looked at other files, so it is not recorded
        self.abandoned = False
        self.reader: FileReader | None = None  # set while an item is unfinished
        self.segmenter = Segmenter()
        self.included: list[str] = []

    def run(self) -> None:
        chunks = self.file.chunks
        offset = 0
        for chunk in chunks:
            index = 0
            while True:
                stop = self._stretch(chunk, index, offset, chunk is chunks[-1])
                if self.abandoned:
                    return
                if stop.include is not None:
                    stop = self._include_all(stop, offset)
                elif stop.leaves:
                    self._doubt_includes()
                else:
                    break
                index = stop.index
            offset += chunk.lexed.line_count - 1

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
        file = unit.enter(include, self.file, line)
        if file is None:
            return
        for depth in range(len(self.groups) - 1, -1, -1):
            if self.groups[depth].branches:
                self.include_marks.setdefault(depth, len(unit.written))
                unit.openings = None if self.is_top else unit.openings
                break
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
        if self.is_top and unit.openings is not None:
            unit.history += written.text()
            unit.openings = None if declares or self.included else unit.openings

    def _doubt_includes(self) -> None:
        unit = self.unit
        mark = self.include_marks.pop(len(self.groups) - 1, len(unit.written))
        self._doubt(mark, self.groups[-1].branches[-1].likely)

    def _doubt(self, mark: int, likely: bool) -> None:
        unit = self.unit
        for written in unit.written[mark:]:
            unit.macros.apply(written.doubts(likely))
        del unit.written[mark:]

    def _stretch(self, chunk: Chunk, index: int, offset: int, is_last: bool) -> Stop:
        unit = self.unit
        tail = unit.tail
        if tail is not None and self.is_main and tail.block == index and not self.groups:
            if self.reader is None and tail.holds(unit.macros, unit.names):
                unit.skipped_tail = True
                return Stop(index, 0, None, False)
        recordings = chunk.recordings.get(index) if self.recorded and not self.reader else None
        if recordings is not None:
            for number, recording in enumerate(recordings):
                if self._admits(recording, offset):
                    if number:
                        recordings.insert(0, recordings.pop(number))
                    return self._replay(recording, offset)
        return self._read(chunk, index, offset, is_last)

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
        if unit.trace is not None and unit.trace.file == self.file.name:
            unit.trace.add(recording.macros, recording.names)
        if recording.part is not None:
            if offset != recording.offset:
                recording.part = recording.part.moved(offset - recording.offset)
            unit.parts.append(recording.part)
        recording.offset = offset
        return recording.stop

    def _read(self, chunk: Chunk, index: int, offset: int, is_last: bool) -> Stop:
        unit = self.unit
        unit.macros.begin()
        unit.names.begin()
        before = self.groups
        self.volatile = self.reader is not None
        reader = self.reader or self._new_reader()
        parser = self._new_parser()
        items: list[Item] = []
        try:
            stop = self._preprocess_and_lower(reader, parser, chunk, index, offset, is_last, items)
        except LimitError as error:
            self.abandoned = self.volatile = True
            position = (reader.line + offset) << LINE_SHIFT
            parser.report_at(position, ProblemKind.LIMIT, f"{error}; the rest is not read")
            self._lower(parser, True, items)
            stop = Stop(index, 0, None, False)
        self.groups = reader.conditionals.groups
        is_unfinished = bool(self.segmenter.pending.texts or reader.held.texts)
        self.reader = reader if is_unfinished else None
        part = self._part(items, parser, [line + offset for line in reader.inactive])
        reader.inactive = []
        if unit.trace is not None and unit.trace.file == self.file.name:
            unit.trace.add(unit.macros.effect(), unit.names.effect())
        if self.is_main and stop.include is None and not stop.leaves:
            is_whole = not (self.recorded or self.volatile or before) and part is not None
            unit.tail = (
                tail_of(index, unit.macros.effect(), unit.names.effect()) if is_whole else None
            )
        if not self.recorded or self.volatile or is_unfinished:
            macros, names = unit.macros.writes(), unit.names.writes()
            unit.macros.note(macros)
            unit.names.note(names)
            self._note_written(Written(macros.values), bool(names.values))
            return stop
        recording = Recording(unit.macros.effect(), unit.names.effect(), stop, part)
        recording.before = before
        recording.after = self.groups
        recording.decided = self.decided
        recording.offset = offset
        recording.depends_on_line = reader.expander.depends_on_line
        recordings = chunk.recordings.setdefault(index, [])
        recordings.insert(0, recording)
        del recordings[_MOST_RECORDINGS:]
        unit.macros.note(recording.macros.writes)
        unit.names.note(recording.names.writes)
        self._note_written(recording.written, recording.declares)
        return stop

    def _new_reader(self) -> FileReader:
        reader = FileReader(self.unit.macros, self.file.name, self.decided, self._exists)
        reader.expander.is_lean = self.unit.transcript is None
        reader.varies = not self.file.is_outside and self.unit.macros.get(VARIES) is not None
        reader.conditionals.groups = [group.copy() for group in self.groups]
        self.segmenter.conditionals = len(reader.conditionals.undecided())
        self.included = []
        return reader

    def _new_parser(self) -> Parser:
        parser = Parser(self.file.name, self.unit.names, self.unit.models)
        parser.included = self.included
        parser.is_decided = self.decided
        parser.is_outside = self.file.is_outside
        return parser

    def _exists(self, include: Include) -> bool:
        self.volatile = True
        file = self.unit.look_for(include, self.file.name)
        if file is not None:
            self.unit.files[file.name] = None
        return file is not None

    def _preprocess_and_lower(
        self,
        reader: FileReader,
        parser: Parser,
        chunk: Chunk,
        index: int,
        offset: int,
        is_last: bool,
        items: list[Item],
    ) -> Stop:
        segmenter = self.segmenter
        while True:
            stop = reader.run(chunk.lexed, index, offset << LINE_SHIFT, segmenter.pending)
            if stop.include is None and not stop.leaves and is_last:
                reader.finish(segmenter.pending)
            self._lower(parser, False, items)
            if stop.include is None or not segmenter.inside_brackets:
                break
            self.volatile = True
            self._splice(stop.include, self.file, stop.line + offset)
            index = stop.index
        if stop.include is not None or (is_last and not stop.leaves):
            self._lower(parser, True, items)
        if stop.include is not None:
            reader.add_next_includes(chunk.lexed, stop)
        return stop

    def _splice(self, include: Include, includer: SourceFile, line: int) -> None:
        """Add the tokens of a file that is included in the middle of an item."""
        unit = self.unit
        file = unit.enter(include, includer, line)
        if file is None:
            return
        if unit.trace is not None and unit.trace.file == file.name:
            unit.trace.is_complete = False
        if file.name not in self.included:
            self.included.append(file.name)
        shift = (self.included.index(file.name) + 1) << FILE_SHIFT
        reader = FileReader(unit.macros, file.name, self.decided, self._exists)
        reader.expander.is_lean = unit.transcript is None
        unit.stack.append(file.name)
        try:
            for chunk in file.chunks:
                stop = reader.run(chunk.lexed, 0, shift, self.segmenter.pending)
                while stop.include is not None or stop.leaves:
                    if stop.include is not None:
                        self._splice(stop.include, file, stop.line)
                    stop = reader.run(chunk.lexed, stop.index, shift, self.segmenter.pending)
                shift += (chunk.lexed.line_count - 1) << LINE_SHIFT
            reader.finish(self.segmenter.pending)
        finally:
            unit.stack.pop()

    def _lower(self, parser: Parser, final: bool, items: list[Item]) -> None:
        unit = self.unit
        if not self.segmenter.pending.texts:
            self.segmenter.inside_brackets = False
            return
        tokens, segments = self.segmenter.take(final)
        if unit.transcript is not None:
            unit.transcript.extend(
                tokens.part(0, len(tokens.texts) - len(self.segmenter.pending.texts))
            )
        probe = self.probe
        for segment in segments:
            unit.lowered += 1
            if probe is not None and probe.result is None:
                self._arm(
                    parser,
                    probe,
                    tokens.positions[segment.start],
                    tokens.positions[segment.end - 1],
                )
            items.extend(lower_segment(parser, tokens, segment))
            if probe is not None and parser.probed is not None:
                probe.result = parser.probed

    def _arm(self, parser: Parser, probe: Probe, first: int, last: int) -> None:
        if first >> LINE_SHIFT <= probe.line <= last >> LINE_SHIFT:
            reader = FileReader(self.unit.macros, self.file.name, True, self._exists)
            parser.probe_tokens = reader.expander.expand_operand(lex_line(probe.expression), first)
            parser.probe_line = probe.line

    def _part(self, items: list[Item], parser: Parser, inactive: list[int]) -> Part | None:
        if self.file.is_outside or not (items or parser.problems or inactive):
            return None
        problems = tuple(dict.fromkeys(parser.problems))
        part = Part(self.file.name, tuple(items), problems, tuple(inactive))
        self.unit.parts.append(part)
        return part
