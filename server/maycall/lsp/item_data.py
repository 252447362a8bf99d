"""A hierarchy node as the JSON that travels in `CallHierarchyItem.data`, and back.

The server keeps nothing for an item. Functions and pointers are found again by name, so an item
outlives edits; a calling chain that an edit has moved is dropped, which only lengthens a list.
"""

import msgspec
from msgspec import Struct

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site, sites_of
from maycall.facts.model import Location
from maycall.queries.cursor import Pointer, items_at
from maycall.queries.hierarchy import Chain, Descent, Node


class _Name(Struct, frozen=True, array_like=True):
    name: str  # a function's symbol, or an object name
    location: Location | None


class ItemData(Struct, frozen=True, omit_defaults=True):
    id: str
    project: str
    subject: _Name
    pointer: str = ""  # its spelling, if the subject is a pointer
    is_root: bool = False
    chains: tuple[tuple[_Name, ...], ...] = ()
    descents: tuple[tuple[tuple[_Name, ...], _Name], ...] = ()


def encode(node: Node, project: str, *, is_root: bool) -> object:
    subject = node.subject
    is_pointer = isinstance(subject, Pointer)
    data = ItemData(
        id=identity(subject),
        project=project,
        subject=_name(subject),
        pointer=subject.spelling if isinstance(subject, Pointer) else "",
        is_root=is_root or is_pointer,
        chains=tuple(map(_names, node.chains)),
        descents=tuple((_names(chain), _name(target)) for chain, target in node.descents),
    )
    return msgspec.to_builtins(data)


def decode(data: object) -> ItemData | None:
    try:
        return msgspec.convert(data, ItemData)
    except msgspec.ValidationError:
        return None


def node_of(graph: CallGraph, data: ItemData) -> Node | None:
    subject = _pointer(graph, data) if data.pointer else _function(graph, data.subject)
    if subject is None:
        return None
    chains = tuple(_chain(graph, names) for names in data.chains)
    descents = tuple(
        Descent(chain, target)
        for names, name in data.descents
        if (chain := _chain(graph, names)) and (target := _function(graph, name))
    )
    return Node(
        subject,
        chains if all(chains) else (),
        descents if len(descents) == len(data.descents) else (),
    )


def identity(subject: Procedure | Pointer) -> str:
    file = subject.location.file if subject.location else ""
    if isinstance(subject, Procedure):
        return f"{file}:{subject.symbol}"
    function = subject.item.function
    return f"{file}:{function.symbol if function else ''}:{subject.name}"


def _name(subject: Procedure | Pointer) -> _Name:
    name = subject.symbol if isinstance(subject, Procedure) else subject.name
    return _Name(name, subject.location)


def _names(chain: Chain) -> tuple[_Name, ...]:
    return tuple(_Name(site.call.callee, site.location) for site in chain)


def _function(graph: CallGraph, name: _Name) -> Procedure | None:
    place = name.location
    if place is None:
        named = graph.resolve_symbol(name.name, "")
        return named[0] if named else None
    items = graph.program.definitions(name.name)
    found = [
        (abs(function.location.line - place.line), function)
        for function in map(graph.procedure_of, items)
        if function and function.location and function.location.file == place.file
    ]
    return min(found)[1] if found else None


def _pointer(graph: CallGraph, data: ItemData) -> Pointer | None:
    place = data.subject.location
    if place is None:
        return None
    pointers = (
        Pointer(item, mention.name, data.pointer, item.locate(mention.at))
        for item in graph.program.items_in(place.file)
        for mention in item.mentions
        if mention.name == data.subject.name
    )
    same = [pointer for pointer in pointers if identity(pointer) == data.id]
    return min(same, key=lambda pointer: abs(pointer.location.line - place.line), default=None)


def _chain(graph: CallGraph, names: tuple[_Name, ...]) -> Chain:
    sites = [_site(graph, name) for name in names]
    return tuple(site for site in sites if site) if all(sites) else ()


def _site(graph: CallGraph, name: _Name) -> Site | None:
    items = items_at(graph, name.location) if name.location else []
    sites = [
        site
        for item in items
        for site in sites_of(item)
        if site.call.callee == name.name and site.location == name.location
    ]
    # A macro may make several such calls in one place, and one must not stand for the others.
    return sites[0] if len({site.call for site in sites}) == 1 else None
