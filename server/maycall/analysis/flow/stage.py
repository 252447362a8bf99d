"""What both flow-sensitive analyses derive from one solution of the pre-analysis."""

from collections.abc import Iterator

from maycall.analysis.flow.budget import Meter
from maycall.analysis.flow.cells import (
    FELL_BACK,
    LOST_OBJECT,
    NO_OWNER,
    OUTSIDE_OBJECT,
    VAGUE,
    WHOLE_OBJECT,
    Catalog,
    Cell,
    Values,
)
from maycall.analysis.flow.memory import Memory
from maycall.analysis.flow.routines import Routines, Statement
from maycall.analysis.flow.slicing import Read, Scope, Slice
from maycall.analysis.flow.stores import Stores
from maycall.analysis.inclusion.solution import Solution
from maycall.analysis.program import Program
from maycall.analysis.solver import Gap, Pointee, Progress, Resolution
from maycall.facts.marks import is_mark
from maycall.facts.model import CARRIER, CODE, Item
from maycall.facts.names import symbol_of
from maycall.limits import FlowBudget


class Stage:
    def __init__(
        self,
        program: Program,
        solution: Solution,
        catalog: Catalog,
        limits: FlowBudget,
        progress: Progress,
    ) -> None:
        meter = Meter(limits.flow_steps, progress)
        self.catalog = catalog
        self.limits = limits
        self.is_complete = solution.complete
        self.routines = Routines(program, solution, catalog, meter)
        self.memory = Memory(solution, self.routines, catalog, limits.objects)
        self._stores = Stores(program, self.memory, meter)
        self._size = sum(len(item.facts) for item in self.routines.numbers)

    def slice(self, scope: Scope, progress: Progress) -> Slice:
        """The slice for the values of all indirect calls, and for the scope's probe."""
        criteria = [] if scope.probe and not scope.across_calls else list(self._callees())
        if scope.probe:
            criteria.append(Read(scope.probe[0].routine, scope.probe[1], CARRIER))
        meter = Meter(self.limits.flow_steps, progress)
        return Slice(self.memory, self._stores, criteria, scope, meter)

    def probe_scope(self, item: Item, name: str, position: int) -> Scope | None:
        """None if the item is no function. The scope is one that needs no long work.

        A negative position stands for the end of the block `~position`.
        """
        routine = self.routines.numbers.get(item)
        if routine not in self.routines.functions:
            return None
        is_quick = self.is_complete and self._size <= self.limits.probe_facts
        point = Statement(routine, min(position, len(item.facts)))
        return Scope(self.limits.carrying, is_quick, (point, name))

    def narrow(self, coarser: Resolution, values: Values) -> Resolution:
        """What is left of a coarser answer, given the values that the callee was found to have."""
        functions = {self.catalog.cells[value].root for value in values & self.catalog.functions}
        symbols = {symbol_of(each) for each in functions if not is_mark(each)}
        is_vague = not values.isdisjoint((VAGUE, LOST_OBJECT, OUTSIDE_OBJECT))
        gaps = coarser.gaps if is_vague else frozenset()
        if FELL_BACK in values:
            gaps |= {Gap.FELL_BACK}
        kept = frozenset(f for f in coarser.functions if f in functions)
        if LOST_OBJECT in values or not kept:
            return Resolution(coarser.functions, gaps=gaps | coarser.gaps)
        return Resolution(kept, len(symbols) == 1 and len(functions) == len(values), gaps)

    def pointees(self, values: Values, coarser: frozenset[Pointee]) -> frozenset[Pointee]:
        """Emami's relations: one is definite if it holds on every path, of one real location."""
        if LOST_OBJECT in values:
            return coarser
        found = [pointee for pointee in coarser if self._cell_of(pointee) in values]
        is_definite = len(found) == len(values) == 1 and self._is_one_location(min(values))
        is_definite = is_definite and "[]" not in found[0].name
        return frozenset(pointee._replace(definite=is_definite) for pointee in found)

    def _cell_of(self, pointee: Pointee) -> int:
        """A pointer to an embedded struct has that struct's name, and the whole object's cell."""
        root, _, step = pointee.name.partition(" ")
        members = self.memory.solution.members
        holds_pointer = step and members.holds_pointer(members.canonical(step))
        owner = self.routines.numbers.get(pointee.owner, NO_OWNER) if pointee.owner else NO_OWNER
        member = self.memory.member(step) if holds_pointer else WHOLE_OBJECT
        return self.catalog.number(Cell(root, owner, member))

    def _is_one_location(self, cell: int) -> bool:
        if self.catalog.cells[cell].member != WHOLE_OBJECT:
            return self.memory.is_unique(cell)
        return self.memory.is_one_object(cell) and not self.memory.is_in_recursion(cell)

    def _callees(self) -> Iterator[Read]:
        for routine in self.routines.functions:
            for _, call in self.routines.calls(routine):
                if not call.is_direct:
                    yield Read(routine, call.callee, CODE)
