"""All that a summary may know of the program, apart from its callers and callees.

Each method is a question about one number. A summary records the answers that it was built on, and
stays good after an edit for as long as they are the same.
"""

from typing import NamedTuple

from maycall.analysis.context.terms import Term, Terms
from maycall.analysis.flow.bodies import Bodies, Body
from maycall.analysis.flow.cells import ARGUMENT, LOAD, MARKS, NO_VALUES, Values
from maycall.facts.names import is_heap
from maycall.limits import FlowBudget


class Traits(NamedTuple):
    is_tracked: bool = False
    is_private: bool = False
    is_argument: bool = False
    is_static: bool = False
    is_single: bool = False
    bit: int = 0


class World:
    def __init__(self, bodies: Bodies, terms: Terms, limits: FlowBudget) -> None:
        self.slice = chosen = bodies.slice
        self.routines = chosen.routines
        self.catalog = chosen.memory.catalog
        self.terms = terms
        self.limits = limits
        self._memory = chosen.memory
        self._bodies = bodies
        self._traits: dict[int, Traits] = {}
        self._candidates: dict[int, Values] = {}
        self._masks: dict[int, int] = {}

    def body(self, routine: int) -> Body | None:
        return self._bodies[routine] if routine in self.routines.functions else None

    def arguments(self, routine: int) -> dict[int, slice]:
        body = self.body(routine)
        return body.arguments if body else {}

    def modifies(self, routine: int) -> int:
        return self.slice.modifies.get(routine, 0)

    def large_cycle(self, routine: int) -> frozenset[int]:
        """Those of its callees that lead back to it, if too many functions are on the way."""
        rank = self.routines.ranks[routine]
        if len(self.routines.components[rank]) <= self.limits.cycle:
            return NO_VALUES
        callees = self.routines.called_by(routine)
        return frozenset(callee for callee in callees if self.routines.ranks[callee] == rank)

    def traits(self, cell: int) -> Traits:
        if cell not in self.slice.tracked:
            return Traits()
        if cell not in self._traits:
            is_argument = self.catalog.cells[cell].member == ARGUMENT
            self._traits[cell] = Traits(
                True,
                cell in self.slice.private,
                is_argument,
                self._memory.is_static(cell),
                not is_argument and self._memory.is_single(cell),
                self.slice.mask_of(cell),
            )
        return self._traits[cell]

    def is_born_here(self, root: int) -> bool:
        """Whether a root of a function's own facts is a new object that pointers may lead to."""
        if self._memory.is_static(root) or self.catalog.cells[root].member == ARGUMENT:
            return False
        return is_heap(self.catalog.cells[root].root) or self._memory.is_addressed(root)

    def stand_in(self, cell: int) -> Values:
        return self.slice.stand_in(cell)

    def contents(self, cell: int) -> Values:
        return self._memory.contents(cell)

    def candidates(self, exposed: int) -> Values:
        """The values that an upwards exposed term has under any caller."""
        if exposed not in self._candidates:
            cell, steps, _ = self.terms[exposed]
            before = frozenset({cell})
            if len(steps) > 1:
                before = self.candidates(self.terms.number(Term(cell, steps[:-1])))
            if steps[-1] == LOAD:
                values = NO_VALUES.union(*map(self._memory.contents, before))
            else:
                values = frozenset(self.catalog.step(value, steps[-1]) for value in before)
            self._candidates[exposed] = values
        return self._candidates[exposed]

    def mask(self, place: int) -> int:
        """The bits of the tracked cells that a place may be."""
        if place >= 0:
            return self.slice.mask_of(place)
        if place not in self._masks:
            term = self.terms[place]
            cells = {term.cell} if term.is_fresh else self.candidates(place) - MARKS
            self._masks[place] = sum(map(self.slice.mask_of, cells))
        return self._masks[place]
