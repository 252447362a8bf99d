"""What the call graph answers with."""

from enum import StrEnum
from typing import NamedTuple

from maycall.analysis.program import Site
from maycall.analysis.solver import Gap
from maycall.facts.model import Location


class Certainty(StrEnum):
    DEFINITE = "definite"
    POSSIBLE = "possible"
    GUESS = "guess"


class Procedure(NamedTuple):
    """One function of the call graph. Two programs' `main`s are two of these."""

    symbol: str
    name: str
    location: Location | None  # of its name in its definition; None outside the workspace


class Target(NamedTuple):
    function: Procedure
    certainty: Certainty


class Answer(NamedTuple):
    targets: tuple[Target, ...]  # most certain first, then by name
    note: str | None  # why the list is empty or may be incomplete
    left_out: tuple[Target, ...] = ()  # more, in files that the compile database does not build
    complete: bool = True  # nothing is missing; if false, the note gives the cause and its place
    gaps: frozenset[Gap] = frozenset()  # the kinds of cause


class Caller(NamedTuple):
    site: Site  # direct, through a pointer, or via a library function
    certainty: Certainty


class Registration(NamedTuple):
    """The function's address is handed to outside code that has no model."""

    site: Site
    receiver: str


class Step(NamedTuple):
    """One move of a function's address on its way to a call."""

    location: Location
    text: str  # such as "passed to luaL_setfuncs as l"
