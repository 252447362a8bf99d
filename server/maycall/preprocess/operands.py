"""A choice among calls or statements, deep in a macro, is made on the spot.

Its alternatives become one operand, `( OPEN LIKELY (first) BRANCH (second) CLOSE )`, which is
valid wherever any of them was. That spares expanding all that is around it once for each.
"""

from typing import Final

from maycall.preprocess.macros import meaning_of
from maycall.preprocess.tokens import (
    BRANCH,
    CLOSE,
    LIKELY,
    OPEN,
    Tokens,
    closing_bracket,
    is_identifier,
    with_test,
)

_NOT_CALLED: Final = frozenset(
    """__attribute__ __attribute __declspec _Pragma __pragma _Alignas _Atomic _Static_assert asm
    __asm __asm__ typeof __typeof __typeof__ if for while switch return void int do else static
    extern struct typedef const""".split()
)


def may_start_operand(before: list[str]) -> bool:
    """Not where the name of a member, or of something that is declared, comes next."""
    last = before[-1] if before else ";"
    if last == "*" and len(before) > 1:
        last = before[-2]
    return last in ("return", "else", "do") or not (last in (".", "->") or is_identifier(last))


def add_as_operand(alternatives: list[Tokens], position: int, out: Tokens) -> bool:
    """False, with nothing added, if one of them might be a declaration or be assigned to."""
    distinct: dict[str, Tokens] = {}
    for tokens in alternatives:
        distinct.setdefault(meaning_of(tokens.texts), tokens)
    if len(distinct) == 1:
        out.extend(alternatives[0])
        return True
    # What one build cannot assign to, no use of the macro assigns to.
    if not any(_is_action(each.texts) for each in alternatives):
        return False
    if not all(_is_action(each.texts) or _is_expression(each.texts) for each in alternatives):
        return False
    out.add("(", position)
    out.add(OPEN, position)
    for number, tokens in enumerate(distinct.values()):
        out.add(BRANCH if number else LIKELY, with_test(position, 0))
        is_statement = tokens.texts[:1] == ["do"]
        for text in ["(", "{"] if is_statement else ["("] if tokens.texts else ["(", "0"]:
            out.add(text, position)
        out.extend(tokens)
        for text in [";", "}", ")"] if is_statement else [")"]:
            out.add(text, position)
    out.add(CLOSE, position)
    out.add(")", position)
    return True


def _is_expression(texts: list[str]) -> bool:
    """Nothing, one word, or words and parentheses with no operator or keyword between them."""
    index = 0
    while index < len(texts):
        if texts[index] == "(":
            index = max(index, closing_bracket(texts, index))
        elif (
            texts[index] in _NOT_CALLED
            or (index > 0 and texts[index - 1] != ")")
            or (not is_identifier(texts[index]) and not texts[index].isdigit())
        ):
            return False
        index += 1
    return True


def _is_action(texts: list[str]) -> bool:
    """A call, a `do` statement, a statement expression, a cast of one, or such an operand."""
    start = 0
    end = len(texts) - 1
    if end < 1 or texts[end] != ")":
        return False
    if texts[0] == "do":
        return texts[1] == "{" and closing_bracket(texts, 1) == end - 4
    while texts[start] == "(" and closing_bracket(texts, start) == end:
        if texts[start + 1] == "{" or texts[start + 1] == OPEN:
            return True
        start += 1
        end -= 1
    if texts[start] == "(":  # a cast, if a call follows it or it is to `void`
        if texts[start + 1] == "void" and start > 0:
            return True
        start = closing_bracket(texts, start) + 1
        if start <= 0 or start >= end:
            return False
    name = texts[start]
    if not is_identifier(name) or name in _NOT_CALLED or name.isupper():
        return False
    return texts[start + 1] == "(" and closing_bracket(texts, start + 1) == end
