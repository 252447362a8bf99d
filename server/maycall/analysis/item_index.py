"""The facts of an item, found by what they set and what they use. Built when first asked for."""

from collections.abc import Iterable
from typing import Final

from maycall.facts.model import Assign, Call, Item
from maycall.facts.names import subject_of

_MOST_KEPT: Final = 100_000


class ItemIndex:
    """Every list holds positions in `item.facts`."""

    def __init__(self, item: Item) -> None:
        self.item = item
        self.definitions: dict[str, list[int]] = {}  # by a root or a last member step
        self.stores: dict[str, list[int]] = {}  # through a pointer, by the pointer
        self.uses: dict[str, list[int]] = {}  # by a value that is copied or passed
        self.addresses: dict[str, list[str]] = {}  # the `&` values, by their object's subject
        self.calls: dict[str, list[int]] = {}  # by callee
        self._indirect: dict[Call, int] = {}
        for position, fact in enumerate(item.facts):
            if isinstance(fact, Assign):
                self._add_target(fact.target, position)
                self._add_use(fact.source, position)
            else:
                self._add_call(fact, position)

    def position_of(self, call: Call) -> int:
        """Of an indirect call; -1 if a macro has made it twice."""
        return self._indirect.get(call, -1)

    def _add_call(self, call: Call, position: int) -> None:
        if call.signature:
            self._indirect[call] = -1 if call in self._indirect else position
        _append(self.calls, call.callee, position)
        if call.result:
            _append(self.definitions, call.result, position)
        for argument in call.arguments:
            self._add_use(argument, position)

    def _add_target(self, target: str, position: int) -> None:
        if target.endswith(" *"):
            _append(self.stores, target[:-2], position)
        else:
            _append(self.definitions, target[target.rfind(" ") + 1 :], position)

    def _add_use(self, value: str, position: int) -> None:
        if not value:
            return
        if value.endswith("&") and value not in self.uses:
            self.addresses.setdefault(subject_of(value), []).append(value)
        _append(self.uses, value, position)


def _append(table: dict[str, list[int]], key: str, position: int) -> None:
    found = table.get(key)
    if found is None:
        table[key] = [position]
    elif found[-1] != position:
        found.append(position)


class ItemIndexes:
    def __init__(self) -> None:
        self._indexes: dict[Item, ItemIndex] = {}

    def of(self, item: Item) -> ItemIndex:
        index = self._indexes.get(item)
        if index is None:
            if len(self._indexes) > _MOST_KEPT:
                self._indexes.clear()
            index = self._indexes[item] = ItemIndex(item)
        return index

    def forget(self, items: Iterable[Item]) -> None:
        for item in items:
            self._indexes.pop(item, None)
