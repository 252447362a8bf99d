"""Lower the segments of a stretch to items."""

from typing import Final

from msgspec.structs import replace

from maycall.facts.grammar.cursor import END
from maycall.facts.grammar.declarations import Parser
from maycall.facts.model import Call, Item
from maycall.facts.names import RETURN, function_address
from maycall.preprocess.tokens import Tokens
from maycall.syntax.readings import readings
from maycall.syntax.segments import Segment
from maycall.text.limits import LimitError
from maycall.text.problems import ProblemKind

NOT_C: Final = "C++ or Objective-C was skipped"

_OTHER_LANGUAGE: Final = frozenset(("class", "namespace", "template", "using", "@"))


def lower_segment(parser: Parser, tokens: Tokens, segment: Segment) -> list[Item]:
    part = tokens.part(segment.start, segment.end)
    if _is_other_language(parser, part.texts):
        parser.report_at(part.positions[0], ProblemKind.SYNTAX, NOT_C)
        return []
    parser.is_conditional = segment.conditionals > 0
    items: list[Item] = []
    try:
        found_readings, is_split = readings(part) if segment.has_groups else ([part], False)
        for number, reading in enumerate(found_readings):
            parser.is_secondary = number > 0
            problems = len(parser.problems)
            found = _lower_reading(parser, reading)
            if number == 0:
                items = [replace(item, requires=()) for item in found] if is_split else found
            else:
                # A later reading may join branches that no build takes together.
                del parser.problems[problems:]
                items += _renamed_as_aliases(found, items)
    except LimitError as error:
        parser.report_at(tokens.positions[segment.start], ProblemKind.LIMIT, str(error))
    return items


def _lower_reading(parser: Parser, reading: Tokens) -> list[Item]:
    items: list[Item] = []
    parser.start(reading)
    while parser.token != END:
        start = parser.index
        parser.external_declaration(items)
        if parser.index == start:
            parser.advance()
    return items


def _is_other_language(parser: Parser, texts: list[str]) -> bool:
    if texts[0] in _OTHER_LANGUAGE and not parser.is_typedef(texts[0]):
        return True
    head = texts[:12]
    return any(head[index] == ":" == head[index + 1] for index in range(1, len(head) - 1)) and (
        "[" not in head and "(" not in head[:2]
    )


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
        facts=(forward,),
        control=b"",
        mentions=(),
        exposures=(),
        subjects=(target.symbol,),
        requires=(),
        conditional=True,
    )
