"""The default analysis: unification's answer, narrowed for the place asked about."""

from collections.abc import Iterable, Sequence
from typing import Final

from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.linkage import Linkage
from maycall.analysis.narrowing.suppliers import ANYWHERE, Move, State, Suppliers
from maycall.analysis.program import Change, Site
from maycall.analysis.solver import Gap, Pointee, Resolution, Solver
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Item
from maycall.facts.names import UNKNOWN_RECORD, is_function, spelling_of, symbol_of

# Each attempt is a depth and a budget of steps. The later ones look less closely, and go further.
_ATTEMPTS: Final = ((3, 30_000), (1, 30_000))
_TRAIL_ATTEMPTS: Final = ((3, 100_000), (1, 1_000_000))


class Search:
    """A breadth-first walk backwards from one value, which is also the trail that explains it."""

    def __init__(self, start: State) -> None:
        self.reached_by: dict[State, tuple[State, Move] | None] = {start: None}
        self.functions: list[State] = []
        self.gaps: set[Gap] = set()
        self.lost = False
        self.exhausted = False
        self.is_private = True


class NarrowingSolver(Solver):
    def __init__(self, unified: UnificationSolver, linkage: Linkage) -> None:
        self.unified = unified
        self.linkage = linkage
        self.indexes = ItemIndexes()
        self.suppliers = Suppliers(unified, self.indexes)

    def update(self, change: Change) -> None:
        self.indexes.forget(change.removed)
        self.suppliers = Suppliers(self.unified, self.indexes)

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        sites = list(self.unified.sites_reaching(symbol))
        # A store to a member of an unknown struct feeds every member of that name.
        engine = self.unified.engine
        for label in engine.labels.get(symbol, ()):
            if label.node.name.startswith(f".{UNKNOWN_RECORD}:"):
                for step in self.unified.program.members_named(spelling_of(label.node.name)):
                    owner = engine.class_of(step)
                    for hubs in (owner.hubs or {}).values() if owner else ():
                        sites += self.unified.sites_at(hubs)
        return sites

    def values(self, item: Item, name: str) -> Resolution:
        return self._resolve(self.suppliers, item, self.suppliers.read_at(item, name, 0, ANYWHERE))

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        suppliers = Suppliers(self.unified, self.indexes, chain) if chain else self.suppliers
        return self._resolve(suppliers, site.item, self._start(site, len(chain)))

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        start = self.suppliers.read_at(item, name, 0, min(position, len(item.facts) - 1))
        places = self.suppliers.places(
            start if position < len(item.facts) else start._replace(position=ANYWHERE)
        )
        if places is None:
            return None
        functions = self.values(item, name).functions
        return frozenset(
            [Pointee(place.name, place.item) for place in places]
            + [Pointee(address, None) for address in functions]
        )

    def trail(self, site: Site, symbols: set[str]) -> list[tuple[State, Move]] | None:
        """The shortest chain of moves from a mention of the function to the call, with each target."""
        for depth, budget in _TRAIL_ATTEMPTS:
            search = self._search(
                self.suppliers, site.item, self._start(site, 0), depth, budget, symbols
            )
            for state in search.functions:
                if symbol_of(state.name) in symbols:
                    moves: list[tuple[State, Move]] = []
                    while (step := search.reached_by[state]) is not None:
                        moves.append(step)
                        state = step[0]
                    return moves
        return None

    def _start(self, site: Site, callers: int) -> State:
        positions = self.indexes.of(site.item).calls[site.call.callee]
        position = next(each for each in positions if site.item.facts[each] == site.call)
        is_one = sum(site.item.facts[each] == site.call for each in positions) == 1
        return self.suppliers.read_at(
            site.item, site.call.callee, callers, position if is_one else ANYWHERE
        )

    def _resolve(self, suppliers: Suppliers, item: Item, start: State) -> Resolution:
        for depth, budget in _ATTEMPTS:
            search = self._search(suppliers, item, start, depth, budget, None)
            if not search.exhausted:
                break
        functions = frozenset([state.name for state in search.functions])
        if search.exhausted or search.lost:
            coarse = self.unified.values(item, start.name)
            gaps = coarse.gaps | {Gap.FELL_BACK}
            return Resolution(
                coarse.functions if search.exhausted else coarse.functions | functions, False, gaps
            )
        is_one = len({symbol_of(address) for address in functions}) == 1
        return Resolution(
            functions, is_one and search.is_private and not search.gaps, frozenset(search.gaps)
        )

    def _search(
        self,
        suppliers: Suppliers,
        item: Item,
        start: State,
        depth: int,
        budget: int,
        wanted: set[str] | None,
    ) -> Search:
        search = Search(start)
        foreign = self.linkage.unlinkable_with(item.file)
        pending = [start]
        for state in pending:
            if is_function(state.name):
                search.functions.append(state)
                if wanted is not None and symbol_of(state.name) in wanted:
                    break
                continue
            if not state.name or state.name.endswith("&"):
                continue
            supply = suppliers.of(state, depth)
            budget -= supply.cost
            if budget < 0:
                search.exhausted = True
                break
            search.lost = search.lost or supply.lost
            search.is_private = search.is_private and supply.is_private
            search.gaps.update(supply.gaps)
            moves = supply.moves
            if wanted is not None:
                moves = sorted(moves + suppliers.guessed_moves(state, supply), key=_place_of)
            for move in moves:
                if move.source not in search.reached_by:
                    if move.fact is None or not foreign(move.item.file):
                        search.reached_by[move.source] = (state, move)
                        pending.append(move.source)
        return search


def _place_of(move: Move) -> tuple[str, int, int, str]:
    return move.item.file, move.item.line, move.fact.at if move.fact else 0, move.source.name
