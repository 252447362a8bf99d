"""Tokens are strings. Beside each list of them runs a list of positions.

A position packs, from the top: the number of a file included in mid-item (0 for the item's own),
the line, the column, and three flags. A token from a macro's argument keeps the position where it
was written; one from a macro's body has the position where the outermost macro is used.

Where nothing decides between readings, all are kept, in a *group*:

    OPEN (LIKELY | BRANCH) tokens ... (LIKELY | BRANCH) tokens (CLOSE | CLOSE_OPTIONAL)

The marker of a branch holds the number of its test in place of a column. A test and
its negation have opposite numbers, and 0 is no test.
"""

from typing import Final

from maycall import limits

SPACED: Final = 1  # white space comes before it
FROM_MACRO: Final = 2
PAINTED: Final = 4  # it names a macro that was being expanded, so it never expands
FLAG_BITS: Final = 3
FLAGS: Final = 7

COLUMN_BITS: Final = 20
LINE_BITS: Final = 24
TEST_BITS: Final = 19
LAST_COLUMN: Final = (1 << 20) - 1
LINE_SHIFT: Final = 23
FILE_SHIFT: Final = 47

OPEN: Final = "#if"
LIKELY: Final = "#likely"  # starts the branch that a default build would take
BRANCH: Final = "#branch"
CLOSE: Final = "#endif"
CLOSE_OPTIONAL: Final = "#endif?"  # there is no #else, so no branch need be taken
MARKERS: Final = frozenset((OPEN, LIKELY, BRANCH, CLOSE, CLOSE_OPTIONAL))


class Tokens:
    def __init__(self, texts: list[str], positions: list[int]) -> None:
        self.texts = texts
        self.positions = positions

    def add(self, text: str, position: int) -> None:
        self.texts.append(text)
        self.positions.append(position)

    def extend(self, other: "Tokens") -> None:
        self.texts.extend(other.texts)
        self.positions.extend(other.positions)

    def part(self, start: int, end: int) -> "Tokens":
        return Tokens(self.texts[start:end], self.positions[start:end])

    def truncate(self, length: int) -> None:
        del self.texts[length:]
        del self.positions[length:]

    def spelling(self) -> str:
        """The tokens as written, with each run of white space as one space."""
        parts: list[str] = []
        for index, text in enumerate(self.texts):
            if text in MARKERS:
                continue
            if parts and self.positions[index] & SPACED:
                parts.append(" ")
            parts.append(text)
        return "".join(parts)


def line_of(position: int) -> int:
    return (position >> LINE_SHIFT) & ((1 << LINE_BITS) - 1)


def with_test(position: int, test: int) -> int:
    """`test` fits in `TEST_BITS`, with its sign."""
    column = abs(test) << 1 | int(test < 0)
    return position >> LINE_SHIFT << LINE_SHIFT | column << FLAG_BITS


def test_at(position: int) -> int:
    column = (position >> FLAG_BITS) & LAST_COLUMN
    return -(column >> 1) if column & 1 else column >> 1


def starts_line(position: int) -> bool:
    return (position >> FLAG_BITS) & LAST_COLUMN == 0


def is_identifier(token: str) -> bool:
    if not token:
        return False
    first = ord(token[0])
    if not (97 <= first <= 122 or 65 <= first <= 90 or first == 95 or first == 36 or first > 127):
        return False
    last = ord(token[len(token) - 1])
    return last != 34 and last != 39  # L"wide" and u'c' start with a letter too


def starts_statement(texts: list[str], index: int) -> bool:
    """Whether a statement may start here, by the tokens before."""
    before = texts[index - 1] if index else ";"
    if before != ")" and before != ":":
        return before in (";", "{", "}", "else")
    depth = 0
    for earlier in range(index - 1, max(-1, index - limits.CONDITION_TOKENS), -1):
        text = texts[earlier]
        depth += (text == ")") - (text == "(")
        if depth <= 0 and before == ")":
            return texts[earlier - 1] in ("if", "while", "for")
        if depth <= 0 and text in ("?", ";", "{", "}", "case"):
            return text != "?" and depth == 0
    return False


def closing_bracket(texts: list[str], opening: int) -> int:
    """The index of the bracket that closes the one at `opening`, or -1."""
    depth = 0
    for index in range(opening, len(texts)):
        text = texts[index]
        if len(text) != 1:
            continue
        if text == "(" or text == "[" or text == "{":
            depth += 1
        elif text == ")" or text == "]" or text == "}":
            depth -= 1
            if depth == 0:
                return index
    return -1
