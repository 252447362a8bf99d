"""Following an address forwards, to learn what may be written without naming its target."""

import re
from typing import Final

from maycall import limits
from maycall.analysis.allocators import Allocators
from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.narrowing.objects import object_of
from maycall.analysis.program import Site, place_of_item
from maycall.analysis.registrations import handed_out
from maycall.analysis.solver import Gap, Mark
from maycall.analysis.unification.classes import members
from maycall.analysis.unification.policies import Cells
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.builder import EXPOSED, FILLED
from maycall.facts.model import CARRIER, CODE, DATA, Assign, Call, Item, fill_bit
from maycall.facts.names import RETURN, dereference, is_local, spelling_of, symbol_of

FRESH: Final = "%$%"  # with the number of its result: the object that a wrapper call allocates

# In the name of an outside function: whatever it does to memory, it puts no function there.
PUTS_NO_FUNCTION: Final = re.compile(
    r"(?i)free|alloc|zero|cleanse|memset|poison|valgrind|assert|printf|^str[a-z]+$"
)


class IndirectStores:
    def __init__(self) -> None:
        self.facts: list[tuple[Item, Assign]] = []
        self.marks: list[Mark] = []
        self.cost = 0
        self.escaped = False  # the address went somewhere that is not followed
        self.is_data = False  # it went as a pointer that unification does not track
        self.copies_bytes = False
        self.is_hopeless = False  # it is passed to too many functions to follow


class Escapes:
    """Holds for one version of the program."""

    def __init__(self, unified: UnificationSolver, indexes: ItemIndexes) -> None:
        self.unified = unified
        self.program = unified.program
        self.indexes = indexes
        self.allocators = Allocators(self.program)
        self._stores: dict[tuple[Item | None, str], IndirectStores | None] = {}
        self._callers: dict[str, list[Site] | None] = {}
        self._copied: dict[str, bool] = {}
        self._passed: dict[tuple[str, int], IndirectStores] = {}
        self._handed_out: dict[str, Site | None] = {}
        self._fills: dict[str, list[tuple[str, Mark]]] = {}

    def stores_through_address(self, owner: Item | None, subject: str) -> IndirectStores | None:
        """The stores through pointers that may write a root or member; None if not known."""
        key = (owner, subject)
        if key not in self._stores:
            self._stores[key] = self._find_stores(owner, subject)
        return self._stores[key]

    def _find_stores(self, owner: Item | None, subject: str) -> IndirectStores | None:
        items = [owner] if owner else sorted(self.program.items_about(subject), key=place_of_item)
        starts = [
            (item, address)
            for item in items
            for address in self.indexes.of(item).addresses.get(subject, ())
            if address[:-2].endswith(subject)
        ]
        if owner is not None and subject.startswith(FRESH):
            starts = [(owner, subject[len(FRESH) - 1 :])]
        found = self._follow(starts)
        if not found.escaped:
            return found
        item, address = starts[0]
        if found.is_data:
            return None
        in_class = self.stores_in_class(item, dereference(address), limits.SMALL_CLASS)
        if in_class is not None:
            in_class.marks = found.marks
        return in_class

    def _follow(self, starts: list[tuple[Item, str]]) -> IndirectStores:
        found = IndirectStores()
        seen = set(starts)
        pending = starts.copy()
        for item, holder in pending:
            index = self.indexes.of(item)
            found.escaped = found.escaped or holder in index.addresses
            for position in index.stores.get(holder, ()):
                store = item.facts[position]
                assert isinstance(store, Assign)
                found.facts.append((item, store))
                found.copies_bytes = found.copies_bytes or _copies_bytes(store)
            for position in index.uses(holder + " *"):
                found.copies_bytes = found.copies_bytes or _copies_bytes(item.facts[position])
            for position in index.uses(holder):
                for receiver in self._receivers(found, item, holder, item.facts[position]):
                    if receiver not in seen:
                        seen.add(receiver)
                        pending.append(receiver)
            if found.is_hopeless or len(pending) > limits.HOLDERS + len(starts):
                too_many = IndirectStores()
                too_many.escaped = too_many.is_data = too_many.copies_bytes = True
                return too_many
        found.cost = len(pending)
        found.facts.sort(key=lambda store: (place_of_item(store[0]), store[1].at))
        return found

    def _receivers(
        self, found: IndirectStores, item: Item, value: str, fact: Assign | Call
    ) -> list[tuple[Item, str]]:
        if isinstance(fact, Assign):
            found.is_data = found.is_data or fact.kind == DATA
            if is_local(fact.target) and " " not in fact.target and fact.target != RETURN:
                return [(item, fact.target)]
            found.escaped = True
            return []
        numbers = [number for number, argument in enumerate(fact.arguments) if argument == value]
        found.is_data = found.is_data or any(fact.kinds[number + 1] == DATA for number in numbers)
        callees = [fact.callee] if fact.is_direct else self.unified.callable_at(Site(item, fact))
        receivers: list[tuple[Item, str]] = []
        if len(callees) > limits.HOLDERS:
            found.is_hopeless = True
            return receivers
        may_fill = fact.is_through_pointer or any(fact.fills & fill_bit(n) for n in numbers)
        if not callees and may_fill:
            found.marks.append(Mark(Gap.FILLED, fact.text, item.locate(fact.at)))
        for callee in callees:
            definitions = self.program.definitions(symbol_of(callee))
            if not definitions and may_fill:
                found.marks += _filled_by(symbol_of(callee), item, fact.at)
            for definition in definitions:
                assert definition.function is not None
                parameters = definition.function.parameters
                found.escaped = found.escaped or numbers[-1] >= len(parameters)
                receivers += [(definition, parameters[n]) for n in numbers if n < len(parameters)]
        return receivers

    def stores_in_class(self, item: Item | None, place: str, largest: int) -> IndirectStores | None:
        node = self.unified.node_of(item, place)
        if node is None or node.owner.size > largest:
            return None
        found = IndirectStores()
        nodes = members(node)
        cells = {member.name for member in nodes}
        files = {file for member in nodes if member.extras for file in member.extras.stores}
        for file in sorted(files):
            for owner in sorted(self.program.items_in(file), key=place_of_item):
                for positions in self.indexes.of(owner).stores.values():
                    for store in [owner.facts[position] for position in positions]:
                        assert isinstance(store, Assign)
                        if Cells(owner, self.unified.policy).of(store.target) in cells:
                            found.facts.append((owner, store))
        found.cost = len(found.facts)
        return found

    def callers(self, symbol: str) -> list[Site] | None:
        """None if it is in a crowd, and too many of the crowd's calls fit it."""
        if symbol not in self._callers:
            hubs = self.unified.hubs_calling(symbol, True)
            is_crowded = self.unified.engine.is_crowded
            files = {file for hub in hubs if is_crowded(hub.node.owner) for file in hub.files}
            self._callers[symbol] = (
                None
                if len(files) > limits.FILES_CALLING_IN_A_CROWD
                else self.unified.sites_calling(symbol, hubs) + self.program.direct_calls_to(symbol)
            )
        return self._callers[symbol]

    def fills_of(self, record: str) -> list[tuple[str, Mark]]:
        """Where outside code is given such a struct as a buffer, each with the object's root."""
        found = self._fills.get(record)
        if found is None:
            found = self._fills[record] = []
            for item in sorted(self.program.items_about(FILLED + record), key=place_of_item):
                for fill in [each for each in item.fills if each.record == record]:
                    if self.program.is_defined(fill.callee):
                        inner = self._follow_argument(fill.callee, fill.argument).marks[:1]
                        marks = [each._replace(location=item.locate(fill.at)) for each in inner]
                    else:
                        marks = _filled_by(fill.callee, item, fill.at)
                    found += [(fill.root and object_of(item, fill.root).root, m) for m in marks]
        return found

    def is_exposed(self, record: str) -> bool:
        return self.program.count_about(EXPOSED + record, 0) > 0

    def is_copied_as_bytes(self, record: str) -> bool:
        """Whether such a struct is ever given to code that copies memory without its type."""
        known = self._copied.get(record)
        if known is None:
            is_everywhere = self.program.is_widespread(EXPOSED + record, limits.FILES_OF_DATA)
            known = self._copied[record] = is_everywhere or any(
                self._follow_argument(exposure.callee, exposure.argument).copies_bytes
                for item in self.program.items_about(EXPOSED + record)
                for exposure in item.exposures
                if exposure.record == record
            )
        return known

    def _follow_argument(self, symbol: str, number: int) -> IndirectStores:
        known = self._passed.get((symbol, number))
        if known is None:
            starts = [
                (item, item.function.parameters[number])
                for item in sorted(self.program.definitions(symbol), key=place_of_item)
                if item.function and number < len(item.function.parameters)
            ]
            known = self._passed[symbol, number] = self._follow(starts)
        return known

    def handover(self, symbol: str) -> Site | None:
        """Where the function's address is first passed to outside code that has no model."""
        if symbol not in self._handed_out:
            sites = handed_out(self.program, symbol) if symbol in self.unified.engine.labels else []
            self._handed_out[symbol] = min(sites, key=lambda site: site.location, default=None)
        return self._handed_out[symbol]


def _filled_by(callee: str, item: Item, at: int) -> list[Mark]:
    name = spelling_of(callee)
    return [] if PUTS_NO_FUNCTION.search(name) else [Mark(Gap.FILLED, name, item.locate(at))]


def _copies_bytes(fact: Assign | Call) -> bool:
    if not isinstance(fact, Assign) or fact.kind == CODE:
        return False
    behind_pointers = fact.target.endswith("*") + fact.source.endswith("*")
    return behind_pointers >= (1 if fact.kind == CARRIER and fact.weak else 2)
