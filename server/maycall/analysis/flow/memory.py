"""The pre-analysis, Andersen's solution, in terms of cells.

It clones allocator wrappers, and a cell stands for all the clones: `flow` follows the wrapper like
any function, and `context` makes clones of its own.
"""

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
from maycall.analysis.flow.spellings import Spellings
from maycall.analysis.inclusion.locations import (
    LOST,
    OUTSIDE,
    WHOLE,
    WILDCARDS,
    MemoryObject,
    Place,
    Value,
    object_named,
)
from maycall.analysis.inclusion.solution import Solution
from maycall.facts.model import Item
from maycall.facts.names import VARIADIC, is_function, is_heap, is_local

_WILDCARD_ROOTS = frozenset(wildcard.root for wildcard in WILDCARDS)


class Memory:
    def __init__(
        self, solution: Solution, routines: Routines, catalog: Catalog, most_objects: int
    ) -> None:
        self.solution = solution
        self.routines = routines
        self.catalog = catalog
        self._most_objects = most_objects
        self._spellings = Spellings(routines.numbers, solution.members)
        self._contents: dict[int, Values] = {}
        self._clones: dict[tuple[str, int], list[MemoryObject]] = {}
        self._single: dict[int, bool] = {}
        self._wide: dict[tuple[Item, str], bool] = {}
        self._numbers: dict[Value, int] = {}
        self._sets: dict[frozenset[Value], Values] = {}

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
        if (route := self._own_route(item, name)) is not None:
            return Path(self.variable(item, root), (route,))
        if "*" in steps:
            pointer = self.place_path(item, name[: name.index(" *")])
            steps = steps[steps.index("*") :]
        else:
            pointer = Path(self.variable(item, root))
        numbered = tuple(LOAD if step == "*" else self.member(step) for step in steps)
        return Path(pointer.root, pointer.steps + numbered)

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
        root, steps, _ = self.place_path(item, name)
        assert root is not None
        return frozenset({self.catalog.step(root, steps[-1]) if steps else root})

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

    def is_wide(self, item: Item, name: str) -> bool:
        """Whether the name may point to too many objects to follow. Functions do not count."""
        if not name or is_function(name):
            return False
        is_wide = self._wide.get((item, name))
        if is_wide is None:
            excess = self.solution.count(item, name) - self._most_objects
            is_wide = excess > 0 and excess > len(self.solution.functions(item, name))
            self._wide[item, name] = is_wide
        return is_wide

    def contents(self, cell: int) -> Values:
        """What the cell may hold, at any time."""
        if cell < FIRST_CELL:
            return frozenset({cell})
        if cell in self.catalog.functions:
            return ONLY_NULL
        contents = self._contents.get(cell)
        if contents is None:
            held = frozenset[Value]().union(*map(self.solution.contents, self._places(cell)))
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
            is_copied = self._spellings.is_copied(self.catalog.cells[cell].root)
            self._single[cell] = (
                self.is_one_object(cell) and not is_copied and self._is_one_member(cell)
            )
        return self._single[cell]

    def is_one_object(self, cell: int) -> bool:
        """Whether it is in one variable, and not in an array or any number of heap objects."""
        root = self.catalog.cells[cell].root
        return not (is_heap(root) or root.startswith(("$", VARIADIC)) or root.endswith("[]"))

    def is_in_recursion(self, cell: int) -> bool:
        owner = self.catalog.cells[cell].owner
        return not self.is_static(cell) and self.routines.is_recursive(owner)

    def is_unique(self, cell: int) -> bool:
        """Whether a pointer to it can mean only one pointer, whichever activation holds that."""
        return self.is_single(cell) and not self.is_in_recursion(cell)

    def _own_route(self, item: Item, name: str) -> int | None:
        """A member for the whole of `.rx .run`, if that tells it from `.tx .run` in a variable.

        The pre-analysis has one place for both. They are safely apart if no pointer leads there.
        """
        root, _, route = name.partition(" ")
        if "*" in route or not route:
            return None
        variable, member = object_named(item, root), route.rpartition(" ")[2]
        routes = self._spellings.routes(variable, member)
        if len(routes) < 2 or any("^" in other for other in routes):
            return None
        if self._spellings.is_merged(member) or self.solution.is_addressed(variable):
            return None
        return self.catalog.member_number(" " + route)

    def _is_one_member(self, cell: int) -> bool:
        member = self.catalog.members[self.catalog.cells[cell].member]
        if member.startswith(" "):
            return "[]" not in member
        if not member and self.is_private(cell):
            return True
        return not self._spellings.is_merged(member) and all(
            self.solution.is_single(place) and len(self._spellings.routes(*place)) < 2
            for place in self._places(cell)
        )

    def _places(self, cell: int) -> list[Place]:
        root, owner, member = self.catalog.cells[cell]
        clones = self._clones.get((root, owner))
        if clones is None:
            item = self.routines.owners.get(owner)
            places = self.solution.places(item, root) if item else ()
            clones = [place.object for place in places] or [MemoryObject(root, item)]
            self._clones[root, owner] = clones
        name = WHOLE if member == ARGUMENT else self.catalog.members[member].rpartition(" ")[2]
        return [Place(clone, name) for clone in clones]

    def _numbered(self, values: frozenset[Value]) -> Values:
        numbered = self._sets.get(values)
        if numbered is None:
            new = {value: self._spelt(value) for value in values.difference(self._numbers)}
            for value in sorted(new, key=new.__getitem__):
                root, owner, member = new[value]
                cell = Cell(root, owner, self.catalog.member_number(member))
                self._numbers[value] = self.catalog.number(cell)
            numbered = self._sets[values] = frozenset(sorted(self._numbers[v] for v in values))
        return numbered

    def _spelt(self, value: Value) -> tuple[str, int, str]:
        if isinstance(value, str):
            return value, NO_OWNER, WHOLE
        root, item, _ = value.object
        return root, self.routines.numbers[item] if item else NO_OWNER, value.member
