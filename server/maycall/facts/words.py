"""The word scan of code that is not read: C++, assembly, skipped syntax, a macro's arguments.

Such code can set a pointer or call a function only by naming it. So each word is kept under a *key*
that says how it is used, and a list that depends on a name with such a key is not complete.
"""

import re
from typing import Final

from maycall import limits
from maycall.facts.grammar.keywords import KEYWORDS
from maycall.facts.scopes import PROCEDURE, VARIABLE, Scopes
from maycall.preprocess.lexer import Definitions, Directive, Lexed, Text, lex_line
from maycall.preprocess.tokens import LINE_SHIFT, Tokens, is_identifier

# What a key starts with. The word follows, or its root or symbol where the scope is known.
NAMED: Final = "?&"  # a variable, or a function whose address is taken
ASSIGNED: Final = "?="  # a variable, which may be a whole struct
CALLED: Final = "?("
MEMBER: Final = "?."  # it may be set
NEAR_MEMBER: Final = "?:"  # likewise, but of an object whose type the code must name somewhere
CALLED_MEMBER: Final = "?>"  # it is called, or read and perhaps called later
INITIALIZED: Final = "?{"  # a type, before an object's braces
WHOLE_FILE: Final = "?*"  # alone: the code is missing, and may name all that its includer does
INCLUDED: Final = "?#"  # the name of a source file, whose statics the code can then reach

DELIVERS: Final = re.compile(r"(?i)read|recv|receive|fetch|load|cpy|copy|peek|pop|dequeue|get$")
# What the code is.
SKIPPED: Final = "skipped syntax"
MISSING: Final = "missing "  # before the name of a file

_ASSEMBLY_WORD: Final = re.compile(r"(?:\\[nt]|(?<![\w%\\]))([^\W\d]\w*)")
_ONLY_TESTS: Final = re.compile("ASSERT|EXPECT|CHECK|REQUIRE|VERIFY")
_NOT_IN_A_DECLARATOR: Final = frozenset(";,)(}{")


def scan_words(tokens: Tokens, scopes: Scopes | None, found: dict[str, int]) -> None:
    """Add each key with its first position. `scopes` is None for another language."""
    texts = tokens.texts
    for index, word in enumerate(texts):
        if not is_identifier(word) or word in KEYWORDS:
            continue
        position = tokens.positions[index]
        following = texts[index + 1] if index + 1 < len(texts) else ""
        if index and (texts[index - 1] == "." or texts[index - 1] == "->"):
            found.setdefault(CALLED_MEMBER + word, position)
            if following != "(" and (scopes is not None or _is_written(texts, index)):
                is_deep = texts[index - 1] == "->" and index > 3 and texts[index - 3] in (".", "->")
                is_sure = scopes is not None or (is_deep and texts[index - 4] != "this")
                found.setdefault((MEMBER if is_sure else NEAR_MEMBER) + word, position)
            continue
        found.setdefault(
            (CALLED if _is_called(texts, index) else NAMED) + _meant(word, scopes), position
        )
        if _is_overwritten(texts, index):
            found.setdefault(ASSIGNED + _meant(word, scopes), position)
        if _initializes(texts, index):
            found.setdefault(INITIALIZED + word, position)


def scan_assembly(tokens: Tokens, scopes: Scopes | None, found: dict[str, int]) -> None:
    """Nothing in assembly tells a call from an address. Its text may lie inside strings."""
    for index, text in enumerate(tokens.texts):
        words: list[str] = _ASSEMBLY_WORD.findall(text) if len(text) > 1 else [text]
        for word in words:
            # Some platforms spell C's symbols with an underscore before them.
            for name in [word, word[1:]] if word.startswith("_") else [word]:
                if is_identifier(name) and (scopes is None or scopes.symbol(name) is not None):
                    for use in (NAMED, ASSIGNED, CALLED):
                        found.setdefault(use + _meant(name, scopes), tokens.positions[index])


def all_tokens(lexed: Lexed, first_line: int = 0) -> Tokens:
    """The text of every branch and the bodies of the macros, from the block at that line."""
    tokens = Tokens([], [])
    for block in lexed.blocks:
        if isinstance(block, Text) and block.line >= first_line:
            tokens.extend(block.tokens)
        elif isinstance(block, Definitions):
            for definition in block.macros.values():
                tokens.extend(lex_line(definition + " ;", block.line << LINE_SHIFT))
    return tokens


def scan_includes(lexed: Lexed, found: dict[str, int]) -> None:
    for block in lexed.blocks:
        if isinstance(block, Directive) and block.name == "include":
            name = block.operand.strip('"<> ').rpartition("/")[2]
            if name.endswith(".c"):
                found.setdefault(INCLUDED + name, block.line << LINE_SHIFT)


def _meant(word: str, scopes: Scopes | None) -> str:
    symbol = None if scopes is None else scopes.symbol(word)
    if symbol is None or (symbol.sort != VARIABLE and symbol.sort != PROCEDURE):
        return word
    return symbol.root.removesuffix("[]")


def _is_called(texts: list[str], index: int) -> bool:
    """`name(`, or `(*name)(` with no type before it."""
    if texts[index + 1 : index + 2] == ["("]:
        return True
    if index < 3 or texts[index - 1] != "*" or texts[index + 1 : index + 3] != [")", "("]:
        return False
    before = texts[index - 3]
    return before != "*" and (before in ("return", "else") or not is_identifier(before))


def _is_written(texts: list[str], member: int) -> bool:
    """Whether the member is assigned, has its address taken, or is a macro's first argument."""
    end = member + 1
    while end < len(texts) and texts[end] == "[":
        end = _after_subscript(texts, end)
    following = texts[end] if end < len(texts) else ""
    if following == "=" or following == "{":
        return True
    start = member
    while start > 1 and texts[start - 1] in (".", "->") and is_identifier(texts[start - 2]):
        start -= 2
    if start == 0 or following == "." or following == "->":
        return False
    is_first = texts[start - 1] == "(" and following == "," and texts[start - 2].isupper()
    return texts[start - 1] == "&" or (is_first and not _ONLY_TESTS.search(texts[start - 2]))


def _is_overwritten(texts: list[str], index: int) -> bool:
    """Whether the variable is assigned, or is given to a function that copies or reads into it."""
    end = index + 1
    while end < len(texts) and texts[end] == "[":
        end = _after_subscript(texts, end)
    if end < len(texts) and texts[end] == "=":
        return True
    start = index - 1
    while start > 0 and (texts[start] in ("&", ",") or is_identifier(texts[start])):
        start -= 1
        if index - start > limits.DECLARATOR_TOKENS:
            return False
    return start > 0 and texts[start] == "(" and DELIVERS.search(texts[start - 1]) is not None


def _initializes(texts: list[str], index: int) -> bool:
    """`type{`, `(type){`, `type name{` or `type name[2] = {`, as against a definition's body."""
    end = index + 1
    if end < len(texts) and texts[end] == ")":
        return texts[index - 1] in ("(", "struct") and texts[end + 1 : end + 2] == ["{"]
    if end < len(texts) and texts[end] == "{":
        return texts[index - 1] not in ("struct", "union", "class", "namespace", "public")
    while end < len(texts) and texts[end] not in _NOT_IN_A_DECLARATOR:
        if texts[end] == "=" and texts[end + 1 : end + 2] != ["{"]:
            return False
        if texts[end] == "*" or (is_identifier(texts[end]) and end > index + 3):
            return False
        end = _after_subscript(texts, end) if texts[end] == "[" else end + 1
    return end < len(texts) and texts[end] == "{"


def _after_subscript(texts: list[str], opening: int) -> int:
    end = opening + 1
    while end < len(texts) and texts[end] not in ("]", ";", "["):
        end += 1
    return end + 1
