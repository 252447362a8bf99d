"""The call graph or the invocation graph, whole or in part, as plain nodes and edges."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, cast

from maycall import limits
from maycall.analysis.answers import Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Location
from maycall.facts.names import spelling_of
from maycall.queries.callees import CallKind, kind_of
from maycall.queries.completeness import (
    IncompleteList,
    incomplete_callers,
    incomplete_calls_in,
    incomplete_targets,
    joined,
    summary,
    unread_parts,
)
from maycall.queries.lookup import expression_of, procedure_order, qualified_name, site_order
from maycall.workspace.file_names import is_own

if TYPE_CHECKING:
    import networkx

_Vertex = TypeVar("_Vertex", bound=Hashable)


class Node(NamedTuple):
    id: str
    function: Procedure
    kind: str | None = None  # of an invocation: ordinary, recursive or approximate
    note: str | None = None  # why some of its edges may be missing; None if none is


class Edge(NamedTuple):
    """The calls from one node to another that are made in the same way."""

    source: str
    target: str
    kind: CallKind
    via: str | None  # the pointer expression or the library function
    certainty: Certainty
    sites: tuple[Location, ...]


class Diagram(NamedTuple):
    nodes: tuple[Node, ...]
    edges: tuple[Edge, ...]
    note: str | None = None  # why nodes or edges may be missing; None if none is


class Selection(NamedTuple):
    """What lies after the sources and before the goals. With neither, that is everything."""

    sources: Sequence[Procedure] = ()
    goals: Sequence[Procedure] = ()
    depth: int | None = None  # the most calls in a chain
    outside: bool = True  # keep functions that are not defined in the workspace


def call_diagram(graph: CallGraph, selection: Selection) -> Diagram:
    walk = _Walk(graph)
    sources, goals, depth, outside = selection
    if not goals:
        own = (p for p in graph.procedures() if p.location and is_own(p.location.file))
        kept = set(_distances(sources or list(own), depth, walk.callees))
    elif not sources:
        kept = set(_distances(goals, depth, walk.callers))
    else:
        after = _distances(sources, depth, walk.callees)
        kept = _between(after, _distances(goals, depth, walk.known_callers), depth)
        # Outside code that the sources call may call back, which no list of targets shows.
        for function in sorted((kept | set(goals)) - set(sources), key=procedure_order):
            walk.incomplete += incomplete_callers(graph, function)
    functions = sorted((f for f in kept if outside or f.location), key=procedure_order)
    ids = _function_ids(functions)
    calls = sorted((call for into in walk.calls.values() for call in into), key=_call_order)
    edges = _merge(
        _edge(ids[call.caller], ids[call.callee], call.site, call.certainty)
        for call in calls
        if call.caller in ids and call.callee in ids
    )
    notes = _notes_by_function(walk.incomplete)
    nodes = tuple(Node(ids[each], each, note=notes.get(each)) for each in functions)
    return Diagram(nodes, edges, summary(walk.incomplete))


def invocation_diagram(graph: CallGraph, selection: Selection) -> Diagram:
    """One node for each calling context. The graph must be that of the `context` analysis."""
    invocations = cast(_InvocationSource, graph.solver).invocation_graph()
    functions = {
        vertex: _invoked_function(graph, data) for vertex, data in invocations.nodes(data=True)
    }
    sources, goals, depth, outside = selection
    starts = [vertex for vertex, function in functions.items() if function in sources]
    ends = [vertex for vertex, function in functions.items() if function in goals]
    after = _distances(starts if sources else functions, depth, invocations.successors)
    before = _distances(ends if goals else functions, depth, invocations.predecessors)
    kept = _between(after, before, depth)
    ids = {
        vertex: f"{function.name}#{number}"
        for number, (vertex, function) in enumerate(functions.items(), 1)
        if vertex in kept and (outside or function.location)
    }
    # A call that is missing anywhere on the way may hide a part of what was asked for.
    explored = dict.fromkeys(functions[v] for v in after if after[v] != depth)
    incomplete = [each for function in explored for each in incomplete_calls_in(graph, function)]
    notes = _notes_by_function(incomplete)
    cut = f"the invocation graph stops at {limits.INVOCATIONS:,} nodes"
    nodes = (
        Node(
            ids[vertex],
            functions[vertex],
            str(data["kind"]),
            joined([cut if data.get("cut") else None, notes.get(functions[vertex])]),
        )
        for vertex, data in invocations.nodes(data=True)
        if vertex in ids
    )
    edges = (
        _edge(ids[source], ids[target], data["site"], _certainty_of(data["site"]))
        for source, target, data in invocations.edges(data=True)
        if source in ids and target in ids and data.get("site")
    )
    lacking = f"{cut}, and lacks the deepest chains" if invocations.graph["truncated"] else None
    return Diagram(tuple(nodes), tuple(edges), joined([lacking, summary(incomplete)]))


class _InvocationSource(Protocol):
    def invocation_graph(self) -> "networkx.DiGraph[Any]": ...


class _Call(NamedTuple):
    caller: Procedure
    callee: Procedure
    site: Site
    certainty: Certainty


class _Walk:
    """Steps through the call graph, and keeps the calls that it meets."""

    def __init__(self, graph: CallGraph) -> None:
        self.calls: dict[Procedure, list[_Call]] = {}  # by callee
        self.incomplete: list[IncompleteList] = []
        self._graph = graph

    def callees(self, function: Procedure) -> Iterator[Procedure]:
        self.incomplete += unread_parts(self._graph, function)
        for site in self._graph.calls_from(function):
            if not (answer := self._graph.targets(site)).complete:
                self.incomplete.append(incomplete_targets(function, site, answer))
            for callee, certainty in answer.targets:
                self.calls.setdefault(callee, []).append(_Call(function, callee, site, certainty))
                yield callee

    def callers(self, function: Procedure) -> Iterator[Procedure]:
        self.incomplete += incomplete_callers(self._graph, function)
        for site, certainty in self._graph.callers(function):
            if caller := self._graph.procedure_of(site.item):
                self.calls.setdefault(function, []).append(_Call(caller, function, site, certainty))
                yield caller

    def known_callers(self, function: Procedure) -> Iterator[Procedure]:
        return (call.caller for call in self.calls.get(function, ()))


def _distances(
    starts: Iterable[_Vertex], depth: int | None, step: Callable[[_Vertex], Iterable[_Vertex]]
) -> dict[_Vertex, int]:
    distances = dict.fromkeys(starts, 0)
    queue = list(distances)
    for vertex in queue:
        if distances[vertex] == depth:
            break
        for neighbour in step(vertex):
            if neighbour not in distances:
                distances[neighbour] = distances[vertex] + 1
                queue.append(neighbour)
    return distances


def _between(
    after: dict[_Vertex, int], before: dict[_Vertex, int], depth: int | None
) -> set[_Vertex]:
    both = after.keys() & before.keys()
    return {vertex for vertex in both if depth is None or after[vertex] + before[vertex] <= depth}


def _notes_by_function(lists: Iterable[IncompleteList]) -> dict[Procedure, str | None]:
    groups: dict[Procedure, list[IncompleteList]] = {}
    for each in lists:
        groups.setdefault(each.function, []).append(each)
    return {function: summary(group) for function, group in groups.items()}


def _function_ids(functions: Sequence[Procedure]) -> dict[Procedure, str]:
    """The bare name where that is enough, so that the text of a graph can be read and searched."""
    namesakes = Counter(function.name for function in functions)
    used: Counter[str] = Counter()
    ids = {}
    for function in functions:
        name = qualified_name(function) if namesakes[function.name] > 1 else function.name
        used[name] += 1
        ids[function] = name if used[name] == 1 else f"{name}#{used[name]}"
    return ids


def _invoked_function(graph: CallGraph, data: dict[str, Any]) -> Procedure:
    defined = graph.procedure_of(data["item"]) if data["item"] else None
    return defined or Procedure(data["symbol"], spelling_of(data["symbol"]), None)


def _certainty_of(site: Site) -> Certainty:
    return Certainty.DEFINITE if site.call.is_direct else Certainty.POSSIBLE


def _call_order(call: _Call) -> tuple[object, ...]:
    return site_order(call.site), procedure_order(call.caller), procedure_order(call.callee)


def _edge(source: str, target: str, site: Site, certainty: Certainty) -> Edge:
    via = None if site.call.is_direct else expression_of(site.call)
    return Edge(source, target, kind_of(site), via, certainty, (site.location,))


def _merge(edges: Iterable[Edge]) -> tuple[Edge, ...]:
    sites: dict[Edge, list[Location]] = {}
    for edge in edges:
        sites.setdefault(edge._replace(sites=()), []).extend(edge.sites)
    return tuple(edge._replace(sites=tuple(places)) for edge, places in sites.items())
