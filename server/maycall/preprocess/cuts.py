"""Cut a long header between its functions, so that a macro that differs costs a piece of it."""

from typing import Final

from maycall.preprocess.lexer import Block, Directive, Lexed, Text, whole_file_guard
from maycall.preprocess.tokens import line_of, starts_line

# Each piece is checked apart in every includer, and pieces read many of the same names.
_FEWEST_TOKENS: Final = 1200


def pieces_of(lexed: Lexed) -> list[Lexed]:
    """Every piece keeps the lines of the whole. No cut falls in a conditional but the guard."""
    outermost = 1 if whole_file_guard(lexed.blocks) else 0
    pieces: list[list[Block]] = [[]]
    depth = size = 0
    for block in lexed.blocks:
        if isinstance(block, Directive):
            depth += block.name.startswith("if") - (block.name == "endif")
        elif isinstance(block, Text):
            tokens = block.tokens
            start = 0
            while depth == outermost:
                cut = _next_function(block, start + max(1, _FEWEST_TOKENS - size))
                if cut < 0:
                    break
                pieces[-1].append(Text(line_of(tokens.positions[cut]), tokens.part(start, cut)))
                pieces.append([])
                start, size = cut, 0
            size += len(tokens.texts) - start
            if start:
                block = Text(block.line, tokens.part(start, len(tokens.texts)))
        pieces[-1].append(block)
    if len(pieces) == 1:
        return [lexed]
    return [Lexed(blocks, 1, lexed.open_comment) for blocks in pieces]


def _next_function(block: Text, start: int) -> int:
    """Where a `static` follows a `}`, both in the first column; or -1."""
    texts = block.tokens.texts
    positions = block.tokens.positions
    for index in range(start, len(texts)):
        if texts[index] == "static" and texts[index - 1] == "}":
            if starts_line(positions[index]) and starts_line(positions[index - 1]):
                return index
    return -1
