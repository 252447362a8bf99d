"""Code that is not read as C gives one item, which holds its words."""

import re
from typing import Final

from maycall.facts.builder import ItemBuilder
from maycall.facts.model import Item
from maycall.facts.words import all_tokens, scan_assembly, scan_includes, scan_words
from maycall.preprocess.lexer import lex
from maycall.preprocess.tokens import Tokens

ASSEMBLY: Final = "assembly"
PAST_A_LIMIT: Final = "code past a limit"
_ASSEMBLY_COMMENT: Final = re.compile(r"^[ \t]*[;@].*|[ \t]@ .*", re.M)


def scanned_items(file: str, text: str, language: str) -> tuple[Item, ...]:
    words: dict[str, int] = {}
    if language == ASSEMBLY:
        scan_assembly(all_tokens(lex(_ASSEMBLY_COMMENT.sub("", text))), None, words)
    else:
        lexed = lex(text)
        scan_words(all_tokens(lexed), None, words)
        scan_includes(lexed, words)
    return item_of_words(file, [], words, language)


def words_item(file: str, tokens: Tokens, what: str) -> tuple[Item, ...]:
    words: dict[str, int] = {}
    scan_words(tokens, None, words)
    return item_of_words(file, [], words, what)


def item_of_words(
    file: str, included: list[str], words: dict[str, int], what: str
) -> tuple[Item, ...]:
    """None if there are no words."""
    if not words:
        return ()
    builder = ItemBuilder(file, min(words.values()), included)
    builder.add_unread(what, words)
    return (builder.finish(max(words.values()), True),)
