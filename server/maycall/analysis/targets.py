"""From a solver's function addresses to the list that a user sees, with its note."""

from collections.abc import Callable, Collection, Iterable, Sequence

from maycall import limits
from maycall.analysis.answers import Answer, Certainty, Procedure, Target
from maycall.analysis.guesses import Guesses
from maycall.analysis.notes import note_for
from maycall.analysis.procedures import Procedures, order_of
from maycall.analysis.program import Site
from maycall.analysis.registry import Solvers
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Gap, Mark, Resolution, Solver
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Item, Location
from maycall.facts.names import AS_DATA, signatures_of, spelling_of, symbol_of

_RANKS = {Certainty.DEFINITE: 0, Certainty.POSSIBLE: 1, Certainty.GUESS: 2}


class Targets:
    """Holds for one version of the program."""

    def __init__(
        self,
        solvers: Solvers,
        solver: Solver,
        procedures: Procedures,
        missing_headers: Callable[[str], Collection[str]],
    ) -> None:
        self.guesses = Guesses(solvers.narrowing)
        self._solvers = solvers
        self._solver = solver
        self._procedures = procedures
        self._missing_headers = missing_headers
        self._reached: dict[tuple[str, str], list[Procedure]] = {}
        self._cast_to = {conversion.target for conversion in solvers.program.conversions}
        self._fitted: dict[tuple[Resolution, str], list[str]] = {}
        self._left_out: dict[Procedure, bool] = {}

    def of_value(self, item: Item, name: str) -> Answer:
        followed = self._solvers.narrowing.values(item, name)
        is_default = self._solver is self._solvers.narrowing
        resolution = followed if is_default else self._solver.values(item, name)
        found = self._procedures_at(resolution.functions, item.file)
        marks = self._marks(item, [followed], bool(found))
        note = note_for(
            marks,
            Location(item.file, item.line, 1),
            is_empty=not found,
            fell_back=Gap.FELL_BACK in resolution.gaps,
            is_set_elsewhere=followed.is_set_elsewhere,
            missing_headers=self._missing_headers(item.file),
        )
        return Answer(_ordered(dict.fromkeys(found, Certainty.POSSIBLE)), note, (), not marks)

    def of_call(
        self, readings: list[Site], chain: Sequence[Site], declared: list[Procedure]
    ) -> Answer:
        first = readings[0]
        file = first.item.file
        resolutions = {site: self._solver.resolve(site, chain) for site in readings}
        found = self._fitting(resolutions, file) | set(declared)
        followed = resolutions
        if self._solver is not self._solvers.narrowing:
            followed = {site: self._solvers.narrowing.resolve(site, chain) for site in readings}
        marks = self._marks(first.item, list(followed.values()), bool(found))
        marks |= self._dropped(resolutions, followed, found)
        listed = dict.fromkeys(found, Certainty.POSSIBLE)
        if marks and not _is_long(resolutions):
            guessed = self.guesses.for_site(first, marks, bool(found))
            for procedure in self._procedures_at(guessed, file):
                listed.setdefault(procedure, Certainty.GUESS)
        left_out = {each: listed[each] for each in listed if self._is_left_out(each, file)}
        left_out = {each: left_out[each] for each in left_out if each not in declared}
        if len(left_out) == len(listed):
            left_out = {}
        marks.update(mark for each in left_out if each in found for mark in self._if_stale(each))
        if len(listed) == 1 and not marks and all(each.definite for each in resolutions.values()):
            listed = dict.fromkeys(listed, Certainty.DEFINITE)
        shown = {each: certainty for each, certainty in listed.items() if each not in left_out}
        note = note_for(
            marks,
            first.location,
            is_empty=not found,
            fell_back=any(Gap.FELL_BACK in each.gaps for each in resolutions.values()),
            is_set_elsewhere=followed[first].is_set_elsewhere,
            missing_headers=self._missing_headers(file),
            left_out=len(left_out),
        )
        gaps = frozenset(mark.gap for mark in marks)
        return Answer(_ordered(shown), note, _ordered(left_out), not marks, gaps)

    def is_among_many(self, readings: list[Site], procedure: Procedure) -> bool | None:
        """Whether a very long list has the function, without making it; None if it is short.

        Such a list has no guesses and no loose matches, so each address decides for itself.
        """
        resolutions = {site: self._solver.resolve(site) for site in readings}
        if not _is_long(resolutions):
            return None
        symbols = self._procedures.symbols_of(procedure)
        for site, resolution in resolutions.items():
            own = frozenset(each for each in resolution.functions if symbol_of(each) in symbols)
            fitting = self._strictly_fitting(
                resolution._replace(functions=own), site.call.signature
            )
            file = readings[0].item.file
            if any(self._procedures.may_reach(symbol_of(a), file, procedure) for a in fitting):
                return True
        return False

    def _marks(self, item: Item, followed: list[Resolution], found_any: bool) -> set[Mark]:
        marks = {mark for resolution in followed for mark in resolution.marks}
        if found_any:
            marks = {mark for mark in marks if mark.gap is not Gap.UNUSED_STATIC}
        if self._missing_headers(item.file):
            marks = {_blaming_the_header(mark) for mark in marks}
        if not found_any and not marks and not all(each.is_private for each in followed):
            marks.add(Mark(Gap.NEVER_SET, "", None))
        return marks

    def _dropped(
        self,
        resolutions: dict[Site, Resolution],
        followed: dict[Site, Resolution],
        found: set[Procedure],
    ) -> set[Mark]:
        """The marks for functions that were followed to the call, and are not in its list."""
        marks: set[Mark] = set()
        listed = {procedure.symbol for procedure in found}
        for site, resolution in followed.items():
            if Gap.FELL_BACK in resolution.gaps:
                continue
            fitting = self._strictly_fitting(resolution, site.call.signature)
            for address in resolution.functions.difference(fitting):
                symbol = symbol_of(address)
                if symbol not in listed and (not found or self.guesses.is_orphan(symbol)):
                    marks.add(self._mark_at(Gap.MISFIT, symbol, site))
            if resolutions is not followed:
                for symbol in self._beyond_the_solver(site, fitting, resolutions[site]):
                    marks.add(self._mark_at(Gap.OTHER_ANALYSIS, symbol, site))
        return marks

    def _beyond_the_solver(self, site: Site, fitting: list[str], own: Resolution) -> set[str]:
        """A deep analysis may rightly list less, but knows nothing of structs that look alike."""
        if not isinstance(self._solver, UnificationSolver):
            fitting = list(set(fitting) - self._solvers.unified.resolve(site).functions)
        return set(map(symbol_of, fitting)) - set(map(symbol_of, own.functions))

    def _mark_at(self, gap: Gap, symbol: str, site: Site) -> Mark:
        place = self._procedures.used_in(symbol, site.item.file)[0].location
        return Mark(gap, spelling_of(symbol), place)

    def _fitting(self, resolutions: dict[Site, Resolution], file: str) -> set[Procedure]:
        strict = [
            address
            for site, resolution in resolutions.items()
            for address in self._strictly_fitting(resolution, site.call.signature)
        ]
        found = self._procedures_at(strict, file)
        if _is_long(resolutions):
            return found
        # The types disagree, but the value was followed all the way, and does arrive.
        loose = [
            address
            for site, resolution in resolutions.items()
            if resolution.gaps.isdisjoint((Gap.FELL_BACK, Gap.RAW_MEMORY))
            for address in resolution.functions.difference(strict)
            if may_bind(address, site.call.signature)
            and ((not found and not resolution.gaps) or self.guesses.is_orphan(symbol_of(address)))
        ]
        return found | self._procedures_at(loose, file)

    def _strictly_fitting(self, resolution: Resolution, called: str) -> list[str]:
        found = self._fitted.get((resolution, called))
        if found is None:
            is_compatible = self._solvers.unified.compatibility.fits
            # With no cast on the way, types that disagree are one type as two files see it.
            is_raw = Gap.RAW_MEMORY in resolution.gaps
            is_uncast = resolution.is_typed and called not in self._cast_to
            found = self._fitted[resolution, called] = [
                address
                for address in resolution.functions
                if (is_uncast and "|" not in address and may_bind(address, called))
                or any(is_compatible(each, called) for each in self._signatures(address, is_raw))
            ]
        return found

    def _signatures(self, address: str, is_raw: bool) -> list[str]:
        """A mention with no prototype takes the signature of the definition.

        `is_raw`: it is read from bytes. A cast by way of `void *` then only made it fit the struct
        that it was stored through, if some call has the function's own signature.
        """
        signatures = signatures_of(address)
        if is_raw and AS_DATA in signatures and signatures[0] in self._solvers.unified.engine.hubs:
            return signatures[:1]
        if signatures[0] != "!" and not signatures[0].endswith("*"):
            return signatures
        definitions = self._solvers.program.definitions(symbol_of(address))
        defined = [item.function.signature for item in definitions if item.function]
        return defined + signatures[1:] if defined else signatures

    def _procedures_at(self, addresses: Iterable[str], file: str) -> set[Procedure]:
        found: set[Procedure] = set()
        for address in addresses:
            symbol = symbol_of(address)
            if "(!" in address and not self._solvers.program.definitions(symbol):
                continue
            reached = self._reached.get((symbol, file))
            if reached is None:
                reached = self._reached[symbol, file] = self._procedures.reached_from(symbol, file)
            found.update(reached)
        return found

    def _if_stale(self, procedure: Procedure) -> list[Mark]:
        """The function is left out, though its file looks like one that was added to the build."""
        linkage = self._solvers.linkage
        takers = sorted(self._procedures.address_takers(procedure.symbol))
        is_new = any(linkage.is_left_out(each) and linkage.may_be_new(each) for each in takers)
        return [Mark(Gap.NOT_BUILT, procedure.name, procedure.location)] if is_new else []

    def _is_left_out(self, procedure: Procedure, file: str) -> bool:
        """Of the build that the calling file is in."""
        linkage = self._solvers.linkage
        if not linkage.has_build or linkage.is_left_out(file):
            return False
        known = self._left_out.get(procedure)
        if known is None:
            takers = self._procedures.address_takers(procedure.symbol)
            known = bool(takers) and all(map(linkage.is_left_out, takers))
            known = known or bool(
                procedure.location and linkage.is_left_out(procedure.location.file)
            )
            self._left_out[procedure] = known
        return known


def _is_long(resolutions: dict[Site, Resolution]) -> bool:
    return any(len(each.functions) > limits.LONG_LIST for each in resolutions.values())


def _blaming_the_header(mark: Mark) -> Mark:
    """A variable that is neither defined nor declared belongs to a header that is missing."""
    is_undeclared = mark.gap is Gap.OUTSIDE_VALUE and mark.location is None
    return mark._replace(gap=Gap.UNDECLARED) if is_undeclared else mark


def _ordered(certainties: dict[Procedure, Certainty]) -> tuple[Target, ...]:
    ranked = sorted(certainties, key=lambda each: (_RANKS[certainties[each]], order_of(each)))
    return tuple(Target(each, certainties[each]) for each in ranked)
