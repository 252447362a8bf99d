"""What names mean: symbols, struct layouts, and the scopes that hold them."""

from typing import Final
from zlib import crc32

from maycall import limits
from maycall.facts.model import CODE, NO_POINTER
from maycall.facts.types import ARRAY, RECORD, STANDARD_TYPEDEFS, CType
from maycall.preprocess.table import Table

TYPEDEF: Final = 0
VARIABLE: Final = 1
PROCEDURE: Final = 2
CONSTANT: Final = 3

OF_THE_SYSTEM: Final = 1  # a system header declares it, whatever else does
STATIC_IN_SOME_BUILDS: Final = 2  # other builds may mean an external of the same name
HIDDEN: Final = "$hidden"  # starts the name of a member that stands for an unknown macro's members


class Meaning:
    """Holds no position, so moving a declaration does not disturb the text that uses it."""

    def __init__(self, key: str) -> None:
        self.key = key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Meaning) and self.key == other.key


class Symbol(Meaning):
    def __init__(
        self, sort: int, root: str, type: CType, number: int | None = None, read_only: int = 0
    ) -> None:
        super().__init__(f"{sort} {root} {type.key} {number} {read_only}")
        self.sort = sort
        self.root = root  # its object name, or a function's symbol
        self.type = type
        self.number = number  # a constant's value; else `OF_THE_SYSTEM`, `STATIC_IN_...` or None
        self.read_only = read_only  # a bit for each parameter that points to `const`


class Member:
    def __init__(self, name: str, type: CType, step: str) -> None:
        self.name = name  # empty for an anonymous struct or union
        self.type = type
        self.step = step  # with its leading space; empty if anonymous


class Choice:
    """Members under a conditional that nothing decides, by their places in the layout."""

    def __init__(self, start: int, is_by_macro: bool) -> None:
        self.start = start
        self.end = start
        self.is_by_macro = is_by_macro
        self.branches: list[list[int]] = []


def _renamed(choices: list[Choice]) -> dict[int, int]:
    """Members that are only a macro's other name for an earlier one, with that one's place."""
    renamed: dict[int, int] = {}
    for choice in choices:
        if choice.is_by_macro and len({len(branch) for branch in choice.branches}) == 1:
            first = choice.branches[0]
            for branch in choice.branches[1:]:
                for number, place in enumerate(branch):
                    if place not in first:
                        renamed[place] = first[number]
    return renamed


class Layout(Meaning):
    def __init__(
        self,
        record: str,
        is_union: bool,
        declared: list[Member],
        choices: list[Choice],
        is_outside: bool,
    ) -> None:
        listed = " ".join([f"{member.name}:{member.type.key}" for member in declared])
        chosen = "".join([f"{each.start}{each.is_by_macro}{each.branches}" for each in choices])
        super().__init__(f"{record} {is_union} {is_outside} {listed}{chosen}")
        self.is_outside = is_outside  # a system header defines it
        self.record = record  # the name that member steps carry
        self.is_union = is_union
        self.choices = choices  # in the order in which they open
        has_array = is_union and any(_is_pointer_array(member.type) for member in declared)
        self.members = [Member(m.name, m.type, self._step(m, has_array)) for m in declared]
        self.has_hidden = HIDDEN in listed
        self.renamed = _renamed(choices)
        self.places = {member.name: place for place, member in enumerate(declared)}

    def _step(self, member: Member, has_array: bool) -> str:
        if not member.name or (self.is_union and member.type.sort == RECORD):
            return ""  # a struct in a union is the union's own storage
        if self.is_union and member.type.innermost().sort != RECORD:
            return f" .{self.record}:|[]" if has_array else f" .{self.record}:|"
        return f" .{self.record}:{member.name}{'[]' if member.type.sort == ARRAY else ''}"


def _is_pointer_array(type: CType) -> bool:
    return type.sort == ARRAY and type.innermost().flow != NO_POINTER


def short_hash(text: str) -> str:
    return f"{crc32(text.encode('utf-8', 'replace')):x}"


_STANDARD: Final = {name: Symbol(TYPEDEF, "", type) for name, type in STANDARD_TYPEDEFS.items()}


class Scopes:
    """File scope is a `Table`, which records what is read of it. Block scopes shadow it."""

    def __init__(self, file_scope: Table[Meaning]) -> None:
        self.file_scope = file_scope
        self.depth = 0
        self._local: dict[str, Meaning] = {}
        self._shadowed_names: list[str] = []
        self._shadowed: list[Meaning | None] = []
        self._depths: dict[str, int] = {}  # of each local name's latest declaration
        self._visits = 0

    def enter(self) -> int:
        self.depth += 1
        return len(self._shadowed)

    def leave(self, mark: int) -> None:
        self.depth -= 1
        while len(self._shadowed) > mark:
            name = self._shadowed_names.pop()
            before = self._shadowed.pop()
            if before is None:
                del self._local[name]
            else:
                self._local[name] = before
                self._depths[name] = 0

    def leave_all(self) -> None:
        self.leave(0)
        self.depth = 0

    def declare(self, name: str, meaning: Meaning) -> None:
        if self.depth == 0:
            self.file_scope.put(name, meaning)
            return
        self._shadowed_names.append(name)
        self._shadowed.append(self._local.get(name))
        self._local[name] = meaning
        self._depths[name] = self.depth

    def in_this_block(self, name: str) -> Symbol | None:
        found = self._local.get(name)
        return found if isinstance(found, Symbol) and self._depths[name] == self.depth else None

    def symbol(self, name: str) -> Symbol | None:
        found = self._local.get(name)
        if found is None:
            found = self.file_scope.get(name)
        return found if isinstance(found, Symbol) else _STANDARD.get(name)

    def layout(self, type: CType) -> Layout | None:
        if type.sort != RECORD:
            return None
        found = self._local.get(type.key)
        if found is None:
            found = self.file_scope.get(type.key)
        return found if isinstance(found, Layout) else None

    def member(self, layout: Layout, name: str) -> Member | None:
        """Looks inside anonymous members too."""
        place = layout.places.get(name)
        if place is not None:
            return layout.members[place]
        layouts = [layout]
        seen = {layout.key}  # broken code may hold a cycle
        index = 0
        while index < len(layouts):
            for member in layouts[index].members:
                inner = None if member.name else self.layout(member.type)
                if inner is not None and name in inner.places:
                    return inner.members[inner.places[name]]
                if inner is not None and "" in inner.places and inner.key not in seen:
                    seen.add(inner.key)
                    layouts.append(inner)
            index += 1
        return None

    def leaves(self, type: CType) -> list[Member]:
        """The scalars inside a struct, in order, each with the steps that lead to it."""
        found: list[Member] = []
        self._visits = 0
        self._add_leaves(type, "", [], found)
        return found if self._visits <= limits.STRUCT_MEMBERS else self._distinct_leaves(type)

    def holds_code(self, type: CType) -> bool:
        return any(leaf.type.flow == CODE for leaf in self._distinct_leaves(type))

    def pointers(self, type: CType) -> list[Member]:
        """The leaves that may hold a pointer; those of a union that share a step count once."""
        found: dict[str, Member] = {}
        for leaf in self.leaves(type):
            if leaf.type.flow != NO_POINTER:
                known = found.get(leaf.step)
                if known is None or leaf.type.flow > known.type.flow:
                    found[leaf.step] = leaf
        return list(found.values())

    def _add_leaves(self, type: CType, steps: str, outer: list[str], found: list[Member]) -> None:
        layout = self.layout(type)
        if layout is None or type.key in outer:
            return
        self._visits += len(layout.members) + len(outer) ** 2
        for member in layout.members if self._visits <= limits.STRUCT_MEMBERS else []:
            inner = member.type.innermost()
            if inner.sort == RECORD:
                self._add_leaves(inner, steps + member.step, [*outer, type.key], found)
            else:
                found.append(Member(member.name, inner, steps + member.step))

    def _distinct_leaves(self, type: CType) -> list[Member]:
        """Each struct's once, by its last step alone, which stands for every path to it."""
        found: list[Member] = []
        types = [type]
        seen = {type.key}
        for record in types:
            layout = self.layout(record)
            for member in layout.members if layout is not None else []:
                inner = member.type.innermost()
                if inner.sort != RECORD:
                    found.append(Member(member.name, inner, member.step))
                elif inner.key not in seen:
                    seen.add(inner.key)
                    types.append(inner)
        return found
