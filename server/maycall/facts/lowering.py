"""Lower the segments of a stretch to items."""

from typing import Final

from msgspec.structs import replace

from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.declarations import Parser
from maycall.facts.model import Call, Item, pack
from maycall.facts.names import RETURN, function_address
from maycall.limits import LimitError
from maycall.preprocess.tokens import SPACED, Tokens, is_identifier
from maycall.syntax.readings import readings
from maycall.syntax.segments import Segment
from maycall.text.problems import ProblemKind

NOT_C: Final = "C++ or Objective-C was skipped"

_OPENS_OTHER_LANGUAGE: Final = frozenset(("class", "namespace", "using", "@"))
_WORDS_OF_CPP: Final = frozenset(
    "static_cast reinterpret_cast const_cast dynamic_cast noexcept typename decltype".split()
)
_LONGEST_HEAD: Final = 16
_MOST_PROBLEMS: Final = 3  # of one segment: later ones mostly follow from the first


def lower_segment(parser: Parser, tokens: Tokens, segment: Segment) -> list[Item]:
    parser.is_conditional = segment.conditionals > 0
    parser.has_rival_locals = False
    position = tokens.positions[segment.start]
    problems = len(parser.problems)
    items: list[Item] = []
    is_c = not _opens_other_language(parser, tokens, segment)
    try:
        if is_c:
            _lower_readings(parser, tokens, segment, True, items)
        if parser.has_rival_locals:
            items.clear()
            _lower_readings(parser, tokens, segment, False, items)
    except LimitError as error:
        parser.report_at(position, ProblemKind.LIMIT, str(error))
        return items
    if is_c and (
        len(parser.problems) == problems or not _has_marks_of_cpp(parser, tokens, segment)
    ):
        del parser.problems[problems + _MOST_PROBLEMS :]
        return items
    del parser.problems[problems:]
    parser.report_at(position, ProblemKind.SYNTAX, NOT_C)
    return []


def _lower_readings(
    parser: Parser, tokens: Tokens, segment: Segment, keeps_groups: bool, items: list[Item]
) -> None:
    part = tokens.part(segment.start, segment.end)
    found_readings, is_split = (
        readings(part, keeps_groups) if segment.has_groups else ([part], False)
    )
    for number, reading in enumerate(found_readings):
        parser.is_secondary = number > 0
        problems = len(parser.problems)
        found = _lower_reading(parser, reading)
        if number == 0:
            items.extend([replace(item, requires=()) for item in found] if is_split else found)
        else:
            # A later reading may join branches that no build takes together.
            del parser.problems[problems:]
            items.extend(_renamed_as_aliases(found, items))


def _lower_reading(parser: Parser, reading: Tokens) -> list[Item]:
    items: list[Item] = []
    parser.start(reading)
    while parser.token != END:
        start = parser.index
        parser.external_declaration(items)
        if parser.index == start:
            parser.advance()
    return items


def _opens_other_language(parser: Parser, tokens: Tokens, segment: Segment) -> bool:
    texts = tokens.texts
    first = texts[segment.start]
    second = texts[segment.start + 1] if segment.start + 1 < segment.end else ""
    if first in _OPENS_OTHER_LANGUAGE and (second == "{" or is_identifier(second)):
        return not parser.is_typedef(first)
    if first == "template" and second == "<":
        return True
    for index in range(segment.start + 1, min(segment.end - 2, segment.start + _LONGEST_HEAD)):
        if texts[index] == "{" or texts[index] == "[":
            break
        if _is_scope_operator(tokens, index):
            return True
    return False


def _has_marks_of_cpp(parser: Parser, tokens: Tokens, segment: Segment) -> bool:
    """Asked only of what did not parse as C."""
    if parser.file.endswith(".c"):
        return False
    texts = tokens.texts
    for index in range(segment.start + 1, segment.end - 2):
        text = texts[index]
        if text in _WORDS_OF_CPP or (text == "const" and texts[index + 1] == "{"):
            return True
        if text in ("public", "private", "protected") and texts[index + 1] == ":":
            return True
        if _is_scope_operator(tokens, index) and texts[index - 2] != "[":
            return True
    return False


def _is_scope_operator(tokens: Tokens, index: int) -> bool:
    """`name::name`, as against the colons of an `asm` statement."""
    texts = tokens.texts
    if texts[index] != ":" or texts[index + 1] != ":" or tokens.positions[index + 1] & SPACED:
        return False
    return is_identifier(texts[index - 1]) and is_identifier(texts[index + 2])


def _renamed_as_aliases(found: list[Item], primary: list[Item]) -> list[Item]:
    """A function that some builds rename by macro is one function, not two."""
    functions = [item for item in primary if item.function is not None]
    if len(functions) != 1:
        return [replace(item, conditional=True, requires=()) for item in found]
    return [_as_alias(item, functions[0]) for item in found]


def _as_alias(item: Item, original: Item) -> Item:
    function = item.function
    target = original.function
    if function is None or target is None or function.symbol == target.symbol:
        return replace(item, conditional=True, requires=())
    if item.locate(function.at) != original.locate(target.at):
        return replace(item, conditional=True, requires=())
    result = "" if function.kinds.startswith("-") else RETURN
    callee = function_address(target.symbol)
    forward = Call(callee, function.parameters, function.kinds, result, function.at, function.at)
    return replace(
        item,
        function=replace(function, alias_of=target.symbol),
        packed_facts=pack([forward]),
        packed_core=pack([forward]),
        control=b"",
        packed_mentions=b"",
        exposures=(),
        subjects=(target.symbol,),
        requires=(),
        conditional=True,
    )
