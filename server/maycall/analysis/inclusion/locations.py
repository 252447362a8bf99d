"""The abstract locations that inclusion analyses, and those built on them, speak of.

A place is an object and the last member step that leads into it. Steps are keyed by record, so
however a pointer reached the object (`container_of`, a cast to or from a first member, a trip
through `void *`), the same member is the same place. The price is that two structs of one type
embedded in one object share their places, as the elements of an array do.
"""

from typing import Final, NamedTuple

from networkx.utils import UnionFind

from maycall.analysis.inclusion.pacing import Pulse, no_pulse, paced
from maycall.analysis.program import Program
from maycall.facts.model import Assign, Item
from maycall.facts.names import UNKNOWN, UNKNOWN_RECORD, is_local, record_of, spelling_of

# What tells the copies of one function apart: numbers of calls or of receivers, oldest first.
Context = tuple[int, ...]

WHOLE: Final = ""  # the member of a place that is a whole variable, array or heap object


class MemoryObject(NamedTuple):
    root: str
    owner: Item | None = None  # the function that holds a local or allocates a heap object
    context: Context = ()


class Place(NamedTuple):
    object: MemoryObject
    member: str = WHOLE


# A pointer to a place, or a function's address as facts spell it.
Value = Place | str

# The wildcards. A member of either is that member of every object whose address is taken.
OUTSIDE: Final = MemoryObject("$outside")  # whatever code that is not here hands in
LOST: Final = MemoryObject(UNKNOWN)  # a value that was not followed
WILDCARDS: Final = (OUTSIDE, LOST)


def object_named(item: Item, root: str) -> MemoryObject:
    return MemoryObject(root, item if is_local(root) else None)


def names_in(item: Item) -> list[str]:
    names: list[str] = []
    for fact in item.facts:
        if isinstance(fact, Assign):
            names += (fact.target, fact.source)
        else:
            names += (fact.callee, *fact.arguments)
    return names


class Members:
    """Which member steps are the same storage, and which of them hold a pointer themselves."""

    def __init__(self, program: Program, pulse: Pulse = no_pulse) -> None:
        held: set[str] = set()
        addressed: set[str] = set()
        for item in paced(program.items(), pulse, 50):
            for name in (*names_in(item), *(mention.name for mention in item.mentions)):
                if " ." not in name:
                    continue
                steps = name.split(" ")
                for step, following in zip(steps, [*steps[1:], "*"], strict=True):
                    if step.startswith("."):
                        (held if following == "*" else addressed).add(step)
        self._canonical = _same_storage(program, held | addressed)
        self._held = {self.canonical(step) for step in held}

    def canonical(self, step: str) -> str:
        return self._canonical.get(step, step)

    def holds_pointer(self, member: str) -> bool:
        return member in self._held

    def step(self, place: Place, step: str) -> Place:
        """The place that a `.` or `^` step leads to."""
        return Place(place.object, WHOLE if step.startswith("^") else self.canonical(step))

    def address(self, place: Place) -> Place:
        """The value of `place &`. A pointer to an embedded struct is one to its whole object."""
        return place if place.member in self._held else Place(place.object)


def _same_storage(program: Program, steps: set[str]) -> dict[str, str]:
    classes: UnionFind[str] = UnionFind()
    for overlap in program.overlaps:
        classes.union(overlap.first, overlap.second)
    untyped = {spelling_of(step): step for step in steps if record_of(step) == UNKNOWN_RECORD}
    for step in steps if untyped else ():
        if namesake := untyped.get(spelling_of(step)):
            classes.union(step, namesake)
    canonical: dict[str, str] = {}
    for members in classes.to_sets():
        canonical.update(dict.fromkeys(members, min(members)))
    return canonical
