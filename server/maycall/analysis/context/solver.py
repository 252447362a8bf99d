"""`context`: flow- and context-sensitive. Where it falls back, `flow` answers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

import networkx

from maycall.analysis.context.boundary import Contexts
from maycall.analysis.context.invocations import unfold
from maycall.analysis.context.summaries import Summary
from maycall.analysis.context.summarizer import Summarizer
from maycall.analysis.context.terms import Terms
from maycall.analysis.context.world import World
from maycall.analysis.flow.bodies import Bodies
from maycall.analysis.flow.budget import Meter, silently
from maycall.analysis.flow.routines import Statement
from maycall.analysis.flow.solver import FlowSolver
from maycall.analysis.flow.stage import Stage
from maycall.analysis.program import Change, Program, Site
from maycall.analysis.solver import Gap, Pointee, Progress, Resolution, Solver
from maycall.facts.model import Item
from maycall.limits import FLOW, FlowBudget


class _Solution(NamedTuple):
    stage: Stage
    contexts: Contexts | None  # None if `flow` could not follow calls either
    answers: dict[Statement, Resolution]  # with no chain


class ContextSolver(Solver):
    def __init__(self, program: Program, coarse: Solver, limits: FlowBudget = FLOW) -> None:
        self.summarized: Counter[str] = Counter()  # summaries that the last solving made, by symbol
        self._flow = FlowSolver(program, coarse, limits)
        self._limits = limits
        self._terms = Terms()
        self._summaries: list[Summary] = []
        self._solution: _Solution | None = None

    def update(self, change: Change) -> None:
        self._flow.update(change)
        if change.files:
            self._solution = None

    def prepare(self, progress: Progress) -> None:
        self._solve(progress)

    def values(self, item: Item, name: str) -> Resolution:
        return self._flow.values(item, name)

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        return self._flow.sites_reaching(symbol)

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        solution = self._solve(silently)
        routines = solution.stage.routines
        call = routines.statement(site)
        if call is None:
            return self._flow.resolve(site)
        known = list(takewhile(bool, map(routines.statement, reversed(chain))))
        if known:
            return self._resolve(solution, call, [c for c in reversed(known) if c])
        if call not in solution.answers:
            solution.answers[call] = self._resolve(solution, call, [])
        return solution.answers[call]

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        stage = self._solve(silently).stage
        coarser = self._flow.points_to(item, name, position)
        scope = stage.probe_scope(item, name, position)
        if coarser is None or scope is None or not scope.across_calls:
            return coarser
        world = World(Bodies(stage.slice(scope, silently)), self._terms, self._limits)
        contexts = Contexts(world, Summarizer(world, Meter(self._limits.context_steps, silently)))
        values = contexts.probed_values(stage.routines.numbers[item])
        if not values or any(pointee.definite for pointee in coarser):
            return coarser
        return stage.pointees(values, coarser)

    def invocation_graph(self) -> "networkx.DiGraph[int]":
        """Nodes have `symbol`, `item` and `kind`, edges have `site`, and the graph `truncated`."""
        stage, contexts, _ = self._solve(silently)
        return unfold(stage.routines, contexts, self.resolve)

    def _resolve(self, solution: _Solution, call: Statement, chain: list[Statement]) -> Resolution:
        stage, contexts, _ = solution
        coarser = self._flow.resolve(stage.routines.site(call))
        if coarser.definite or contexts is None:
            return coarser
        if call.routine in contexts.abandoned:
            return coarser._replace(gaps=coarser.gaps | {Gap.FELL_BACK})
        values = contexts.callee_values(call, chain)
        return stage.narrow(coarser, values) if values else coarser

    def _solve(self, progress: Progress) -> _Solution:
        if self._solution is not None:
            return self._solution
        stage, bodies, _ = self._flow.solution(progress)
        solution = _Solution(stage, None, {})
        if bodies.slice.scope.across_calls:
            world = World(bodies, self._terms, self._limits)
            summarizer = Summarizer(world, Meter(self._limits.context_steps, progress))
            summarizer.inherit(self._summaries)
            contexts = Contexts(world, summarizer)
            solution = _Solution(stage, contexts, {})
            self._summaries = _still_needed(summarizer.finished, contexts.summaries())
            self.summarized = Counter()
            for routine, count in summarizer.built.items():
                self.summarized[stage.routines.functions[routine].symbol] += count
        # Answers cost little each, but there may be thousands, and only here can they be cancelled.
        calls = [s for s in stage.routines.callees if not stage.routines.site(s).call.is_direct]
        for done, call in enumerate(calls):
            progress(done, len(calls))
            solution.answers[call] = self._resolve(solution, call, [])
        self._solution = solution
        return solution


def _still_needed(finished: list[Summary], reached: Iterable[Summary]) -> list[Summary]:
    needed = set(reached)
    for summary in reversed(finished):
        if summary in needed:
            needed.update(used.current() for used in summary.used)
    return [summary for summary in finished if summary in needed]
