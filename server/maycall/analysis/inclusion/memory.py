"""Values as bits, places as nodes, and the loads and stores that join the two.

Real programs have pointers that may point to thousands of objects, used in thousands of
statements. Two things keep that from costing the product. A member access through a wildcard is
one edge to a hub that stands for that member of every object. Any other wide access goes through
nodes that gather a stretch of places each, which all sets that agree on that stretch share.
"""

from collections.abc import Iterator
from enum import Enum, auto
from typing import Final

from maycall.analysis.inclusion.bitsets import chunks, elements
from maycall.analysis.inclusion.graph import ConstraintGraph
from maycall.analysis.inclusion.locations import (
    LOST,
    OUTSIDE,
    WHOLE,
    WILDCARDS,
    MemoryObject,
    Place,
    Value,
)
from maycall.analysis.inclusion.survey import Survey
from maycall.facts.names import STRING

OUTSIDE_BIT: Final = 1
LOST_BIT: Final = 2
NARROW: Final = 8  # an access to no more places than this gets an edge to each


class Access(Enum):
    READ = auto()
    WRITE = auto()


class Memory:
    def __init__(self, graph: ConstraintGraph, survey: Survey) -> None:
        self.graph = graph
        self.survey = survey
        self.values: list[Value] = []  # by bit
        self.functions = 0
        self.wildcards = 0  # the wildcard objects, and their members
        self.outside = 0  # the same, for `OUTSIDE` alone
        self.storage = 0  # every place that can hold a pointer
        self._members = 0  # the places that are not whole objects
        self._numbers: dict[Value, int] = {}
        self._places: list[Place] = []  # by bit: what `*` leads to; unused for a function
        self._cells: dict[Place, int] = {}
        self._exposed_cells: dict[str, list[int]] = {}  # by member
        self._members_by_object: dict[MemoryObject, list[str]] = {}
        self._hubs: dict[tuple[Access, str], int] = {}
        self._gathered: dict[tuple[Access, str, int, int], int] = {}
        self._originals: dict[MemoryObject, dict[MemoryObject, None]] = {}  # by copy
        self._unjoined: list[tuple[Place, int]] = []  # an original, and the cell of its copy
        self._joining = False
        self._anywhere = graph.node()
        self.bit(Place(OUTSIDE))
        self.bit(Place(LOST))

    def bit(self, value: Value) -> int:
        number = self._numbers.get(value)
        if number is not None:
            return 1 << number
        bit = 1 << len(self.values)
        self._numbers[value] = len(self.values)
        self.values.append(value)
        place = Place(LOST) if isinstance(value, str) else value
        self._places.append(self.survey.members.address(place))
        if isinstance(value, str):
            self.functions |= bit
        elif value.object.root != STRING:
            self.storage |= bit
            if value.member:
                self._members |= bit
            if value.object in WILDCARDS:
                self.wildcards |= bit
            if value.object == OUTSIDE:
                self.outside |= bit
        return bit

    def decode(self, bits: int) -> Iterator[Value]:
        return (self.values[number] for number in elements(bits))

    def places_in(self, bits: int) -> Iterator[Place]:
        return (self._places[number] for number in elements(bits & self.storage))

    def objects_in(self, bits: int) -> int:
        """The whole objects that the pointers point into."""
        members = bits & self._members
        objects = (bits & self.storage) ^ members
        self.graph.steps += members.bit_count()
        for place in self.places_in(members):
            objects |= self.bit(Place(place.object))
        return objects

    def join(self, access: Access, place: Place, node: int) -> None:
        """Make the node receive what the place holds, or the place what the node holds."""
        self._link(access, self.port(access, place), node)

    def port(self, access: Access, place: Place) -> int:
        """The node to read the place from, or to write it at. They differ only for wildcards."""
        holder, member = place
        # What is read from outside has a cell of its own, since it may also be an outside value.
        if member and (holder == LOST or (holder == OUTSIDE and access is Access.WRITE)):
            return self._hub(access, member)
        cell = self._cells.get(place)
        return self._new_cell(place) if cell is None else cell

    def join_all(self, access: Access, pointers: int, member: str, node: int) -> None:
        """Join the node to that member of each object, or with no member to each place itself."""
        if pointers.bit_count() <= NARROW:
            self._join_each(access, 0, pointers, member, node)
            return
        for start, bits in chunks(pointers):
            key = (access, member, start, bits)
            gatherer = self._gathered.get(key)
            if gatherer is None:
                gatherer = self._gathered[key] = self.graph.node()
                self._join_each(access, start, bits, member, gatherer)
            self._link(access, gatherer, node)

    def copy_members(self, original: MemoryObject, copy: MemoryObject) -> None:
        """Make each member of the copy include that of the original, whichever members it has."""
        originals = self._originals.setdefault(copy, {})
        if original in originals or original == copy or LOST in originals:
            return
        originals[original] = None
        if copy in WILDCARDS:
            # A wildcard read sees the original's members as they are.
            return
        for member in list(self._members_by_object.get(copy, ())):
            self._unjoined.append((Place(original, member), self._cells[Place(copy, member)]))
        self._join_copies()

    def anywhere(self, member: str) -> int:
        """A node that leads to every cell that a store to the member through a pointer may hit."""
        return self._hub(Access.WRITE, member) if member else self._anywhere

    def spread_anywhere(self) -> None:
        """Give `anywhere(WHOLE)` its edges. It holds nothing: it only traces influence."""
        for cells in self._exposed_cells.values():
            for cell in cells:
                self.graph.connect(self._anywhere, cell)
        for hub in self._hubs.values():
            self.graph.connect(self._anywhere, hub)

    def _join_each(self, access: Access, start: int, bits: int, member: str, node: int) -> None:
        for number in elements(bits):
            place = self._places[start + number]
            self.join(access, Place(place.object, member) if member else place, node)

    def _link(self, access: Access, port: int, node: int) -> None:
        if access is Access.READ:
            self.graph.connect(port, node)
        else:
            self.graph.connect(node, port)

    def _new_cell(self, place: Place) -> int:
        cell = self._cells[place] = self.graph.node()
        holder, member = place
        if holder in WILDCARDS:
            self.graph.add(cell, self.bit(Place(holder)))
            if member:
                self.graph.connect(self._hub(Access.READ, member), cell)
            else:
                self._exposed_cells.setdefault(WHOLE, []).append(cell)
            return cell
        if self.survey.is_defined_outside(holder):
            self.graph.add(cell, OUTSIDE_BIT)
        if not self.survey.is_exposed(holder):
            return cell
        self._exposed_cells.setdefault(member, []).append(cell)
        if member:
            self._members_by_object.setdefault(holder, []).append(member)
            if (Access.READ, member) in self._hubs:
                self._attach(cell, member)
            if originals := self._originals.get(holder):
                self._unjoined += ((Place(original, member), cell) for original in originals)
                self._join_copies()
        return cell

    def _join_copies(self) -> None:
        """A loop, not recursion: joining makes the original's cell, which may be a copy too."""
        if not self._joining:
            self._joining = True
            while self._unjoined:
                self.join(Access.READ, *self._unjoined.pop())
            self._joining = False

    def _hub(self, access: Access, member: str) -> int:
        if (access, member) not in self._hubs:
            written = self._hubs[Access.WRITE, member] = self.graph.node()
            read = self._hubs[Access.READ, member] = self.graph.node()
            self.graph.connect(written, read)
            for cell in self._exposed_cells.get(member, ()):
                self._attach(cell, member)
        return self._hubs[access, member]

    def _attach(self, cell: int, member: str) -> None:
        self.graph.connect(self._hubs[Access.WRITE, member], cell)
        self.graph.connect(cell, self._hubs[Access.READ, member])
