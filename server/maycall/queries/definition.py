"""Where a function is defined or a pointer declared, and where a call may go."""

from collections.abc import Iterator
from typing import NamedTuple

from maycall.analysis.answers import Answer, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Location, Role
from maycall.queries.cursor import Cursor, calls_near
from maycall.queries.nearness import distance, nearest_first
from maycall.queries.pointers import occurrences, values_of
from maycall.queries.references import Texts, function_occurrences, own_occurrences


class Callees(NamedTuple):
    """What one call may reach, or what one pointer may hold."""

    expression: str
    location: Location
    site: Site | None
    answer: Answer  # nearest and most certain first


def definitions(graph: CallGraph, texts: Texts, cursor: Cursor) -> list[Location]:
    found: set[Location] = set()
    for function in cursor.functions:
        found.update(_function_definitions(graph, function))
    for pointer in cursor.pointers:
        found.update(
            occurrence.location
            for occurrence in own_occurrences(texts, pointer, occurrences(graph, pointer))
            if occurrence.role == Role.DECLARE
        )
    return sorted(found, key=lambda place: (distance(place, cursor.location.file), place))


def possible_callees(graph: CallGraph, cursor: Cursor, *, search_line: bool) -> list[Callees]:
    """With `search_line`, a cursor that is on neither a call nor a pointer means its line."""
    file = cursor.location.file
    sites = calls_near(graph, cursor) if search_line else cursor.calls
    if not sites and cursor.pointers:
        answer = nearest_first(values_of(graph, cursor.pointers), file)
        return [Callees(cursor.identifier, cursor.location, None, answer)]
    return [callees_of(graph, site) for site in sites]


def callees_of(graph: CallGraph, site: Site) -> Callees:
    answer = nearest_first(graph.targets(site), site.location.file)
    return Callees(site.call.via or site.call.text, site.location, site, answer)


def _function_definitions(graph: CallGraph, function: Procedure) -> Iterator[Location]:
    if function.location:
        yield function.location
        return
    for occurrence in function_occurrences(graph, function):
        if occurrence.role == Role.DECLARE:
            yield occurrence.location
