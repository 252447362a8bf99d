"""Preprocess and lower one stretch of a file afresh. `units` explains the words."""

from maycall.facts.grammar.declarations import Parser
from maycall.facts.lowering import lower_segment, unread_item
from maycall.facts.model import Item
from maycall.facts.other_code import PAST_A_LIMIT
from maycall.facts.parts import Part
from maycall.facts.recordings import Chunk, Recording, SourceFile
from maycall.facts.unit_state import Probe, UnitState
from maycall.limits import LimitError
from maycall.preprocess.certainty import VARIES
from maycall.preprocess.conditionals import Group
from maycall.preprocess.directives import FileReader, Include, Stop
from maycall.preprocess.lexer import lex_line
from maycall.preprocess.tokens import FILE_SHIFT, LINE_SHIFT, Tokens
from maycall.syntax.segments import Segmenter
from maycall.text.problems import ProblemKind


class StretchReader:
    """For one reading of one file. It carries an unfinished item from a stretch to the next."""

    def __init__(self, unit: UnitState, file: SourceFile) -> None:
        self.unit = unit
        self.file = file
        self.decided = unit.decided or file.is_outside
        self.probe = unit.probe if unit.probe and unit.probe.file == file.name else None
        self.unfinished: FileReader | None = None
        self.segmenter = Segmenter()
        self.included: list[str] = []  # in the middle of an item
        self.missing: dict[int, str] = {}  # likewise, by position
        self._unread = Tokens([], [])  # see `Expander.unread`
        self.is_abandoned = False  # a limit was passed
        # What the last stretch came to:
        self.is_volatile = False  # it depends on other text, so it cannot be recorded
        self.depends_on_line = False
        self.groups: list[Group] = []
        self.part: Part | None = None

    def read(self, chunk: Chunk, index: int, offset: int, groups: list[Group]) -> Stop:
        """From the chunk's block `index`, with `offset` lines above it and `groups` open."""
        self.unit.macros.begin()
        self.unit.names.begin()
        self.is_volatile = self.unfinished is not None
        reader = self.unfinished or self._new_reader(groups)
        parser = self._new_parser()
        items: list[Item] = []
        try:
            stop = self._preprocess_and_lower(reader, parser, chunk, index, offset, items)
        except LimitError as error:
            self.is_abandoned = self.is_volatile = True
            position = (reader.line + offset) << LINE_SHIFT
            parser.report_at(position, ProblemKind.LIMIT, f"{error}; the rest is not read")
            self._lower(parser, True, items)
            rest = self.file.tokens_from(chunk, 0 if self.included else reader.line, offset)
            items.extend(unread_item(parser, rest, PAST_A_LIMIT))
            stop = Stop(index, 0, None, False)
        if self._unread.texts:
            items.extend(unread_item(parser, self._unread, PAST_A_LIMIT))
            self._unread.truncate(0)
        self.unfinished = reader if self.segmenter.pending.texts or reader.held.texts else None
        self.depends_on_line = reader.expander.depends_on_line
        self.groups = reader.conditionals.groups
        self.part = self._part(items, parser, [line + offset for line in reader.inactive])
        reader.inactive = []
        return stop

    def recording(self, stop: Stop, before: list[Group], offset: int) -> Recording:
        """Of the last stretch."""
        recording = Recording(self.unit.macros.effect(), self.unit.names.effect(), stop, self.part)
        recording.before = before
        recording.after = self.groups
        recording.decided = self.decided
        recording.offset = offset
        recording.depends_on_line = self.depends_on_line
        return recording

    def _new_reader(self, groups: list[Group]) -> FileReader:
        reader = FileReader(self.unit.macros, self.file.name, self.decided, self._exists)
        reader.expander.is_lean = self.unit.transcript is None
        reader.varies = self._varies()
        reader.expander.unread = self._unread
        reader.conditionals.groups = [group.copy() for group in groups]
        self.segmenter.conditionals = len(reader.conditionals.undecided())
        self.included = []
        self.missing = {}
        return reader

    def _varies(self) -> bool:
        return not self.file.is_outside and self.unit.macros.get(VARIES) is not None

    def _new_parser(self) -> Parser:
        parser = Parser(self.file.name, self.unit.names, self.unit.models)
        parser.included = self.included
        parser.is_decided = self.decided and not self._varies()
        parser.missing = self.missing
        parser.is_outside = self.file.is_outside
        return parser

    def _exists(self, include: Include) -> bool:
        self.is_volatile = True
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
        items: list[Item],
    ) -> Stop:
        is_last = chunk is self.file.chunks[-1]
        segmenter = self.segmenter
        while True:
            stop = reader.run(chunk.lexed, index, offset << LINE_SHIFT, segmenter.pending)
            if stop.include is None and not stop.leaves and is_last:
                reader.finish(segmenter.pending)
            self._lower(parser, False, items)
            if stop.include is None or not segmenter.inside_brackets:
                break
            self.is_volatile = True
            line = stop.line + offset
            self._splice(stop.include, self.file, line, line)
            index = stop.index
        if stop.include is not None or (is_last and not stop.leaves):
            self._lower(parser, True, items)
        if stop.include is not None:
            reader.add_next_includes(chunk.lexed, stop)
        return stop

    def _splice(self, include: Include, includer: SourceFile, line: int, own_line: int) -> None:
        """Add the tokens of a file that is included in the middle of an item.

        `own_line` is that of the outermost #include, which stands in the item's own file.
        """
        unit = self.unit
        problems = len(unit.problems)
        file = unit.enter(include, includer, line)
        if file is None:
            if include.is_unknown or len(unit.problems) > problems:
                self.missing[own_line << LINE_SHIFT] = include.spelling
            return
        if (trace := unit.trace_of(file.name)) is not None:
            trace.is_complete = False
        if file.name not in self.included:
            self.included.append(file.name)
        shift = (self.included.index(file.name) + 1) << FILE_SHIFT
        reader = FileReader(unit.macros, file.name, self.decided, self._exists)
        reader.expander.is_lean = unit.transcript is None
        reader.varies = self._varies()
        reader.expander.unread = self._unread
        unit.push(file.name)
        try:
            for chunk in file.chunks:
                stop = reader.run(chunk.lexed, 0, shift, self.segmenter.pending)
                while stop.include is not None or stop.leaves:
                    if stop.include is not None:
                        self._splice(stop.include, file, stop.line, own_line)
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
