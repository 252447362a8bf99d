"""Recognise a K&R definition: `f(a, b) int a; char *b; {`.

Its first tokens could as well be a macro with no `;` before a declaration. So every declaration up
to the body must name one of the parameters.
"""

from typing import Final

from maycall import limits
from maycall.preprocess.tokens import (
    CLOSE,
    CLOSE_OPTIONAL,
    MARKERS,
    OPEN,
    closing_bracket,
    is_identifier,
)

TAG_WORDS: Final = frozenset(("struct", "union", "enum"))
VARARGS: Final = "va_dcl"  # the declaration that <varargs.h> brings, with its own `;`


def listed_names(texts: list[str], closing: int) -> list[str]:
    """The names in the parentheses that close here, if they hold nothing else."""
    names: list[str] = []
    wants_name = True
    for index in range(closing - 1, 0, -1):
        text = texts[index]
        if text == "(":
            return names
        if text == "," or text in MARKERS:
            wants_name = True
        elif wants_name and text != "void" and is_identifier(text):
            names.append(text)
            wants_name = False
        else:
            break
    return []


def old_style_body(texts: list[str], names: list[str], index: int) -> int:
    """Where the body opens, if declarations of the names lead to it from `index`; or else -1."""
    groups = 0
    length = 0  # of the declaration so far
    declarations = 0
    declares = False
    while names and 0 <= index < len(texts) and length < limits.OLD_STYLE_TOKENS:
        text = texts[index]
        if text == OPEN:
            groups += 1
        elif text in (CLOSE, CLOSE_OPTIONAL):
            groups = max(0, groups - 1)
        elif text in MARKERS:
            if groups == 0:  # the header is one branch of a conditional
                index = _end_of_group(texts, index)
                continue
        elif text == VARARGS or (text == ";" and (declares or declarations > 0 == length)):
            declarations += 1
            if declarations > limits.OLD_STYLE_REPEATS * len(names):
                break
            length = 0
            declares = False
        elif text == "{" and length == 0:
            return index if declarations else -1
        elif text == "{" and (texts[index - 1] in TAG_WORDS or texts[index - 2] in TAG_WORDS):
            index = closing_bracket(texts, index)
            if index < 0:
                break
        elif text in (";", "{", "}", "="):
            break
        else:
            length += 1
            declares = declares or text in names
        index += 1
    return -1


def _end_of_group(texts: list[str], start: int) -> int:
    depth = 0
    for index in range(start, min(len(texts), start + limits.HEADER_TOKENS)):
        if texts[index] == OPEN:
            depth += 1
        elif texts[index] == CLOSE or texts[index] == CLOSE_OPTIONAL:
            if depth == 0:
                return index
            depth -= 1
    return -1
