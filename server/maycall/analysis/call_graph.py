"""One analysis's answers, in terms of functions and places. This is what queries read."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from maycall.analysis.answers import (
    Answer,
    Caller,
    Certainty,
    Procedure,
    Registration,
    Step,
    Target,
)
from maycall.analysis.guesses import Guesses
from maycall.analysis.notes import note_for
from maycall.analysis.procedures import Procedures, order_of
from maycall.analysis.program import Change, Site, place_of_item, sites_of
from maycall.analysis.registrations import handed_out
from maycall.analysis.registry import Solvers
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Progress, Resolution
from maycall.analysis.trails import describe_trail
from maycall.facts.model import Call, Item, Location
from maycall.facts.names import signatures_of, spelling_of, subject_of, symbol_of

if TYPE_CHECKING:
    import networkx

    from maycall.analysis.digraph import KeptDigraph

DECLARED = "settings"  # the `via` of a declared edge that no written call carries
_RANKS = {Certainty.DEFINITE: 0, Certainty.POSSIBLE: 1, Certainty.GUESS: 2}


class DeclaredCall(Protocol):
    @property
    def caller(self) -> str: ...
    @property
    def callee(self) -> str: ...
    @property
    def through(self) -> str: ...


class _Place(NamedTuple):
    """What the readings of one written call have in common."""

    location: Location
    called: str


class CallGraph:
    def __init__(
        self,
        solvers: Solvers,
        analysis: str,
        declared: Sequence[DeclaredCall],
        missing_headers: Callable[[str], Collection[str]],
    ) -> None:
        self.program = solvers.program
        self.analysis = analysis
        self.solver = solvers.get(analysis)
        self.linkage = solvers.linkage
        self._solvers = solvers
        self._declared = declared
        self._missing_headers = missing_headers
        self._procedures = Procedures(self.program, solvers.linkage)
        self._guesses = Guesses(solvers.unified)
        self._readings: dict[str, dict[_Place, list[Site]]] = {}
        self._answers: dict[_Place, Answer] = {}
        self._reached: dict[tuple[str, str], list[Procedure]] = {}
        self._digraph: KeptDigraph | None = None

    def update(self, change: Change) -> None:
        if self._digraph is not None:
            self._digraph.note(change)
        self._procedures.update(change)
        for item in (*change.removed, *change.added):
            for file in (item.file, *item.included):
                self._readings.pop(file, None)
        self._guesses = Guesses(self._solvers.unified)
        self._answers = {}
        self._reached = {}

    def prepare(self, progress: Progress) -> None:
        self.solver.prepare(progress)

    def sites(self) -> list[Site]:
        """Every call written through a pointer."""
        found = (site for item in self.program.items() for site in sites_of(item, True))
        return _distinct(site for site in found if site.call.is_through_pointer)

    def sites_in(self, file: str) -> list[Site]:
        sites = (site for item in self.program.items_in(file) for site in sites_of(item))
        return [site for site in _distinct(sites) if site.location.file == file]

    def targets(self, site: Site, chain: Sequence[Site] = ()) -> Answer:
        if site.call.is_direct:
            found = self.resolve_symbol(symbol_of(site.call.callee), site.item.file)
            certainty = Certainty.DEFINITE if len(found) == 1 else Certainty.POSSIBLE
            return Answer(tuple(Target(each, certainty) for each in found), None)
        if chain:
            return self._answer(self._readings_of(site), chain)
        place = _place_of(site)
        answer = self._answers.get(place)
        if answer is None:
            answer = self._answers[place] = self._answer(self._readings_of(site), ())
        return answer

    def values(self, item: Item, name: str) -> Answer:
        """What a variable, parameter or member may hold."""
        resolution = self.solver.values(item, name)
        found = self._procedures_at(resolution.functions, item.file)
        targets = _ordered(dict.fromkeys(found, Certainty.POSSIBLE))
        missing = self._missing_headers(item.file)
        return Answer(targets, note_for(resolution.gaps, not targets, missing))

    def procedures(self) -> list[Procedure]:
        items = (
            item for item in self.program.items() if item.function and not item.function.alias_of
        )
        return sorted({each for each in map(self.procedure_of, items) if each}, key=order_of)

    def procedures_named(self, name: str) -> list[Procedure]:
        prefix = name + "@"
        symbols = [
            each for each in self.program.symbols() if each == name or each.startswith(prefix)
        ]
        found = {
            procedure
            for symbol in symbols
            for item in self.program.definitions(symbol)
            for procedure in self._standing_for(item)
        }
        if not found and any(
            _names_function(item, name) for item in self.program.items_about(name)
        ):
            found.add(Procedure(name, name, None))
        return sorted(found, key=order_of)

    def procedure_of(self, item: Item) -> Procedure | None:
        return self._procedures.of(item)

    def resolve_symbol(self, symbol: str, from_file: str) -> list[Procedure]:
        return self._procedures.used_in(symbol, from_file)

    def items_of(self, procedure: Procedure) -> list[Item]:
        return self._procedures.items_of(procedure)

    def calls_from(self, procedure: Procedure) -> list[Site]:
        sites = _distinct(site for item in self.items_of(procedure) for site in sites_of(item))
        return sites + self._declared_sites(procedure, sites)

    def callers(self, procedure: Procedure) -> list[Caller]:
        found: list[Caller] = []
        for site in self.possible_callers(procedure):
            for target in self.targets(site).targets:
                if target.function == procedure:
                    found.append(Caller(site, target.certainty))
        return found

    def possible_callers(self, procedure: Procedure) -> list[Site]:
        """The calls to resolve in order to find the function's callers."""
        sites: list[Site] = []
        for symbol in self._procedures.symbols_of(procedure):
            sites += self.program.direct_calls_to(symbol)
            sites += self.solver.sites_reaching(symbol)
            sites += self._guesses.candidate_sites(symbol)
        for edge in self._declared:
            if _is_named(procedure, edge.callee):
                for caller in self.procedures_matching(edge.caller):
                    sites += self.calls_from(caller)
        return _distinct(s for s in sites if not (s.item.function and s.item.function.alias_of))

    def registrations(self, procedure: Procedure) -> list[Registration]:
        sites = [
            site
            for symbol in self._procedures.symbols_of(procedure)
            for site in handed_out(self.program, symbol)
            if procedure in self.resolve_symbol(symbol, site.item.file)
        ]
        return [Registration(s, spelling_of(symbol_of(s.call.callee))) for s in _distinct(sites)]

    def trail(self, site: Site, procedure: Procedure) -> list[Step]:
        listed = {target.function: target.certainty for target in self.targets(site).targets}
        name = procedure.name
        if procedure not in listed:
            return []
        if site.call.is_direct:
            return [Step(site.location, f"{name} is called directly")]
        if procedure in self._declared_targets(site):
            return [Step(site.location, f"the settings declare that this may call {name}")]
        for reading in self._readings_of(site):
            moves = self._solvers.narrowing.trail(reading, self._procedures.symbols_of(procedure))
            if moves is not None:
                return describe_trail(moves, reading, name)
        if listed[procedure] is Certainty.GUESS:
            reason = "is a guess: its signature, or the name of a member that holds it, fits"
        else:
            reason = "is held by a pointer that is joined with this one; no assignments lead here"
        return [Step(site.location, f"{name} {reason}")]

    def digraph(self) -> "networkx.DiGraph[Procedure]":
        from maycall.analysis.digraph import KeptDigraph  # networkx is slow to import

        if self._digraph is None:
            self._digraph = KeptDigraph(self)
        return self._digraph.current()

    def _standing_for(self, item: Item) -> list[Procedure]:
        if item.function and item.function.alias_of:
            return self.resolve_symbol(item.function.symbol, item.file)
        procedure = self.procedure_of(item)
        return [procedure] if procedure else []

    def _readings_of(self, site: Site) -> list[Site]:
        place = _place_of(site)
        file = place.location.file
        readings = self._readings.get(file)
        if readings is None:
            readings = self._readings[file] = {}
            for item in sorted(self.program.items_in(file), key=place_of_item):
                for each in sites_of(item, True):
                    readings.setdefault(_place_of(each), []).append(each)
        return readings.get(place, [site])

    def _answer(self, readings: list[Site], chain: Sequence[Site]) -> Answer:
        resolutions = [
            self.solver.resolve(site, chain)
            if site.call.via != DECLARED
            else Resolution(frozenset())
            for site in readings
        ]
        first = readings[0]
        file = first.item.file
        found = set(self._declared_targets(first))
        for site, resolution in zip(readings, resolutions, strict=True):
            found |= self._procedures_at(self._fitting(resolution.functions, site), file)
        if not found:  # the types disagree, but the value does arrive
            for site, resolution in zip(readings, resolutions, strict=True):
                loose = [
                    each for each in resolution.functions if may_bind(each, site.call.signature)
                ]
                found |= self._procedures_at(loose if not resolution.gaps else (), file)
        if not found and self.solver is not self._solvers.narrowing:
            gaps = self._solvers.narrowing.resolve(first).gaps
            resolutions.append(Resolution(frozenset(), False, gaps))
        is_definite = len(found) == 1 and all(each.definite for each in resolutions)
        certainties = dict.fromkeys(
            found, Certainty.DEFINITE if is_definite else Certainty.POSSIBLE
        )
        gaps = frozenset(gap for resolution in resolutions for gap in resolution.gaps)
        guessed = self._guesses.for_site(first, gaps, bool(found))
        for procedure in self._procedures_at(guessed, file):
            certainties.setdefault(procedure, Certainty.GUESS)
        return Answer(_ordered(certainties), note_for(gaps, not found, self._missing_headers(file)))

    def _fitting(self, addresses: Iterable[str], site: Site) -> list[str]:
        called = site.call.signature
        is_compatible = self._solvers.unified.is_compatible
        return [
            address
            for address in addresses
            if any(is_compatible(each, called) for each in self._signatures(address))
        ]

    def _signatures(self, address: str) -> list[str]:
        """A mention with no prototype takes the signature of the definition."""
        signatures = signatures_of(address)
        if signatures[0] != "!" and not signatures[0].endswith("*"):
            return signatures
        defined = [
            i.function.signature for i in self.program.definitions(symbol_of(address)) if i.function
        ]
        return defined + signatures[1:] if defined else signatures

    def _procedures_at(self, addresses: Iterable[str], file: str) -> set[Procedure]:
        found: set[Procedure] = set()
        for address in addresses:
            symbol = symbol_of(address)
            if "(!" in address and not self.program.definitions(symbol):
                continue
            reached = self._reached.get((symbol, file))
            if reached is None:
                reached = self._reached[symbol, file] = self._procedures.reached_from(symbol, file)
            found.update(reached)
        return found

    def procedures_matching(self, name: str) -> list[Procedure]:
        """`name` is FUNCTION or FILE:FUNCTION."""
        return [
            each for each in self.procedures_named(name.rpartition(":")[2]) if _is_named(each, name)
        ]

    def _declared_targets(self, site: Site) -> list[Procedure]:
        caller = self.procedure_of(site.item) if self._declared else None
        if caller is None or site.call.via not in ("", DECLARED):
            return []
        return [
            procedure
            for edge in self._declared
            if _is_named(caller, edge.caller) and _is_through(site, edge.through)
            for procedure in self.procedures_matching(edge.callee)
        ]

    def _declared_sites(self, procedure: Procedure, sites: list[Site]) -> list[Site]:
        """A declared edge from a function with no indirect call starts at the function's name."""
        if any(site.call.is_through_pointer for site in sites):
            return []
        if not any(_is_named(procedure, edge.caller) for edge in self._declared):
            return []
        return [
            Site(item, Call("", (), "-", "", at, at, "?,*", DECLARED, DECLARED))
            for item in self.items_of(procedure)[:1]
            for at in ([item.function.at] if item.function else [])
        ]


def _place_of(site: Site) -> _Place:
    call = site.call
    return _Place(site.location, call.text or spelling_of(symbol_of(call.callee)) + "()")


def _distinct(sites: Iterable[Site]) -> list[Site]:
    """One for each written call, in order."""
    found: dict[_Place, Site] = {}
    for site in sites:
        place = _place_of(site)
        known = found.setdefault(place, site)
        if known is not site and _reading_order(site) < _reading_order(known):
            found[place] = site
    return [found[place] for place in sorted(found)]


def _reading_order(site: Site) -> tuple[bool, str, str]:
    function = site.item.function
    return site.item.conditional, function.symbol if function else "", site.call.callee


def _ordered(certainties: dict[Procedure, Certainty]) -> tuple[Target, ...]:
    ranked = sorted(certainties, key=lambda each: (_RANKS[certainties[each]], order_of(each)))
    return tuple(Target(each, certainties[each]) for each in ranked)


def _is_named(procedure: Procedure, name: str) -> bool:
    file, _, function = name.rpartition(":")
    return procedure.name == function and (
        not file or (procedure.location is not None and procedure.location.file == file)
    )


def _is_through(site: Site, through: str) -> bool:
    text = site.call.text
    if not through or text == DECLARED or text.replace(" ", "") == through.replace(" ", ""):
        return True
    return spelling_of(subject_of(site.call.callee)) == through


def _names_function(item: Item, symbol: str) -> bool:
    names = [each.name for each in item.mentions] + [site.call.callee for site in sites_of(item)]
    return any(name.startswith(symbol + "(") for name in names)
