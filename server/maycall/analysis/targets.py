"""From a solver's function addresses to the list that a user sees, with its note."""

from collections.abc import Callable, Collection, Iterable, Sequence

from maycall.analysis.answers import Answer, Certainty, Procedure, Target
from maycall.analysis.guesses import Guesses
from maycall.analysis.notes import note_for
from maycall.analysis.procedures import Procedures, order_of
from maycall.analysis.program import Site
from maycall.analysis.registry import Solvers
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Gap, Resolution, Solver
from maycall.facts.model import Item
from maycall.facts.names import signatures_of, symbol_of

_LONG_LIST = 1000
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
        self.guesses = Guesses(solvers.unified)
        self._solvers = solvers
        self._solver = solver
        self._procedures = procedures
        self._missing_headers = missing_headers
        self._reached: dict[tuple[str, str], list[Procedure]] = {}
        self._cast_to = {conversion.target for conversion in solvers.program.conversions}
        self._fitted: dict[tuple[Resolution, str], list[str]] = {}
        self._left_out: dict[Procedure, bool] = {}

    def of_value(self, item: Item, name: str) -> Answer:
        resolution = self._solver.values(item, name)
        found = self._procedures_at(resolution.functions, item.file)
        missing = self._missing_headers(item.file)
        note = note_for(resolution.gaps, not found, missing, 0, resolution.is_set_elsewhere)
        return Answer(_ordered(dict.fromkeys(found, Certainty.POSSIBLE)), note)

    def of_call(
        self, readings: list[Site], chain: Sequence[Site], declared: list[Procedure]
    ) -> Answer:
        first = readings[0]
        file = first.item.file
        resolutions = {site: self._solver.resolve(site, chain) for site in readings}
        found = self._fitting(resolutions, file) | set(declared)
        gaps = {gap for resolution in resolutions.values() for gap in resolution.gaps}
        followed = resolutions[first]
        if not found and self._solver is not self._solvers.narrowing:
            followed = self._solvers.narrowing.resolve(first)  # it can say why
            gaps |= followed.gaps
        is_definite = len(found) == 1 and all(each.definite for each in resolutions.values())
        listed = dict.fromkeys(found, Certainty.DEFINITE if is_definite else Certainty.POSSIBLE)
        for procedure in self._procedures_at(self.guesses.for_site(first, gaps, bool(found)), file):
            listed.setdefault(procedure, Certainty.GUESS)
        left_out = {each: listed[each] for each in listed if self._is_left_out(each, file)}
        left_out = {each: left_out[each] for each in left_out if each not in declared}
        if len(left_out) == len(listed):
            left_out = {}
        shown = {each: certainty for each, certainty in listed.items() if each not in left_out}
        missing = self._missing_headers(file)
        note = note_for(gaps, not found, missing, len(left_out), followed.is_set_elsewhere)
        is_complete = bool(found) and gaps <= {Gap.FELL_BACK}
        return Answer(_ordered(shown), note, _ordered(left_out), is_complete)

    def is_among_many(self, readings: list[Site], procedure: Procedure) -> bool | None:
        """Whether a very long list has the function, without making it; None if it is short."""
        resolutions = {site: self._solver.resolve(site) for site in readings}
        if max(len(each.functions) for each in resolutions.values()) <= _LONG_LIST:
            return None
        symbols = self._procedures.symbols_of(procedure)
        for site, resolution in resolutions.items():
            own = frozenset(each for each in resolution.functions if symbol_of(each) in symbols)
            fitting = self._strictly_fitting(
                resolution._replace(functions=own), site.call.signature
            )
            if fitting and self._may_link(fitting, site.item.file, procedure):
                return True
        return False

    def _may_link(self, addresses: list[str], file: str, procedure: Procedure) -> bool:
        linkage = self._solvers.linkage
        if procedure.location and any(linkage.is_per_module(symbol_of(a)) for a in addresses):
            return not linkage.unlinkable_with(file)(procedure.location.file)
        return procedure in self._procedures_at(addresses, file)

    def _fitting(self, resolutions: dict[Site, Resolution], file: str) -> set[Procedure]:
        strict = [
            address
            for site, resolution in resolutions.items()
            for address in self._strictly_fitting(resolution, site.call.signature)
        ]
        if found := self._procedures_at(strict, file):
            return found
        # The types disagree, but the value was followed all the way, and does arrive.
        loose = [
            address
            for site, resolution in resolutions.items()
            for address in resolution.functions
            if not resolution.gaps and may_bind(address, site.call.signature)
        ]
        return self._procedures_at(loose, file)

    def _strictly_fitting(self, resolution: Resolution, called: str) -> list[str]:
        found = self._fitted.get((resolution, called))
        if found is None:
            is_compatible = self._solvers.unified.compatibility.fits
            # With no cast on the way, types that disagree are one type as two files see it.
            is_uncast = resolution.is_typed and called not in self._cast_to
            found = self._fitted[resolution, called] = [
                address
                for address in resolution.functions
                if (is_uncast and "|" not in address and may_bind(address, called))
                or any(is_compatible(each, called) for each in self._signatures(address))
            ]
        return found

    def _signatures(self, address: str) -> list[str]:
        """A mention with no prototype takes the signature of the definition."""
        signatures = signatures_of(address)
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


def _ordered(certainties: dict[Procedure, Certainty]) -> tuple[Target, ...]:
    ranked = sorted(certainties, key=lambda each: (_RANKS[certainties[each]], order_of(each)))
    return tuple(Target(each, certainties[each]) for each in ranked)
