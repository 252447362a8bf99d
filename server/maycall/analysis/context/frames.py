"""Builds the generalized points-to graph of one function, along its control flow."""

from collections.abc import Callable
from heapq import heappop, heappush

from maycall.analysis.context.callers import Caller
from maycall.analysis.context.reduction import CallPoint, Reducer
from maycall.analysis.context.summaries import CallRecord, Edge, Effect, Question, Summary
from maycall.analysis.context.world import World
from maycall.analysis.flow.bodies import ENTRY_NODE, Interrupt, Invoke, Move, Operation, Probe
from maycall.analysis.flow.budget import Meter, OutOfStepsError
from maycall.analysis.flow.cells import (
    ONLY_FELL_BACK,
    ONLY_NULL,
    WHOLE_OBJECT,
    Path,
    Values,
)
from maycall.analysis.flow.state import BY_BUDGET, EVERY_CELL, State, merge

# Finds the summary of a callee, or None if the pre-analysis has to stand in for it.
Summarize = Callable[[int, CallPoint], Summary | None]


class Frame(Reducer):
    """A summary under construction."""

    def __init__(
        self, world: World, routine: int, caller: Caller, summarize: Summarize, meter: Meter
    ) -> None:
        self.summary = Summary(routine)
        super().__init__(world, routine, self.summary.consulted)
        self.is_recursive = False  # a call below it has used its unfinished summary
        self.has_new_input = False  # since its last pass began
        self.awaits: set[Frame] = set()  # frames above it, whose unfinished summaries it rests on
        self.steps = 0
        self._caller = caller
        self._summarize = summarize
        self._meter = meter

    def ask(self, question: Question) -> Values:
        summary = self.summary
        if question not in summary.assumed:
            summary.asked[question] = summary.assumed[question] = self._caller.answer(question)
        return summary.assumed[question]

    def spend(self, steps: int) -> None:
        self.steps += steps
        self._meter.spend(steps)

    def admit(self, caller: Caller) -> None:
        """Widen the input to cover a recursive call too, as Emami's pending list does."""
        self.is_recursive = True
        assumed = self.summary.assumed
        for question, answer in list(assumed.items()):
            other = caller.answer(question)
            if not other <= answer:
                assumed[question] |= other
                self.has_new_input = True

    def run(self) -> Effect | None:
        """One pass to the fixed point of its loops. Raises OutOfStepsError if that is too long."""
        body = self.consult(World.body, self.routine)
        assert body is not None
        states: dict[int, State] = {ENTRY_NODE: State({})}
        queue, queued = [ENTRY_NODE], {ENTRY_NODE}
        while queue:
            node = heappop(queue)
            queued.remove(node)
            self.spend(1 + len(states[node].edges) // 8)
            if self.steps > self.world.limits.summary_steps:
                raise OutOfStepsError
            after = self._transfer(states[node], body.operations[node])
            for successor in body.successors[node] if after else ():
                old = states.get(successor)
                new = merge(old, after, self.mask_of) if successor in body.joins else after
                if new and new is not old and new != old:
                    states[successor] = new
                    if successor not in queued:
                        queued.add(successor)
                        heappush(queue, successor)
        return self._effect(states[body.exit], body.result) if body.exit in states else None

    def join(self, first: Effect | None, second: Effect | None) -> Effect | None:
        if first is None or second is None:
            return first or second
        return Effect(first.state.join(second.state, self.mask_of), first.result | second.result)

    def _transfer(self, state: State, operation: Operation) -> State | None:
        if isinstance(operation, Move):
            places = self.evaluate(state, operation.target)
            return self.store(state, places, self.evaluate(state, operation.source), operation.weak)
        if isinstance(operation, Invoke):
            return self._invoke(state, operation)
        if isinstance(operation, Interrupt):
            return state.with_havoc(operation.modifies, self.mask_of)
        if isinstance(operation, Probe):
            self.summary.probed = self.evaluate(state, operation.value)
        return state

    def _invoke(self, state: State, invoke: Invoke) -> State | None:
        callee = self.evaluate(state, invoke.callee)
        targets = invoke.targets(self.functions(callee))
        record = CallRecord(invoke, callee, targets, [])
        self.summary.calls[invoke.position] = record
        if invoke.is_later:
            return state
        outcome: Effect | None = None
        if invoke.is_lost or not targets or not all(invoke.bodies[f] for f in targets):
            unfollowed = state.with_havoc(EVERY_CELL if invoke.is_lost else 0, self.mask_of)
            outcome = Effect(unfollowed, invoke.unfollowed_result)
        for function in targets:
            seen = self._as_called(state, invoke, function) if len(targets) > 1 else state
            for routine in invoke.bodies[function]:
                outcome = self.join(outcome, self._enter(record, routine, seen, state))
        if outcome is None or invoke.result is None:
            return outcome.state if outcome else None
        result = self.evaluate(state, Path(invoke.result))
        return self.store(outcome.state, result, outcome.result)

    def _as_called(self, state: State, invoke: Invoke, function: int) -> State:
        """While a function runs, the pointer that it was called through definitely holds it."""
        if invoke.pointer is None:
            return state
        places = self.evaluate(state, invoke.pointer)
        if not self.is_single(places):
            return state
        return self.store(state, places, frozenset({function}))

    def _enter(self, record: CallRecord, routine: int, seen: State, state: State) -> Effect | None:
        self.spend(2)
        point = CallPoint(self, seen, record.invoke, routine)
        summary = None
        if routine not in self.consult(World.large_cycle, self.routine):
            summary = self._summarize(routine, point)
        record.edges.append(Edge(routine, summary, seen))
        if summary is None:
            mask = self.consult(World.modifies, routine) | BY_BUDGET
            result = record.invoke.unfollowed_result | ONLY_FELL_BACK
            return Effect(state.with_havoc(mask, self.mask_of), result)
        return point.compose(summary.effect, state) if summary.effect else None

    def _effect(self, state: State, result: Path | None) -> Effect:
        """Keep the edges that a caller can see: of older memory, and of what that leads to."""
        returned = self.evaluate(state, result) if result else ONLY_NULL
        edges: dict[int, Values] = {}
        fresh: dict[Values, list[int]] = {}  # places, by object
        for place, values in state.edges.items():
            if place < 0 and self.terms[place].is_fresh:
                fresh.setdefault(self._object(place), []).append(place)
            elif self.mask_of(place):
                edges[place] = values
        work = sorted(returned.union(*edges.values()))
        while work and fresh:
            value = work.pop()
            for place in fresh.pop(self._object(value), ()) if value < 0 else ():
                edges[place] = state.edges[place]
                work += sorted(edges[place])
        return Effect(State(edges, state.havoc), returned)

    def _object(self, place: int) -> Values:
        return self.follow(State({}), frozenset({place}), (WHOLE_OBJECT,))
