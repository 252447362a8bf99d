"""Which statements may write a cell, according to the pre-analysis."""

from collections import defaultdict
from typing import NamedTuple

from maycall.analysis.flow.budget import Meter
from maycall.analysis.flow.cells import NULL, WHOLE_OBJECT, Values
from maycall.analysis.flow.escapes import Escapes
from maycall.analysis.flow.memory import Memory
from maycall.analysis.flow.routines import Statement
from maycall.analysis.inclusion.instances import copies_raw_bytes
from maycall.analysis.program import Program
from maycall.facts.model import CODE, Assign, Call, Item
from maycall.facts.names import is_function, is_local

_ANY_MEMBER = -1  # files the stores whose target ends in `*`


class Handover(NamedTuple):
    """A pointer is handed to code that is not here, which may write through it."""

    call: Statement
    argument: str


class Stores:
    """Stores through pointers are filed by member, and resolved when that member first matters."""

    def __init__(self, program: Program, memory: Memory, meter: Meter) -> None:
        self.escapes = Escapes(memory)
        self._memory = memory
        self._defined = {
            v.root.removesuffix("[]") for item in program.items() for v in item.variables
        }
        self._writers: defaultdict[int, list[Statement]] = defaultdict(list)
        self._unresolved: defaultdict[int, list[tuple[Statement, str]]] = defaultdict(list)
        self._handovers: defaultdict[int, list[Handover]] = defaultdict(list)
        self._loose_members: set[int] = set()
        self._copied_over: set[int] = set()
        self._crowded_members: set[int] = set()
        self._crowded_cells: set[int] = set()
        for item, owner in memory.routines.numbers.items():
            meter.spend(len(item.facts))
            for position, fact in enumerate(item.facts):
                if isinstance(fact, Assign):
                    self._file(item, Statement(owner, position), fact.target)
                    if copies_raw_bytes(fact):
                        self._overwrite(item, fact.target)
                    elif not item.function and _is_variable(fact.source):
                        # No initializer reads a variable: this makes one an alias of another.
                        self._overwrite(item, fact.target)
                        self._overwrite(item, fact.source)
                else:
                    self._file_call(item, Statement(owner, position), fact)
        self._resolve(_ANY_MEMBER, meter)

    def writers(self, cell: int, meter: Meter) -> list[Statement]:
        """The assignments, initializers and calls that may set it. Ask this first of a cell."""
        self._resolve(self._memory.catalog.cells[cell].member, meter)
        return self._writers.get(cell, [])

    def handovers(self, cell: int) -> list[Handover]:
        return self._handovers.get(self._whole(cell), [])

    def is_open(self, cell: int) -> bool:
        """Whether it is defined elsewhere, or may be written by a store that does not name it."""
        root, _, member = self._memory.catalog.cells[cell]
        if root.startswith("$") or self._whole(cell) in self._copied_over:
            return True
        is_external = not root.startswith("%") and "@" not in root
        if is_external and root.removesuffix("[]") not in self._defined:
            return True
        return member in self._loose_members and self._memory.is_addressed(cell)

    def is_crowded(self, cell: int) -> bool:
        """Whether it may be written through a pointer to too many objects to follow."""
        if cell in self._crowded_cells:
            return True
        member = self._memory.catalog.cells[cell].member
        return member in self._crowded_members and self._memory.is_addressed(cell)

    def initial(self, cell: int) -> Values:
        """What the cell holds when the program starts."""
        routines = self._memory.routines
        values: set[int] = set()
        for owner, position in self._writers.get(cell, ()):
            item = routines.owners[owner]
            if not item.function and isinstance(fact := item.facts[position], Assign):
                values |= self._memory.values(item, fact.source)
        if not values or not self._memory.is_single(cell):
            values.add(NULL)
        return frozenset(values)

    def _whole(self, cell: int) -> int:
        return self._memory.catalog.step(cell, WHOLE_OBJECT)

    def _overwrite(self, item: Item, target: str) -> None:
        self._copied_over.update(map(self._whole, self._memory.cells(item, target)))

    def _file(self, item: Item, statement: Statement, target: str) -> None:
        if not target:
            return
        if "*" not in target and not target.startswith("$"):
            for cell in self._memory.cells(item, target):
                self._writers[cell].append(statement)
            return
        last = target.rpartition(" ")[2]
        member = self._memory.member(last) if last.startswith((".", "^")) else _ANY_MEMBER
        self._unresolved[member].append((statement, target))

    def _file_call(self, item: Item, statement: Statement, call: Call) -> None:
        self._file(item, statement, call.result)
        if not call.is_direct or self._memory.routines.callees.get(statement):
            return
        for argument, kind in zip(call.arguments, call.kinds[1:], strict=False):
            if not argument or kind == CODE or is_function(argument) or argument.startswith("$"):
                continue
            if not self._memory.is_wide(item, argument):
                for pointee in self._memory.values(item, argument):
                    self._handovers[self._whole(pointee)].append(Handover(statement, argument))

    def _resolve(self, member: int, meter: Meter) -> None:
        stores = self._unresolved.get(member, [])
        while stores:
            meter.spend(10)
            statement, target = stores.pop()
            item = self._memory.routines.owners[statement.routine]
            pointer = target[: target.rfind(" *")] if "*" in target else ""
            is_wide = self._memory.is_wide(item, pointer)
            if is_wide and member not in (_ANY_MEMBER, WHOLE_OBJECT):
                self._crowded_members.add(member)
                continue
            for cell in self._memory.cells(item, target):
                written = self._memory.catalog.cells[cell]
                if self._memory.is_wildcard(cell) and written.member != WHOLE_OBJECT:
                    self._loose_members.add(written.member)
                elif is_wide:
                    self._crowded_cells.add(cell)
                else:
                    self._writers[cell].append(statement)


def _is_variable(name: str) -> bool:
    return bool(name) and not (is_local(name) or is_function(name) or name.endswith(" &"))
