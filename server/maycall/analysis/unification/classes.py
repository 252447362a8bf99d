"""What the engine's classes are made of, and walks over their trees. `engine` has the words."""


class Edge:
    def __init__(self, first: "Node", second: "Node", origin: int) -> None:
        self.first = first  # of a congruence: the child that was linked to its class's
        self.second = second
        self.origin = origin
        self.in_tree = False
        self.alive = True


class Label:
    def __init__(self, node: "Node", address: str, signature: str) -> None:
        self.node = node
        self.address = address
        self.signature = signature
        self.count = 0
        self.bound: dict[Hub, list[Edge]] = {}
        self.to_crowd: list[Edge] | None = None


class Hub:
    def __init__(self, node: "Node", signature: str, positions: list[int]) -> None:
        self.node = node
        self.signature = signature
        self.positions = positions  # that carry pointers: 0 is the result, 1 the first argument
        self.files: dict[str, int] = {}
        self.bound: dict[Label, None] = {}
        self.to_crowd: list[Edge] | None = None


class Extras:
    """What few nodes have."""

    def __init__(self) -> None:
        self.labels: dict[str, Label] = {}
        self.hubs: dict[str, Hub] = {}
        self.stores: dict[str, int] = {}  # the files that assign to this name


class Core:
    """The names that were one class when it became crowded, and are joined so still."""

    def __init__(self, size: int) -> None:
        self.size = size


class EquivalenceClass:
    def __init__(self) -> None:
        self.size = 1
        self.children: dict[str, Node] | None = None  # for each step, the child that others link to
        self.labels: dict[str, dict[Label, None]] | None = None  # by signature
        self.hubs: dict[str, dict[Hub, None]] | None = None
        self.cores: list[Core] | None = None  # of a crowd; several if crowds have merged


class Node:
    def __init__(self, name: str, parent: "Node | None", step: str) -> None:
        self.name = name
        self.parent = parent
        self.step = step
        self.owner = EquivalenceClass()
        self.edges: list[Edge] = []
        self.children: list[Node] | None = None
        self.extras: Extras | None = None
        self.core: Core | None = None
        self.uses = 0

    def more(self) -> Extras:
        if self.extras is None:
            self.extras = Extras()
        return self.extras


def members(start: Node) -> list[Node]:
    found = [start]
    arrivals: list[Edge | None] = [None]
    index = 0
    while index < len(found):
        node = found[index]
        arrival = arrivals[index]
        for edge in node.edges:
            if edge.in_tree and edge is not arrival:
                found.append(edge.second if edge.first is node else edge.first)
                arrivals.append(edge)
        index += 1
    return found


def labels_and_hubs(owner: EquivalenceClass) -> list[Label | Hub]:
    found: list[Label | Hub] = []
    if owner.labels:
        for labels in owner.labels.values():
            found.extend(labels)
    if owner.hubs:
        for hubs in owner.hubs.values():
            found.extend(hubs)
    return found


class _Search:
    """A walk over a tree that can be taken one edge at a time."""

    def __init__(self, start: Node) -> None:
        self.found = [start]
        self.arrivals: list[Edge | None] = [None]
        self.node = 0
        self.edge = 0

    def advance(self) -> bool:
        """Whether there is more."""
        node = self.found[self.node]
        if self.edge == len(node.edges):
            self.node += 1
            self.edge = 0
            return self.node < len(self.found)
        edge = node.edges[self.edge]
        self.edge += 1
        if edge.in_tree and edge is not self.arrivals[self.node]:
            self.found.append(edge.second if edge.first is node else edge.first)
            self.arrivals.append(edge)
        return True


def smaller_side(first: Node, second: Node) -> list[Node]:
    one = _Search(first)
    other = _Search(second)
    while one.advance():
        one, other = other, one
    return one.found
