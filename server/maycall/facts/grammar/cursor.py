"""The parser's place in the tokens, and its ways of getting past what it cannot read."""

from typing import Final

from maycall import limits
from maycall.facts.builder import ItemBuilder
from maycall.facts.calls import Calls
from maycall.facts.grammar.keywords import KEYWORDS
from maycall.facts.library import CallbackModel
from maycall.facts.operations import Operations
from maycall.facts.scopes import TYPEDEF, Meaning, Scopes, short_hash
from maycall.facts.words import SKIPPED, scan_assembly, scan_words
from maycall.limits import LimitError
from maycall.preprocess.table import Table
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    CLOSE_OPTIONAL,
    FILE_SHIFT,
    OPEN,
    Tokens,
    closing_bracket,
    is_identifier,
    line_of,
)
from maycall.text.problems import Problem, ProblemKind

END: Final = ""
_LOOKAHEAD: Final = 8
_MOST_SCANS: Final = 8


class ParseError(Exception):
    pass


class Cursor:
    def __init__(
        self, file: str, file_scope: Table[Meaning], models: dict[str, list[CallbackModel]]
    ) -> None:
        self.file = file
        self.file_hash = short_hash(file)
        self.included: list[str] = []  # the files that positions number from 1
        self.missing: dict[int, str] = {}  # by position, the includes in mid-item that failed
        self.problems: list[Problem] = []
        self.scopes = Scopes(file_scope)
        self.builder = ItemBuilder(file, 0, self.included)
        self.operations = Operations(self.scopes, self.builder)
        self.calls = Calls(self.operations, models)
        self.texts: list[str] = []
        self.positions: list[int] = []
        self.index = 0
        self.count = 0
        self.token = END
        self.depth = 0
        self._scanned = 0
        self._ends: list[int] = []  # after each opening bracket's match, once scans grow costly

    def start(self, tokens: Tokens) -> None:
        """The tokens become the cursor's own."""
        self.count = len(tokens.texts)
        self.texts = tokens.texts
        self.positions = tokens.positions
        self.texts.extend([END] * _LOOKAHEAD)
        self.positions.extend([self.positions[-1] if self.count else 0] * _LOOKAHEAD)
        self.forget_brackets()
        self.move_to(0)

    def forget_brackets(self) -> None:
        self._scanned = 0
        self._ends = []

    def use_builder(self, builder: ItemBuilder) -> None:
        self.builder = builder
        self.operations.builder = builder

    def move_to(self, index: int) -> None:
        self.index = index if index < self.count else self.count
        self.token = self.texts[self.index]

    def advance(self) -> None:
        if self.index < self.count:
            self.index += 1
            self.token = self.texts[self.index]

    def peek(self, ahead: int = 1) -> str:
        return self.texts[self.index + ahead]

    def position(self) -> int:
        return self.positions[self.index]

    def starts_line(self, index: int) -> bool:
        return line_of(self.positions[index]) > line_of(self.positions[index - 1])

    def accept(self, text: str) -> bool:
        if self.token != text:
            return False
        self.advance()
        return True

    def expect(self, text: str) -> None:
        if self.token != text:
            raise ParseError(f"expected `{text}`")
        self.advance()

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise LimitError(f"code is nested more than {limits.NESTING} deep")

    def is_name(self, text: str) -> bool:
        return is_identifier(text) and text not in KEYWORDS

    def is_typedef(self, text: str) -> bool:
        symbol = self.scopes.symbol(text)
        return symbol is not None and symbol.sort == TYPEDEF

    def after_brackets(self, opening: int) -> int:
        end = self._end_of_brackets(opening)
        return self.count if end < 0 else end

    def _end_of_brackets(self, opening: int) -> int:
        """-1 if they never close. Broken or deep code would make plain scanning quadratic."""
        if self._scanned > _MOST_SCANS * self.count and self.texts[opening] in ("(", "[", "{"):
            if not self._ends:
                self._ends = _ends_of_brackets(self.texts)
            return self._ends[opening]
        closing = closing_bracket(self.texts, opening)
        self._scanned += (self.count if closing < 0 else closing) - opening
        return closing if closing < 0 else closing + 1

    def skip_brackets(self) -> None:
        self.move_to(self.after_brackets(self.index))

    def skip_until(self, start: int, stops: tuple[str, ...]) -> None:
        """From `start`, go to the next of `stops` outside brackets, or to the enclosing close."""
        self.move_to(start)
        while self.token != END and self.token not in stops:
            if self.token in (")", "]", "}", BRANCH, CLOSE, CLOSE_OPTIONAL):
                return
            if self.token == OPEN:
                self._skip_group()
            elif self.token == "(" or self.token == "[" or self.token == "{":
                self.move_to(max(self.index + 1, self._end_of_brackets(self.index)))
            else:
                self.advance()

    def _skip_group(self) -> None:
        depth = 0
        while self.token != END:
            depth += (self.token == OPEN) - (self.token == CLOSE or self.token == CLOSE_OPTIONAL)
            self.advance()
            if depth == 0:
                return

    def note_unread(self, start: int, what: str = SKIPPED) -> None:
        """The tokens from `start` up to here gave no facts, or only some."""
        words: dict[str, int] = {}
        scan_words(self._since(start), self.scopes, words)
        self.builder.add_unread(what, words)

    def note_assembly(self, start: int) -> None:
        words: dict[str, int] = {}
        scan_assembly(self._since(start), self.scopes, words)
        self.builder.add_unread("assembly", words)

    def missing_since(self, start: int) -> list[int]:
        """The positions of the failed includes between that token and this one."""
        first = self.positions[start]
        last = self.position()
        return [each for each in self.missing if first < each < last]

    def _since(self, start: int) -> Tokens:
        return Tokens(self.texts, self.positions).part(start, self.index)

    def report(self, error: ParseError, what: str) -> None:
        found = f"`{self.token[:40]}`" if self.token and self.token[0] != "#" else "the end"
        self.report_at(self.position(), ProblemKind.SYNTAX, f"{what} skipped: {error} at {found}")

    def report_at(self, position: int, kind: ProblemKind, message: str) -> None:
        number = position >> FILE_SHIFT
        file = self.included[number - 1] if number else self.file
        self.problems.append(Problem(file, line_of(position), kind, message))


def _ends_of_brackets(texts: list[str]) -> list[int]:
    ends = [-1] * len(texts)
    unclosed: list[int] = []
    for index, text in enumerate(texts):
        if text == "(" or text == "[" or text == "{":
            unclosed.append(index)
        elif unclosed and (text == ")" or text == "]" or text == "}"):
            ends[unclosed.pop()] = index + 1
    return ends
