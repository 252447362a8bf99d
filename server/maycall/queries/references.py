"""Every use of a function or a function pointer."""

from collections.abc import Callable, Iterable, Iterator

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.facts.model import Location, Role
from maycall.facts.names import is_function, spelling_of, subject_of, symbol_of
from maycall.queries.cursor import Cursor, Pointer, identifier_at, name_location
from maycall.queries.nearness import distance
from maycall.queries.pointers import Occurrence, calls_through, occurrences, unnamed_stores
from maycall.text.lines import SourceText

Texts = Callable[[str], SourceText]


def references(
    graph: CallGraph, texts: Texts, cursor: Cursor, *, declarations: bool, unnamed_only: bool
) -> list[Location]:
    """With `unnamed_only`, just the uses that do not spell the name: those that clangd lacks."""
    named: list[Occurrence] = []
    unnamed: set[Location] = set()
    for function in cursor.functions:
        named.extend(function_occurrences(graph, function))
        for caller in graph.callers(function):
            if caller.site.call.is_direct:
                named.append(Occurrence(name_location(caller.site), Role.USE))
            else:
                unnamed.add(name_location(caller.site))
    for pointer in cursor.pointers:
        named.extend(own_occurrences(texts, pointer, occurrences(graph, pointer)))
        unnamed.update(unnamed_stores(graph, pointer))
        unnamed.update(name_location(site) for site in calls_through(graph, pointer))
    found = unnamed - {occurrence.location for occurrence in named}
    if not unnamed_only:
        found.update(location for location, role in named if declarations or role != Role.DECLARE)
    return sorted(found, key=lambda place: (distance(place, cursor.location.file), place))


def function_occurrences(graph: CallGraph, function: Procedure) -> Iterator[Occurrence]:
    """Its definitions, its prototypes and the places that take its address."""
    for item in graph.items_of(function):
        if item.function:
            yield Occurrence(item.locate(item.function.at), Role.DECLARE)
    for item in graph.program.items_about(function.symbol):
        mentions = [
            mention
            for mention in item.mentions
            if is_function(mention.name) and symbol_of(mention.name) == function.symbol
        ]
        if mentions and function in graph.resolve_symbol(function.symbol, item.file):
            yield from (Occurrence(item.locate(mention.at), mention.role) for mention in mentions)


def own_occurrences(
    texts: Texts, pointer: Pointer, found: Iterable[Occurrence]
) -> Iterable[Occurrence]:
    """The members of a union share one subject, and only the text tells them apart."""
    if spelling_of(subject_of(pointer.name)) != "|":
        return found
    return (
        occurrence
        for occurrence in found
        if identifier_at(texts(occurrence.location.file), occurrence.location)[1]
        == pointer.spelling
    )
