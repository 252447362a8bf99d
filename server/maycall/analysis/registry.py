"""The analyses, by the names that users give them."""

from collections.abc import Callable
from typing import Final

from maycall.analysis.program import Program
from maycall.analysis.solver import Solver

ANALYSES: Final = (
    "auto",
    "unify",
    "steensgaard",
    "fa",
    "andersen",
    "callsite",
    "object",
    "flow",
    "context",
)


def create_solver(
    name: str, program: Program, shared: Callable[[str], Solver], context_depth: int
) -> Solver:
    """`shared` gives the solver of another analysis, for those that build on one."""
    raise ValueError(f"no analysis is named {name!r}")
