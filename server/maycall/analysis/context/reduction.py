"""Edge reduction and the update of generalized points-to graphs.

A statement is an edge from a place to a value. Reducing it composes each of its loads with the
edges already in the graph, until only cells and upwards exposed terms are left. Reducing its source
is the paper's SS composition, and reducing its target is TS composition. A call reduces the edges
of the callee's graph in just the same way: that maps the caller's invisible variables back from the
callee's names for them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import TypeVar, cast

from maycall import limits
from maycall.analysis.context.summaries import (
    MAYBE,
    NO,
    YES,
    Ask,
    Consultations,
    Effect,
    Question,
)
from maycall.analysis.context.terms import Term
from maycall.analysis.context.world import World
from maycall.analysis.flow.bodies import Invoke
from maycall.analysis.flow.cells import (
    FIRST_CELL,
    HAVOC,
    KEPT,
    LOAD,
    LOST_OBJECT,
    NO_VALUES,
    ONLY_FELL_BACK,
    ONLY_NULL,
    Path,
    Values,
)
from maycall.analysis.flow.state import BY_BUDGET, ONLY_HAVOC, ONLY_KEPT, State

_Answer = TypeVar("_Answer")


class Reducer(ABC):
    """Works on the graphs of one run of one function."""

    def __init__(self, world: World, routine: int, consulted: Consultations) -> None:
        self.world = world
        self.terms = world.terms
        self.routine = routine
        self._consulted = consulted

    @abstractmethod
    def ask(self, question: Question) -> Values:
        """Put a question about upwards exposed terms to the caller."""

    @abstractmethod
    def spend(self, steps: int) -> None: ...

    def consult(self, query: Callable[[World, int], _Answer], number: int) -> _Answer:
        key = query, number
        if key not in self._consulted:
            self._consulted[key] = query(self.world, number)
        return cast(_Answer, self._consulted[key])

    def mask_of(self, place: int) -> int:
        return self.consult(World.mask, place)

    def evaluate(self, state: State, path: Path) -> Values:
        if path.root is None:
            return self.follow(state, path.known, path.steps)
        root = path.root
        if self.consult(World.is_born_here, root):
            root = self.terms.number(Term(root, (), is_fresh=True))
        return self.follow(state, frozenset({root}), path.steps)

    def follow(self, state: State, values: Values, steps: Iterable[int]) -> Values:
        for step in steps:
            self.spend(len(values))
            if step == LOAD:
                values = NO_VALUES.union(*(self._load(state, place) for place in sorted(values)))
            else:
                values = frozenset(self._member(value, step) for value in sorted(values))
        return values

    def store(self, state: State, places: Values, values: Values, weak: bool = False) -> State:
        return self.update(state, [(places, values, not weak)])

    def update(self, state: State, writes: list[tuple[Values, Values, bool]]) -> State:
        """Make writes, each of places, values and whether it must happen, as if all at once.

        All kills come first, since edges that coexist in a callee's graph do not kill each other.
        """
        edges = dict(state.edges)
        for places, _, must in writes:
            if must and self.is_single(places):
                [place] = places - ONLY_NULL
                edges[place] = NO_VALUES
                edges.update((o, NO_VALUES) for o, same in self._aliases(state, place) if same)
        updated, havoc = State(edges, state.havoc), 0
        for places, values, _ in writes:
            self.spend(len(places))
            for place in sorted(places):
                if self._is_any_copy(place):
                    havoc |= self.mask_of(place)
                elif self._is_tracked(place):
                    edges[place] = values | updated.held(place, self.mask_of)
        return updated.with_havoc(havoc, self.mask_of)

    def functions(self, values: Values) -> Values:
        """Those of the values that can be called, with the caller's for upwards exposed ones."""
        found = set(values & self.world.catalog.functions | values & {LOST_OBJECT})
        for value in sorted(filter(self.terms.is_exposed, values)):
            found |= self.ask(Question(Ask.FUNCTIONS, value))
        return frozenset(found)

    def is_single(self, places: Values) -> bool:
        places -= ONLY_NULL  # a store through null does not go on
        if len(places) != 1:
            return False
        [place] = places
        if self.terms.is_exposed(place):
            return bool(self.mask_of(place)) and self.ask(Question(Ask.SINGLE, place)) == YES
        cell = self.terms[place].cell if place < 0 else place
        return self.consult(World.traits, cell).is_single and not self._is_any_copy(place)

    def are_same(self, first: int, second: int) -> Values:
        if not self.mask_of(first) & self.mask_of(second):
            return NO
        if first == second:
            return YES if self.is_single(frozenset({first})) else MAYBE
        if self._is_any_copy(first) or self._is_any_copy(second):
            return MAYBE
        if not (self._is_older(first) and self._is_older(second)):
            return NO
        return self.ask(Question(Ask.SAME, *sorted((first, second))))

    def _is_older(self, place: int) -> bool:
        """Whether a place that is not private existed before the function was called."""
        return place >= 0 or not self.terms[place].is_fresh

    def _is_tracked(self, place: int) -> bool:
        return bool(self.mask_of(place)) or (place >= 0 and self._is_private(place))

    def _is_private(self, cell: int) -> bool:
        return self.consult(World.traits, cell).is_private

    def _is_any_copy(self, place: int) -> bool:
        if place < FIRST_CELL:
            return False
        traits = self.consult(World.traits, place)
        return traits.is_tracked and not traits.is_private and not traits.is_static

    def _aliases(self, state: State, place: int) -> Iterator[tuple[int, bool]]:
        """The other written places that this one may be, and whether it must be each."""
        if not self.mask_of(place) or not self._is_older(place):
            return
        self.spend(len(state.edges) // 8)
        for other in state.edges:
            if other == place or (other >= 0 and place >= 0):
                continue
            if (verdict := self.are_same(place, other)) != NO:
                yield other, verdict == YES

    def _member(self, value: int, member: int) -> int:
        if value >= 0:
            return self.world.catalog.step(value, member)
        term = self.terms[value]
        if term.is_fresh:
            return self.terms.number(term._replace(cell=self.world.catalog.step(term.cell, member)))
        return self.terms.number(term.then(member))

    def _load(self, state: State, place: int) -> Values:
        if 0 <= place < FIRST_CELL:
            return frozenset({place})
        is_exposed = self.terms.is_exposed(place)
        cell = self.terms[place].cell if place < 0 else place
        if not is_exposed and not self.consult(World.traits, cell).is_tracked:
            return self.consult(World.stand_in, cell)
        if self._is_any_copy(place):
            return self.consult(World.contents, cell)

        values = state.held(place, self.mask_of)
        for other, is_same in self._aliases(state, place):
            if is_same and KEPT not in state.edges[other]:
                values -= ONLY_KEPT
            values |= state.edges[other] - ONLY_KEPT
        if HAVOC in values:
            values = (values - ONLY_HAVOC - ONLY_KEPT) | self._ever_held(place)
            return values | ONLY_FELL_BACK if state.havoc & BY_BUDGET else values
        if KEPT in values:
            return (values - ONLY_KEPT) | self._at_entry(place)
        return values

    def _ever_held(self, place: int) -> Values:
        if self.terms.is_exposed(place):
            return self.consult(World.candidates, self.terms.number(self.terms[place].then(LOAD)))
        return self.consult(World.contents, self.terms[place].cell if place < 0 else place)

    def _at_entry(self, place: int) -> Values:
        if place >= 0:
            traits = self.consult(World.traits, place)
            if traits.is_private and not traits.is_argument:
                return ONLY_NULL
            return frozenset({self.terms.number(Term(place, (LOAD,)))})
        term = self.terms[place]
        if term.is_fresh:
            return ONLY_NULL
        if term.steps.count(LOAD) == limits.PATH_LOADS:
            return self._ever_held(place)
        return frozenset({self.terms.number(term.then(LOAD))})


class CallPoint:
    """A caller's graph at a call. It maps the callee's terms, and answers its questions."""

    def __init__(self, caller: Reducer, state: State, invoke: Invoke, callee: int) -> None:
        self._caller = caller
        self._state = state
        self._invoke = invoke
        self._arguments = caller.consult(World.arguments, callee)
        self._call = caller.routine << 32 | invoke.position
        self._mapped: dict[int, Values] = {}

    def map(self, value: int) -> Values:
        if value >= 0:
            return frozenset({value})
        if value not in self._mapped:
            self._mapped[value] = self._map_term(self._caller.terms[value])
        return self._mapped[value]

    def answer(self, question: Question) -> Values:
        caller, values = self._caller, self.map(question.term)
        if question.ask is Ask.FUNCTIONS:
            return caller.functions(values)
        if question.ask is Ask.SINGLE:
            return YES if caller.is_single(values) else MAYBE
        others = self.map(question.other)
        caller.spend(len(values) * len(others))
        verdicts = {caller.are_same(*pair) for pair in product(sorted(values), sorted(others))}
        if verdicts <= {NO}:
            return NO
        return YES if verdicts == {YES} and len(values) == len(others) == 1 else MAYBE

    def compose(self, effect: Effect, onto: State) -> Effect:
        """The caller's graph after the call, and the result in the caller's terms."""
        writes = [
            (self.map(place), self._map_all(values - ONLY_KEPT), KEPT not in values)
            for place, values in effect.state.edges.items()
        ]
        state = onto.with_havoc(effect.state.havoc, self._caller.mask_of)
        after = self._caller.update(state, writes) if writes else state
        return Effect(after, self._map_all(effect.result))

    def _map_all(self, values: Values) -> Values:
        self._caller.spend(len(values) // 4)
        terms = sorted(value for value in values if value < 0)
        return values.difference(terms).union(*map(self.map, terms)) if terms else values

    def _map_term(self, term: Term) -> Values:
        caller = self._caller
        if term.is_fresh:
            return frozenset({caller.terms.number(term.returned_through(self._call))})
        if term.cell not in self._arguments:
            return caller.follow(self._state, frozenset({term.cell}), term.steps)
        passed = self._invoke.passed(self._arguments[term.cell])
        values = NO_VALUES.union(*(caller.evaluate(self._state, path) for path in passed))
        return caller.follow(self._state, values, term.steps[1:])
