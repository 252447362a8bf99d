"""What makes an open file quick to read again: its chunks, and units' bookmarks in it."""

from typing import TYPE_CHECKING, NamedTuple

from maycall.facts.bookmarks import Bookmarks
from maycall.facts.recordings import Chunk
from maycall.preprocess.lexer import lex
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.contents import STAMPS, Contents
from maycall.workspace.records import Inputs

if TYPE_CHECKING:
    from maycall.syntax.tree import OpenTree

_MOST_MARKED = 12  # in a kernel, one unit's bookmarks take some 15 MB


class Marked(NamedTuple):
    """An open file, as one unit reads it."""

    unit: str
    options: CompileOptions
    file: str
    guard: str


class _Left(NamedTuple):
    bookmarks: Bookmarks
    inputs: Inputs
    stamp: int  # of all of them but the open file


class OpenFiles:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._trees: dict[str, OpenTree] = {}
        self._chunks: dict[str, dict[bytes, Chunk]] = {}
        self._left: dict[Marked, _Left] = {}  # least recently used first

    def __contains__(self, file: str) -> bool:
        return file in self._trees

    def files(self) -> list[str]:
        return list(self._trees)

    def close(self, file: str) -> None:
        if self._trees.pop(file, None) is not None:
            del self._chunks[file]
            self._left = {key: left for key, left in self._left.items() if key.file != file}

    def chunks_of(self, file: str, text: str) -> list[Chunk]:
        from maycall.syntax.tree import OpenTree  # only an editor needs tree-sitter

        if file in self._trees:
            self._trees[file].update(text)
        else:
            self._trees[file] = OpenTree(text)
        known = self._chunks.get(file, {})
        kept = self._chunks[file] = {}
        chunks: list[Chunk] = []
        pieces = self._trees[file].pieces()
        for number, piece in enumerate(pieces):
            is_last = number == len(pieces) - 1
            # The last chunk's recordings close the file, so they are no other chunk's.
            key = piece + b"\0" if is_last else piece
            chunk = known.get(key) if key not in kept else None
            chunk = chunk or Chunk(lex(piece.decode()))
            if chunk.lexed.open_comment and not is_last:  # the comment may close in a later piece
                chunks.append(Chunk(lex(b"".join(pieces[number:]).decode())))
                break
            kept[key] = chunk
            chunks.append(chunk)
        return chunks

    def bookmarks(self, marked: Marked) -> Bookmarks:
        """Those that were left, if they still hold; otherwise none."""
        left = self._left.get(marked)
        if left is None or left.stamp != self._stamp_beside(marked.file, left.inputs):
            return Bookmarks()
        return left.bookmarks

    def leave(self, marked: Marked, bookmarks: Bookmarks | None, inputs: Inputs) -> None:
        self._left.pop(marked, None)
        if bookmarks is not None:
            self._left[marked] = _Left(bookmarks, inputs, self._stamp_beside(marked.file, inputs))
        if len(self._left) > _MOST_MARKED:
            del self._left[next(iter(self._left))]

    def forget_bookmarks(self) -> None:
        self._left = {}

    def _stamp_beside(self, file: str, inputs: Inputs) -> int:
        return (self._contents.stamp_of(inputs) - self._contents.stamp_of_file(file)) % STAMPS
