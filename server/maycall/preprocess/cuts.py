"""Cut a long header between its items, so that a macro that differs costs only a piece of it."""

from typing import Final

from maycall.preprocess.lexer import Block, Directive, Lexed, Text
from maycall.preprocess.tokens import Tokens, line_of, starts_line

_FEWEST_TOKENS: Final = 600


def pieces_of(lexed: Lexed) -> list[Lexed]:
    """Every piece keeps the lines of the whole."""
    cutter = _Cutter()
    for block in lexed.blocks:
        cutter.add(block)
    if len(cutter.pieces) == 1:
        return [lexed]
    cutter.pieces[-1].open_comment = lexed.open_comment
    return cutter.pieces


class _Cutter:
    def __init__(self) -> None:
        self.pieces = [Lexed([], 1, False)]
        self._size = 0  # of the last piece
        self._conditionals = 0
        self._brackets = 0

    def add(self, block: Block) -> None:
        if isinstance(block, Directive):
            self._conditionals += block.name.startswith("if") - (block.name == "endif")
        rest = self._cut_text(block) if isinstance(block, Text) else block
        self.pieces[-1].blocks.append(rest)

    def _cut_text(self, block: Text) -> Text:
        """Returns what follows its last cut."""
        tokens = block.tokens
        start = 0
        for index, text in enumerate(tokens.texts):
            self._size += 1
            if len(text) == 1:
                self._brackets += (text in "({") - (text in ")}")
            elif self._may_cut() and index and _starts_item(tokens, index):
                line = line_of(tokens.positions[index]) - 1
                self.pieces[-1].blocks.append(Text(line, tokens.part(start, index)))
                self.pieces.append(Lexed([], 1, False))
                self.pieces[-1].lines_above = line
                start, self._size = index, 0
        return Text(block.line, tokens.part(start, len(tokens.texts))) if start else block

    def _may_cut(self) -> bool:
        """In a conditional beyond the guard, a piece would depend on all that its branch did."""
        return self._size > _FEWEST_TOKENS and self._brackets == 0 and self._conditionals <= 1


def _starts_item(tokens: Tokens, index: int) -> bool:
    """A `static` or a macro's use in the first column, after the end of another item."""
    texts = tokens.texts
    if not starts_line(tokens.positions[index]) or texts[index - 1] not in (";", "}"):
        return False
    if texts[index] == "static":
        return True
    is_call = texts[index + 1 : index + 2] == ["("]
    return is_call and texts[index].isupper() and texts[index - 2 : index] == [")", ";"]
