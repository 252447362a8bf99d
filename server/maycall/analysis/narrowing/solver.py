"""The default analysis: unification's answer, narrowed for the place asked about."""

from collections.abc import Iterable, Sequence

from maycall import limits
from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.linkage import Linkage
from maycall.analysis.narrowing.search import Search
from maycall.analysis.narrowing.states import ANYWHERE, Move, State
from maycall.analysis.narrowing.suppliers import Suppliers
from maycall.analysis.program import Change, Site
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Gap, Mark, Pointee, Resolution, Solver
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Item
from maycall.facts.names import ANY, is_local, signatures_of, spelling_of, subject_of, symbol_of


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
        """The calls in the function's classes, and those elsewhere that its signatures fit."""
        signatures = {label.signature for label in self.unified.engine.labels.get(symbol, ())}
        elsewhere = self.unified.sites_at(self.unified.hubs_accepting(signatures))
        return [*self.unified.sites_reaching(symbol), *elsewhere]

    def values(self, item: Item, name: str) -> Resolution:
        start = self.suppliers.read_at(item, name, 0, ANYWHERE)
        return self._resolve(self.suppliers, item, start, "")

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        if chain and not self._may_depend_on_caller(site):
            chain = ()
        suppliers = self.suppliers.under(chain) if chain else self.suppliers
        found = self._resolve(
            suppliers, site.item, self._start(site, len(chain)), site.call.signature
        )
        return self._as_callers_see_it(site, found)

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
        for depth, budget in limits.TRAIL_ATTEMPTS:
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
        for depth, budget in limits.SEARCH_ATTEMPTS:
            search = Search(start, self.linkage.unlinkable_with(item.file))
            search.run(suppliers, depth, budget, set())
            if not search.exhausted:
                break
        # What an exhausted search has found came first in no fixed order.
        functions = frozenset([] if search.exhausted else [each.name for each in search.functions])
        marks = set() if search.exhausted else self._marks_of(search, called)
        if search.exhausted or search.lost:
            for state in [start] if search.exhausted else search.lost:
                marks.update(suppliers.marks_of_pointer(state))
            return self._fall_back(item, start.name, called, functions, marks)
        if not functions and not marks and search.passes_as_data:
            marks.add(Mark(Gap.FROM_DATA, "", None))
        is_one = len({symbol_of(address) for address in functions}) == 1
        return Resolution(
            functions,
            is_one and search.is_private and not marks,
            frozenset(mark.gap for mark in marks),
            not search.passes_as_data and not search.shares_storage,
            search.met_other_program,
            frozenset(marks),
            search.is_private,
        )

    def _marks_of(self, search: Search, called: str) -> set[Mark]:
        """A mark that comes as plain data counts, as a function would, only if its type fits."""
        fits = self.unified.compatibility.fits
        marks = search.marks.copy()
        for address in search.marked:
            is_sure = not called or not search.passes_as_data
            if is_sure or any(fits(each, called) for each in signatures_of(address)):
                marks.update(self.suppliers.unseen.of_address(address) or ())
        return marks

    def _fall_back(
        self, item: Item, name: str, called: str, functions: frozenset[str], marks: set[Mark]
    ) -> Resolution:
        """The class stands in, with its marks."""
        if called.startswith("?") and self.unified.is_in_crowd(item, name):
            marks.add(Mark(Gap.UNBOUNDED, "", None))
            gaps = frozenset(mark.gap for mark in marks)
            return Resolution(functions, False, gaps, marks=frozenset(marks))
        coarse = self.unified.resolve_name(item, name, called).functions
        step = subject_of(name)
        for other in self.suppliers.look_alikes.of(step) if step.startswith(".") else ():
            functions |= self.unified.resolve_name(item, f"{ANY} {other}", called).functions
        marks.update(self.suppliers.marks.of_class(item, name, called))
        gaps = frozenset([Gap.FELL_BACK, *(mark.gap for mark in marks)])
        functions = coarse if functions <= coarse else coarse | functions
        return Resolution(functions, False, gaps, marks=frozenset(marks))

    def _as_callers_see_it(self, site: Site, found: Resolution) -> Resolution:
        """Keep only what `sites_reaching` leads back from, so that callers are the inverse."""
        called = site.call.signature
        in_class = self.unified.resolve_name(site.item, site.call.callee, called).functions
        if found.functions is in_class or found.functions <= in_class:
            return found
        fits = self.unified.compatibility.fits
        marks: set[Mark] = set()
        kept = set(found.functions & in_class)
        for address in found.functions - in_class:
            is_fitting = any(fits(each, called) for each in signatures_of(address))
            if is_fitting and self.unified.is_rare(called) and self.unified.is_labelled(address):
                kept.add(address)
            elif is_fitting:
                marks.add(Mark(Gap.PAST_LIMIT, spelling_of(symbol_of(address)), None))
            elif found.is_typed and may_bind(address, called):
                marks.add(Mark(Gap.MISFIT, spelling_of(symbol_of(address)), None))
        return found._replace(
            functions=frozenset(kept),
            definite=found.definite and not marks,
            gaps=found.gaps.union(mark.gap for mark in marks),
            marks=found.marks | marks,
        )
