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
        self.addresses: dict[str, dict[str, None]] = {}  # the `&` values, by their object's subject
        self._uses: dict[str, list[int]] | None = None
        self._indirect: dict[Call, int] | None = None
        for position, fact in enumerate(item.facts):
            if isinstance(fact, Assign):
                target = fact.target
                if target.endswith("*"):
                    _append(self.stores, target[:-2], position)
                else:
                    _append(self.definitions, target[target.rfind(" ") + 1 :], position)
                self._note_address(fact.source)
            else:
                if fact.result:
                    _append(self.definitions, fact.result, position)
                for argument in fact.arguments:
                    self._note_address(argument)

    def uses(self, value: str) -> list[int]:
        """The facts that copy or pass it."""
        if self._uses is None:
            self._uses = {}
            for position, fact in enumerate(self.item.facts):
                for each in (fact.source,) if isinstance(fact, Assign) else fact.arguments:
                    _append(self._uses, each, position)
        return self._uses.get(value, [])

    def position_of(self, call: Call) -> int:
        """Of an indirect call; -1 if a macro has made it twice."""
        if self._indirect is None:
            self._indirect = {}
            for position, fact in enumerate(self.item.facts):
                if isinstance(fact, Call) and fact.signature:
                    self._indirect[fact] = -1 if fact in self._indirect else position
        return self._indirect.get(call, -1)

    def _note_address(self, value: str) -> None:
        if value.endswith("&") and not value.startswith("$string"):
            self.addresses.setdefault(subject_of(value), {})[value] = None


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
