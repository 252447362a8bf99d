"""The items of a whole workspace. A file's are unpacked when a question first leads there."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from maycall.analysis.bundles import Bundle, key_of_arity, split_names
from maycall.analysis.directory import DEFINES, Directory
from maycall.analysis.unpacked import Unpacked
from maycall.facts.builder import TAKEN
from maycall.facts.model import Call, Conversion, Item, Location, Overlap, Slot
from maycall.facts.names import function_address

_Counted = TypeVar("_Counted")


class Site(NamedTuple):
    item: Item
    call: Call

    @property
    def location(self) -> Location:
        return self.item.locate(self.call.at)


class Change(NamedTuple):
    """Items are listed only for unpacked files. Once `items` has been called, every file counts."""

    removed: Sequence[Item]
    added: Sequence[Item]
    old_bundles: Sequence[Bundle]
    new_bundles: Sequence[Bundle]
    files: Collection[str]  # whose items may differ


class _Holders:
    """The packed files that have a key, as of the time when so many files were unpacked."""

    def __init__(self, files: set[str], unpacked: int) -> None:
        self.files = files
        self.unpacked = unpacked


class Program:
    def __init__(self) -> None:
        self.version = 0
        self.conversions: Counter[Conversion] = Counter()
        self.overlaps: Counter[Overlap] = Counter()
        self._bundles: dict[str, dict[Bundle, int]] = {}  # each with its number
        self._count = 0
        self._packed: dict[int, str] = {}  # the files of the bundles that are not unpacked
        self._directory = Directory()
        self._unpacked = Unpacked()
        self._unpacked_files: set[str] = set()
        self._unpacked_order: list[str] = []
        self._found_keys: set[str] = set()  # no packed bundle has them
        self._holders: dict[str, _Holders] = {}  # of the other keys that were asked about
        self._unpacks_changes = False
        self._symbols: set[str] | None = None

    @property
    def unpacked_files(self) -> Collection[str]:
        return self._unpacked_files

    def files(self) -> Collection[str]:
        return self._bundles.keys() | self._unpacked.by_file.keys()

    def bundles_in(self, file: str) -> Iterable[Bundle]:
        return self._bundles.get(file, ())

    def bundles(self) -> list[Bundle]:
        return [bundle for bundles in self._bundles.values() for bundle in bundles]

    def items(self) -> Iterator[Item]:
        self._unpacks_changes = True
        for file in list(self._bundles):
            yield from self._written_in(file)

    def items_with_sites(self, is_wanted: Callable[[str], bool]) -> list[Item]:
        """Every item that has an indirect call in a wanted file, and some others."""
        found: list[Item] = []
        for file, bundles in self._bundles.items():
            outlines = [bundle.outline for bundle in bundles if bundle.outline.has_sites]
            if outlines and (is_wanted(file) or any(each.has_splices for each in outlines)):
                found += self._written_in(file)
        return found

    def items_in(self, file: str) -> Iterable[Item]:
        """The items written in the file, and those that include it in their middle."""
        self._unpack(file)
        return self._unpacked.by_file.get(file, ())

    def items_about(self, subject: str) -> Collection[Item]:
        """The items that have a global root, a symbol or a member step among their subjects."""
        self._find(subject)
        return self._unpacked.by_subject.get(subject, ())

    def has_items_about(self, subject: str) -> bool:
        """This unpacks files only until it has found one."""
        while not self._unpacked.by_subject.get(subject):
            files = self._packed_with(subject)
            if not files:
                return False
            self._unpack(min(files))
        return True

    def count_about(self, subject: str, most: int) -> int:
        """`len(items_about(subject))`, except that past `most` it is only some larger number."""
        fewest = len(self._packed_with(subject)) + len(self._unpacked.by_subject.get(subject, ()))
        return fewest if fewest > most else len(self.items_about(subject))

    def is_widespread(self, subject: str, files: int) -> bool:
        """Whether more files than that are about it. This unpacks nothing."""
        packed = len(self._packed_with(subject))
        items = self._unpacked.by_subject.get(subject, ())
        if packed > files or packed + len(items) <= files:
            return packed > files
        seen: set[str] = set()
        for item in items:
            seen.add(item.file)
            if packed + len(seen) > files:
                return True
        return False

    def items_taking(self, symbol: str) -> Collection[Item]:
        """The items that take the function's address."""
        return self.items_about(TAKEN + symbol)

    def shapes_of(self, step: str) -> set[str]:
        return {slot.shape for slot in self.slots(step)}

    def slots(self, key: str) -> set[Slot]:
        """Those that have it as their step or their key."""
        self._find(DEFINES + key)
        items = self._unpacked.slots.get(key, ())
        return {slot for item in items for slot in item.slots if key in (slot.step, slot.key)}

    def files_with_slot(self, step: str) -> set[str]:
        self._find(DEFINES + step)
        return {item.file for item in self._unpacked.slots.get(step, ())}

    def requires(self, file: str, symbol: str) -> bool:
        """Whether the file needs the function in every build."""
        return any(symbol in split_names(each.outline.required) for each in self.bundles_in(file))

    def variable_definitions(self, root: str) -> Iterable[Item]:
        self._find(DEFINES + root)
        return self._unpacked.variables.get(root, ())

    def symbols(self) -> Collection[str]:
        """The symbols of all defined functions."""
        if self._symbols is None:
            self._symbols = set()
            for bundle in self.bundles():
                outline = bundle.outline
                self._symbols.update(split_names(outline.statics), split_names(outline.externals))
        return self._symbols

    def definitions(self, symbol: str) -> Collection[Item]:
        """Every definition of the function, in whichever program or configuration."""
        self._find(DEFINES + symbol)
        return self._unpacked.definitions.get(symbol, ())

    def is_defined(self, symbol: str) -> bool:
        """This unpacks nothing."""
        if self._unpacked.definitions.get(symbol):
            return True
        files = self._packed_with(DEFINES + symbol)
        outlines = [bundle.outline for file in files for bundle in self.bundles_in(file)]
        return any(symbol in split_names(each.externals + "\n" + each.statics) for each in outlines)

    def definitions_in(self, symbol: str, file: str) -> list[Item]:
        items = self.items_in(file)
        return [item for item in items if item.function and item.function.symbol == symbol]

    def definitions_named(self, name: str) -> Collection[Item]:
        """Of the functions that are written so, static or not."""
        self._find(DEFINES + name)
        return self._unpacked.by_spelling.get(name, ())

    def definitions_taking(self, parameters: int) -> Collection[Item]:
        return self.definitions_named(key_of_arity(parameters))

    def aliases_of(self, symbol: str) -> list[str]:
        self._find(DEFINES + symbol)
        items = self._unpacked.aliases.get(symbol, ())
        return [item.function.symbol for item in items if item.function]

    def direct_calls_to(self, symbol: str) -> list[Site]:
        callee = function_address(symbol)
        return [
            Site(item, fact)
            for item in self.items_about(symbol)
            for fact in item.facts
            if isinstance(fact, Call) and fact.callee == callee
        ]

    def replace(self, old: Sequence[Bundle], new: Sequence[Bundle]) -> Change:
        for bundle in (*old, *new):
            if self._unpacks_changes or bundle.outline.has_splices:
                self._unpack(bundle.file)
        added = [item for bundle in new for item in self._add(bundle)]
        removed = [item for bundle in old for item in self._remove(bundle)]
        files = {each.file for each in (*old, *new) if each.file not in self._unpacked_files}
        files.update([file for item in removed + added for file in (item.file, *item.included)])
        if files:
            self.version += 1
            self._symbols = None
        return Change(removed, added, old, new, files)

    def _add(self, bundle: Bundle) -> list[Item]:
        outline = bundle.outline
        self._count += 1
        self._bundles.setdefault(bundle.file, {})[bundle] = self._count
        if outline.conversions or outline.overlaps:
            self.conversions.update(outline.conversions)
            self.overlaps.update(outline.overlaps)
        if bundle.file in self._unpacked_files:
            return self._unpacked.add(bundle)
        self._packed[self._count] = bundle.file
        self._directory.add(outline.keys, self._count)
        self._found_keys.clear()
        self._holders.clear()
        return []

    def _remove(self, bundle: Bundle) -> list[Item]:
        bundles = self._bundles[bundle.file]
        if self._packed.pop(bundles.pop(bundle), None) is not None:
            self._holders.clear()
        if not bundles:
            del self._bundles[bundle.file]
        _subtract(self.conversions, bundle.outline.conversions)
        _subtract(self.overlaps, bundle.outline.overlaps)
        return self._unpacked.remove(bundle) if bundle.file in self._unpacked_files else []

    def _written_in(self, file: str) -> list[Item]:
        return [item for item in self.items_in(file) if item.file == file]

    def _find(self, key: str) -> None:
        if self._packed and key not in self._found_keys:
            for file in self._packed_with(key):
                self._unpack(file)
            self._found_keys.add(key)
            del self._holders[key]

    def _packed_with(self, key: str) -> set[str]:
        if not self._packed or key in self._found_keys:
            return set()
        holders = self._holders.get(key)
        if holders is None:
            numbers = self._directory.numbers(key)
            files = {self._packed[number] for number in numbers if number in self._packed}
            holders = self._holders[key] = _Holders(files, len(self._unpacked_files))
        for file in self._unpacked_order[holders.unpacked :]:
            holders.files.discard(file)
        holders.unpacked = len(self._unpacked_files)
        return holders.files

    def _unpack(self, file: str) -> None:
        if file not in self._unpacked_files:
            self._unpacked_files.add(file)
            self._unpacked_order.append(file)
            for bundle, number in self._bundles.get(file, {}).items():
                del self._packed[number]
                self._unpacked.add(bundle)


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


def _subtract(counts: Counter[_Counted], removed: Sequence[_Counted]) -> None:
    for each in removed:
        counts[each] -= 1
        if not counts[each]:
            del counts[each]
