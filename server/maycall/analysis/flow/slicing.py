"""Chooses the cells to follow in order: those that can matter to the names asked about.

A read of any other cell takes all that the pre-analysis ever finds in it, and a write to it is
dropped. That is always safe, so it also serves for cells that another thread or a signal handler
may write, and for those that would cost too much.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from maycall.analysis.flow.budget import Meter
from maycall.analysis.flow.cells import (
    ARGUMENT,
    FROM_OUTSIDE,
    MARKS,
    NO_VALUES,
    ONLY_FELL_BACK,
    ONLY_VAGUE,
    WHOLE_OBJECT,
    Path,
    Values,
)
from maycall.analysis.flow.memory import Memory
from maycall.analysis.flow.routines import Statement
from maycall.analysis.flow.state import EVERY_CELL
from maycall.analysis.flow.stores import Stores
from maycall.facts.model import CARRIER, CODE, Assign, Call, Item
from maycall.facts.names import RETURN, VARIADIC, is_function, is_heap


class Read(NamedTuple):
    """A name that a routine evaluates."""

    routine: int
    name: str
    kind: str


class Scope(NamedTuple):
    """How much to follow."""

    carrying: int  # see `FlowBudget.carrying`
    across_calls: bool = True  # if not, each function's private variables are followed alone
    probe: tuple[Statement, str] | None = None  # a name to evaluate before a statement


class Slice:
    def __init__(
        self,
        memory: Memory,
        stores: Stores,
        criteria: Iterable[Read],
        scope: Scope,
        meter: Meter,
    ) -> None:
        self.memory = memory
        self.routines = memory.routines
        self.stores = stores
        self.scope = scope
        self.tracked: set[int] = set()
        self.private: set[int] = set()
        self.bits: dict[int, int] = {}  # of the tracked cells that are not private
        self.reads: set[tuple[int, str]] = set()
        self.writes: defaultdict[Statement, set[int]] = defaultdict(set)
        self.handed_over: defaultdict[Statement, set[tuple[str, int]]] = defaultdict(set)
        self._meter = meter
        self._seen: set[int] = set()
        self._shortcuts: dict[tuple[int, str], str] = {}  # the part of a name that is not followed
        self._constant: set[int] = set()
        self._too_costly: set[int] = set()
        self._stand_ins: dict[int, Values] = {}
        self._writing: defaultdict[int, int] = defaultdict(int)
        self._lost_calls: set[Statement] = set()
        self._work = list(criteria)
        asking = {read.routine for read in self._work}
        while self._work:
            self._follow(self._work.pop())
        self._drop_costly_cells()
        self.modifies: dict[int, int] = {}
        self.active = asking  # the routines that matter
        if scope.across_calls:
            self._find_lost_calls()
            self.modifies = self._modified_cells()
            writing = {s.routine for s, cells in self.writes.items() if cells & self.tracked}
            others = (s.routine for s in (*self.handed_over, *self._lost_calls))
            self.active = self.routines.with_callers({*asking, *writing, *others})

    def mask_of(self, cell: int) -> int:
        return self.bits.get(cell, 0)

    def is_lost(self, call: Statement) -> bool:
        """Whether the call may reach unknown code, which may call back into any function."""
        return call in self._lost_calls

    def stand_in(self, cell: int) -> Values:
        """The value of a cell that is not tracked."""
        values = self._stand_ins.get(cell)
        if values is None:
            values = self.memory.contents(cell)
            if cell in self._too_costly:
                values |= ONLY_FELL_BACK
            elif cell in self._constant and not self._is_published(cell):
                through_pointers = values if self.memory.is_addressed(cell) else NO_VALUES
                values = (through_pointers - ONLY_VAGUE) | self.stores.initial(cell)
            self._stand_ins[cell] = values
        return values

    def value_path(self, read: Read) -> Path:
        item = self.routines.owners[read.routine]
        if self._is_wide(item, read.name):
            return Path(None, known=self.at_any_time(read) | ONLY_FELL_BACK)
        path = self.memory.value_path(item, read.name)
        part = self._shortcuts.get((read.routine, read.name))
        if part is None:
            return path
        skipped = len(self.memory.value_path(item, part).steps)
        loaded = ONLY_VAGUE.union(*map(self.stand_in, self.memory.cells(item, part)))
        return Path(None, path.steps[skipped:], loaded)

    def at_any_time(self, read: Read) -> Values:
        find = self.memory.functions if read.kind == CODE else self.memory.values
        return find(self.routines.owners[read.routine], read.name)

    def mask_read(self, read: Read) -> int:
        """The bits of the cells that evaluating the name may load."""
        item = self.routines.owners[read.routine]
        mask = 0
        for cell in () if self._is_wide(item, read.name) else self._loaded(item, read.name):
            mask |= self.mask_of(cell)
        return mask

    def _is_published(self, cell: int) -> bool:
        """Whether the users of a library here could write the cell."""
        root = self.memory.catalog.cells[cell].root
        is_external = "@" not in root and not root.startswith("%")
        return bool(self.routines.exported) and (is_external or self.memory.is_addressed(cell))

    def _is_wide(self, item: Item, name: str) -> bool:
        return any(self.memory.is_wide(item, part) for part in _loads(name))

    def _loaded(self, item: Item, name: str) -> Iterator[int]:
        for part in _loads(name):
            yield from self.memory.cells(item, part)

    def _follow(self, read: Read) -> None:
        self._meter.spend(10)
        if (read.routine, read.name) in self.reads:
            return
        self.reads.add((read.routine, read.name))
        item = self.routines.owners[read.routine]
        if self._is_wide(item, read.name):
            return
        for part in reversed(_loads(read.name)):
            cells = self.memory.cells(item, part)
            for cell in cells - self._seen:
                self._seen.add(cell)
                self._consider(cell)
            if "*" in part and self._are_alike(cells):
                self._shortcuts[read.routine, read.name] = part
                return

    def _are_alike(self, cells: Values) -> bool:
        """Whether a load gives the same from any of them, so that its pointer does not matter."""
        if not cells.isdisjoint(self.tracked):
            return False
        held = {self.stand_in(cell) - MARKS - FROM_OUTSIDE for cell in cells} - {NO_VALUES}
        return len(held) <= 1 and not cells <= self._constant

    def _consider(self, cell: int) -> None:
        is_private = self.memory.is_private(cell)
        if not is_private and not self.scope.across_calls:
            return
        writers = self.stores.writers(cell, self._meter)
        if self.stores.is_open(cell):
            return
        writers = [writer for writer in writers if writer.routine in self.routines.functions]
        handovers = self.stores.handovers(cell)
        writing = {writer.routine for writer in writers}
        sources = [read for writer in writers for read in self._sources(writer)]
        _, owner, member = self.memory.catalog.cells[cell]
        if is_parameter := self._is_parameter(cell):
            writing.add(owner)
            sources += self._arguments(cell)
        may_race = not is_private and not writing.isdisjoint(self.routines.unordered)
        if may_race and not self.stores.escapes.is_confined(cell):
            return
        if self.stores.is_crowded(cell) or any(map(self._is_too_much, sources)):
            self._too_costly.add(cell)
            return
        if not writing and not handovers:
            self._constant.add(cell)
            return

        self.tracked.add(cell)
        self._work += sources
        for writer in writers:
            self.writes[writer].add(cell)
        for call, argument in handovers:
            self.handed_over[call].add((argument, member))
            writing.add(call.routine)
        if is_parameter:
            argument_cell = self.memory.catalog.step(cell, ARGUMENT)
            self.tracked.add(argument_cell)
            self.private.add(argument_cell)
        if is_private:
            self.private.add(cell)
            return
        self.bits[cell] = self.memory.catalog.bit(cell)
        for routine in writing:
            self._writing[routine] |= self.bits[cell]

    def _is_too_much(self, read: Read) -> bool:
        item = self.routines.owners[read.routine]
        return read.kind != CODE and self.memory.is_wide(item, read.name)

    def _is_parameter(self, cell: int) -> bool:
        root, owner, member = self.memory.catalog.cells[cell]
        function = self.routines.functions.get(owner)
        if function is None or member != WHOLE_OBJECT:
            return False
        return root in function.parameters or root == VARIADIC

    def _arguments(self, parameter: int) -> Iterator[Read]:
        root, owner, _ = self.memory.catalog.cells[parameter]
        indexes = argument_indexes(self.routines.functions[owner].parameters, root)
        for statement in self.routines.callers[owner] if self.scope.across_calls else ():
            call = self.routines.site(statement).call
            for index in range(len(call.arguments))[indexes]:
                yield argument_read(statement.routine, call, index)

    def _sources(self, writer: Statement) -> Iterator[Read]:
        fact = self.routines.owners[writer.routine].facts[writer.position]
        if isinstance(fact, Assign):
            yield Read(writer.routine, fact.source, fact.kind)
            if "*" in fact.target:
                yield Read(writer.routine, fact.target[: fact.target.rindex(" *")], CARRIER)
        elif self.scope.across_calls:
            for callee in self.routines.callees[writer]:
                yield result_read(callee, self.routines.functions[callee].kinds)

    def _find_lost_calls(self) -> None:
        for routine in self.routines.functions:
            item = self.routines.owners[routine]
            for statement, call in self.routines.calls(routine):
                self._meter.spend()
                if not (call.is_direct or call.later) and self.memory.wildcards(item, call.callee):
                    self._lost_calls.add(statement)

    def _modified_cells(self) -> dict[int, int]:
        """For each routine, the cells that it or its callees may write, less its own variables."""
        own: defaultdict[int, int] = defaultdict(int)
        for cell, bit in self.bits.items():
            root, owner, _ = self.memory.catalog.cells[cell]
            if not is_heap(root):
                own[owner] |= bit
        calling_lost = {call.routine for call in self._lost_calls}
        modifies: dict[int, int] = {}
        for component in self.routines.components:
            mask = 0
            for routine in component:
                mask |= EVERY_CELL if routine in calling_lost else self._writing.get(routine, 0)
                for callee in self.routines.called_by(routine):
                    mask |= modifies.get(callee, 0)
            if not self.routines.is_recursive(component[0]):
                mask &= ~own[component[0]]
            modifies.update(dict.fromkeys(component, mask))
        return modifies

    def _drop_costly_cells(self) -> None:
        """Keep the cheapest cells. One costs a step at each call that its writes return through."""
        if not self.bits:
            return
        calls: Counter[int] = Counter()
        for routine, mask in self._modified_cells().items():
            calls[mask] += len(self.routines.callers[routine])
        costs: dict[int, int] = {}
        for cell, bit in self.bits.items():
            self._meter.spend(len(calls) // 16)
            costs[cell] = sum(count for mask, count in calls.items() if mask & bit)
        total = 0
        for cell in sorted(costs, key=costs.__getitem__):
            total += costs[cell]
            if total > self.scope.carrying:
                self.tracked.remove(cell)
                self._too_costly.add(cell)
                del self.bits[cell]


def argument_indexes(parameters: tuple[str, ...], parameter: str) -> slice:
    if parameter == VARIADIC:
        return slice(len(parameters), None)
    index = parameters.index(parameter)
    return slice(index, index + 1)


def argument_read(routine: int, call: Call, index: int) -> Read:
    return Read(routine, call.arguments[index], call.kinds[index + 1 : index + 2] or CARRIER)


def result_read(routine: int, kinds: str) -> Read:
    return Read(routine, RETURN, kinds[:1] or CARRIER)


def _loads(name: str) -> list[str]:
    """The names of the places that evaluating this name loads from."""
    if not name or name.startswith("$") or is_function(name.partition(" ")[0]):
        return []
    steps = name.split(" ")
    loads = [" ".join(steps[:index]) for index, step in enumerate(steps) if step == "*"]
    return loads if steps[-1] == "&" else [*loads, name]
