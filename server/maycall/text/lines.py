"""Lines and columns of a text. All count from 0, and what is out of range is clamped."""

import re
from enum import StrEnum
from itertools import accumulate

_IDENTIFIER = re.compile(r"(?:[\w$\u0300-\u036f]|\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8})+")


class PositionEncoding(StrEnum):
    """The unit in which a client counts columns. Ours are characters, that is, UTF-32 units."""

    UTF8 = "utf-8"
    UTF16 = "utf-16"
    UTF32 = "utf-32"


class SourceText:
    """An immutable text. Only `\\n` ends a line: a form feed does not, to an editor or to C."""

    __slots__ = ("_starts", "_text")

    def __init__(self, text: str) -> None:
        self._text = text
        self._starts: list[int] | None = None

    @property
    def text(self) -> str:
        return self._text

    @property
    def line_count(self) -> int:
        """As in an editor, an empty line follows a final newline."""
        return len(self._line_starts()) - 1

    def line(self, line: int) -> str:
        start, end = self._span(line)
        return self._text[start:end]

    def offset(self, line: int, column: int) -> int:
        if line >= self.line_count:
            return len(self._text)
        start, end = self._span(line)
        return min(start + max(column, 0), end)

    def to_units(self, line: int, column: int, encoding: PositionEncoding) -> int:
        return _length_in_units(self.line(line)[: max(column, 0)], encoding)

    def from_units(self, line: int, units: int, encoding: PositionEncoding) -> int:
        """The column at that many units. One inside a character is that character's."""
        text = self.line(line)
        if text.isascii():
            return min(max(units, 0), len(text))
        for column, character in enumerate(text):
            units -= _length_in_units(character, encoding)
            if units < 0:
                return column
        return len(text)

    def identifier_at(self, line: int, column: int) -> tuple[int, int] | None:
        """The start and end columns of the identifier that touches the column."""
        text = self.line(line)
        column = min(max(column, 0), len(text))
        for match in _IDENTIFIER.finditer(text):
            if match.end() >= column:
                touches = match.start() <= column and not match[0][0].isdigit()
                return match.span() if touches else None
        return None

    def _span(self, line: int) -> tuple[int, int]:
        starts = self._line_starts()
        line = min(max(line, 0), len(starts) - 2)
        return starts[line], starts[line + 1] - 1

    def _line_starts(self) -> list[int]:
        if self._starts is None:
            lengths = (len(line) + 1 for line in self._text.split("\n"))
            self._starts = list(accumulate(lengths, initial=0))
        return self._starts


def _length_in_units(text: str, encoding: PositionEncoding) -> int:
    if text.isascii() or encoding == PositionEncoding.UTF32:
        return len(text)
    if encoding == PositionEncoding.UTF8:
        return len(text.encode("utf-8", "surrogatepass"))
    return len(text.encode("utf-16-le", "surrogatepass")) // 2
