"""A table of names that knows which of them a stretch of text has read and written.

This is what lets a header be read once: its `Effect` applies wherever the names that it read have
the same values, and checking and applying it run at the speed of dictionary operations.
"""

from typing import Generic, TypeVar

from maycall.preprocess.ledger import Ledger, Watch, Writer
from maycall.preprocess.tokens import is_identifier

Value = TypeVar("Value")


class Writes(Writer, Generic[Value]):
    def __init__(self, values: dict[str, Value], deleted: list[str]) -> None:
        super().__init__()
        self.values = values
        self.deleted = deleted
        self.is_empty = not values and not deleted

    def values_written(self) -> dict[str, object]:
        return {**self.values, **dict.fromkeys(self.deleted)}

    def names_written(self) -> list[str]:
        return [*self.values, *self.deleted]


class Effect(Watch, Generic[Value]):
    def __init__(
        self, present: dict[str, Value], absent: tuple[str, ...], writes: Writes[Value]
    ) -> None:
        super().__init__()
        self.present = present
        self.absent = absent
        self.reads_nothing = not present and not absent
        self.writes = writes

    def names_read(self) -> list[str]:
        return [*self.present, *self.absent]


class Table(Generic[Value]):
    def __init__(self, values: dict[str, Value]) -> None:
        self.values = values
        self.read: set[str] = set()
        self.ledger = Ledger()
        self.applied: list[Writer] = []
        self._before: dict[str, Value | None] = {}

    def use_ledger(self, ledger: Ledger, start: Writes[Value]) -> None:
        """`start` gives the values that the table has now."""
        ledger.start_unit()
        self.ledger = ledger
        self.note(start)

    def get(self, name: str) -> Value | None:
        self.read.add(name)
        return self.values.get(name)

    def put(self, name: str, value: Value | None) -> None:
        if name not in self._before:
            self._before[name] = self.values.get(name)
        if value is None:
            self.values.pop(name, None)
        else:
            self.values[name] = value

    def add_if_new(self, values: dict[str, Value]) -> bool:
        """Add all the names at once, unless one of them is present."""
        if not self.values.keys().isdisjoint(values) or not self._before.keys().isdisjoint(values):
            return False
        self.read.update(values)
        self._before.update(dict.fromkeys(values))
        self.values.update(values)
        return True

    def begin(self) -> None:
        self.read = set()
        self._before = {}

    def effect(self) -> Effect[Value]:
        """What was read and written since `begin`."""
        present: dict[str, Value] = {}
        absent: list[str] = []
        for name in self.read:
            value = self._before[name] if name in self._before else self.values.get(name)
            if value is not None:
                present[name] = value
            elif _could_be_entered(name):
                absent.append(name)
        return Effect(present, tuple(absent), self.writes())

    def writes(self) -> Writes[Value]:
        written = {name: self.values[name] for name in self._before if name in self.values}
        return Writes(written, [name for name in self._before if name not in self.values])

    def admits(self, effect: Effect[Value]) -> bool:
        if effect.reads_nothing:
            return True
        combination = self.ledger.combination(effect)
        for known in effect.holds_under:
            if known == combination:
                self.ledger.spared += 1
                return self._has_as_read(effect, effect.contested)
        if effect.present and not effect.present.items() <= self.values.items():
            return False
        if effect.absent and not self.values.keys().isdisjoint(effect.absent):
            return False
        self.ledger.note_held(effect, combination)
        return True

    def apply(self, writes: Writes[Value]) -> None:
        if writes.is_empty:
            return
        self.values.update(writes.values)
        for name in writes.deleted:
            self.values.pop(name, None)
        self.note(writes)

    def note(self, writer: Writer) -> None:
        """Every change to the values must be noted before the next `admits`."""
        self.applied.append(writer)
        self.ledger.note_applied(writer)

    def _has_as_read(self, effect: Effect[Value], names: list[str]) -> bool:
        for name in names:
            value = self.values.get(name)
            wanted = effect.present.get(name)
            if value is not wanted and value != wanted:
                return False
        return True


def _could_be_entered(name: str) -> bool:
    """Whole runs of tokens are noted as read; numbers, strings and operators never have entries."""
    return is_identifier(name) or (len(name) > 1 and name[0] in "+?#!" and name[1] not in "+=")
