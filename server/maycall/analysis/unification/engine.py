"""Equivalence classes of object names, with insertion and deletion.

Vocabulary
    A *node* is an object name: a base, then steps that each lead from a *parent* to its *child*.
    An *edge* says that two nodes may have the same value. It is *given* by a fact, or *derived*:
    a *congruence* between like children of parents in one class, or the *binding* of a call's
    argument to the parameter of a function whose *label* is in the class that it calls through.
    Calls through one name with one signature share a *hub*.

State
    The edges that caused a merge span each class as a tree. A derived edge depends only on tree
    edges older than itself, so no set of edges can keep itself alive.

Removal
    Removing an edge outside the tree changes nothing. Removing one in it dissolves the class into
    two. Everything derived across the divide is removed in turn, and then the other edges of the
    smaller part are replayed. The cost follows the smaller part, however large the class.

Crowds
    In a kernel, `void *` joins most names in one class, with millions of pairs of a label and a
    hub. Past a size, a class is *crowded*: it binds no pairs, and takes in the parameters and
    results of all its labels and hubs instead. That merges all that the pairs would, and more.
    Those merges alone could keep it past the size, so a crowd counts its *core*: the names that
    made it one. When too few are left, it undoes its merges, and is a crowd only if it grows again.
"""

from collections.abc import Callable
from typing import Final, TypeVar

from maycall import limits
from maycall.analysis.unification.classes import (
    Core,
    Edge,
    EquivalenceClass,
    Extras,
    Hub,
    Label,
    Node,
    labels_and_hubs,
    members,
    smaller_side,
)
from maycall.facts.names import AS_DATA, signatures_of, spelling_of, symbol_of

_GIVEN: Final = 0
_CONGRUENCE: Final = 1
_BINDING: Final = 2


def slot(callee: str, position: int) -> str:
    """The name of a function's or a hub's result (0) or parameter (from 1, up to a limit)."""
    return f"{callee}/{min(position, limits.ARGUMENT_CELLS)}"


def hub_name(cell: str, signature: str) -> str:
    return f"{cell.replace(' ', '')}({signature})"


class Engine:
    def __init__(self, compatible: Callable[[str, str], bool], crowd: int) -> None:
        self.crowd = crowd  # the most names in a class that is not crowded
        self.nodes: dict[str, Node] = {}
        self.labels: dict[str, dict[Label, None]] = {}  # by symbol
        self.by_signature: dict[str, dict[Label, None]] = {}
        self.hubs: dict[str, dict[Hub, None]] = {}  # by signature
        self.signatures: dict[str, None] = {}  # that any label or hub has ever had
        self.work = 0  # nodes moved between classes
        self.relabelled = 0  # labels that entered or left a class
        self._members: dict[str, dict[Node, None]] = {}  # the names that are one step, by spelling
        self._compatible = compatible  # a function's signature with a call's
        self._unmerged: list[Edge] = []
        self._unlinked: list[Node] = []
        self._unbound: list[tuple[Label, Hub]] = []
        self._recrowded: list[Label | Hub] = []
        self._doomed: list[Edge] = []
        self._unused: list[Node] = []

    def class_of(self, name: str) -> EquivalenceClass | None:
        node = self.find(name)
        return None if node is None else node.owner

    def find(self, name: str) -> Node | None:
        """A node in the name's class, though no fact need hold the name itself."""
        node = self.nodes.get(name)
        if node is not None or " " not in name:
            return node
        prefix, _, step = name.rpartition(" ")
        parent = self.class_of(prefix)
        return None if parent is None or parent.children is None else parent.children.get(step)

    def is_crowded(self, owner: EquivalenceClass) -> bool:
        return owner.size > self.crowd

    def members_named(self, spelling: str) -> list[str]:
        return [node.name for node in self._members.get(spelling, {})]

    # Changes. Call `settle` after a batch of them.

    def join(self, first: str, second: str) -> None:
        self._add_edge(self._use(first), self._use(second), _GIVEN)

    def unjoin(self, first: str, second: str) -> None:
        one = self.nodes[first]
        other = self.nodes[second]
        found: Edge | None = None
        for edge in one.edges if len(one.edges) < len(other.edges) else other.edges:
            is_match = edge.first is one and edge.second is other and edge.origin == _GIVEN
            if is_match and edge.alive and (found is None or found.in_tree):
                found = edge
        assert found is not None
        self._doom(found)

    def add_label(self, name: str, address: str) -> None:
        for signature in dict.fromkeys(signatures_of(address)):
            node = self._use(name)
            key = f"{address} {signature}"
            label = node.more().labels.get(key)
            if label is None:
                label = node.more().labels[key] = Label(node, address, signature)
                self.labels.setdefault(symbol_of(address), {})[label] = None
                self.by_signature.setdefault(signature, {})[label] = None
                self.signatures[signature] = None
                self._file_label(label, node.owner)
                if self.is_crowded(node.owner):
                    self._recrowded.append(label)
                else:
                    self._pair({signature: {label: None}}, node.owner.hubs)
            label.count += 1

    def remove_label(self, name: str, address: str) -> None:
        node = self.nodes[name]
        for signature in dict.fromkeys(signatures_of(address)):
            key = f"{address} {signature}"
            label = node.more().labels[key]
            label.count -= 1
            if label.count == 0:
                del node.more().labels[key]
                _discard(self.labels, symbol_of(address), label)
                _discard(self.by_signature, signature, label)
                _discard(node.owner.labels, signature, label)
                self.relabelled += 1
                for hub in list(label.bound):
                    self._unbind(label, hub)
                self._leave_crowd(label)
            self._release(node)

    def add_call(self, name: str, signature: str, positions: list[int], file: str) -> None:
        node = self._use(name)
        key = f"{signature} {positions}"
        hub = node.more().hubs.get(key)
        if hub is None:
            hub = node.more().hubs[key] = Hub(node, signature, positions)
            self.hubs.setdefault(signature, {})[hub] = None
            self.signatures[signature] = None
            self._file_hub(hub, node.owner)
            if self.is_crowded(node.owner):
                self._recrowded.append(hub)
            else:
                self._pair(node.owner.labels, {signature: {hub: None}})
        hub.files[file] = hub.files.get(file, 0) + 1

    def remove_call(self, name: str, signature: str, positions: list[int], file: str) -> None:
        node = self.nodes[name]
        key = f"{signature} {positions}"
        hub = node.more().hubs[key]
        _count_down(hub.files, file)
        if not hub.files:
            del node.more().hubs[key]
            _discard(self.hubs, signature, hub)
            _discard(node.owner.hubs, signature, hub)
            for label in list(hub.bound):
                self._unbind(label, hub)
            self._leave_crowd(hub)
        self._release(node)

    def rebind(self, signature: str) -> None:
        """What is compatible with calls of this signature has changed."""
        for hub in self.hubs.get(signature, {}):
            for label in list(hub.bound):
                self._unbind(label, hub)
            if not self.is_crowded(hub.node.owner):
                self._pair(hub.node.owner.labels, {signature: {hub: None}})

    def add_store(self, name: str, file: str) -> None:
        stores = self._use(name).more().stores
        stores[file] = stores.get(file, 0) + 1

    def remove_store(self, name: str, file: str) -> None:
        node = self.nodes[name]
        _count_down(node.more().stores, file)
        self._release(node)

    def merge_joined(self) -> None:
        """Part of `settle`, which is quicker while the names are in the processor's cache."""
        while self._unmerged and not self._doomed and not self._unused:
            edge = self._unmerged.pop()
            if edge.first.owner is not edge.second.owner:
                self._merge(edge)

    def settle(self) -> None:
        while self._doomed or self._unused:
            if self._doomed:
                self._remove_edge(self._doomed.pop())
            else:
                self._delete_if_unused(self._unused.pop())
        while self._unmerged or self._unlinked or self._recrowded or self._unbound:
            if self._unmerged:
                edge = self._unmerged.pop()
                if edge.alive and edge.first.owner is not edge.second.owner:
                    self._merge(edge)
            elif self._unlinked:
                self._link(self._unlinked.pop())
            elif self._recrowded:
                self._join_crowd(self._recrowded.pop())
            else:
                label, hub = self._unbound.pop()
                self._bind(label, hub)

    # Insertion.

    def _use(self, name: str) -> Node:
        node = self.nodes.get(name)
        if node is None:
            if " " in name:
                prefix, _, step = name.rpartition(" ")
                parent = self._use(prefix)
                node = Node(name, parent, step)
                if parent.children is None:
                    parent.children = []
                parent.children.append(node)
                self._unlinked.append(node)
            else:
                node = Node(name, None, "")
                if name.startswith("."):
                    self._members.setdefault(spelling_of(name), {})[node] = None
            self.nodes[name] = node
        node.uses += 1
        return node

    def _add_edge(self, first: Node, second: Node, origin: int) -> Edge:
        edge = Edge(first, second, origin)
        first.edges.append(edge)
        if second is not first:
            second.edges.append(edge)
        self._unmerged.append(edge)
        return edge

    def _link(self, child: Node) -> None:
        if child.parent is None:  # it was deleted while it waited
            return
        owner = child.parent.owner
        if owner.children is None:
            owner.children = {}
        known = owner.children.setdefault(child.step, child)
        if known is not child:
            self._add_edge(child, known, _CONGRUENCE)

    def _merge(self, edge: Edge) -> None:
        is_first = edge.first.owner.size < edge.second.owner.size
        start = edge.first if is_first else edge.second
        small = start.owner
        large = edge.second.owner if is_first else edge.first.owner
        if small.size == 1:
            start.owner = large
        else:
            for node in members(start):
                node.owner = large
        self.work += small.size
        was_crowded = self.is_crowded(large)
        large.size += small.size
        edge.in_tree = True
        if small.cores:
            large.cores = (large.cores or []) + small.cores
        if small.children:
            self._unlinked.extend(small.children.values())
        if not self.is_crowded(large):
            self._pair(small.labels, large.hubs)
            self._pair(large.labels, small.hubs)
        else:
            self._recrowded += labels_and_hubs(small)
            self._recrowded += [] if was_crowded else labels_and_hubs(large)
        if small.labels or small.hubs:
            for labels in (small.labels or {}).values():
                for label in labels:
                    self._file_label(label, large)
            for hubs in (small.hubs or {}).values():
                for hub in hubs:
                    self._file_hub(hub, large)

    def _file_label(self, label: Label, owner: EquivalenceClass) -> None:
        self.relabelled += 1
        if owner.labels is None:
            owner.labels = {}
        owner.labels.setdefault(label.signature, {})[label] = None

    def _file_hub(self, hub: Hub, owner: EquivalenceClass) -> None:
        if owner.hubs is None:
            owner.hubs = {}
        owner.hubs.setdefault(hub.signature, {})[hub] = None

    def _pair(
        self, labels: dict[str, dict[Label, None]] | None, hubs: dict[str, dict[Hub, None]] | None
    ) -> None:
        if not labels or not hubs:
            return
        for called, callers in hubs.items():
            binding = [hub for hub in callers if hub.positions]
            if not binding:
                continue
            for signature, functions in labels.items():
                if self._compatible(signature, called):
                    self._unbound.extend([(label, hub) for label in functions for hub in binding])

    def _bind(self, label: Label, hub: Hub) -> None:
        if hub in label.bound or not label.count or not hub.files:
            return
        if label.node.owner is not hub.node.owner or self.is_crowded(hub.node.owner):
            return  # it came to that while they waited
        symbol = symbol_of(label.address)
        caller = hub_name(hub.node.name, hub.signature)
        hub.bound[label] = None
        label.bound[hub] = [
            self._add_edge(self._use(slot(caller, n)), self._use(slot(symbol, n)), _BINDING)
            for n in hub.positions
        ]

    def _join_crowd(self, member: Label | Hub) -> None:
        if member.to_crowd is not None or not self.is_crowded(member.node.owner):
            return
        if member.node.owner.cores is None:
            core = Core(member.node.owner.size)
            member.node.owner.cores = [core]
            for node in members(member.node):
                node.core = core
        if isinstance(member, Label):
            owner, positions = symbol_of(member.address), _positions_of(member.signature)
            is_alive = member.count > 0
        else:
            owner, positions = hub_name(member.node.name, member.signature), member.positions
            is_alive = bool(member.files)
        if is_alive:
            member.to_crowd = [
                self._add_edge(self._use(member.node.name), self._use(slot(owner, n)), _BINDING)
                for n in positions
            ]

    # Deletion.

    def _leave_crowd(self, member: Label | Hub) -> None:
        for edge in member.to_crowd or ():
            self._doom(edge)
        member.to_crowd = None

    def _disperse(self, owner: EquivalenceClass) -> None:
        """The class was a crowd, or part of one. If it still is, it binds as one again."""
        owner.cores = None
        dispersed = labels_and_hubs(owner)
        for member in dispersed:
            self._leave_crowd(member)
        self._recrowded += dispersed
        if not self.is_crowded(owner):
            self._pair(owner.labels, owner.hubs)

    def _unbind(self, label: Label, hub: Hub) -> None:
        del hub.bound[label]
        for edge in label.bound.pop(hub):
            self._doom(edge)

    def _doom(self, edge: Edge) -> None:
        edge.alive = False
        self._doomed.append(edge)

    def _release(self, node: Node) -> None:
        node.uses -= 1
        if node.uses == 0:
            self._unused.append(node)

    def _remove_edge(self, edge: Edge) -> None:
        edge.first.edges.remove(edge)
        if edge.second is not edge.first:
            edge.second.edges.remove(edge)
        if edge.in_tree:
            self._split(smaller_side(edge.first, edge.second))
        if edge.origin == _CONGRUENCE:
            self._unlinked.append(edge.first)
        else:
            self._release(edge.first)
            self._release(edge.second)

    def _split(self, part: list[Node]) -> None:
        old = part[0].owner
        new = EquivalenceClass()
        was_crowded = self.is_crowded(old)
        new.size = len(part)
        old.size -= len(part)
        self.work += len(part)
        for node in part:
            node.owner = new
            if node.core is not None:
                node.core.size -= 1
                node.core = None
        for node in part:
            self._unmerged.extend([edge for edge in node.edges if not edge.in_tree])
            for child in node.children or ():
                self._move_child(child, old, new)
            if node.extras is not None:
                self._move_extras(node.extras, old, new)
        if was_crowded:
            self._disperse(new)
            is_kept = all(core.size > self.crowd for core in old.cores or ())
            if not is_kept or not self.is_crowded(old):
                self._disperse(old)

    def _move_child(self, child: Node, old: EquivalenceClass, new: EquivalenceClass) -> None:
        if old.children is not None and old.children.get(child.step) is child:
            del old.children[child.step]
            self._unlinked.append(child)
        for edge in child.edges:
            if edge.origin == _CONGRUENCE and edge.alive:
                parent = (edge.second if edge.first is child else edge.first).parent
                if parent is None or parent.owner is not new:
                    self._doom(edge)

    def _move_extras(self, extras: Extras, old: EquivalenceClass, new: EquivalenceClass) -> None:
        for label in extras.labels.values():
            _discard(old.labels, label.signature, label)
            self._file_label(label, new)
            for hub in [hub for hub in label.bound if hub.node.owner is not new]:
                self._unbind(label, hub)
        for hub in extras.hubs.values():
            _discard(old.hubs, hub.signature, hub)
            self._file_hub(hub, new)
            for label in [label for label in hub.bound if label.node.owner is not new]:
                self._unbind(label, hub)

    def _delete_if_unused(self, node: Node) -> None:
        if node.uses or self.nodes.get(node.name) is not node:
            return
        del self.nodes[node.name]
        if not node.step and node.name.startswith("."):
            _discard(self._members, spelling_of(node.name), node)
        for edge in node.edges:
            if edge.alive:
                self._doom(edge)
        parent = node.parent
        if parent is not None and parent.children is not None:
            node.parent = None
            parent.children.remove(node)
            siblings = parent.owner.children
            if siblings is not None and siblings.get(node.step) is node:
                del siblings[node.step]
            self._release(parent)


def _positions_of(signature: str) -> list[int]:
    """All that a call which fits the signature could bind."""
    if signature == AS_DATA:
        return []
    if signature.endswith(("*", "...", "!")):
        return list(range(limits.ARGUMENT_CELLS + 1))
    return list(range(1 if signature.startswith("v") else 0, signature.count(",") + 1))


_Entry = TypeVar("_Entry")


def _discard(table: dict[str, dict[_Entry, None]] | None, key: str, entry: _Entry) -> None:
    assert table is not None
    del table[key][entry]
    if not table[key]:
        del table[key]


def _count_down(counts: dict[str, int], key: str) -> None:
    counts[key] -= 1
    if not counts[key]:
        del counts[key]
