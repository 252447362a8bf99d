"""Macro definitions.

The macro table holds a definition as the text after its name: `(a, b) a + b`, or ` 1`. A macro
that an undecided conditional defines in several ways holds them all, the primary first.
"""

from typing import Final

from maycall.preprocess.lexer import lex_line
from maycall.preprocess.tokens import SPACED, Tokens, closing_bracket, is_identifier

SEPARATOR: Final = "\x00"
UNDEFINED: Final = "!"  # as an alternative: the name may be no macro at all
NO_PARAMETER: Final = -1

_UNEVALUATED: Final = frozenset(
    ("sizeof", "_Static_assert", "__builtin_constant_p", "__builtin_types_compatible_p")
)
_ATTRIBUTE_WORDS: Final = frozenset(("__attribute__", "__declspec", "_Pragma", "__pragma"))
_PARSED: Final[dict[str, "Macro"]] = {}
_MOST_PARSED: Final = 200_000

# Words whose presence in one definition and not in another changes no call.
_PLAIN_WORDS: Final = frozenset(
    "auto break case char const continue default defined do double else enum extern float for"
    " goto if inline int long register restrict return short signed sizeof static struct switch"
    " typedef typeof union unsigned void volatile while asm bool true false"
    " far near huge _far _near _cdecl cdecl NULL __inline __restrict __cdecl __stdcall __thread"
    " __forceinline __int64 __typeof __asm __const".split()
)


class Macro:
    def __init__(self, definition: str, is_lean: bool = False) -> None:
        self._definition = definition
        self._lean: Macro | None = self if is_lean else None
        self.alternatives: list[Macro] = []
        if SEPARATOR in definition:
            self.alternatives = [parse_macro(text) for text in definition.split(SEPARATOR)]
            definition = ""
        # Whether some alternative is one word, perhaps pasted, rather than a call or statements.
        self.gives_a_name = any(_is_one_word(each.body) for each in self.alternatives)
        self.may_be_operands = all(_may_be_operand(each.body) for each in self.alternatives)
        self.undefined = definition == UNDEFINED
        self.takes_arguments = definition.startswith("(") and ")" in definition
        self.variadic = False
        self.parameters: list[str] = []
        if self.takes_arguments:
            header, _, definition = definition[1:].partition(")")
            self._read_parameters(header)
        body = lex_line(definition.strip())
        if is_lean:
            body = _without_unevaluated(body)
        self.body: list[str] = body.texts
        self.words = [text for text in dict.fromkeys(self.body) if is_identifier(text)]
        self.spaced = [position & SPACED != 0 for position in body.positions]
        numbers = {name: number for number, name in enumerate(self.parameters)}
        self.parameter_at = [numbers.get(text, NO_PARAMETER) for text in self.body]
        self.has_operators = "##" in self.body or (
            self.takes_arguments and ("#" in self.body or "__VA_OPT__" in self.body)
        )

    def lean(self) -> "Macro":
        """The same, less operands that are never evaluated: much of what big macros expand to."""
        if self._lean is None:
            self._lean = (
                self if _UNEVALUATED.isdisjoint(self.body) else Macro(self._definition, True)
            )
        return self._lean

    def _read_parameters(self, header: str) -> None:
        if not header.strip():
            return
        self.parameters = [name.strip() for name in header.split(",")]
        if self.parameters[-1].endswith("..."):
            self.variadic = True
            self.parameters[-1] = self.parameters[-1][:-3].strip() or "__VA_ARGS__"


def _is_one_word(body: list[str]) -> bool:
    words = [text for text in body if text not in ("(", "&", ")")]
    return (
        len(words) == 2 * words.count("##") + 1
        and _may_name(words[0], "(")
        and is_identifier(words[0])
    )


def _may_be_operand(body: list[str]) -> bool:
    return len(body) < 2 or body[0] == "do" or "(" in body[:2]


def _without_unevaluated(body: Tokens) -> Tokens:
    kept = Tokens([], [])
    index = 0
    while index < len(body.texts):
        kept.add(body.texts[index], body.positions[index])
        index += 1
        if kept.texts[-1] in _UNEVALUATED and body.texts[index : index + 1] == ["("]:
            closing = closing_bracket(body.texts, index)
            if closing >= 0:
                kept.add("(", 0)
                index = closing
    return kept


def parse_macro(definition: str) -> Macro:
    macro = _PARSED.get(definition)
    if macro is None:
        if len(_PARSED) > _MOST_PARSED:
            _PARSED.clear()
        macro = _PARSED[definition] = Macro(definition)
    return macro


def merge_definitions(definitions: list[str]) -> str:
    """Join definitions, likeliest first, keeping those that could add a call or a target.

    The primary is the one that drops the fewest of its arguments, since they may hold calls.
    """
    choices = list(dict.fromkeys(SEPARATOR.join(definitions).split(SEPARATOR)))
    if UNDEFINED in choices:
        choices = [choice for choice in choices if not _is_stub(choice)]
    if len(choices) == 1:
        return choices[0]
    primary = choices[0]
    if primary != UNDEFINED:
        primary = max(choices, key=_arguments_used)
    kept = [primary]
    for choice in choices:
        if choice != primary and not any(_covers(other, choice) for other in kept):
            kept.append(choice)
    return SEPARATOR.join(kept)


def _covers(kept: str, other: str) -> bool:
    """Whether the other definition names nothing more, and puts its arguments to no other use."""
    if UNDEFINED in (kept, other) or not _vocabulary(other) <= _vocabulary(kept):
        return False
    order = [number for number in parse_macro(kept).parameter_at if number != NO_PARAMETER]
    start = 0
    for number in dict.fromkeys(parse_macro(other).parameter_at):
        if number != NO_PARAMETER:
            if number not in order[start:]:
                return False
            start = order.index(number, start)
    return True


def replaces_function(definition: str | None, is_unlikely: bool) -> bool:
    """Whether the macro looks like another name for a function, or a stub in its place."""
    if definition is None:
        return False
    macro = parse_macro(definition)
    if macro.alternatives:
        return UNDEFINED in definition.split(SEPARATOR)
    body = macro.body
    if not any(_may_name(word, "") for word in _vocabulary(definition)):
        return _is_stub(definition) and (is_unlikely or not macro.takes_arguments)
    return len(body) == 1 or (body[1] == "(" and closing_bracket(body, 1) == len(body) - 1)


def _is_stub(definition: str) -> bool:
    """It stands in for a function that other builds have, and does nothing."""
    if definition in (" NULL", " 0"):
        return True
    is_call = definition.startswith("(")
    return is_call and _arguments_used(definition) == 0 and not _vocabulary(definition)


def _arguments_used(definition: str) -> int:
    return len(set(parse_macro(definition).parameter_at) - {NO_PARAMETER})


def names_something(definition: str) -> bool:
    return bool(_vocabulary(definition))


def meaning_of(texts: list[str]) -> str:
    """Of expanded tokens, all that can make a call or a target: names, and how they are listed."""
    kept: list[str] = []
    index = 0
    while index < len(texts):
        text = texts[index]
        if text in _ATTRIBUTE_WORDS and texts[index + 1 : index + 2] == ["("]:
            index = max(index, closing_bracket(texts, index + 1))
        elif text == "," or (is_identifier(text) and _may_name(text, "(")):
            kept.append(text)
        index += 1
    return " ".join(kept)


def _vocabulary(definition: str) -> set[str]:
    """The words of a body that may name a function, a variable, a member or a file."""
    macro = parse_macro(definition)
    body = macro.body
    if body and body[0] in _ATTRIBUTE_WORDS:
        return set()
    words = [
        index
        for index, text in enumerate(body)
        if (is_identifier(text) or text.endswith(('.c"', '.h"')))
        and macro.parameter_at[index] == NO_PARAMETER
    ]
    is_alone = len(words) == 1 and all(text in "(&)" for text in body if not is_identifier(text))
    return {
        body[index]
        for index in words
        if _may_name(body[index], "(" if is_alone else "".join(body[index + 1 : index + 2]))
    }


def _may_name(word: str, following: str) -> bool:
    """A word in capitals or with two underscores is a constant or an attribute, unless called."""
    if word in _PLAIN_WORDS or word.endswith(("_t", "__")) or word.startswith("__builtin_"):
        return False
    return following == "(" or not (word.isupper() or word.startswith("__"))
