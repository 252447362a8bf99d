"""The items of a whole workspace, and the indexes that find them."""

import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Final, NamedTuple, TypeVar

from maycall.facts.builder import TAKEN
from maycall.facts.model import Call, Conversion, Item, Location, Overlap
from maycall.facts.names import function_address, spelling_of

_Counted = TypeVar("_Counted")
# Most keys have an item or two, and a tuple is a quarter the size of the smallest dictionary.
_Index = dict[str, tuple[Item, ...] | dict[Item, None]]
_FEW: Final = 12


class Site(NamedTuple):
    item: Item
    call: Call

    @property
    def location(self) -> Location:
        return self.item.locate(self.call.at)


class Change(NamedTuple):
    removed: Sequence[Item]
    added: Sequence[Item]


class Program:
    def __init__(self) -> None:
        self.version = 0
        self.conversions: Counter[Conversion] = Counter()
        self.overlaps: Counter[Overlap] = Counter()
        self._by_file: _Index = {}
        self._by_subject: _Index = {}
        self._definitions: _Index = {}
        self._variables: _Index = {}
        self._slots: _Index = {}
        self._members: dict[str, set[str]] | None = None  # built on first use; may be stale

    def files(self) -> Iterable[str]:
        return self._by_file.keys()

    def items(self) -> Iterator[Item]:
        for file, items in self._by_file.items():
            yield from [item for item in items if item.file == file]

    def items_in(self, file: str) -> Iterable[Item]:
        """The items written in the file, and those that include it in their middle."""
        return self._by_file.get(file, ())

    def items_about(self, subject: str) -> Collection[Item]:
        """The items that have a global root, a symbol or a member step among their subjects."""
        return self._by_subject.get(subject, ())

    def items_taking(self, symbol: str) -> Collection[Item]:
        """The items that take the function's address."""
        return self._by_subject.get(TAKEN + symbol, ())

    def members_named(self, spelling: str) -> list[str]:
        """The member steps, of any struct, that are written so."""
        if self._members is None:
            self._members = {}
            for subject in self._by_subject:
                self._note_member(subject)
        return sorted(step for step in self._members.get(spelling, ()) if step in self._by_subject)

    def shapes_of(self, step: str) -> set[str]:
        return {
            slot.shape
            for item in self._slots.get(step, ())
            for slot in item.slots
            if slot.step == step
        }

    def variable_definitions(self, root: str) -> Iterable[Item]:
        return self._variables.get(root, ())

    def symbols(self) -> Iterable[str]:
        """The symbols of all defined functions."""
        return self._definitions.keys()

    def definitions(self, symbol: str) -> Collection[Item]:
        """Every definition of the function, in whichever program or configuration."""
        return self._definitions.get(symbol, ())

    def direct_calls_to(self, symbol: str) -> list[Site]:
        callee = function_address(symbol)
        return [
            Site(item, fact)
            for item in self.items_about(symbol)
            for fact in item.facts
            if isinstance(fact, Call) and fact.callee == callee
        ]

    def apply(self, change: Change) -> None:
        self.version += 1
        for item in change.added:
            self._add(item)
        for item in change.removed:
            self._remove(item)

    def _add(self, item: Item) -> None:
        item.file = sys.intern(item.file)
        item.subjects = tuple([sys.intern(subject) for subject in item.subjects])
        item.requires = tuple([sys.intern(symbol) for symbol in item.requires])
        _enter(self._by_file, (item.file, *item.included), item)
        _enter(self._by_subject, item.subjects, item)
        if item.function:
            _enter(self._definitions, (item.function.symbol,), item)
        if item.variables:
            _enter(self._variables, [variable.root for variable in item.variables], item)
        if item.slots:
            _enter(self._slots, [slot.step for slot in item.slots], item)
        if item.conversions or item.overlaps:
            self.conversions.update(item.conversions)
            self.overlaps.update(item.overlaps)
        if self._members is not None:
            for subject in item.subjects:
                self._note_member(subject)

    def _remove(self, item: Item) -> None:
        _withdraw(self._by_file, (item.file, *item.included), item)
        _withdraw(self._by_subject, item.subjects, item)
        if item.function:
            _withdraw(self._definitions, (item.function.symbol,), item)
        _withdraw(self._variables, [variable.root for variable in item.variables], item)
        _withdraw(self._slots, [slot.step for slot in item.slots], item)
        _subtract(self.conversions, item.conversions)
        _subtract(self.overlaps, item.overlaps)

    def _note_member(self, subject: str) -> None:
        if subject.startswith(".") and self._members is not None:
            self._members.setdefault(spelling_of(subject), set()).add(subject)


def sites_of(item: Item, indirect_only: bool = False) -> list[Site]:
    facts = item.core_facts() if indirect_only else item.facts
    return [
        Site(item, fact)
        for fact in facts
        if isinstance(fact, Call) and (not indirect_only or fact.signature)
    ]


def place_of_item(item: Item) -> tuple[str, int, int]:
    """For an order that does not depend on when items were added."""
    return item.file, item.line, len(item.packed_facts)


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


def _subtract(counts: Counter[_Counted], removed: Sequence[_Counted]) -> None:
    for each in removed:
        counts[each] -= 1
        if not counts[each]:
            del counts[each]
