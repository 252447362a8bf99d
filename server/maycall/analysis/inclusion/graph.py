"""The constraint graph: a set at each node, and an edge wherever one set includes another.

Solving alternates two phases until neither has work. Propagation visits nodes in topological
order and sends on only what each has newly gained. Then the watchers, which stand for loads,
stores and indirect calls, see what their nodes gained and add edges. New edges spoil the order and
close cycles, so once propagation has cost as much as a search of the graph, every cycle is
collapsed to one node and the order is made again.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from heapq import heapify, heappop, heappush
from typing import Final

from maycall.analysis.inclusion.pacing import Pulse, paced

STEPS_BETWEEN_CHECKS: Final = 1000
_NODES_BETWEEN_PULSES: Final = 2000


class Watcher(ABC):
    """A constraint whose edges depend on the set of a node."""

    __slots__ = ("seen",)
    seen: int

    @abstractmethod
    def notice(self, gained: int) -> None:
        """Add the edges that these new elements call for."""

    @abstractmethod
    def affected(self) -> Iterable[int]:
        """The nodes that further elements could add to."""

    def derived(self) -> Iterable[int]:
        """Those of them that are read through the watched pointer."""
        return ()


class ConstraintGraph:
    def __init__(self) -> None:
        self.steps = 0  # work done, counted the same on every machine
        self.collapsed = 0  # nodes merged into another because they lay on a cycle
        self._parent: list[int] = []
        self._sets: list[int] = []  # what each node has already sent to its successors
        self._pending: dict[int, int] = {}  # what has arrived at a node since
        self._successors: dict[int, set[int]] = {}  # holds representatives only
        self._watchers: dict[int, list[Watcher]] = {}
        self._stirred: dict[int, None] = {}  # nodes whose watchers have something to see
        self._rank: list[int] = []
        self._by_rank: list[int] = []
        self._edges = 0
        self._next_ordering = 0
        self._next_check = 0

    def __len__(self) -> int:
        return len(self._parent)

    def node(self) -> int:
        node = len(self._parent)
        self._parent.append(node)
        self._sets.append(0)
        self._rank.append(len(self._by_rank))
        self._by_rank.append(node)
        self.steps += 1
        return node

    def find(self, node: int) -> int:
        parent = self._parent
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    def set_of(self, node: int) -> int:
        return self._sets[self.find(node)]

    def add(self, node: int, bits: int) -> None:
        node = self.find(node)
        waiting = self._pending.get(node)
        self._pending[node] = bits if waiting is None else waiting | bits

    def connect(self, source: int, target: int) -> None:
        self.steps += 1
        source, target = self.find(source), self.find(target)
        successors = self._successors.setdefault(source, set())
        if source == target or target in successors:
            return
        successors.add(target)
        self._edges += 1
        if self._sets[source]:
            self.add(target, self._sets[source])

    def watch(self, node: int, watcher: Watcher) -> None:
        node = self.find(node)
        watcher.seen = 0
        self._watchers.setdefault(node, []).append(watcher)
        if self._sets[node]:
            self._stirred[node] = None

    def solve(self, may_go_on: Callable[[], bool]) -> bool:
        """Reach the fixed point. False if `may_go_on`, which is asked often, said to stop first."""
        while self._pending or self._stirred:
            if self._pending:
                if self.steps >= self._next_ordering:
                    self._collapse_and_order(may_go_on)
                finished = self._propagate(may_go_on)
            else:
                finished = self._notify(may_go_on)
            if not finished:
                return False
        return True

    def check(self, may_go_on: Callable[[], bool]) -> bool:
        """Ask whether to go on, if it is time to ask again."""
        if self.steps >= self._next_check:
            if not may_go_on():
                return False
            self._next_check = self.steps + STEPS_BETWEEN_CHECKS
        return True

    def abandon(self) -> list[int]:
        """Drop the work that is left, and give the nodes where it stood."""
        unfinished = [*self._pending, *self._stirred]
        self._pending.clear()
        self._stirred.clear()
        return unfinished

    def freeze(self) -> None:
        """Retire the watchers, so that later questions cannot take up abandoned work."""
        self._watchers.clear()

    def reached_from(
        self, seeds: Iterable[int], through: Callable[[Watcher], Iterable[int]]
    ) -> set[int]:
        """The representatives of the nodes that edges and watchers lead to from the seeds."""
        reached: set[int] = set()
        stack = list(seeds)
        while stack:
            node = self.find(stack.pop())
            if node not in reached:
                reached.add(node)
                stack += self._successors.get(node, ())
                for watcher in self._watchers.get(node, ()):
                    stack += through(watcher)
        return reached

    def _propagate(self, may_go_on: Callable[[], bool]) -> bool:
        """One sweep down the order. What is sent back up it waits for the next."""
        pending, sets, rank = self._pending, self._sets, self._rank
        queue = [rank[node] for node in pending]
        heapify(queue)
        while queue:
            if self.steps >= self._next_check and not self.check(may_go_on):
                return False
            position = heappop(queue)
            node = self._by_rank[position]
            gained = whole = pending.pop(node)
            self.steps += 1
            if held := sets[node]:
                whole = held | gained
                if whole == held:
                    continue
                gained = whole ^ held
            sets[node] = whole
            if node in self._watchers:
                self._stirred[node] = None
            successors = self._successors.get(node, ())
            self.steps += len(successors)
            for successor in successors:
                waiting = pending.get(successor)
                if waiting is None:
                    pending[successor] = gained
                    if rank[successor] > position:
                        heappush(queue, rank[successor])
                elif waiting is not gained:
                    pending[successor] = waiting | gained
        return True

    def _notify(self, may_go_on: Callable[[], bool]) -> bool:
        for node in list(self._stirred):
            if self.steps >= self._next_check and not self.check(may_go_on):
                return False
            del self._stirred[node]
            whole = self._sets[node]
            seen, gained = 0, whole
            for watcher in self._watchers.get(node, ()):
                if watcher.seen is not seen:
                    seen = watcher.seen
                    gained = whole ^ seen
                watcher.seen = whole
                self.steps += 1
                if gained:
                    watcher.notice(gained)
        return True

    def _collapse_and_order(self, pulse: Pulse) -> None:
        components = list(self._components(pulse))
        order = [self._merge(each) for each in paced(components, pulse, _NODES_BETWEEN_PULSES)]
        order.reverse()
        self._by_rank = order
        for position, node in enumerate(order):
            self._rank[node] = position
        find = self.find
        self._edges = 0
        for node, successors in paced(self._successors.items(), pulse, _NODES_BETWEEN_PULSES):
            self._successors[node] = successors = {find(successor) for successor in successors}
            successors.discard(node)
            self._edges += len(successors)
        self._next_ordering = self.steps + 2 * (len(order) + self._edges)

    def _components(self, pulse: Pulse) -> Iterator[list[int]]:
        """Tarjan's strongly connected components, each before those that lead to it."""
        parent, successors = self._parent, self._successors
        done = len(parent) + 1
        low = [0] * len(parent)
        open_nodes: list[int] = []
        closed = 0
        for root in range(len(parent)):
            if low[root] or parent[root] != root:
                continue
            open_nodes.append(root)
            low[root] = 1
            path = [(root, 1, iter(successors.get(root, ())))]
            while path:
                node, depth, remaining = path[-1]
                for successor in remaining:
                    if not low[successor]:
                        open_nodes.append(successor)
                        low[successor] = len(open_nodes)
                        path.append(
                            (successor, low[successor], iter(successors.get(successor, ())))
                        )
                        break
                    if low[successor] < low[node]:
                        low[node] = low[successor]
                else:
                    path.pop()
                    closed += 1
                    if closed % _NODES_BETWEEN_PULSES == 0:
                        pulse()
                    if low[node] < depth:
                        above = path[-1][0]
                        low[above] = min(low[above], low[node])
                        continue
                    component = open_nodes[depth - 1 :]
                    del open_nodes[depth - 1 :]
                    for member in component:
                        low[member] = done
                    yield component

    def _merge(self, component: list[int]) -> int:
        first = component[0]
        if len(component) == 1:
            return first
        sent_by_all, known = self._sets[first], 0
        for node in component:
            sent_by_all &= self._sets[node]
            known |= self._sets[node] | self._pending.pop(node, 0)
        for node in component[1:]:
            self._parent[node] = first
            self._sets[node] = 0
            self._successors[first] |= self._successors.pop(node)
            if node in self._watchers:
                self._watchers.setdefault(first, []).extend(self._watchers.pop(node))
            if node in self._stirred:
                del self._stirred[node]
                self._stirred[first] = None
        self._sets[first] = sent_by_all
        if known != sent_by_all:
            self._pending[first] = known
        self.collapsed += len(component) - 1
        return first
