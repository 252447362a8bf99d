"""What stands at a position: calls through pointers, functions and function pointers."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph, place_of_call
from maycall.analysis.program import Site, sites_of
from maycall.facts.model import Item, Location
from maycall.facts.names import is_function, spelling_of, subject_of, symbol_of
from maycall.text.lines import SourceText

# What may follow the name in a callee expression, up to the parenthesis of the arguments.
_REST_OF_CALLEE = re.compile(r"(?:\s*(?:\)|\[[^\]]*\]))*\s*\(?")


class Pointer(NamedTuple):
    """A variable, parameter or member that holds function pointers, as one item names it."""

    item: Item
    name: str  # an object name
    spelling: str
    location: Location


class Cursor(NamedTuple):
    location: Location  # where the identifier starts, if there is one
    identifier: str
    calls: tuple[Site, ...]  # indirect or modelled, whose callee expression holds the position
    functions: tuple[Procedure, ...]
    pointers: tuple[Pointer, ...]  # one for each reading of the text


def cursor_at(graph: CallGraph, text: SourceText, position: Location) -> Cursor:
    start, identifier = identifier_at(text, position)
    functions: list[Procedure] = []
    pointers: list[Pointer] = []
    calls: list[Site] = []
    for item in items_at(graph, position):
        functions.extend(_functions_at(graph, item, start))
        pointers.extend(
            Pointer(item, mention.name, identifier, start)
            for mention in item.mentions
            if not is_function(mention.name) and item.locate(mention.at) == start
        )
        calls.extend(
            site
            for site in sites_of(item)
            if not site.call.is_direct and _callee_holds(site, text, position)
        )
    # A macro's name stands for all that its body makes, and a positional initializer for the
    # member that it fills. What is spelt here comes before those.
    spelt_functions = [function for function in functions if function.name == identifier]
    spelt_pointers = [pointer for pointer in pointers if is_spelt(pointer.name, identifier)]
    if spelt_functions:
        functions, pointers = spelt_functions, []
    elif spelt_pointers:
        functions, pointers = [], spelt_pointers
    innermost = [site for site in calls if name_location(site) == start] or calls
    return Cursor(
        start, identifier, _distinct(innermost), tuple(dict.fromkeys(functions)), tuple(pointers)
    )


def calls_near(graph: CallGraph, cursor: Cursor) -> tuple[Site, ...]:
    """The calls at the cursor, or else those through a pointer on its line, nearest first."""
    if cursor.calls or cursor.pointers:
        return cursor.calls
    here = cursor.location
    on_line = [
        site
        for item in items_at(graph, here)
        for site in sites_of(item)
        if not site.call.is_direct and site.location[:2] == here[:2]
    ]
    return _distinct(sorted(on_line, key=lambda site: abs(site.location.column - here.column)))


def enclosing_function(graph: CallGraph, position: Location) -> Procedure | None:
    found = (graph.procedure_of(item) for item in items_at(graph, position))
    return next((procedure for procedure in found if procedure), None)


def items_at(graph: CallGraph, position: Location) -> list[Item]:
    return [
        item
        for item in graph.program.items_in(position.file)
        if item.file != position.file or item.line <= position.line <= item.last_line
    ]


def identifier_at(text: SourceText, position: Location) -> tuple[Location, str]:
    """Where the identifier at the position starts, and its text; the empty text if none does."""
    span = text.identifier_at(position.line - 1, position.column - 1)
    if span is None:
        return position, ""
    return position._replace(column=span[0] + 1), text.line(position.line - 1)[span[0] : span[1]]


def name_location(site: Site) -> Location:
    return site.item.locate(site.call.name_at)


def is_spelt(name: str, identifier: str) -> bool:
    """Whether the object name ends at the identifier. A union's members have no own spelling."""
    return spelling_of(subject_of(name)) in (identifier, "|")


def _functions_at(graph: CallGraph, item: Item, start: Location) -> Iterator[Procedure]:
    defines = item.function and item.locate(item.function.at) == start
    if defines and (procedure := graph.procedure_of(item)):
        yield procedure
    for site in sites_of(item):
        if site.call.is_direct and name_location(site) == start:
            yield from (target.function for target in graph.targets(site).targets)
    for mention in item.mentions:
        if is_function(mention.name) and item.locate(mention.at) == start:
            yield from graph.resolve_symbol(symbol_of(mention.name), item.file)


def _callee_holds(site: Site, text: SourceText, position: Location) -> bool:
    name = name_location(site)
    if name.file != position.file or not min(site.location, name) <= position:
        return False
    if position.line != name.line:
        return position.line < name.line
    start, identifier = identifier_at(text, name)
    rest = _REST_OF_CALLEE.match(text.line(name.line - 1), start.column - 1 + len(identifier))
    return rest is not None and position.column <= rest.end()


def _distinct(sites: Iterable[Site]) -> tuple[Site, ...]:
    """One site for each call in the text: the call graph merges the readings of a place."""
    return tuple({(place_of_call(site), site.call.via): site for site in sites}.values())
