"""Which items are in the program: those of the readings that some unit holds.

Units share readings and readings share items, so both are counted. What changed since it was last
asked for comes out as one `Change`, in which an item that went and came back does not appear.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from maycall.analysis.program import Change
from maycall.facts.model import Item
from maycall.text.problems import Problem
from maycall.workspace.problem_list import ProblemList
from maycall.workspace.records import decode_item, decode_reading, id_of


class Reading:
    __slots__ = ("file", "inactive", "is_substitute", "items", "problems")

    def __init__(
        self, file: str, items: list[int], problems: tuple[Problem, ...], inactive: tuple[int, ...]
    ) -> None:
        self.file = file
        self.items = items
        self.problems = problems
        self.inactive = inactive
        self.is_substitute = False  # it has been given a later text's items under its old id


class Holdings:
    def __init__(self) -> None:
        self.readings: dict[int, Reading] = {}
        self.problems = ProblemList()
        self._by_file: dict[str, dict[int, Reading]] = {}
        self._holders: Counter[int] = Counter()
        self._items: dict[int, Item] = {}
        self._item_holders: Counter[int] = Counter()
        self._added: dict[int, Item] = {}
        self._removed: dict[int, Item] = {}

    def __contains__(self, reading: object) -> bool:
        found = self.readings.get(reading) if isinstance(reading, int) else None
        return found is not None and not found.is_substitute

    def hold(self, ids: Iterable[int], packed: Mapping[int, bytes]) -> None:
        """`packed` has every one of the readings that is not held already."""
        for number, data in packed.items():
            if number not in self:
                self._fill(number, data)
        self._holders.update(ids)

    def release(self, ids: Iterable[int]) -> None:
        for number in ids:
            self._holders[number] -= 1
            if not self._holders[number]:
                del self._holders[number]
                reading = self.readings.pop(number)
                self._drop_contents(reading)
                del self._by_file[reading.file][number]
                if not self._by_file[reading.file]:
                    del self._by_file[reading.file]

    def substitute(self, old: int, data: bytes) -> None:
        self._fill(old, data)
        self.readings[old].is_substitute = id_of(data) != old

    def readings_of(self, file: str) -> Mapping[int, Reading]:
        return self._by_file.get(file, {})

    def take_change(self) -> Change:
        change = Change(list(self._removed.values()), list(self._added.values()))
        self._added, self._removed = {}, {}
        return change

    def _fill(self, number: int, data: bytes) -> None:
        packed = decode_reading(data)
        keys = [id_of(raw) for raw in packed.items]
        for key, raw in zip(keys, packed.items, strict=True):
            if key not in self._items:
                item = self._removed.pop(key, None)
                if item is None:
                    item = self._added[key] = decode_item(raw)
                self._items[key] = item
        self._item_holders.update(keys)
        self.problems.add(packed.problems)
        if number in self.readings:
            self._drop_contents(self.readings[number])
        reading = Reading(packed.file, keys, packed.problems, packed.inactive)
        self.readings[number] = self._by_file.setdefault(packed.file, {})[number] = reading

    def _drop_contents(self, reading: Reading) -> None:
        self.problems.remove(reading.problems)
        for key in reading.items:
            self._item_holders[key] -= 1
            if not self._item_holders[key]:
                del self._item_holders[key]
                item = self._items.pop(key)
                if self._added.pop(key, None) is None:
                    self._removed[key] = item
