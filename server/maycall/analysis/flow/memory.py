"""The pre-analysis, Andersen's solution, in terms of cells.

It clones allocator wrappers, and a cell stands for all the clones: `flow` follows the wrapper like
any function, and `context` makes clones of its own.
"""

from collections.abc import Iterable

from maycall.analysis.flow.cells import (
    ARGUMENT,
    FIRST_CELL,
    LOAD,
    LOST_OBJECT,
    NO_OWNER,
    ONLY_NULL,
    ONLY_VAGUE,
    OUTSIDE_OBJECT,
    WHOLE_OBJECT,
    Catalog,
    Cell,
    Path,
    Values,
)
from maycall.analysis.flow.routines import Routines
from maycall.analysis.inclusion.locations import (
    LOST,
    OUTSIDE,
    WHOLE,
    WILDCARDS,
    MemoryObject,
    Place,
    Value,
)
from maycall.analysis.inclusion.solution import Solution
from maycall.facts.model import Item
from maycall.facts.names import VARIADIC, is_function, is_heap, is_local

_WILDCARD_ROOTS = frozenset(wildcard.root for wildcard in WILDCARDS)


class Memory:
    def __init__(self, solution: Solution, routines: Routines, catalog: Catalog) -> None:
        self.solution = solution
        self.routines = routines
        self.catalog = catalog
        self._contents: dict[int, Values] = {}
        self._clones: dict[tuple[str, int], list[MemoryObject]] = {}
        self._single: dict[int, bool] = {}
        self._widths: dict[tuple[Item, str], int] = {}

    def variable(self, item: Item, root: str) -> int:
        owner = self.routines.numbers[item] if is_local(root) else NO_OWNER
        return self.catalog.number(Cell(root, owner))

    def function(self, address: str) -> int:
        return self.catalog.number(Cell(address))

    def member(self, step: str) -> int:
        member = WHOLE if step.startswith("^") else self.solution.members.canonical(step)
        return self.catalog.member_number(member)

    def place_path(self, item: Item, name: str) -> Path:
        """The path to the cells that a name denotes."""
        root, *steps = name.split(" ")
        if root.startswith("$") or is_function(root):
            return Path(None, known=self.cells(item, name) | ONLY_VAGUE)
        numbered = tuple(LOAD if step == "*" else self.member(step) for step in steps)
        return Path(self.variable(item, root), numbered)

    def value_path(self, item: Item, name: str) -> Path:
        if not name or name.startswith("$") or is_function(name.partition(" ")[0]):
            return Path(None, known=self.values(item, name))
        place = self.place_path(item, name.removesuffix(" &"))
        if not name.endswith(" &"):
            return Path(place.root, (*place.steps, LOAD))
        last = place.steps[-1] if place.steps else LOAD
        if last == LOAD or self.solution.members.holds_pointer(self.catalog.members[last]):
            return place
        if LOAD in place.steps and not name.split(" ")[-2].startswith("^"):
            return self.value_path(item, name[: name.rindex(" *")])
        return Path(place.root, (*place.steps, WHOLE_OBJECT))

    def cells(self, item: Item, name: str) -> Values:
        """The cells that a name may denote."""
        if "*" in name or name.startswith("$") or is_function(name):
            return self._numbered(self.solution.places(item, name))
        root, *steps = name.split(" ")
        cell = self.variable(item, root)
        return frozenset({self.catalog.step(cell, self.member(steps[-1])) if steps else cell})

    def values(self, item: Item, name: str) -> Values:
        """What a name may evaluate to, at any time."""
        if not name:
            return ONLY_NULL
        if is_function(name):
            return frozenset({self.function(name)})
        values = self._numbered(self.solution.values(item, name))
        is_address = name.endswith(" &") and "*" not in name and not name.startswith("$")
        return values if is_address and values else values | ONLY_VAGUE

    def functions(self, item: Item, name: str) -> Values:
        """Its values less the objects, which may be too many to list."""
        if not name or is_function(name):
            return self.values(item, name)
        functions = self._numbered(self.solution.functions(item, name))
        return functions | self.wildcards(item, name) | ONLY_VAGUE

    def wildcards(self, item: Item, name: str) -> Values:
        both = ((LOST_OBJECT, LOST), (OUTSIDE_OBJECT, OUTSIDE))
        return frozenset(n for n, whole in both if self.solution.may_be(item, name, Place(whole)))

    def width(self, item: Item, name: str) -> int:
        """How many objects, functions aside, the name may point to."""
        if not name or is_function(name):
            return 0
        width = self._widths.get((item, name))
        if width is None:
            width = self.solution.count(item, name) - len(self.solution.functions(item, name))
            self._widths[item, name] = width
        return width

    def contents(self, cell: int) -> Values:
        """What the cell may hold, at any time."""
        if cell < FIRST_CELL:
            return frozenset({cell})
        if cell in self.catalog.functions:
            return ONLY_NULL
        contents = self._contents.get(cell)
        if contents is None:
            held = {
                value for place in self._places(cell) for value in self.solution.contents(place)
            }
            contents = self._contents[cell] = self._numbered(held) | ONLY_VAGUE
        return contents

    def is_wildcard(self, cell: int) -> bool:
        return self.catalog.cells[cell].root in _WILDCARD_ROOTS

    def is_static(self, cell: int) -> bool:
        """Whether one copy of it lives for the whole run."""
        return self.catalog.cells[cell].owner not in self.routines.functions

    def is_addressed(self, cell: int) -> bool:
        return any(self.solution.is_addressed(place.object) for place in self._places(cell))

    def is_private(self, cell: int) -> bool:
        """Whether only its own activation of its own function can touch it."""
        root, _, member = self.catalog.cells[cell]
        if member == ARGUMENT:
            return True
        return not (self.is_static(cell) or is_heap(root) or self.is_addressed(cell))

    def is_single(self, cell: int) -> bool:
        """Whether it is one pointer in each activation, so that a write replaces its value."""
        if cell not in self._single:
            root, _, member = self.catalog.cells[cell]
            if is_heap(root) or root.startswith(("$", VARIADIC)) or root.endswith("[]"):
                self._single[cell] = False
            else:
                is_plain = member == WHOLE_OBJECT and self.is_private(cell)
                places = self._places(cell)
                self._single[cell] = is_plain or all(map(self.solution.is_single, places))
        return self._single[cell]

    def is_unique(self, cell: int) -> bool:
        """Whether a pointer to it can mean only one pointer, whichever activation holds that."""
        owner = self.catalog.cells[cell].owner
        is_repeated = not self.is_static(cell) and self.routines.is_recursive(owner)
        return not is_repeated and self.is_single(cell)

    def _places(self, cell: int) -> list[Place]:
        root, owner, member = self.catalog.cells[cell]
        clones = self._clones.get((root, owner))
        if clones is None:
            item = self.routines.owners.get(owner)
            places = self.solution.places(item, root) if item else ()
            clones = [place.object for place in places] or [MemoryObject(root, item)]
            self._clones[root, owner] = clones
        name = WHOLE if member == ARGUMENT else self.catalog.members[member]
        return [Place(clone, name) for clone in clones]

    def _numbered(self, values: Iterable[Value]) -> Values:
        spelt: set[tuple[str, int, str]] = set()
        for value in values:
            if isinstance(value, str):
                spelt.add((value, NO_OWNER, WHOLE))
            else:
                root, item, _ = value.object
                spelt.add((root, self.routines.numbers[item] if item else NO_OWNER, value.member))
        catalog = self.catalog
        return frozenset(
            catalog.number(Cell(root, owner, catalog.member_number(member)))
            for root, owner, member in sorted(spelt)
        )
