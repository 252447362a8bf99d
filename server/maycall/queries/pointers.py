"""One function-pointer variable, parameter or member: what it holds, and where it is used.

A member stands for that member of every object of its type, as it does in other tools.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from maycall.analysis.answers import Answer
from maycall.analysis.call_graph import CallGraph, CallPlace, place_of_call
from maycall.analysis.program import Site, sites_of
from maycall.facts.model import Assign, Item, Location, Role
from maycall.facts.names import is_function, is_local, subject_of, symbol_of
from maycall.queries.cursor import Pointer, items_at
from maycall.queries.nearness import union


class Occurrence(NamedTuple):
    location: Location
    role: Role


class _Holder(NamedTuple):
    """A subject, and the function that owns it if it is a local."""

    subject: str
    owner: Item | None


def values_of(graph: CallGraph, pointers: Iterable[Pointer]) -> Answer:
    return union(graph.values(pointer.item, pointer.name) for pointer in pointers)


def readings_of(graph: CallGraph, pointer: Pointer) -> list[Pointer]:
    """The pointer in each reading of its text."""
    others = (
        pointer._replace(item=item)
        for item in items_at(graph, pointer.location)
        for mention in item.mentions
        if mention.name == pointer.name and item.locate(mention.at) == pointer.location
    )
    return list(dict.fromkeys([pointer, *others]))


def occurrences(graph: CallGraph, pointer: Pointer) -> Iterator[Occurrence]:
    """The places that name the pointer."""
    holder = _holder(pointer.item, pointer.name)
    for item in _items(graph, holder):
        for mention in item.mentions:
            if subject_of(mention.name) == holder.subject:
                yield Occurrence(item.locate(mention.at), mention.role)


def unnamed_stores(graph: CallGraph, pointer: Pointer) -> Iterator[Location]:
    """The places that fill it without its name: positional initializers, copies and arguments."""
    holder = _holder(pointer.item, pointer.name)
    for item in _items(graph, holder):
        named = {
            item.locate(mention.at)[:2]
            for mention in item.mentions
            if mention.role != Role.USE and subject_of(mention.name) == holder.subject
        }
        for fact in item.facts:
            if isinstance(fact, Assign) and subject_of(fact.target) == holder.subject:
                location = item.locate(fact.at)
                if location[:2] not in named:
                    yield location
    function = pointer.item.function
    is_parameter = function and holder.subject in function.parameters
    if is_parameter and (procedure := graph.procedure_of(pointer.item)):
        yield from (caller.site.location for caller in graph.callers(procedure))


def calls_through(graph: CallGraph, pointer: Pointer) -> list[Site]:
    """The calls through the pointer, and through the locals and parameters that it is copied to."""
    holders = [_holder(pointer.item, pointer.name)]
    seen = set(holders)
    found: dict[CallPlace, Site] = {}
    for holder in holders:
        for item in _items(graph, holder):
            for site in sites_of(item):
                if not site.call.is_direct and subject_of(site.call.callee) == holder.subject:
                    found.setdefault(place_of_call(site), site)
            for copy in _copies(graph, item, holder.subject):
                if copy not in seen:
                    seen.add(copy)
                    holders.append(copy)
    return [found[key] for key in sorted(found)]


def _copies(graph: CallGraph, item: Item, subject: str) -> Iterator[_Holder]:
    for fact in item.facts:
        if isinstance(fact, Assign):
            if is_local(subject_of(fact.target)) and _is_read(fact.source, subject):
                yield _holder(item, fact.target)
        elif fact.is_direct and any(_is_read(value, subject) for value in fact.arguments):
            for procedure in graph.resolve_symbol(symbol_of(fact.callee), item.file):
                for callee in graph.items_of(procedure):
                    parameters = callee.function.parameters if callee.function else ()
                    for value, parameter in zip(fact.arguments, parameters, strict=False):
                        if _is_read(value, subject):
                            yield _Holder(parameter, callee)


def _is_read(value: str, subject: str) -> bool:
    return not is_function(value) and subject_of(value) == subject


def _holder(item: Item, name: str) -> _Holder:
    subject = subject_of(name)
    return _Holder(subject, item if is_local(subject) else None)


def _items(graph: CallGraph, holder: _Holder) -> Iterable[Item]:
    return (holder.owner,) if holder.owner else graph.program.items_about(holder.subject)
