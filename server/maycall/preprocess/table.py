"""A table of names that knows which of them a stretch of text has read and written.

This is what lets a header be read once: its `Effect` applies wherever the names that it read have
the same values. The `Ledger` makes checking and applying it cheap.
"""

from typing import Generic, TypeVar, cast

from maycall.preprocess.ledger import Frozen, Ledger, Watch, Writer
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
        self.read: set[str] = set()
        self.applied: list[Writes[Value]] = []
        self._values = values  # these come before the ledger's
        self._deleted: set[str] = set()  # and so do these
        self._ledger: Ledger = Frozen(None, {}, set())
        self._before: dict[str, Value | None] = {}

    def use_ledger(self, ledger: Ledger) -> None:
        """The table then holds only what the ledger gives."""
        ledger.start_unit()
        self._ledger, self._values, self._deleted = ledger, {}, set()

    def freeze(self) -> Frozen:
        """Its present values. Its ledger must be frozen too."""
        assert isinstance(self._ledger, Frozen)
        frozen = Frozen(self._ledger, cast("dict[str, object]", self._values), self._deleted)
        self.use_ledger(frozen)
        return frozen

    def peek(self, name: str) -> Value | None:
        """The caller notes the name as read, if it matters."""
        if len(name) == 1 and not is_identifier(name):  # half of all tokens
            return None
        value = self._values.get(name)
        if value is not None:
            return value
        entered = cast("Value | None", self._ledger.value_of(name))
        if entered is None or name in self._deleted:
            return None
        self._values[name] = entered
        return entered

    def get(self, name: str) -> Value | None:
        self.read.add(name)
        return self.peek(name)

    def put(self, name: str, value: Value | None) -> None:
        if name not in self._before:
            self._before[name] = self.peek(name)
        self.assign(name, value)

    def assign(self, name: str, value: Value | None) -> None:
        """Outside any stretch, and so only for a name that the ledger knows as unnoted."""
        if value is not None:
            self._values[name] = value
        elif self.peek(name) is not None:
            del self._values[name]
            self._deleted.add(name)

    def add_if_new(self, values: dict[str, Value]) -> bool:
        """Add all the names at once, unless one of them is present."""
        for name in values:
            if self.peek(name) is not None or name in self._before:
                return False
        self.read.update(values)
        self._before.update(dict.fromkeys(values))
        self._values.update(values)
        return True

    def begin(self) -> None:
        self.read = set()
        self._before = {}

    def effect(self) -> Effect[Value]:
        """What was read and written since `begin`."""
        present: dict[str, Value] = {}
        absent: list[str] = []
        for name in self.read:
            value = self._before[name] if name in self._before else self.peek(name)
            if value is not None:
                present[name] = value
            elif _could_be_entered(name):
                absent.append(name)
        return Effect(present, tuple(absent), self.writes())

    def writes(self) -> Writes[Value]:
        written = {name: self._values[name] for name in self._before if name in self._values}
        return Writes(written, [name for name in self._before if name not in self._values])

    def admits(self, effect: Effect[Value]) -> bool:
        if effect.reads_nothing:
            return True
        combination = self._ledger.combination(effect)
        for known in effect.holds_under:
            if known == combination:
                self._ledger.spared += 1
                return self._has_as_read(effect, effect.contested)
        for name, wanted in effect.present.items():
            value = self.peek(name)
            if value is not wanted and value != wanted:
                return False
        for name in effect.absent:
            if self.peek(name) is not None:
                return False
        self._ledger.note_held(effect, combination)
        return True

    def apply(self, writes: Writes[Value]) -> None:
        if writes.is_empty:
            return
        if self.note(writes):
            for name in writes.contested:
                self.assign(name, writes.values.get(name))
            return
        self._values.update(writes.values)
        for name in writes.deleted:
            self.assign(name, None)

    def note(self, writes: Writes[Value]) -> bool:
        """What a stretch has put must be noted before anything else is checked or applied."""
        self.applied.append(writes)
        return self._ledger.note_applied(writes)

    def _has_as_read(self, effect: Effect[Value], contested: list[str]) -> bool:
        for name in contested:
            value = self._values.get(name)
            wanted = effect.present.get(name)
            if value is not wanted and value != wanted:
                return False
        return True


def _could_be_entered(name: str) -> bool:
    """Whole runs of tokens are noted as read; numbers, strings and operators never have entries."""
    return is_identifier(name) or (len(name) > 1 and name[0] in "+?#!" and name[1] not in "+=")
