"""The call hierarchy, rooted at a function or a function pointer.

A node remembers the calls that led to it. Going down, `apply` under a caller that passes `f` shows
`f` alone. Going up from `f`, `apply` shows only the callers that pass `f`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from maycall.analysis.answers import Caller, Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Location
from maycall.queries.callees import CallKind, kind_of
from maycall.queries.callers import callers_of
from maycall.queries.cursor import Cursor, Pointer, name_location
from maycall.queries.nearness import distance, rank, union
from maycall.queries.pointers import calls_through, values_of

# Past these, context is forgotten from its far end, which only ever lengthens a list.
_LONGEST_CHAIN = 4
_MOST_CHAINS = 8

Chain = tuple[Site, ...]  # outermost call first


class Descent(NamedTuple):
    """Calls that start in a node, and end in one through a pointer that must reach `target`."""

    chain: Chain
    target: Procedure


class Node(NamedTuple):
    subject: Procedure | Pointer
    chains: tuple[Chain, ...] = ()  # the ways in from above; none means any
    descents: tuple[Descent, ...] = ()  # the ways on to what is below; none means any


class Branch(NamedTuple):
    node: Node
    kind: CallKind
    via: str | None  # the callee expression, or the library function
    certainty: Certainty
    sites: tuple[Location, ...]


class Expansion(NamedTuple):
    branches: list[Branch]
    note: str | None


class _Edge(NamedTuple):
    function: Procedure
    site: Site
    certainty: Certainty
    chains: tuple[Chain, ...] = ()
    descents: tuple[Descent, ...] = ()


def roots(cursor: Cursor) -> list[Node]:
    return [Node(subject) for subject in cursor.functions or cursor.pointers[:1]]


def outgoing(graph: CallGraph, node: Node) -> Expansion:
    subject = node.subject
    if isinstance(subject, Pointer):
        return _values(graph, subject)
    if subject.location is None:
        return Expansion([], f"{subject.name} is defined outside the workspace")
    chains = node.chains or ((),)
    edges: list[_Edge] = []
    notes: list[str] = []
    for site in graph.calls_from(subject):
        if site.call.is_direct:
            answer = graph.targets(site)
        else:
            answer = union(graph.targets(site, chain) for chain in chains)
            if answer.note:
                notes.append(f"{site.call.via or site.call.text}: {answer.note}")
        longer = tuple((*chain, site) for chain in chains)
        edges.extend(_Edge(function, site, how, longer) for function, how in answer.targets)
    if not edges and not notes:
        notes.append(f"{subject.name} calls nothing")
    file = subject.location.file
    branches = _branches(edges)
    branches.sort(key=lambda branch: (branch.sites[0], *_order(branch, file)))
    branches.sort(key=lambda branch: branch.certainty is Certainty.GUESS)
    return Expansion(branches, "; ".join(dict.fromkeys(notes)) or None)


def incoming(graph: CallGraph, node: Node) -> Expansion:
    subject = node.subject
    if isinstance(subject, Pointer):
        callers = [Caller(site, Certainty.POSSIBLE) for site in calls_through(graph, subject)]
    else:
        callers = graph.callers(subject)
    edges = []
    for site, certainty in callers:
        longer = [Descent((site, *chain), target) for chain, target in node.descents]
        descents = tuple(descent for descent in longer if _is_feasible(graph, descent))
        if longer and not descents:
            continue
        if not site.call.is_direct and isinstance(subject, Procedure):
            descents = (Descent((site,), subject),)
        if function := graph.procedure_of(site.item):
            edges.append(_Edge(function, site, certainty, descents=descents))
    file = subject.location.file if subject.location else ""
    branches = sorted(_branches(edges), key=lambda branch: _order(branch, file))
    return Expansion(branches, _incoming_note(graph, node, callers, branches))


def _values(graph: CallGraph, pointer: Pointer) -> Expansion:
    answer = values_of(graph, [pointer])
    branches = [
        Branch(Node(function), CallKind.INDIRECT, pointer.spelling, certainty, (pointer.location,))
        for function, certainty in answer.targets
    ]
    branches.sort(key=lambda branch: _order(branch, pointer.location.file))
    return Expansion(branches, answer.note)


def _is_feasible(graph: CallGraph, descent: Descent) -> bool:
    answer = graph.targets(descent.chain[-1], descent.chain[:-1])
    return any(target.function == descent.target for target in answer.targets)


def _incoming_note(
    graph: CallGraph, node: Node, callers: list[Caller], branches: list[Branch]
) -> str | None:
    subject = node.subject
    if isinstance(subject, Pointer):
        return None if branches else f"nothing here calls through {subject.spelling}"
    receivers = sorted({registration.receiver for registration in graph.registrations(subject)})
    if receivers:
        return f"{subject.name} is registered with {', '.join(receivers)}, which may call it"
    if branches:
        return None
    if callers and node.descents:
        return f"no caller of {subject.name} leads to {node.descents[0].target.name}"
    return f"no caller of {subject.name} is known: {callers_of(graph, subject).note}"


def _branches(edges: Iterable[_Edge]) -> list[Branch]:
    groups: dict[tuple[Procedure, CallKind, str], list[_Edge]] = {}
    for edge in edges:
        kind, call = kind_of(edge.site), edge.site.call
        via = "" if kind is CallKind.DIRECT else call.via or call.text
        groups.setdefault((edge.function, kind, via), []).append(edge)
    return [
        Branch(
            Node(function, _chains(group), _descents(group)),
            kind,
            via or None,
            min((edge.certainty for edge in group), key=rank),
            tuple(sorted({name_location(edge.site) for edge in group})),
        )
        for (function, kind, via), group in groups.items()
    ]


def _chains(group: list[_Edge]) -> tuple[Chain, ...]:
    for length in range(_LONGEST_CHAIN, 0, -1):
        chains = dict.fromkeys(chain[-length:] for edge in group for chain in edge.chains)
        if len(chains) <= _MOST_CHAINS:
            return tuple(chains)
    return ()


def _descents(group: list[_Edge]) -> tuple[Descent, ...]:
    descents = tuple(dict.fromkeys(descent for edge in group for descent in edge.descents))
    too_long = any(len(descent.chain) > _LONGEST_CHAIN for descent in descents)
    return () if too_long or len(descents) > _MOST_CHAINS else descents


def _order(branch: Branch, file: str) -> tuple[int, int, str]:
    subject = branch.node.subject
    return rank(branch.certainty), distance(subject.location, file), subject.name
