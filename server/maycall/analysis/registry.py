"""The analyses, by the names that users give them."""

from typing import Final

from maycall import limits
from maycall.analysis.linkage import Linkage
from maycall.analysis.narrowing.solver import NarrowingSolver
from maycall.analysis.program import Change, Program
from maycall.analysis.solver import Solver
from maycall.analysis.unification.policies import FieldPolicy, FieldsOfObjects, NoFields
from maycall.analysis.unification.solver import UnificationSolver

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


class Solvers:
    """The solvers in use for one program. Each is made when first asked for, then kept current."""

    def __init__(self, program: Program, context_depth: int) -> None:
        self.program = program
        self.context_depth = context_depth
        self.linkage = Linkage(program)
        self.unified = UnificationSolver(program, FieldPolicy())
        self.narrowing = NarrowingSolver(self.unified, self.linkage)
        self._solvers: dict[str, Solver] = {"unify": self.unified, "auto": self.narrowing}

    def get(self, name: str) -> Solver:
        if name not in self._solvers:
            self._solvers[name] = self._create(name)
        return self._solvers[name]

    def update(self, change: Change) -> None:
        self.linkage.update(change)
        for solver in self._solvers.values():
            solver.update(change)

    def _create(self, name: str) -> Solver:
        # The deep analyses are imported late: most runs never use them.
        if name == "steensgaard":
            return UnificationSolver(self.program, NoFields())
        if name == "fa":
            return UnificationSolver(self.program, FieldsOfObjects())
        if name == "flow":
            from maycall.analysis.flow.solver import FlowSolver

            return FlowSolver(self.program, self.narrowing, limits.FLOW)
        if name == "context":
            from maycall.analysis.context.solver import ContextSolver

            return ContextSolver(self.program, self.narrowing, limits.FLOW)
        from maycall.analysis.inclusion.solver import InclusionSolver

        if name == "andersen":
            return InclusionSolver(self.program, self.narrowing, "none", 0)
        if name == "callsite":
            return InclusionSolver(self.program, self.narrowing, "callsite", self.context_depth)
        if name == "object":
            return InclusionSolver(self.program, self.narrowing, "object", self.context_depth)
        raise ValueError(f"no analysis is named {name!r}")
