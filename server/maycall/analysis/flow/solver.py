"""`flow`: flow-sensitive and context-insensitive, staged on Andersen's analysis."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from maycall.analysis.flow.bodies import Bodies
from maycall.analysis.flow.budget import Meter, OutOfStepsError, silently
from maycall.analysis.flow.cells import VAGUE, Catalog
from maycall.analysis.flow.slicing import Scope
from maycall.analysis.flow.stage import Stage
from maycall.analysis.flow.worklist import Findings, propagate
from maycall.analysis.inclusion.solver import InclusionSolver
from maycall.analysis.program import Change, Program, Site
from maycall.analysis.solver import Gap, Pointee, Progress, Resolution, Solver
from maycall.facts.model import Item
from maycall.limits import FLOW, FlowBudget


class FlowSolution(NamedTuple):
    stage: Stage
    bodies: Bodies
    findings: Findings


class FlowSolver(Solver):
    def __init__(self, program: Program, coarse: Solver, limits: FlowBudget = FLOW) -> None:
        self._limits = limits
        self._inclusion = InclusionSolver(program, coarse)
        self._catalog = Catalog()
        self._solution: FlowSolution | None = None

    def update(self, change: Change) -> None:
        self._inclusion.update(change)
        if change.files:
            self._solution = None

    def prepare(self, progress: Progress) -> None:
        self.solution(progress)

    def solution(self, progress: Progress = silently) -> FlowSolution:
        if self._solution is None:
            inclusion = self._inclusion.solution(progress)
            stage = Stage(inclusion.program, inclusion, self._catalog, self._limits, progress)
            scope = Scope(self._limits.carrying, across_calls=stage.is_complete)
            self._solution = self._solve(stage, scope, progress)
        return self._solution

    def values(self, item: Item, name: str) -> Resolution:
        return self._inclusion.values(item, name)

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        return self._inclusion.sites_reaching(symbol)

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        stage, bodies, findings = self.solution()
        coarser = self._inclusion.resolve(site)
        statement = stage.routines.statement(site)
        values = findings.callees.get(statement) if statement else None
        if not bodies.slice.scope.across_calls and (not values or VAGUE in values):
            return coarser._replace(gaps=coarser.gaps | {Gap.FELL_BACK})
        return stage.narrow(coarser, values) if values else coarser

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        stage = self.solution().stage
        coarser = self._inclusion.points_to(item, name, position)
        scope = stage.probe_scope(item, name, position)
        if scope is None or coarser is None:
            return coarser
        values = self._solve(stage, scope, silently).findings.probed
        if not values or (VAGUE in values and not stage.is_complete):
            return coarser
        return stage.pointees(values, coarser)

    def _solve(self, stage: Stage, scope: Scope, progress: Progress) -> FlowSolution:
        """Each time that the steps run out, try again with less to follow."""
        scopes = (scope, scope._replace(carrying=0), scope._replace(across_calls=False))
        for attempt in scopes if scope.across_calls else (scope,):
            bodies = Bodies(stage.slice(attempt, progress))
            with suppress(OutOfStepsError):
                findings = propagate(bodies, Meter(self._limits.flow_steps, progress))
                return FlowSolution(stage, bodies, findings)
        return FlowSolution(stage, bodies, Findings({}, None))
