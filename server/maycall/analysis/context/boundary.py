"""The second phase: from summaries to points-to information.

A value in a summary may be upwards exposed. It is taken back through the calls that enter the
summary, each reducing it with the caller's graph, until it is a cell or a function. Only what the
value reads is ever fetched from a caller, and the rest of memory bypasses the function. A value
goes back whole, so what two callers supply is never combined.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from maycall.analysis.context.callers import Outside
from maycall.analysis.context.reduction import CallPoint, Reducer
from maycall.analysis.context.summaries import MAYBE, Edge, Question, Summary
from maycall.analysis.context.summarizer import Summarizer
from maycall.analysis.context.world import World
from maycall.analysis.flow.bodies import Invoke
from maycall.analysis.flow.cells import FELL_BACK, LOST_OBJECT, Values
from maycall.analysis.flow.routines import Statement


class _Entrance(NamedTuple):
    caller: Summary
    invoke: Invoke
    edge: Edge


class _Finished(Reducer):
    """Reduces with the graphs of a finished summary, whose caller can be asked no more."""

    def __init__(self, world: World, summary: Summary) -> None:
        super().__init__(world, summary.routine, {})
        self._assumed = summary.assumed

    def ask(self, question: Question) -> Values:
        return self._assumed.get(question, MAYBE)

    def spend(self, steps: int) -> None:
        """The question that this serves counts its own steps."""


class Contexts:
    """The summaries that the entry points reach: an invocation graph with subtrees shared."""

    def __init__(self, world: World, summarizer: Summarizer) -> None:
        self.world = world
        self.roots: dict[int, Summary] = {}
        self.abandoned: set[int] = set()  # routines that were too long to summarize
        self._summarizer = summarizer
        self._start = Outside(world, is_start=True)
        self._anything = Outside(world, is_start=False)
        self._general: dict[int, Summary | None] = {}
        self._reached: defaultdict[int, dict[Summary, None]] = defaultdict(dict)
        self._entrances: defaultdict[Summary, list[_Entrance]] = defaultdict(list)
        self._outside: defaultdict[Summary, list[Outside]] = defaultdict(list)
        self._after_abandoned: set[Summary] = set()
        self._reducers: dict[Summary, Reducer] = {}
        self._points: dict[int, CallPoint] = {}
        self._work: list[Summary] = []
        self._unfollowed: list[int] = []
        self._explore()

    def general(self, routine: int) -> Summary | None:
        """The summary that holds for every caller, if one was needed."""
        return self._general.get(routine)

    def entered(self, edge: Edge) -> Summary | None:
        return edge.summary.current() if edge.summary else self.general(edge.routine)

    def summaries(self) -> Iterator[Summary]:
        return (summary for summaries in self._reached.values() for summary in summaries)

    def callee_values(self, call: Statement, chain: Sequence[Statement]) -> Values:
        """The values of a call's callee expression. Empty if no entry point reaches the call."""
        chain, reached = self._follow(call.routine, chain)
        functions = self.world.catalog.functions
        found: set[int] = set()
        for summary in reached[-1]:
            if record := summary.calls.get(call.position):
                values = self._concrete(summary, record.callee, chain, reached)
                found |= values if LOST_OBJECT in values else values - functions
                found |= values.intersection(record.targets)
        return frozenset(found)

    def probed_values(self, routine: int) -> Values:
        found: set[int] = set()
        for summary in () if routine in self.abandoned else self._reached[routine]:
            found |= self._concrete(summary, summary.probed or frozenset(), (), ())
        return frozenset(found)

    def _explore(self) -> None:
        routines, active = self.world.routines, self.world.slice.active
        for main in (main for main in routines.mains if main in active):
            if summary := self._summarizer.summarize_root(main, self._start):
                self.roots[main] = summary
                self._outside[summary].append(self._start)
                self._reach(summary)
            else:
                self._enter_with_anything(main)
        for entry in (entry for entry in routines.entries if entry in active):
            if summary := self._enter_with_anything(entry):
                self.roots.setdefault(entry, summary)
        while self._work or self._unfollowed:
            if self._work:
                self._follow_calls(self._work.pop())
            elif summary := self._enter_with_anything(self._unfollowed.pop()):
                self._after_abandoned.add(summary)

    def _follow_calls(self, caller: Summary) -> None:
        for record, edge in caller.edges():
            callee = edge.summary.current() if edge.summary else self._generalize(edge.routine)
            if callee:
                self._entrances[callee].append(_Entrance(caller, record.invoke, edge))
                self._reach(callee)

    def _enter_with_anything(self, routine: int) -> Summary | None:
        summary = self._generalize(routine)
        if summary and self._anything not in self._outside[summary]:
            self._outside[summary].append(self._anything)
            self._reach(summary)
        return summary

    def _generalize(self, routine: int) -> Summary | None:
        if routine not in self._general:
            summary = self._summarizer.summarize_root(routine, self._anything)
            self._general[routine] = summary
            if summary is None:
                self.abandoned.add(routine)
                callees = self.world.routines.called_by(routine)
                self._unfollowed += self.world.slice.active.intersection(callees)
        return self._general[routine]

    def _reach(self, summary: Summary) -> None:
        if summary not in self._reached[summary.routine]:
            self._reached[summary.routine][summary] = None
            self._work.append(summary)

    def _follow(
        self, routine: int, chain: Sequence[Statement]
    ) -> tuple[Sequence[Statement], list[dict[Summary, None]]]:
        """The longest end of the chain that can happen, and the summaries before and after each."""
        routines = [*(call.routine for call in chain), routine]
        reached = [self._reached[routines[0]]]
        for call, callee in zip(chain, routines[1:], strict=True):
            records = (caller.calls.get(call.position) for caller in reached[-1])
            edges = (edge for r in records if r for edge in r.edges if edge.routine == callee)
            entered = dict.fromkeys(filter(None, map(self.entered, edges)))
            is_known = entered and call.routine not in self.abandoned
            reached = [*reached, entered] if is_known else [self._reached[callee]]
        return chain[len(chain) + 1 - len(reached) :], reached

    def _concrete(
        self,
        summary: Summary,
        values: Values,
        chain: Sequence[Statement],
        reached: Sequence[dict[Summary, None]],
    ) -> set[int]:
        terms = self.world.terms
        found: set[int] = set()
        work = [(summary, value, len(chain)) for value in sorted(values)]
        seen = set(work)
        steps = 0
        while work:
            callee, value, level = work.pop()
            if not terms.is_exposed(value):
                found.add(terms[value].cell if value < 0 else value)
                continue
            if steps > self.world.limits.query_steps:
                found |= self.world.candidates(value) | {FELL_BACK}
                continue
            if not level:
                found.update(*(outside.map(value) for outside in self._outside[callee]))
                if callee in self._after_abandoned:
                    found.add(FELL_BACK)
            for entrance in self._entrances[callee]:
                steps += 1
                caller = entrance.caller
                call = Statement(caller.routine, entrance.invoke.position)
                if level and (call != chain[level - 1] or caller not in reached[level - 1]):
                    continue
                for mapped in sorted(self._point(entrance).map(value)):
                    if mapped >= 0:
                        found.add(mapped)
                    elif (step := (caller, mapped, max(level - 1, 0))) not in seen:
                        seen.add(step)
                        work.append(step)
        return found

    def _point(self, entrance: _Entrance) -> CallPoint:
        if id(entrance) not in self._points:
            caller, invoke, edge = entrance
            if caller not in self._reducers:
                self._reducers[caller] = _Finished(self.world, caller)
            point = CallPoint(self._reducers[caller], edge.state, invoke, edge.routine)
            self._points[id(entrance)] = point
        return self._points[id(entrance)]
