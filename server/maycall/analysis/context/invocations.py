"""Emami's invocation graph: one node for each chain of calls from an entry point.

A call to a function that is already on the chain ends it. Its node is approximate, its `partner`
attribute names the earlier node, and that one is recursive.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import networkx

from maycall import limits
from maycall.analysis.context.boundary import Contexts
from maycall.analysis.context.summaries import Summary
from maycall.analysis.flow.routines import Routines, Statement
from maycall.analysis.program import Site
from maycall.analysis.solver import Resolution
from maycall.facts.names import symbol_of

Resolve = Callable[[Site], Resolution]


class _Invocation(NamedTuple):
    routine: int
    summary: Summary | None  # None if it does not matter to function pointers, or fell back
    parent: "int | None"


def unfold(
    routines: Routines, contexts: Contexts | None, resolve: Resolve
) -> "networkx.DiGraph[int]":
    """Breadth first, so the limit cuts the deepest chains. `resolve` fills in for summaries.

    A node that lost a callee to the limit has the attribute `cut`.
    """
    graph: networkx.DiGraph[int] = networkx.DiGraph(truncated=False)
    invocations: list[_Invocation] = []
    queue: deque[int] = deque()

    def add(invocation: _Invocation, call: Statement | None) -> bool:
        if len(invocations) >= limits.INVOCATIONS:
            graph.graph["truncated"] = True
            return False
        node, routine = len(invocations), invocation.routine
        invocations.append(invocation)
        symbol = routines.functions[routine].symbol
        graph.add_node(node, symbol=symbol, item=routines.owners[routine], kind="ordinary")
        partner = invocation.parent
        if call and partner is not None:
            graph.add_edge(partner, node, site=routines.site(call))
        while partner is not None and invocations[partner].routine != routine:
            partner = invocations[partner].parent
        if partner is None:
            queue.append(node)
        else:
            graph.nodes[node].update(kind="approximate", partner=partner)
            graph.nodes[partner]["kind"] = "recursive"
        return True

    started = {
        c for s, callees in routines.callees.items() for c in callees if _is_later(routines, s)
    }
    for root in dict.fromkeys(
        [*routines.mains, *(e for e in routines.entries if e not in started)]
    ):
        add(_Invocation(root, contexts.roots.get(root) if contexts else None, None), None)
    while queue:
        node = queue.popleft()
        for call, routine, summary in _callees(routines, contexts, resolve, invocations[node]):
            if not add(_Invocation(routine, summary, node), call):
                graph.nodes[node]["cut"] = True
                break
    return graph


def _is_later(routines: Routines, call: Statement) -> bool:
    return routines.site(call).call.later


def _callees(
    routines: Routines, contexts: Contexts | None, resolve: Resolve, caller: _Invocation
) -> Iterator[tuple[Statement, int, Summary | None]]:
    for statement, call in routines.calls(caller.routine):
        record = caller.summary.calls.get(statement.position) if caller.summary else None
        if contexts and record and not call.later:
            entered = {edge.routine: contexts.entered(edge) for edge in record.edges}
            yield from ((statement, routine, entered[routine]) for routine in entered)
            continue
        callees = routines.callees[statement]
        if not call.is_direct:
            symbols = set(map(symbol_of, resolve(routines.site(statement)).functions))
            callees = tuple(r for r in callees if routines.functions[r].symbol in symbols)
        for routine in callees:
            yield statement, routine, contexts.general(routine) if contexts else None
