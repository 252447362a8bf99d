"""One copy of an item's constraints: its object names as nodes, and its assignments as edges."""

from typing import NamedTuple

from maycall.analysis.inclusion.accesses import Dereference, MemberAddress, RawCopy
from maycall.analysis.inclusion.locations import LOST, WHOLE, Context, MemoryObject, Place
from maycall.analysis.inclusion.memory import Access, Memory
from maycall.facts.model import CARRIER, Assign, Call, Item
from maycall.facts.names import ANY, address_of, is_function, is_heap, is_local


class Path(NamedTuple):
    """An object name, split at its last `*`."""

    pointer: str  # the name of the pointer that is followed; empty if there is none
    root: str
    last_step: str  # the last `.` or `^` step after that, if any

    @staticmethod
    def of(place: str) -> "Path":
        steps = place.split(" ")
        last_step = steps[-1] if len(steps) > 1 and steps[-1] != "*" else ""
        star = place.rfind(" *")
        return Path(place[:star] if star >= 0 else "", steps[0], last_step)


class Instance:
    """An item in one context."""

    __slots__ = ("_memory", "_nodes", "_stores", "callees", "context", "item")

    def __init__(self, memory: Memory, item: Item, context: Context) -> None:
        self.item = item
        self.context = context
        self.callees: dict[Call, set[Instance]] = {}
        self._memory = memory
        self._nodes: dict[str, int] = {}
        self._stores: dict[str, int] = {}

    def node(self, name: str) -> int:
        """The node that holds the values of the name."""
        node = self._nodes.get(name)
        if node is None:
            # Inner pointers first and in a loop, as a chain of `->` may be any length.
            star = name.find(" *")
            while star >= 0:
                if name[:star] not in self._nodes:
                    self._nodes[name[:star]] = self._evaluate(name[:star])
                star = name.find(" *", star + 2)
            node = self._nodes[name] = self._evaluate(name)
        return node

    def assign(self, fact: Assign) -> None:
        if not fact.source or not fact.target:
            return
        graph = self._memory.graph
        graph.connect(self.node(fact.source), self.store(fact.target))
        if copies_raw_bytes(fact):
            target, source = self.node(address_of(fact.target)), self.node(address_of(fact.source))
            graph.watch(target, RawCopy(self._memory, target, source, watches_source=False))
            graph.watch(source, RawCopy(self._memory, target, source, watches_source=True))

    def store(self, name: str) -> int:
        """The node whose values are written to the place that the name denotes."""
        memory, path = self._memory, Path.of(name)
        if not path.pointer:
            return memory.port(Access.WRITE, self.place(path))
        node = self._stores.get(name)
        if node is None:
            node = self._stores[name] = self._dereference(Access.WRITE, path)
        return node

    def place(self, path: Path) -> Place:
        """The place of a path that follows no pointer."""
        if is_local(path.root):
            holder = MemoryObject(path.root, self.item, self.context)
        else:
            holder = LOST if path.root == ANY else MemoryObject(path.root)
        return Place(holder, self._member(path))

    def _member(self, path: Path) -> str:
        if not path.last_step.startswith("."):
            return WHOLE
        return self._memory.survey.members.canonical(path.last_step)

    def _evaluate(self, name: str) -> int:
        memory = self._memory
        if not name:
            return memory.graph.node()
        if is_function(name):
            return self._constant(memory.bit(name))
        if name.endswith(" &"):
            return self._address(Path.of(name[:-2]))
        path = Path.of(name)
        if path.pointer:
            return self._dereference(Access.READ, path)
        return memory.port(Access.READ, self.place(path))

    def _constant(self, bit: int) -> int:
        node = self._memory.graph.node()
        self._memory.graph.add(node, bit)
        return node

    def _dereference(self, access: Access, path: Path) -> int:
        memory = self._memory
        node = memory.graph.node()
        watcher = Dereference(memory, access, self._member(path), node)
        memory.graph.watch(self.node(path.pointer), watcher)
        return node

    def _address(self, path: Path) -> int:
        memory = self._memory
        members = memory.survey.members
        if not path.pointer:
            # It keeps its member, whatever that holds, so that `points-to` can name it.
            return self._constant(memory.bit(self.place(path)))
        member = self._member(path)
        if not members.holds_pointer(member):
            member = WHOLE
            if not path.last_step.startswith("^"):
                return self.node(path.pointer)
        node = memory.graph.node()
        memory.graph.watch(self.node(path.pointer), MemberAddress(memory, member, node))
        return node


def copies_raw_bytes(fact: Assign) -> bool:
    """It is a `memcpy` between blocks of memory whose type is not known."""
    if not fact.weak or fact.kind != CARRIER:
        return False
    return _is_block(fact.target) and _is_block(fact.source)


def _is_block(name: str) -> bool:
    return name.endswith((" *", "[]")) or (is_heap(name) and " " not in name)
