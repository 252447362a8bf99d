"""`andersen`, `callsite` and `object`, behind the interface that all analyses share."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Final

from maycall import limits
from maycall.analysis.inclusion.contexts import Sensitivity
from maycall.analysis.inclusion.locations import LOST, OUTSIDE, Place, Value
from maycall.analysis.inclusion.solution import Solution
from maycall.analysis.program import Change, Program, Site, sites_of
from maycall.analysis.solver import Gap, Pointee, Progress, Resolution, Solver
from maycall.facts.marks import is_mark
from maycall.facts.model import Item
from maycall.facts.names import symbol_of
from maycall.limits import InclusionBudget

_OUTSIDE_GAPS: Final = frozenset({Gap.OUTSIDE_CALLER, Gap.OUTSIDE_VALUE, Gap.OUTSIDE_TABLE})


class InclusionSolver(Solver):
    """`coarse` answers for values that were lost, and for those that the budget did not reach."""

    def __init__(
        self,
        program: Program,
        coarse: Solver,
        sensitivity: Sensitivity = "none",
        depth: int = 1,
        budget: InclusionBudget | None = None,
    ) -> None:
        self._program = program
        self._coarse = coarse
        self._solve = partial(
            Solution, program, coarse, sensitivity, depth, budget or limits.INCLUSION
        )
        self._solution: Solution | None = None
        self._reaching: dict[str, list[Site]] | None = None

    def update(self, change: Change) -> None:
        if change.files:
            self._solution = self._reaching = None

    def prepare(self, progress: Progress) -> None:
        self.solution(progress)

    def solution(self, progress: Progress = lambda done, total: None) -> Solution:
        if self._solution is None:
            self._solution = self._solve(progress)
        return self._solution

    def values(self, item: Item, name: str) -> Resolution:
        return self._answer(item, name, (), lambda: self._coarse.values(item, name))

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        return self._answer(site.item, site.call.callee, chain, lambda: self._coarse.resolve(site))

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        if self._reaching is None:
            reaching: dict[str, list[Site]] = {}
            for item in self._program.items():
                for site in sites_of(item):
                    if not site.call.is_direct:
                        for callee in set(map(symbol_of, self.resolve(site).functions)):
                            reaching.setdefault(callee, []).append(site)
            self._reaching = reaching
        return self._reaching.get(symbol, ())

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        solution = self.solution()
        if not solution.is_settled(item, name):
            return self._coarse.points_to(item, name, position)
        values = solution.named_values(item, name)
        return frozenset(
            _pointee(each) for each in values if not (isinstance(each, str) and is_mark(each))
        )

    def _answer(
        self, item: Item, name: str, chain: Sequence[Site], coarse: Callable[[], Resolution]
    ) -> Resolution:
        solution = self.solution()
        functions = frozenset(
            each for each in solution.functions(item, name, chain) if not is_mark(each)
        )
        rough = coarse()
        if not solution.is_settled(item, name):
            return Resolution(functions | rough.functions, gaps=rough.gaps | {Gap.FELL_BACK})
        from_outside = solution.may_be(item, name, Place(OUTSIDE), chain)
        # A wildcard reaches far more values than really come from outside, so a gap is reported
        # only where the coarse analysis sees it too.
        gaps = rough.gaps - {Gap.FELL_BACK}
        if functions and not from_outside:
            gaps -= _OUTSIDE_GAPS
        if solution.may_be(item, name, Place(LOST), chain) or (from_outside and not functions):
            functions |= rough.functions
        elif len(set(map(symbol_of, functions))) > 1 and solution.is_merged(item, name, chain):
            gaps |= {Gap.FELL_BACK}
        return Resolution(functions, gaps=gaps)


def _pointee(value: Value) -> Pointee:
    if isinstance(value, str):
        return Pointee(value, None)
    return Pointee(f"{value.object.root} {value.member}".rstrip(), value.object.owner)
