"""Lexed files, and what reading their stretches did. `units` explains the words."""

from maycall.facts.other_code import PAST_A_LIMIT, words_item
from maycall.facts.parts import Part
from maycall.facts.scopes import Meaning
from maycall.facts.words import all_tokens
from maycall.preprocess.certainty import doubts_about
from maycall.preprocess.conditionals import Group
from maycall.preprocess.directives import ONCE, Stop
from maycall.preprocess.lexer import Lexed, whole_file_guard
from maycall.preprocess.platforms import is_sample_configuration
from maycall.preprocess.rivals import Rivals
from maycall.preprocess.table import Effect, Writes
from maycall.preprocess.tokens import LINE_SHIFT, Tokens


class Written:
    """The macros that a stretch defined."""

    def __init__(self, macros: dict[str, str]) -> None:
        self._macros = macros
        self._doubts: dict[bool, Writes[str]] = {}
        self._disputes: dict[Rivals, Writes[str]] = {}

    def text(self) -> str:
        return "".join([f"{name} {value}\n" for name, value in self._macros.items()])

    def doubts(self, likely: bool) -> Writes[str]:
        if likely not in self._doubts:
            self._doubts[likely] = Writes(doubts_about(self._macros, likely), [])
        return self._doubts[likely]

    def disputed_by(self, rivals: Rivals) -> Writes[str]:
        if rivals not in self._disputes:
            self._disputes[rivals] = rivals.dispute(self._macros)
        return self._disputes[rivals]


class Recording:
    def __init__(
        self, macros: Effect[str], names: Effect[Meaning], stop: Stop, part: Part | None
    ) -> None:
        self.macros = macros
        self.written = Written(macros.writes.values)
        self.names = names
        self.declares = bool(names.writes.values)
        self.stop = stop
        self.part = part
        self.before: list[Group] = []
        self.after: list[Group] = []
        self.decided = False
        self.offset = 0  # lines above its chunk
        self.depends_on_line = False


class Chunk:
    def __init__(self, lexed: Lexed) -> None:
        self.lexed = lexed
        self.recordings: dict[int, list[Recording]] = {}  # by the block that they start at


class SourceFile:
    def __init__(self, name: str, chunks: list[Chunk], is_outside: bool) -> None:
        self.name = name
        self.chunks = chunks
        self.is_outside = is_outside  # a system or built-in header
        self.rivals: Rivals | None = None  # the headers that the #include could mean as well
        self.once = ONCE + name  # its entry in the table of macros
        self.is_sample_configuration = is_sample_configuration(name)
        blocks = chunks[0].lexed.blocks
        if len(chunks) > 1:
            blocks = [block for chunk in chunks for block in chunk.lexed.blocks]
        self.guard = whole_file_guard(blocks)
        self._words: Part | None = None

    def words(self) -> Part:
        """What stands for the file where a limit keeps it from being read."""
        if self._words is None:
            items = words_item(self.name, self.tokens_from(self.chunks[0], 0, 0), PAST_A_LIMIT)
            self._words = Part(self.name, items, (), ())
        return self._words

    def tokens_from(self, chunk: Chunk, line: int, offset: int) -> Tokens:
        """Unexpanded, from the block at that line of a chunk with `offset` lines above it."""
        rest = Tokens([], [])
        for later in self.chunks[self.chunks.index(chunk) :]:
            tokens = all_tokens(later.lexed, line if later is chunk else 0)
            shift = offset << LINE_SHIFT
            rest.extend(Tokens(tokens.texts, [position + shift for position in tokens.positions]))
            offset += later.lexed.line_count - 1
        return rest


class Trace:
    """What one file read and declared in a unit: what an edit to it could mean to includers."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.is_complete = True  # it was never included in the middle of an item
        self.read: set[str] = set()
        self.declared: dict[str, Meaning] = {}

    def copy(self) -> "Trace":
        trace = Trace(self.file)
        trace.is_complete = self.is_complete
        trace.read, trace.declared = self.read.copy(), self.declared.copy()
        return trace

    def add(self, macros: Effect[str], names: Effect[Meaning]) -> None:
        self.read.update(macros.present, macros.absent, names.present, names.absent)
        self.declared.update(names.writes.values)
