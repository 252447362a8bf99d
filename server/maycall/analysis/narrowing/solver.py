"""The default analysis: unification's answer, narrowed for the place asked about."""

from collections.abc import Iterable, Sequence
from typing import Final

from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.linkage import Linkage
from maycall.analysis.narrowing.search import Search
from maycall.analysis.narrowing.states import ANYWHERE, Move, State
from maycall.analysis.narrowing.suppliers import Suppliers
from maycall.analysis.program import Change, Site
from maycall.analysis.solver import Gap, Pointee, Resolution, Solver
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Item
from maycall.facts.names import UNKNOWN_RECORD, is_local, spelling_of, symbol_of

# Each attempt is a depth and a budget of steps. The later ones look less closely, and go further.
_ATTEMPTS: Final = ((3, 8_000), (1, 30_000))
_TRAIL_ATTEMPTS: Final = ((3, 100_000), (1, 1_000_000))


class NarrowingSolver(Solver):
    def __init__(self, unified: UnificationSolver, linkage: Linkage) -> None:
        self.unified = unified
        self.linkage = linkage
        self.indexes = ItemIndexes()
        self.suppliers = Suppliers(unified, self.indexes)

    def update(self, change: Change) -> None:
        self.indexes.forget(change.removed)
        if change.files:
            self.suppliers = Suppliers(self.unified, self.indexes)

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        sites = list(self.unified.sites_reaching(symbol))
        # A store to a member of an unknown struct feeds every member of that name.
        engine = self.unified.engine
        for label in engine.labels.get(symbol, ()):
            if label.node.name.startswith(f".{UNKNOWN_RECORD}:"):
                for step in self.unified.members_named(spelling_of(label.node.name)):
                    owner = engine.class_of(step)
                    for hubs in (owner.hubs or {}).values() if owner else ():
                        sites += self.unified.sites_at(hubs)
        return sites

    def values(self, item: Item, name: str) -> Resolution:
        start = self.suppliers.read_at(item, name, 0, ANYWHERE)
        return self._resolve(self.suppliers, item, start, "")

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        if chain and not self._may_depend_on_caller(site):
            chain = ()
        suppliers = self.suppliers.under(chain) if chain else self.suppliers
        return self._resolve(
            suppliers, site.item, self._start(site, len(chain)), site.call.signature
        )

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        position = position if 0 <= position < len(item.facts) else ANYWHERE
        places = self.suppliers.places(self.suppliers.read_at(item, name, 0, position))
        if places is None:
            return None
        functions = self.values(item, name).functions
        return frozenset(
            [Pointee(place.name, place.item) for place in places]
            + [Pointee(address, None) for address in functions]
        )

    def trail(self, site: Site, symbols: set[str]) -> list[tuple[State, Move]] | None:
        """The fewest moves from a mention of the function to the call, each with what it feeds."""
        for depth, budget in _TRAIL_ATTEMPTS:
            search = Search(self._start(site, 0), self.linkage.unlinkable_with(site.item.file))
            search.run(self.suppliers, depth, budget, symbols)
            for state in search.functions:
                if symbol_of(state.name) in symbols:
                    moves: list[tuple[State, Move]] = []
                    while (step := search.reached_by[state]) is not None:
                        moves.append(step)
                        state = step[0]
                    return moves
        return None

    def _may_depend_on_caller(self, site: Site) -> bool:
        function = site.item.function
        return function is not None and bool(function.parameters) and is_local(site.call.callee)

    def _start(self, site: Site, callers: int) -> State:
        position = self.indexes.of(site.item).position_of(site.call)
        return self.suppliers.read_at(site.item, site.call.callee, callers, position)

    def _resolve(self, suppliers: Suppliers, item: Item, start: State, called: str) -> Resolution:
        for depth, budget in _ATTEMPTS:
            search = Search(start, self.linkage.unlinkable_with(item.file))
            search.run(suppliers, depth, budget, set())
            if not search.exhausted:
                break
        functions = frozenset([state.name for state in search.functions])
        if search.exhausted or search.lost:
            if called.startswith("?") and self.unified.is_in_crowd(item, start.name):
                if search.exhausted:  # what it has found came first in no fixed order
                    return Resolution(frozenset(), False, frozenset([Gap.UNBOUNDED]))
                return Resolution(functions, False, frozenset([*search.gaps, Gap.UNBOUNDED]))
            coarse = self.unified.resolve_name(item, start.name, called)
            gaps = coarse.gaps | {Gap.FELL_BACK}
            return Resolution(
                coarse.functions
                if search.exhausted or functions <= coarse.functions
                else coarse.functions | functions,
                False,
                gaps,
            )
        if not functions and not search.gaps and search.passes_as_data:
            search.gaps.add(Gap.FROM_DATA)
        is_one = len({symbol_of(address) for address in functions}) == 1
        is_definite = is_one and search.is_private and not search.gaps
        is_typed = not search.passes_as_data and not search.shares_storage
        gaps = frozenset(search.gaps)
        return Resolution(functions, is_definite, gaps, is_typed, search.met_other_program)
