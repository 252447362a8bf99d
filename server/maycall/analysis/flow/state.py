"""What a function has written between its entry and one of its points.

A state lists only the places that were written, so memory that a function leaves alone bypasses
it. The mark KEPT stands for a path on which the place was not written: the paper on generalized
points-to graphs calls it a boundary definition. Without it the write is a must-definition.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

from maycall.analysis.flow.cells import HAVOC, KEPT, Values

# Gives the bits of the cells that a place may be.
MaskOf = Callable[[int], int]

BY_BUDGET: Final = 1  # in a mask: the havoc stands in for work that a budget cut short
EVERY_CELL: Final = ~BY_BUDGET

ONLY_KEPT: Final = frozenset({KEPT})
ONLY_HAVOC: Final = frozenset({HAVOC})
_KEPT_OR_HAVOC: Final = ONLY_KEPT | ONLY_HAVOC


class State(NamedTuple):
    edges: dict[int, Values]  # never changed once the state is made
    havoc: int = 0  # the cells that code which was not followed may have written

    def held(self, place: int, mask_of: MaskOf) -> Values:
        values = self.edges.get(place)
        if values is not None:
            return values
        return _KEPT_OR_HAVOC if self.havoc and self.havoc & mask_of(place) else ONLY_KEPT

    def with_havoc(self, mask: int, mask_of: MaskOf) -> "State":
        if not mask & EVERY_CELL:
            return self
        edges = {
            place: values | ONLY_HAVOC if mask & mask_of(place) else values
            for place, values in self.edges.items()
        }
        return State(edges, self.havoc | mask)

    def join(self, other: "State", mask_of: MaskOf) -> "State":
        """Merge two paths. The result is this very state if the other adds nothing to it."""
        grown: dict[int, Values] = {}
        for place, values in other.edges.items():
            mine = self.edges.get(place)
            if mine is None:
                grown[place] = values | self.held(place, mask_of)
            elif mine is not values and not values <= mine:
                grown[place] = mine | values
        for place in self.edges.keys() - other.edges.keys():
            unwritten = other.held(place, mask_of)
            if not unwritten <= self.edges[place]:
                grown[place] = self.edges[place] | unwritten
        havoc = self.havoc | other.havoc
        return State(self.edges | grown, havoc) if grown or havoc != self.havoc else self


def merge(first: State | None, second: State | None, mask_of: MaskOf) -> State | None:
    """Join two states, of which None is that of a point that is never reached."""
    if first is None or second is None:
        return second if first is None else first
    return first.join(second, mask_of)
