"""The call hierarchy, rooted at a function or a function pointer.

A node remembers the calls that led to it. Going down, `apply` under a caller that passes `f` shows
`f` alone. Going up from `f`, `apply` shows only the callers that pass `f`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from maycall import limits
from maycall.analysis.answers import Caller, Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Location
from maycall.queries.callees import CallKind, kind_of
from maycall.queries.callers import callers_of
from maycall.queries.completeness import unread_parts
from maycall.queries.cursor import Cursor, Pointer, name_location
from maycall.queries.lookup import expression_of
from maycall.queries.nearness import distance, rank, union
from maycall.queries.pointers import calls_through, readings_of, values_of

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
    registers: bool = False  # it only hands the function to `via`, outside code that may call it
    complete: bool = True  # false for a callee from a list that may lack others


class Note(NamedTuple):
    """Why a list is empty, may be incomplete or may be too long."""

    text: str | None
    complete: bool = True
    call: Site | None = None  # whose list it is; None for the node's own


class Expansion(NamedTuple):
    branches: list[Branch]
    notes: list[Note]  # those of incomplete lists first

    @property
    def complete(self) -> bool:
        return all(note.complete for note in self.notes)

    @property
    def note(self) -> str | None:
        texts = (
            f"{expression_of(call.call)}: {text}" if call else text for text, _, call in self.notes
        )
        return "; ".join(dict.fromkeys(filter(None, texts))) or None


class _Edge(NamedTuple):
    function: Procedure
    site: Site
    certainty: Certainty
    chains: tuple[Chain, ...] = ()
    descents: tuple[Descent, ...] = ()
    receiver: str = ""  # the outside function, if the site only hands the function to one
    complete: bool = True


def roots(cursor: Cursor) -> list[Node]:
    pointers = {pointer.name: pointer for pointer in cursor.pointers}
    return [Node(subject) for subject in cursor.functions or pointers.values()]


def outgoing(graph: CallGraph, node: Node) -> Expansion:
    subject = node.subject
    if isinstance(subject, Pointer):
        return _values(graph, subject)
    if subject.location is None:
        return Expansion([], [Note(f"{subject.name} is defined outside the workspace", False)])
    chains = node.chains or ((),)
    edges: list[_Edge] = []
    notes = [Note(part.note, False) for part in unread_parts(graph, subject)]
    for site in graph.calls_from(subject):
        if site.call.is_direct:
            answer = graph.targets(site)
        else:
            answer = union(graph.targets(site, chain) for chain in chains)
        if answer.note or not answer.complete:
            notes.append(Note(answer.note, answer.complete, site))
        longer = tuple((*chain, site) for chain in chains)
        edges.extend(
            _Edge(function, site, how, longer, complete=answer.complete)
            for function, how in answer.targets
        )
    if not edges and not notes:
        notes.append(Note(f"{subject.name} calls nothing"))
    file = subject.location.file
    branches = _branches(edges)
    branches.sort(key=lambda branch: (branch.sites[0], *_order(branch, file)))
    branches.sort(key=lambda branch: branch.certainty is Certainty.GUESS)
    return Expansion(branches, sorted(notes, key=lambda note: note.complete))


def incoming(graph: CallGraph, node: Node) -> Expansion:
    subject = node.subject
    if isinstance(subject, Pointer):
        sites = (
            site for each in readings_of(graph, subject) for site in calls_through(graph, each)
        )
        callers = [Caller(site, Certainty.POSSIBLE) for site in dict.fromkeys(sites)]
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
    for site, receiver in graph.registrations(subject) if isinstance(subject, Procedure) else ():
        if function := graph.procedure_of(site.item):
            edges.append(_Edge(function, site, Certainty.POSSIBLE, receiver=receiver))
    file = subject.location.file if subject.location else ""
    branches = sorted(_branches(edges), key=lambda branch: _order(branch, file))
    note = _incoming_note(graph, node, callers, branches)
    return Expansion(branches, [note] if note else [])


def _values(graph: CallGraph, pointer: Pointer) -> Expansion:
    answer = values_of(graph, readings_of(graph, pointer))
    branches = [
        Branch(
            Node(function),
            CallKind.INDIRECT,
            pointer.spelling,
            certainty,
            (pointer.location,),
            complete=answer.complete,
        )
        for function, certainty in answer.targets
    ]
    branches.sort(key=lambda branch: _order(branch, pointer.location.file))
    has_note = answer.note or not answer.complete
    return Expansion(branches, [Note(answer.note, answer.complete)] if has_note else [])


def _is_feasible(graph: CallGraph, descent: Descent) -> bool:
    """Only a complete list rules a caller out."""
    answer = graph.targets(descent.chain[-1], descent.chain[:-1])
    return not answer.complete or any(
        target.function == descent.target for target in answer.targets
    )


def _incoming_note(
    graph: CallGraph, node: Node, callers: list[Caller], branches: list[Branch]
) -> Note | None:
    subject = node.subject
    if isinstance(subject, Pointer):
        # Unread code that may set the pointer may call through it too.
        if not (values := values_of(graph, readings_of(graph, subject))).complete:
            return Note(values.note, False)
        return None if branches else Note(f"nothing here calls through {subject.spelling}")
    found = callers_of(graph, subject)
    if not found.complete:
        return Note(found.note, False)
    if branches:
        return Note(found.note) if found.note else None
    if callers and node.descents:
        return Note(f"no caller of {subject.name} leads to {node.descents[0].target.name}")
    return Note(f"no caller of {subject.name} is known" + (f": {found.note}" if found.note else ""))


def _branches(edges: Iterable[_Edge]) -> list[Branch]:
    groups: dict[tuple[Procedure, CallKind, str, bool], list[_Edge]] = {}
    for edge in edges:
        kind = CallKind.LIBRARY if edge.receiver else kind_of(edge.site)
        via = "" if kind is CallKind.DIRECT else edge.receiver or expression_of(edge.site.call)
        groups.setdefault((edge.function, kind, via, bool(edge.receiver)), []).append(edge)
    return [
        Branch(
            Node(function, _chains(group), _descents(group)),
            kind,
            via or None,
            min((edge.certainty for edge in group), key=rank),
            tuple(sorted({name_location(edge.site) for edge in group})),
            registers,
            all(edge.complete for edge in group),
        )
        for (function, kind, via, registers), group in groups.items()
    ]


def _chains(group: list[_Edge]) -> tuple[Chain, ...]:
    for length in range(limits.HIERARCHY_CONTEXT, 0, -1):
        chains = dict.fromkeys(chain[-length:] for edge in group for chain in edge.chains)
        if len(chains) <= limits.HIERARCHY_CHAINS:
            return tuple(chains)
    return ()


def _descents(group: list[_Edge]) -> tuple[Descent, ...]:
    descents = tuple(dict.fromkeys(descent for edge in group for descent in edge.descents))
    too_long = any(len(descent.chain) > limits.HIERARCHY_CONTEXT for descent in descents)
    return () if too_long or len(descents) > limits.HIERARCHY_CHAINS else descents


def _order(branch: Branch, file: str) -> tuple[int, int, str]:
    subject = branch.node.subject
    return rank(branch.certainty), distance(subject.location, file), subject.name
