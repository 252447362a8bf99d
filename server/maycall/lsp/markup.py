"""Writes hover text as Markdown or as plain text. A user's names and paths stay text in both."""

import re
from typing import NamedTuple
from urllib.parse import quote

from maycall.queries.printable import printable

# An underscore inside a word marks nothing, and escaping it would only clutter names.
_SPECIAL = re.compile(r"[\\`*\[\]<&|~$]|(?<![^\W_])_|_(?![^\W_])|(?<=:)/|^[-+#>=]")


class Markup(NamedTuple):
    is_markdown: bool

    def text(self, text: str) -> str:
        text = printable(text)
        return _SPECIAL.sub(r"\\\g<0>", text) if self.is_markdown else text

    def strong(self, text: str) -> str:
        return f"**{self.text(text)}**" if self.is_markdown else self.text(text)

    def code(self, text: str) -> str:
        text = printable(text)
        if not self.is_markdown:
            return text
        if "`" not in text:
            return f"`{text}`"
        fence = "`" * (1 + max(map(len, re.findall("`+", text))))
        return f"{fence} {text} {fence}"

    def link(self, label: str, uri: str) -> str:
        """`label` is markup already."""
        if not self.is_markdown:
            return label
        return f"[{label}]({quote(uri, safe='/:%#?', errors='surrogateescape')})"
