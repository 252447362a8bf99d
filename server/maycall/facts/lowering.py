"""Lower the segments of a stretch to items."""

from typing import Final

from msgspec.structs import replace

from maycall import limits
from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.declarations import Parser
from maycall.facts.model import Call, Function, Item, Location, pack
from maycall.facts.names import RETURN, function_address
from maycall.facts.other_code import PAST_A_LIMIT, item_of_words
from maycall.facts.scopes import OF_THE_SYSTEM
from maycall.facts.words import scan_words
from maycall.limits import LimitError
from maycall.preprocess.tokens import SPACED, Tokens, is_identifier
from maycall.syntax.readings import Readings, readings
from maycall.syntax.segments import Segment
from maycall.text.problems import ProblemKind

NOT_C: Final = "C++ or Objective-C was skipped"

_OPENS_OTHER_LANGUAGE: Final = frozenset(("class", "namespace", "using", "@"))
_WORDS_OF_CPP: Final = frozenset(
    "static_cast reinterpret_cast const_cast dynamic_cast noexcept typename decltype".split()
)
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
        return items + unread_item(parser, tokens.part(segment.start, segment.end), PAST_A_LIMIT)
    if is_c and (
        len(parser.problems) == problems or not _has_marks_of_cpp(parser, tokens, segment)
    ):
        del parser.problems[problems + _MOST_PROBLEMS :]
        is_broken = len(parser.problems) > problems and segment.conditionals > 0
        return [] if is_broken and _has_blank(tokens, segment) else items
    del parser.problems[problems:]
    parser.report_at(position, ProblemKind.SYNTAX, NOT_C)
    return unread_item(parser, tokens.part(segment.start, segment.end), "C++")


def unread_item(parser: Parser, tokens: Tokens, what: str) -> list[Item]:
    """It holds only the words of the tokens. The list is empty if they have none."""
    words: dict[str, int] = {}
    scan_words(tokens, parser.scopes, words)
    return list(item_of_words(parser.file, parser.included, words, what))


def _lower_readings(
    parser: Parser, tokens: Tokens, segment: Segment, keeps_groups: bool, items: list[Item]
) -> None:
    part = tokens.part(segment.start, segment.end)
    all_readings = readings(part, keeps_groups) if segment.has_groups else Readings([part])
    is_split = all_readings.is_split
    for number, reading in enumerate(all_readings.found):
        parser.is_secondary = number > 0
        problems = len(parser.problems)
        found = _lower_reading(parser, reading)
        if number == 0:
            items.extend([replace(item, requires=()) for item in found] if is_split else found)
        else:
            # A later reading may join branches that no build takes together.
            del parser.problems[problems:]
            items.extend(_renamed_as_aliases(parser, found, items))
    if all_readings.is_cut:
        message = f"branches were skipped: they split the item in more than {limits.READINGS} ways"
        parser.report_at(part.positions[0], ProblemKind.SYNTAX, message)
        items.extend(unread_item(parser, part, PAST_A_LIMIT))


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
    for index in range(
        segment.start + 1, min(segment.end - 2, segment.start + limits.DECLARATOR_TOKENS)
    ):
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


def _has_blank(tokens: Tokens, segment: Segment) -> bool:
    """`name_@_set` is a form to copy and fill in, which no build compiles."""
    texts = tokens.texts
    for index in range(segment.start + 1, segment.end - 1):
        if texts[index] == "@" and not tokens.positions[index] & SPACED:
            if texts[index - 1].endswith("_") or texts[index + 1] in (")", ","):
                return True
    return False


def _is_scope_operator(tokens: Tokens, index: int) -> bool:
    """`name::name`, as against the colons of an `asm` statement."""
    texts = tokens.texts
    if texts[index] != ":" or texts[index + 1] != ":" or tokens.positions[index + 1] & SPACED:
        return False
    return is_identifier(texts[index - 1]) and is_identifier(texts[index + 2])


def _renamed_as_aliases(parser: Parser, found: list[Item], earlier: list[Item]) -> list[Item]:
    """A function that some builds rename by macro is one function, not two."""
    originals: dict[Location, Function] = {}
    for item in earlier:
        if item.function is not None and not item.function.alias_of:
            originals.setdefault(item.locate(item.function.at), item.function)
    items: list[Item] = []
    for each in found:
        item = replace(each, conditional=True, requires=())
        function = item.function
        original = None if function is None else originals.get(item.locate(function.at))
        if (
            function is None
            or original is None
            or function.alias_of
            or function.symbol == original.symbol
        ):
            items.append(item)
        else:  # the body may have branches that no other reading takes
            items.append(replace(item, function=replace(function, symbol=original.symbol)))
            declared = parser.scopes.symbol(function.symbol)
            if declared is None or declared.number != OF_THE_SYSTEM:  # or it would hide libc's
                items.append(_as_alias(item, function, original.symbol))
    return items


def _as_alias(item: Item, function: Function, target: str) -> Item:
    result = "" if function.kinds.startswith("-") else RETURN
    callee = function_address(target)
    forward = Call(callee, function.parameters, function.kinds, result, function.at, function.at)
    return replace(
        item,
        function=replace(function, alias_of=target),
        packed_facts=pack([forward]),
        packed_core=pack([forward]),
        control=b"",
        packed_mentions=b"",
        exposures=(),
        fills=(),
        unread=(),
        subjects=(target,),
    )
