"""Whether a place is one cell of memory, so that a store to it may forget the old value.

A place leaves out the way from its object to its struct. It is several cells if the object holds
that struct more than once: in an array, or under two members. Facts have no types, so this goes by
the members that the program names in each object, and assumes the worst of those it cannot type.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise

from maycall.analysis.inclusion.locations import WILDCARDS, MemoryObject, Place, names_in
from maycall.analysis.inclusion.survey import Survey
from maycall.facts.model import Item
from maycall.facts.names import is_heap, record_of


class Embedding:
    def __init__(self, survey: Survey, places: Callable[[Item, str], Iterable[Place]]) -> None:
        self._survey = survey
        self._records: dict[str, set[str]] = {}  # what each embedded member is seen to be
        self._embedded: dict[MemoryObject, set[str]] = {}
        self._anywhere: set[str] = set()  # embedded members that are named through a wildcard
        for item in survey.items:
            for base, steps in self._embedded_steps(item).items():
                for place in places(item, base):
                    if place.object in WILDCARDS:
                        self._anywhere |= steps
                    else:
                        self._embedded.setdefault(place.object, set()).update(steps)

    def is_single(self, place: Place) -> bool:
        holder, member = place
        if holder.root.startswith("$") or is_heap(holder.root) or holder.root.endswith("[]"):
            return False
        embedded = self._embedded.get(holder, set())
        if not member:
            # Pointers to embedded arrays and to members that no fact reads all lead here.
            return not embedded
        if self._survey.is_exposed(holder):
            embedded = embedded | self._anywhere
        passed: set[str] = set()
        while not member.endswith("[]"):
            passed.add(record_of(member))
            ways = [step for step in embedded if self._may_lead_to(step, member, passed)]
            if len(ways) != 1:
                return not ways
            member = ways[0]
        return False

    def _may_lead_to(self, step: str, member: str, inner_records: set[str]) -> bool:
        if record_of(step) in inner_records:
            return False
        return step not in self._records or record_of(member) in self._records[step]

    def _embedded_steps(self, item: Item) -> dict[str, set[str]]:
        """For each root or dereference in the item, the embedded members named inside it."""
        members = self._survey.members
        found: dict[str, set[str]] = {}
        for name in names_in(item):
            steps = name.split(" ")
            base = 1
            for position, (step, following) in enumerate(pairwise(steps)):
                if step == "*":
                    base = position + 1
                if not step.startswith(".") or following == "*":
                    continue
                if following.startswith("."):
                    self._records.setdefault(step, set()).add(record_of(following))
                elif members.holds_pointer(members.canonical(step)):
                    continue
                found.setdefault(" ".join(steps[:base]), set()).add(step)
        return found
