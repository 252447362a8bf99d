"""The items of the bundles that have been unpacked, and the indexes that find them."""

from collections.abc import Sequence
from sys import intern
from typing import Final

from maycall.analysis.bundles import Bundle, arity_key, decode_item, packed_items
from maycall.facts.model import Function, Item
from maycall.facts.names import spelling_of

# Most keys have an item or two, and a tuple is a quarter the size of the smallest dictionary.
_Index = dict[str, tuple[Item, ...] | dict[Item, None]]
_FEW: Final = 12


class _Held:
    def __init__(self, key: int, item: Item) -> None:
        self.key = key
        self.item = item
        self.bundles = 0


class Unpacked:
    """Items are identified by content, so one that several bundles hold is here once."""

    def __init__(self) -> None:
        self.by_file: _Index = {}
        self.by_subject: _Index = {}
        self.definitions: _Index = {}
        self.by_spelling: _Index = {}  # of the function that is defined, and by its arity
        self.aliases: _Index = {}  # by the symbol that they stand for
        self.variables: _Index = {}
        self.slots: _Index = {}
        self._held: dict[int, _Held] = {}
        self._by_bundle: dict[Bundle, list[_Held]] = {}

    def add(self, bundle: Bundle) -> list[Item]:
        """Returns the items that no other bundle held."""
        added: list[Item] = []
        contents: list[_Held] = []
        for packed in packed_items(bundle):
            key = hash(packed)
            held = self._held.get(key)
            if held is None:
                held = self._held[key] = _Held(key, decode_item(packed))
                added.append(held.item)
                self._enter(held.item)
            held.bundles += 1
            contents.append(held)
        self._by_bundle[bundle] = contents
        return added

    def remove(self, bundle: Bundle) -> list[Item]:
        """Returns the items that no other bundle holds."""
        removed: list[Item] = []
        for held in self._by_bundle.pop(bundle):
            held.bundles -= 1
            if not held.bundles:
                del self._held[held.key]
                removed.append(held.item)
                self._withdraw(held.item)
        return removed

    def _enter(self, item: Item) -> None:
        item.file = intern(item.file)
        item.subjects = tuple([intern(subject) for subject in item.subjects])
        item.requires = ()  # the outline has them
        _enter(self.by_file, (item.file, *item.included), item)
        _enter(self.by_subject, item.subjects, item)
        if item.function:
            _enter(self.definitions, (item.function.symbol,), item)
            _enter(self.by_spelling, _spellings(item.function), item)
            if item.function.alias_of:
                _enter(self.aliases, (item.function.alias_of,), item)
        if item.variables:
            _enter(self.variables, [variable.root for variable in item.variables], item)
        if item.slots:
            _enter(self.slots, _keys_of_slots(item), item)

    def _withdraw(self, item: Item) -> None:
        _withdraw(self.by_file, (item.file, *item.included), item)
        _withdraw(self.by_subject, item.subjects, item)
        if item.function:
            _withdraw(self.definitions, (item.function.symbol,), item)
            _withdraw(self.by_spelling, _spellings(item.function), item)
            if item.function.alias_of:
                _withdraw(self.aliases, (item.function.alias_of,), item)
        _withdraw(self.variables, [variable.root for variable in item.variables], item)
        _withdraw(self.slots, _keys_of_slots(item), item)


def _keys_of_slots(item: Item) -> list[str]:
    return [key for slot in item.slots for key in (slot.step, slot.key)]


def _spellings(function: Function) -> tuple[str, str]:
    return spelling_of(function.symbol), arity_key(function)


def _enter(index: _Index, keys: Sequence[str], item: Item) -> None:
    for key in keys:
        items = index.get(key)
        if items is None:
            index[key] = (item,)
        elif isinstance(items, dict):
            items[item] = None
        elif items[-1] is not item:
            index[key] = (*items, item) if len(items) < _FEW else dict.fromkeys((*items, item))


def _withdraw(index: _Index, keys: Sequence[str], item: Item) -> None:
    for key in set(keys):
        items = index[key]
        if isinstance(items, dict):
            del items[item]
        else:
            index[key] = tuple([each for each in items if each is not item])
        if not index[key]:
            del index[key]
