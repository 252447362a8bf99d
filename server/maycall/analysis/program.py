"""The items of a whole workspace, and the indexes that find them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from maycall.facts.model import Call, Conversion, Item, Location, Overlap
from maycall.facts.names import function_address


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
        # Dictionaries serve as ordered sets.
        self._by_file: dict[str, dict[Item, None]] = {}
        self._by_subject: dict[str, dict[Item, None]] = {}
        self._definitions: dict[str, dict[Item, None]] = {}

    def files(self) -> Iterable[str]:
        return self._by_file.keys()

    def items(self) -> Iterator[Item]:
        for file, items in self._by_file.items():
            yield from (item for item in items if item.file == file)

    def items_in(self, file: str) -> Iterable[Item]:
        """The items written in the file, and those that include it in their middle."""
        return self._by_file.get(file, ())

    def items_about(self, subject: str) -> Iterable[Item]:
        """The items whose facts or mentions hold a global root, a symbol or a member step."""
        return self._by_subject.get(subject, ())

    def symbols(self) -> Iterable[str]:
        """The symbols of all defined functions."""
        return self._definitions.keys()

    def definitions(self, symbol: str) -> Iterable[Item]:
        """Every definition of the function, in whichever program or configuration."""
        return self._definitions.get(symbol, ())

    def direct_calls_to(self, symbol: str) -> Iterator[Site]:
        callee = function_address(symbol)
        for item in self.items_about(symbol):
            for fact in item.facts:
                if isinstance(fact, Call) and fact.callee == callee and not fact.via:
                    yield Site(item, fact)

    def apply(self, change: Change) -> None:
        self.version += 1
        for item in change.removed:
            for index, key in self._entries(item):
                del index[key][item]
                if not index[key]:
                    del index[key]
            if item.conversions:
                self.conversions -= Counter(item.conversions)
            if item.overlaps:
                self.overlaps -= Counter(item.overlaps)
        for item in change.added:
            for index, key in self._entries(item):
                index.setdefault(key, {})[item] = None
            self.conversions.update(item.conversions)
            self.overlaps.update(item.overlaps)

    def _entries(self, item: Item) -> Iterator[tuple[dict[str, dict[Item, None]], str]]:
        for file in {item.file, *item.included}:
            yield self._by_file, file
        for subject in item.subjects:
            yield self._by_subject, subject
        if item.function:
            yield self._definitions, item.function.symbol


def sites_of(item: Item) -> Iterator[Site]:
    return (Site(item, fact) for fact in item.facts if isinstance(fact, Call))
