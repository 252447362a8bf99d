"""The incremental tree-sitter tree of an open file, and the places where its items end.

Unexpanded C often misparses, so the tree only proposes where to cut the text. A wrong cut costs
time and never an answer: the reader carries an unfinished item over to the next piece.
"""

import re
from bisect import bisect
from collections.abc import Iterable
from functools import cache

import tree_sitter_c
from tree_sitter import Language, Node, Parser, Point

_ITEM_END = re.compile(rb"\}[\w ]*;?[ \t]*\n")
_INCLUDE = re.compile(rb"#[ \t]*include\b[^\n\\]*\n")
_CONTAINERS = ("preproc_if", "preproc_el", "ERROR", "linkage_specification", "declaration_list")


class OpenTree:
    def __init__(self, text: str) -> None:
        self._parser = Parser(_language())
        self._source = text.encode(errors="replace")
        self._tree = self._parser.parse(self._source)
        self._cuts = self._cuts_between(0, len(self._source))
        self.examined = len(self._source)  # bytes whose items the last update looked at

    def update(self, text: str) -> None:
        old, new = self._source, text.encode(errors="replace")
        start = _common_prefix(old, new)
        kept = _common_prefix(old[start:][::-1], new[start:][::-1])
        old_end, new_end = len(old) - kept, len(new) - kept
        before = self._tree
        before.edit(
            start, old_end, new_end, _point(old, start), _point(old, old_end), _point(new, new_end)
        )
        self._source = new
        self._tree = self._parser.parse(new, before)
        changed = before.changed_ranges(self._tree)
        low = min([start, *(each.start_byte for each in changed)])
        high = max([new_end, *(each.end_byte for each in changed)])
        self.examined = high - low
        moved = [cut + new_end - old_end for cut in self._cuts if cut > old_end]
        kept_cuts = [cut for cut in self._cuts if cut <= low] + [cut for cut in moved if cut > high]
        self._cuts = sorted({*kept_cuts, *self._cuts_between(low, high)})

    def pieces(self) -> list[bytes]:
        """The whole text, cut after top-level items and after runs of includes."""
        source = self._source
        cuts = [cut for cut in self._cuts if _follows_item(source, cut)]
        cuts = sorted({*cuts, *_after_includes(source, cuts)} - {len(source)})
        return [
            source[start:end] for start, end in zip([0, *cuts], [*cuts, len(source)], strict=True)
        ]

    def _cuts_between(self, low: int, high: int) -> list[int]:
        cuts: list[int] = []
        pending: list[Node] = [self._tree.root_node]
        while pending:
            for node in pending.pop().children:
                if node.end_byte < low or node.start_byte > high:
                    continue
                if node.type.startswith(_CONTAINERS):
                    pending.append(node)
                elif match := _ITEM_END.match(self._source, node.end_byte - node.end_point[1]):
                    cuts.append(match.end())
        return sorted(set(cuts))


def _after_includes(source: bytes, cuts: list[int]) -> Iterable[int]:
    """The last such place in each piece."""
    ends = (match.end() for match in _INCLUDE.finditer(source))
    return {bisect(cuts, end): end for end in ends if not _is_in_comment(source, end)}.values()


def _is_in_comment(source: bytes, offset: int) -> bool:
    return source.rfind(b"/*", 0, offset) > source.rfind(b"*/", 0, offset)


def _follows_item(source: bytes, cut: int) -> bool:
    match = _ITEM_END.match(source, source.rfind(b"\n", 0, cut - 1) + 1)
    return match is not None and match.end() == cut


@cache
def _language() -> Language:
    return Language(tree_sitter_c.language())


def _common_prefix(first: bytes, second: bytes) -> int:
    low, high = 0, min(len(first), len(second))
    while low < high:
        middle = (low + high + 1) // 2
        if first[low:middle] == second[low:middle]:
            low = middle
        else:
            high = middle - 1
    return low


def _point(source: bytes, offset: int) -> Point:
    return Point(source.count(b"\n", 0, offset), offset - source.rfind(b"\n", 0, offset) - 1)
