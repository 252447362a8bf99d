"""The text of an open file.

pygls's `TextDocument` also ends lines at form feeds and U+2028, and so misplaces edits.
"""

import re
from pathlib import Path

from lsprotocol import types

from maycall.text.decoding import normalize_newlines
from maycall.text.lines import PositionEncoding, SourceText

_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


class Document:
    def __init__(self, uri: str, path: Path, text: str) -> None:
        self.uri = uri
        self.path = path
        self.text = _clean(text)

    def apply(
        self, change: types.TextDocumentContentChangeEvent, encoding: PositionEncoding
    ) -> None:
        if isinstance(change, types.TextDocumentContentChangeWholeDocument):
            self.text = _clean(change.text)
            return
        lines = SourceText(self.text)
        start, end = sorted(
            _offset(lines, position, encoding)
            for position in (change.range.start, change.range.end)
        )
        self.text = self.text[:start] + _clean(change.text) + self.text[end:]


def _offset(text: SourceText, position: types.Position, encoding: PositionEncoding) -> int:
    return text.offset(position.line, text.from_units(position.line, position.character, encoding))


def _clean(text: str) -> str:
    text = normalize_newlines(text)
    return text if text.isascii() else _LONE_SURROGATE.sub("\ufffd", text)
