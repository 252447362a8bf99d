"""How facts become the engine's constraints. The field policy is what tells the analyses apart."""

import sys
from collections.abc import Iterable, Sequence
from typing import Final

from maycall import limits
from maycall.analysis.unification.engine import Engine, hub_name, slot
from maycall.facts.model import CARRIER, CODE, DATA, Assign, Call, Item, Overlap
from maycall.facts.names import (
    RETURN,
    STRING,
    UNKNOWN,
    VARIADIC,
    is_function,
    root_of,
    symbol_of,
)
from maycall.facts.scopes import short_hash

JOIN: Final = 0
LABEL: Final = 1
CALL: Final = 2
STORE: Final = 3


# Its sort; a cell; the cell joined, a function's address or a call's signature; a call's positions.
Constraint = tuple[int, str, str, tuple[int, ...]]


class FieldPolicy:
    """A member is one cell for each struct type, so pointers to structs need no tracking."""

    def __init__(self, as_published: bool = False) -> None:
        self.tracked = CODE + CARRIER + DATA if as_published else CODE + CARRIER
        self.shares_functions = as_published  # all mentions of a function are one object name
        self.crowd = sys.maxsize if as_published else limits.CROWD  # see `engine`

    def path(self, name: str) -> str:
        member = name.rfind(" .")
        name = name if member < 0 else name[member + 1 :]
        return _without(name, "^") if "^" in name else name

    def join_overlaps(self, overlaps: Iterable[Overlap]) -> bool:
        """Whether cells are named differently now."""
        return False


class NoFields(FieldPolicy):
    """Steensgaard's: a struct is one cell."""

    def __init__(self) -> None:
        super().__init__(as_published=True)

    def path(self, name: str) -> str:
        return _without(name, ".^")


class FieldsOfObjects(FieldPolicy):
    """FA's: each object has its own members, and common initial sequences are one."""

    def __init__(self) -> None:
        super().__init__(as_published=True)
        self._same: dict[str, str] = {}

    def path(self, name: str) -> str:
        if not self._same:
            return name
        return " ".join([self._same.get(step, step) for step in name.split(" ")])

    def join_overlaps(self, overlaps: Iterable[Overlap]) -> bool:
        same = {step: steps[0] for step, steps in overlapping_steps(overlaps).items()}
        changed = same != self._same
        self._same = same
        return changed


def overlapping_steps(overlaps: Iterable[Overlap]) -> dict[str, list[str]]:
    """For each member step, all that are the same storage, sorted."""
    groups: dict[str, list[str]] = {}
    for overlap in overlaps:
        first = groups.setdefault(overlap.first, [overlap.first])
        second = groups.setdefault(overlap.second, [overlap.second])
        if first is not second:
            first += second
            first.sort()
            for step in second:
                groups[step] = first
    return groups


def _without(name: str, marks: str) -> str:
    steps = name.split(" ")
    return " ".join([steps[0]] + [step for step in steps[1:] if step[0] not in marks])


class Cells:
    """Names an item's objects so that they are unique in the program, and stay so across edits."""

    def __init__(self, item: Item, policy: FieldPolicy) -> None:
        self.item = item
        self.policy = policy
        self._slots: dict[str, str] = {}
        self._scope = ""
        function = item.function
        if function is not None:
            self._slots[RETURN] = slot(function.symbol, 0)
            for number, parameter in enumerate(function.parameters):
                self._slots[parameter] = slot(function.symbol, number + 1)

    def scope(self) -> str:
        item = self.item
        if self._scope:
            return self._scope
        if item.function is None:
            first = item.facts[0] if item.facts else None
            self._scope = short_hash(
                item.file + (first.target if isinstance(first, Assign) else "")
            )
        else:
            symbol = item.function.symbol
            self._scope = symbol if "@" in symbol else symbol + "@" + short_hash(item.file)
        return self._scope

    def of(self, name: str) -> str:
        path = self.policy.path(name)
        if not path.startswith("%"):
            return path
        end = path.find(" ")
        known = self._slots.get(path if end < 0 else path[:end])
        if known is None:
            return self.scope() + path
        return known if end < 0 else known + path[end:]


def constraints_of(items: Sequence[Item], policy: FieldPolicy) -> tuple[list[Constraint], bool]:
    """Each once, and whether any of the items has an indirect or modelled call."""
    found: dict[Constraint, None] = {}
    has_sites = False
    for item in items:
        if item.packed_core or item.overlaps or policy.shares_functions:
            translation = Translation(item, policy)
            found.update(dict.fromkeys(translation.constraints))
            has_sites = has_sites or translation.has_sites
    return list(found), has_sites


def add_constraints(engine: Engine, constraints: list[Constraint], file: str) -> None:
    for sort, cell, other, positions in constraints:
        if sort == JOIN:
            engine.join(cell, other)
        elif sort == LABEL:
            engine.add_label(cell, other)
        elif sort == CALL:
            engine.add_call(cell, other, list(positions), file)
        else:
            engine.add_store(cell, file)


def remove_constraints(engine: Engine, constraints: list[Constraint], file: str) -> None:
    for sort, cell, other, positions in constraints:
        if sort == JOIN:
            engine.unjoin(cell, other)
        elif sort == LABEL:
            engine.remove_label(cell, other)
        elif sort == CALL:
            engine.remove_call(cell, other, list(positions), file)
        else:
            engine.remove_store(cell, file)


class Translation:
    """The constraints of one item."""

    def __init__(self, item: Item, policy: FieldPolicy) -> None:
        self.item = item
        self.policy = policy
        self.cells = Cells(item, policy)
        self.constraints: list[Constraint] = []
        self.has_sites = False
        self._read: set[str] = set()  # the roots of the values used so far, going backwards
        facts = item.facts if policy.shares_functions else item.core_facts()
        for index in range(len(facts) - 1, -1, -1):
            fact = facts[index]
            if isinstance(fact, Call):
                self._call(fact)
            elif fact.kind in policy.tracked:
                self._assign(fact)
        if VARIADIC in self._read and item.function is not None:
            first = len(item.function.parameters) + 1
            for number in range(first, max(first, limits.ARGUMENT_CELLS) + 1):
                self._join(slot(item.function.symbol, number), self.cells.of(VARIADIC))
        if not policy.shares_functions:
            for overlap in item.overlaps:
                if overlap.kind != DATA:
                    self._join(overlap.first, overlap.second)

    def _assign(self, assign: Assign) -> None:
        target = self._cell(assign.target)
        if self._flow(target, assign.source) and target.endswith("*"):
            self.constraints.append((STORE, target, "", ()))

    def _call(self, call: Call) -> None:
        self.has_sites = self.has_sites or bool(call.signature)
        tracked = self.policy.tracked
        kinds = call.kinds
        wants_result = kinds[0] in tracked and (call.result in self._read or call.result == RETURN)
        positions = [0] if wants_result and call.result else []
        for number in range(1, len(kinds)):
            if kinds[number] in tracked and call.arguments[number - 1]:
                positions.append(number)
        if call.to_system:  # its parameters would only join the arguments of unrelated calls
            for argument in call.arguments:
                if is_function(argument):
                    self.constraints.append((LABEL, "&" + symbol_of(argument), argument, ()))
            return
        if is_function(call.callee):
            callee = symbol_of(call.callee) if positions else ""
        elif call.callee:
            cell = self._cell(call.callee)
            callee = hub_name(cell, call.signature)
            self.constraints.append((CALL, cell, call.signature, tuple(positions)))
        else:
            return
        for number in positions:
            self._flow(slot(callee, number), call.arguments[number - 1] if number else call.result)

    def _flow(self, target: str, source: str) -> bool:
        if not source or source == UNKNOWN or source.startswith(STRING):
            return False  # strings would join every class that holds one
        if is_function(source):
            holder = "&" + symbol_of(source) if self.policy.shares_functions else target
            self.constraints.append((LABEL, holder, source, ()))
            self._join(target, holder)
        elif source.endswith("&"):
            self._join(target + " *", self._cell(source[:-2]))
        else:
            self._join(target, self._cell(source))
        return True

    def _cell(self, name: str) -> str:
        self._read.add(root_of(name))
        cell = self.cells.of(name)
        enclosing = cell.find(" ^")
        while enclosing >= 0:
            end = cell.find(" ", enclosing + 1)
            outer = cell if end < 0 else cell[:end]
            self._join(f"{outer} .{outer[enclosing + 2 :]}", cell[:enclosing])
            enclosing = cell.find(" ^", enclosing + 1)
        return cell

    def _join(self, first: str, second: str) -> None:
        if first != second:
            self.constraints.append((JOIN, first, second, ()))
