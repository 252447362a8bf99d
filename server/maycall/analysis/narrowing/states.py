"""The places that a search backwards passes through, and the steps between them."""

from typing import Final, NamedTuple

from maycall.analysis.solver import Mark
from maycall.facts.model import Fact, Item

ANYWHERE: Final = -1


class State(NamedTuple):
    item: Item | None  # None for a name that means the same everywhere
    name: str
    callers: int = 0  # how much of the chain leads here
    position: int = ANYWHERE  # of the fact that reads it


class Move:
    """The fact in `item` that gives the value of `source` to the state asked about.

    Both are None where no code runs: a pointer is followed to its object.
    """

    def __init__(self, source: State, item: Item | None, fact: Fact | None) -> None:
        self.source = source
        self.item = item
        self.fact = fact


class Supply:
    def __init__(self) -> None:
        self.moves: list[Move] = []
        self.marks: list[Mark] = []
        self.entries: list[Mark] = []  # see `Found.entries`, for the pointers on the way
        self.lost = False  # something else may supply it too
        self.is_untyped = False  # a parameter that is a `void *` or an integer
        self.is_entry = False  # a parameter of a function that only outside code can call
        self.is_private = True  # no code outside the workspace could
        self.cost = 1


class Found:
    """The places that a pointer may point to; None if that is not known."""

    def __init__(self, places: list[State] | None, cost: int) -> None:
        self.places = places
        self.entries: list[Mark] = []  # the functions through which outside code supplies it
        self.cost = cost
