"""Shortest call chains that respect the calling context.

A search backwards from the goal, blind to context, finds how far each function is from it. Those
distances then steer a search forwards (A*), which asks at each call through a pointer whether the
chain so far can really supply that target. So `apply(f)` never leads on to another caller's `g`.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from maycall import limits
from maycall.analysis.answers import Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.queries.callees import CallSite, describe_site
from maycall.queries.completeness import IncompleteList, incomplete_callers, incomplete_calls_in
from maycall.queries.lookup import procedure_order, site_order

GUESS_COST = 1_000_000  # any chain without a guess is better than one with


class Link(NamedTuple):
    site: CallSite
    callee: Procedure
    certainty: Certainty


class Chains(NamedTuple):
    chains: tuple[tuple[Link, ...], ...]
    note: str | None  # why there are none, why they may not be real, or why there may be others
    complete: bool  # no shorter chain is missing, nor one as short unless the limit is reached


def shortest_chains(
    graph: CallGraph, sources: Sequence[Procedure], goals: Sequence[Procedure], limit: int
) -> Chains:
    """Up to `limit` chains of the least length, each through different functions."""
    approach = _Approach(graph, goals)
    least = approach.extend_to(sources)
    search = _Search(graph, approach, limit)
    chains = search.run(sources, ceiling=least)
    if not chains and least is not None:  # the context rules out the shortest: try longer ones
        approach.extend_to(())
        chains = search.run(sources)
    if search.gave_up:
        if chains:
            return Chains(chains, "too many chains to check: others may be as short", False)
        if blind := _Search(graph, approach, limit, in_context=False).run(sources):
            note = "too many chains to check: these ignore the calling context"
            return Chains(blind, note, False)
        return Chains((), "too many chains to check: the search stopped before it found one", False)
    length = len(chains[0]) if chains else None
    if doubt := next(_incomplete_lists(graph, sources, approach, length), None):
        return Chains(chains, f"others may be as short: {doubt}" if chains else str(doubt), False)
    if not chains and _Search(graph, approach, limit, in_context=False).run(sources):
        note = "each chain passes a pointer that holds another function on that route"
        return Chains((), note, True)
    return Chains(chains, None, True)


def _incomplete_lists(
    graph: CallGraph, sources: Sequence[Procedure], approach: "_Approach", length: int | None
) -> Iterator[IncompleteList]:
    """Those that could hide a chain of at most that many calls, nearest to either end first."""
    depths = dict.fromkeys(sources, 0)
    queue = list(depths)
    for function in queue:
        if depths[function] == length:
            break
        yield from incomplete_calls_in(graph, function)
        for site in graph.calls_from(function):
            for callee, _ in graph.targets(site).targets:
                if callee not in depths:
                    depths[callee] = depths[function] + 1
                    queue.append(callee)
    for function, distance in approach.distance.items():
        if length is None or distance % GUESS_COST < length:
            yield from incomplete_callers(graph, function)


class _Edge(NamedTuple):
    site: Site
    callee: Procedure
    certainty: Certainty

    @property
    def cost(self) -> int:
        return GUESS_COST if self.certainty is Certainty.GUESS else 1


class _Approach:
    """The calls that lead towards the goals, found nearest first and only as far as needed."""

    def __init__(self, graph: CallGraph, goals: Sequence[Procedure]) -> None:
        self.goals = frozenset(goals)
        self.distance = dict.fromkeys(goals, 0)
        self.edges: dict[Procedure, list[_Edge]] = {}
        self._graph = graph
        self._ticket = count()
        self._queue = [(0, next(self._ticket), goal) for goal in self.distance]

    def extend_to(self, sources: Sequence[Procedure]) -> int | None:
        """Go on until a source is reached, and return its distance; None if none ever is."""
        wanted = set(sources) - self.goals
        while self._queue:
            if self._queue[0][2] in wanted:
                return self._queue[0][0]
            distance, _, function = heapq.heappop(self._queue)
            if distance == self.distance[function]:
                self._add_callers(function, distance)
        return None

    def _add_callers(self, function: Procedure, distance: int) -> None:
        for site, certainty in self._graph.callers(function):
            caller = self._graph.procedure_of(site.item)
            if caller is None:
                continue
            edge = _Edge(site, function, certainty)
            self.edges.setdefault(caller, []).append(edge)
            through = distance + edge.cost
            if through < self.distance.get(caller, through + 1):
                self.distance[caller] = through
                heapq.heappush(self._queue, (through, next(self._ticket), caller))


class _Partial(NamedTuple):
    # The first four fields order the search. Going deep first finds one whole chain early.
    estimate: int
    remaining: int
    is_uncertain: bool
    ticket: int
    functions: tuple[Procedure, ...]
    edges: tuple[_Edge, ...]  # the last is checked against the context only when its turn comes


class _Search:
    def __init__(
        self, graph: CallGraph, approach: _Approach, limit: int, in_context: bool = True
    ) -> None:
        self.gave_up = False
        self._graph = graph
        self._approach = approach
        self._limit = limit
        self._context_calls = limits.PATH_CONTEXT if in_context else 0
        self._ticket = count()
        self._answers: dict[tuple[Site, tuple[Site, ...]], dict[Procedure, Certainty]] = {}

    def run(
        self, sources: Sequence[Procedure], ceiling: int | None = None
    ) -> tuple[tuple[Link, ...], ...]:
        distance = self._approach.distance
        queue = sorted(
            _Partial(distance[source], distance[source], False, next(self._ticket), (source,), ())
            for source in sources
            if source in distance
        )
        found: list[tuple[Link, ...]] = []
        followed: set[tuple[Procedure, ...]] = set()
        endings: dict[tuple[Procedure, tuple[Site, ...]], set[tuple[Procedure, ...]]] = {}
        budget = limits.PATH_STEPS
        while queue and len(found) < self._limit:
            candidate = heapq.heappop(queue)
            if ceiling is not None and candidate.estimate > ceiling:
                break
            if not budget:
                self.gave_up = True
                break
            budget -= 1
            # With one chain in hand, other calls between the same functions are not worth trying.
            if (found and candidate.functions in followed) or not (
                partial := self._checked(candidate)
            ):
                continue
            followed.add(partial.functions)
            if partial.edges and partial.functions[-1] in self._approach.goals:
                found.append(tuple(map(self._link, partial.edges)))
                ceiling, budget = partial.estimate, min(budget, limits.PATH_EXTRA_STEPS)
                continue
            # Chains that end alike have the same future, so only a few of them need go on.
            alike = endings.setdefault((partial.functions[-1], self._context(partial.edges)), set())
            if len(alike) < self._limit and partial.functions not in alike:
                alike.add(partial.functions)
                for longer in self._extensions(partial):
                    heapq.heappush(queue, longer)
        return tuple(found)

    def _context(self, edges: tuple[_Edge, ...]) -> tuple[Site, ...]:
        return tuple(edge.site for edge in edges[max(0, len(edges) - self._context_calls) :])

    def _checked(self, partial: _Partial) -> _Partial | None:
        """The chain, if the calls before its last one can supply that call's target."""
        context = self._context(partial.edges[:-1])
        if not context or partial.edges[-1].site.call.is_direct:
            return partial
        last = partial.edges[-1]
        if (last.site, context) not in self._answers:
            if len(self._answers) >= limits.PATH_CHECKS:
                self.gave_up = True
                return None
            self._answers[last.site, context] = dict(
                self._graph.targets(last.site, context).targets
            )
        certainty = self._answers[last.site, context].get(last.callee)
        if certainty is None or (certainty is Certainty.GUESS and last.cost < GUESS_COST):
            return None
        return partial._replace(edges=(*partial.edges[:-1], last._replace(certainty=certainty)))

    def _extensions(self, partial: _Partial) -> Iterator[_Partial]:
        edges = self._approach.edges.get(partial.functions[-1], [])
        for edge in sorted(edges, key=lambda e: (site_order(e.site), procedure_order(e.callee))):
            remaining = self._approach.distance[edge.callee]
            yield _Partial(
                estimate=partial.estimate - partial.remaining + edge.cost + remaining,
                remaining=remaining,
                is_uncertain=edge.certainty is not Certainty.DEFINITE,
                ticket=next(self._ticket),
                functions=(*partial.functions, edge.callee),
                edges=(*partial.edges, edge),
            )

    def _link(self, edge: _Edge) -> Link:
        return Link(describe_site(self._graph, edge.site), edge.callee, edge.certainty)
