"""A table of names that knows which of them a stretch of text has read and written.

This is what lets a header be read once: its `Effect` applies wherever the names that it read have
the same values, and checking and applying it run at the speed of dictionary operations.
"""

from typing import Generic, TypeVar

from maycall.preprocess.tokens import is_identifier

Value = TypeVar("Value")


class Effect(Generic[Value]):
    def __init__(
        self,
        present: dict[str, Value],
        absent: tuple[str, ...],
        written: dict[str, Value],
        deleted: list[str],
    ) -> None:
        self.present = present
        self.absent = absent
        self.written = written
        self.deleted = deleted


class Table(Generic[Value]):
    def __init__(self, values: dict[str, Value]) -> None:
        self.values = values
        self.read: set[str] = set()
        self._before: dict[str, Value | None] = {}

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
        deleted = [name for name in self._before if name not in self.values]
        return Effect(present, tuple(absent), self.written(), deleted)

    def written(self) -> dict[str, Value]:
        return {name: self.values[name] for name in self._before if name in self.values}

    def admits(self, effect: Effect[Value]) -> bool:
        if effect.present and not effect.present.items() <= self.values.items():
            return False
        return not effect.absent or self.values.keys().isdisjoint(effect.absent)

    def replay(self, effect: Effect[Value]) -> None:
        if effect.written:
            self.values.update(effect.written)
        for name in effect.deleted:
            self.values.pop(name, None)


def _could_be_entered(name: str) -> bool:
    """Whole runs of tokens are noted as read; numbers, strings and operators never have entries."""
    return is_identifier(name) or (len(name) > 1 and name[0] in "+?#!" and name[1] not in "+=")
