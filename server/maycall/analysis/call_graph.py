"""One analysis's answers, in terms of functions and places. This is what queries read."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from maycall.analysis.answers import (
    Answer,
    Caller,
    Certainty,
    Procedure,
    Registration,
    Step,
    Target,
)
from maycall.analysis.declared import DECLARED, DeclaredCall, carries, is_named, stand_in_site
from maycall.analysis.procedures import Procedures, order_of
from maycall.analysis.program import Change, Site, place_of_item, sites_of
from maycall.analysis.registrations import handed_out
from maycall.analysis.registry import Solvers
from maycall.analysis.solver import Gap, Mark, Progress
from maycall.analysis.targets import Targets
from maycall.analysis.trails import describe_trail
from maycall.facts.model import Item, Location
from maycall.facts.names import spelling_of, symbol_of

if TYPE_CHECKING:
    import networkx

    from maycall.analysis.digraph import KeptDigraph


_LOST = frozenset(
    {Gap.NOT_FOLLOWED, Gap.RAW_MEMORY, Gap.FROM_DATA, Gap.FILLED, Gap.UNBOUNDED, Gap.PAST_LIMIT}
)


class CallPlace(NamedTuple):
    """What the readings of one written call have in common."""

    location: Location
    called: str
    caller: str  # one use of a macro may define several functions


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
        self._targets = self._new_targets()
        self._readings: dict[str, dict[CallPlace, list[Site]]] = {}
        self._answers: dict[CallPlace, Answer] = {}
        self._among_many: dict[tuple[CallPlace, Procedure], bool] = {}
        self._short: set[CallPlace] = set()  # the calls whose lists are short enough to make
        self._digraph: KeptDigraph | None = None

    def update(self, change: Change) -> None:
        if self._digraph is not None:
            self._digraph.note(change)
        self._procedures.update(change)
        for file in change.files:
            self._readings.pop(file, None)
        self._targets = self._new_targets()
        self._answers, self._among_many, self._short = {}, {}, set()

    def prepare(self, progress: Progress) -> None:
        self.solver.prepare(progress)

    def sites(self, is_wanted: Callable[[str], bool] = lambda file: True) -> list[Site]:
        """Every call written through a pointer, in the files that are wanted."""
        items = self.program.items_with_sites(is_wanted)
        found = (site for item in items for site in sites_of(item, True))
        sites = _distinct(site for site in found if site.call.is_through_pointer)
        return [site for site in sites if is_wanted(site.location.file)]

    def sites_in(self, file: str) -> list[Site]:
        sites = (site for item in self.program.items_in(file) for site in sites_of(item))
        return [site for site in _distinct(sites) if site.location.file == file]

    def targets(self, site: Site, chain: Sequence[Site] = ()) -> Answer:
        if site.call.is_direct:
            found = self.resolve_symbol(symbol_of(site.call.callee), site.item.file)
            certainty = Certainty.DEFINITE if len(found) == 1 else Certainty.POSSIBLE
            return Answer(tuple(Target(each, certainty) for each in found), None)
        if chain:
            return self._answer(site, chain)
        place = place_of_call(site)
        answer = self._answers.get(place)
        if answer is None:
            answer = self._answers[place] = self._answer(site, ())
        return answer

    def values(self, item: Item, name: str) -> Answer:
        """What a variable, parameter or member may hold."""
        return self._targets.of_value(item, name)

    def procedures(self) -> list[Procedure]:
        items = (
            item for item in self.program.items() if item.function and not item.function.alias_of
        )
        return sorted({each for each in map(self.procedure_of, items) if each}, key=order_of)

    def procedures_named(self, name: str) -> list[Procedure]:
        items = self.program.definitions_named(name)
        found = {procedure for item in items for procedure in self._standing_for(item)}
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

    def callers(self, procedure: Procedure, direct: bool = True) -> list[Caller]:
        sites = self.possible_callers(procedure, direct)
        certainties = ((site, self.certainty_of(site, procedure)) for site in sites)
        return [Caller(site, certainty) for site, certainty in certainties if certainty]

    def certainty_of(self, site: Site, procedure: Procedure) -> Certainty | None:
        """How surely the call reaches the function; None if it does not."""
        is_plain = not site.call.is_direct and site.call.via != DECLARED and not self._declared
        if is_plain and (place := place_of_call(site)) not in self._short:
            is_listed = self._among_many.get((place, procedure))
            if is_listed is None:
                is_listed = self._targets.is_among_many(self._readings_of(site), procedure)
            if is_listed is not None:
                self._among_many[place, procedure] = is_listed
                return Certainty.POSSIBLE if is_listed else None
            self._short.add(place)
        answer = self.targets(site)
        return dict((*answer.targets, *answer.left_out)).get(procedure)

    def possible_callers(self, procedure: Procedure, direct: bool = True) -> list[Site]:
        """The calls to resolve in order to find the function's callers. `direct`: those too."""
        sites: list[Site] = []
        for symbol in self._procedures.symbols_of(procedure):
            sites += self.program.direct_calls_to(symbol) if direct else []
            sites += self.solver.sites_reaching(symbol)
            sites += self._targets.guesses.candidate_sites(symbol)
        for edge in self._declared:
            if is_named(procedure, edge.callee):
                for caller in self.procedures_matching(edge.caller):
                    sites += self.calls_from(caller)
        sites = [site for site in sites if direct or not site.call.is_direct]
        return _distinct(s for s in sites if not (s.item.function and s.item.function.alias_of))

    def unread_callers(self, procedure: Procedure) -> list[Mark]:
        """Where code that is not read names the function, or calls a pointer that may hold it."""
        suppliers = self._solvers.narrowing.suppliers
        return [
            mark
            for symbol in sorted(self._procedures.symbols_of(procedure))
            for mark in suppliers.unseen.of_function(symbol)
            or suppliers.marks.calling_holders(symbol)
        ]

    def lost_call(self, procedure: Procedure) -> Site | None:
        """The first call that fits the function, and whose value was not followed to its source."""
        for site in self.possible_callers(procedure, False):
            if self.certainty_of(site, procedure) in (None, Certainty.GUESS):
                if not _LOST.isdisjoint(self._solvers.narrowing.resolve(site).gaps):
                    return site
        return None

    def registrations(self, procedure: Procedure) -> list[Registration]:
        sites = [
            site
            for symbol in self._procedures.symbols_of(procedure)
            for site in handed_out(self.program, symbol)
            if procedure in self.resolve_symbol(symbol, site.item.file)
        ]
        return [Registration(s, spelling_of(symbol_of(s.call.callee))) for s in _distinct(sites)]

    def trail(self, site: Site, procedure: Procedure) -> list[Step]:
        answer = self.targets(site)
        listed = dict((*answer.targets, *answer.left_out))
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
        place = place_of_call(site)
        file = place.location.file
        readings = self._readings.get(file)
        if readings is None:
            readings = self._readings[file] = {}
            for item in sorted(self.program.items_in(file), key=place_of_item):
                for each in sites_of(item, True):
                    readings.setdefault(place_of_call(each), []).append(each)
        return readings.get(place, [site])

    def _answer(self, site: Site, chain: Sequence[Site]) -> Answer:
        declared = self._declared_targets(site)
        if site.call.via == DECLARED:
            return Answer(tuple(Target(each, Certainty.POSSIBLE) for each in declared), None)
        return self._targets.of_call(self._readings_of(site), chain, declared)

    def _new_targets(self) -> Targets:
        return Targets(self._solvers, self.solver, self._procedures, self._missing_headers)

    def procedures_matching(self, name: str) -> list[Procedure]:
        """`name` is FUNCTION or FILE:FUNCTION."""
        return [
            each for each in self.procedures_named(name.rpartition(":")[2]) if is_named(each, name)
        ]

    def _declared_targets(self, site: Site) -> list[Procedure]:
        caller = self.procedure_of(site.item) if self._declared else None
        if caller is None:
            return []
        return [
            procedure
            for edge in self._declared
            if is_named(caller, edge.caller) and carries(site, edge.through)
            for procedure in self.procedures_matching(edge.callee)
        ]

    def _declared_sites(self, procedure: Procedure, sites: list[Site]) -> list[Site]:
        if any(site.call.is_through_pointer for site in sites):
            return []
        if not any(is_named(procedure, edge.caller) for edge in self._declared):
            return []
        return [stand_in_site(item) for item in self.items_of(procedure)[:1]]


def place_of_call(site: Site) -> CallPlace:
    call, function = site.call, site.item.function
    text = call.text or spelling_of(symbol_of(call.callee)) + "()"
    return CallPlace(site.location, text, spelling_of(function.symbol) if function else "")


def _distinct(sites: Iterable[Site]) -> list[Site]:
    """One for each written call, in order."""
    found: dict[CallPlace, Site] = {}
    for site in sites:
        place = place_of_call(site)
        known = found.setdefault(place, site)
        if known is not site and _reading_order(site) < _reading_order(known):
            found[place] = site
    return [found[place] for place in sorted(found)]


def _reading_order(site: Site) -> tuple[bool, str, str]:
    function = site.item.function
    return site.item.conditional, function.symbol if function else "", site.call.callee


def _names_function(item: Item, symbol: str) -> bool:
    names = [each.name for each in item.mentions] + [site.call.callee for site in sites_of(item)]
    return any(name.startswith(symbol + "(") for name in names)
