"""Which local variables no other thread, and no signal handler, can reach."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from maycall.analysis.flow.memory import Memory
from maycall.analysis.flow.routines import Statement
from maycall.facts.model import Assign
from maycall.facts.names import RETURN, is_heap, is_local, root_of


class _Holder(NamedTuple):
    """A local's address, or the value of a private variable that may hold one."""

    routine: int
    root: str
    is_address: bool = False


class Escapes:
    """An address is confined if it only ever moves between private variables and parameters."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._routines = memory.routines
        self._moves: dict[int, dict[_Holder, list[_Holder | None]]] = {}  # None: anywhere else
        self._confined: set[_Holder] = set()

    def is_confined(self, cell: int) -> bool:
        root, owner, _ = self._memory.catalog.cells[cell]
        if self._memory.is_static(cell) or is_heap(root):
            return False
        work = [_Holder(owner, root, is_address=True)]
        seen = set(work)
        while work:
            holder = work.pop()
            for receiver in self._moves_in(holder.routine).get(holder, ()):
                if receiver is None:
                    return False
                if receiver not in seen and receiver not in self._confined:
                    seen.add(receiver)
                    work.append(receiver)
        self._confined |= seen
        return True

    def _moves_in(self, routine: int) -> dict[_Holder, list[_Holder | None]]:
        if routine not in self._moves:
            moves: defaultdict[_Holder, list[_Holder | None]] = defaultdict(list)
            for name, receiver in self._receivers(routine):
                is_address = name.endswith(" &")
                loads = name.count("*") + (not is_address)
                if is_local(name) and loads <= 1:
                    moves[_Holder(routine, root_of(name), loads == 0)].append(receiver)
            self._moves[routine] = moves
        return self._moves[routine]

    def _receivers(self, routine: int) -> Iterator[tuple[str, _Holder | None]]:
        for position, fact in enumerate(self._routines.owners[routine].facts):
            if isinstance(fact, Assign):
                yield fact.source, self._holder(routine, fact.target)
                continue
            statement = Statement(routine, position)
            callees = self._routines.callees[statement]
            may_leave = fact.later or not callees
            if not fact.is_direct:
                may_leave |= bool(
                    self._memory.wildcards(self._routines.owners[routine], fact.callee)
                )
            for index, argument in enumerate(fact.arguments):
                if may_leave:
                    yield argument, None
                for callee in callees if argument and not may_leave else ():
                    parameter = self._routines.functions[callee].parameters[index : index + 1]
                    if parameter != ("",):
                        yield argument, self._holder(callee, "".join(parameter))

    def _holder(self, routine: int, place: str) -> _Holder | None:
        root = root_of(place)
        if "*" in place or root == RETURN or not is_local(root):
            return None
        cell = self._memory.variable(self._routines.owners[routine], root)
        return _Holder(routine, root) if self._memory.is_private(cell) else None
