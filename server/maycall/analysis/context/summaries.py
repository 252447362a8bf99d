"""A summary: the generalized points-to graph of a function, for some of its callers.

A graph is the same for every caller, except where building it had to ask one. It asks for the
value of a function pointer that it calls, which gives one graph for each value, as in section 9.1
of the paper. It also asks where the paper finds a composition inconclusive: whether two places
that the pre-analysis cannot tell apart are the same, and whether a place is a single cell. Any
call that would give the same answers reuses the graph.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Final, NamedTuple

from maycall.analysis.context.world import World
from maycall.analysis.flow.bodies import Invoke
from maycall.analysis.flow.cells import Values
from maycall.analysis.flow.state import State

# Every answer is a set of possibilities, so that the answers of two callers merge by union.
YES: Final = frozenset({1})
NO: Final = frozenset({0})
MAYBE: Final = YES | NO

# What was asked of the world, and about which number.
Consultations = dict[tuple[Callable[[World, int], object], int], object]


class Ask(IntEnum):
    FUNCTIONS = 0  # which functions is this value?
    SINGLE = 1  # is this place one tracked cell?
    SAME = 2  # are these two places one cell?


class Question(NamedTuple):
    ask: Ask
    term: int
    other: int = 0


class Effect(NamedTuple):
    """The graph at the function's exit, less its own variables."""

    state: State
    result: Values


class Edge(NamedTuple):
    """One function that a call enters."""

    routine: int
    summary: "Summary | None"  # None if the pre-analysis stood in for the call's effect
    state: State  # of the caller


class CallRecord(NamedTuple):
    invoke: Invoke
    callee: Values  # in the function's own terms
    targets: list[int]
    edges: list[Edge]


@dataclass(eq=False)
class Summary:
    routine: int
    asked: dict[Question, Values] = field(default_factory=dict)  # what its caller answered
    assumed: dict[Question, Values] = field(default_factory=dict)  # with recursive callers too
    effect: Effect | None = None  # None if it never returns: the paper's top element
    calls: dict[int, CallRecord] = field(default_factory=dict)  # by position among the facts
    probed: Values | None = None
    consulted: Consultations = field(default_factory=dict)
    used: dict["Summary", None] = field(default_factory=dict)  # finished before this one
    successor: "Summary | None" = None  # redone after an edit, and found to have the same effect

    def current(self) -> "Summary":
        latest = self
        while latest.successor:
            latest = latest.successor
        if self.successor:
            self.successor = latest
        return latest

    def edges(self) -> Iterator[tuple[CallRecord, Edge]]:
        return ((record, edge) for record in self.calls.values() for edge in record.edges)
