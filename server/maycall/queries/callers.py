"""Who may call a function, and who only hands it to outside code."""

from typing import NamedTuple

from maycall.analysis.answers import Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.facts.model import Location, Role
from maycall.facts.names import is_function, symbol_of
from maycall.queries.callees import CallSite, describe_site
from maycall.queries.lookup import site_order


class IncomingCall(NamedTuple):
    site: CallSite
    certainty: Certainty


class Handover(NamedTuple):
    """The function is registered here, which is not to say that it is called here."""

    site: CallSite
    receiver: str


class Callers(NamedTuple):
    function: Procedure
    calls: tuple[IncomingCall, ...]  # by location, with guesses last
    registrations: tuple[Handover, ...]
    note: str | None  # why there are no calls, or why there may be more
    has_direct: bool  # whether `calls` has the direct ones too
    complete: bool  # no call is missing


def callers_of(graph: CallGraph, function: Procedure, direct: bool = True) -> Callers:
    callers = sorted(
        graph.callers(function, direct),
        key=lambda caller: (caller.certainty is Certainty.GUESS, site_order(caller.site)),
    )
    calls = tuple(IncomingCall(describe_site(graph, site), sure) for site, sure in callers)
    registered = sorted(graph.registrations(function), key=lambda each: site_order(each.site))
    handovers = tuple(Handover(describe_site(graph, site), to) for site, to in registered)
    note = None if calls or not direct else _why_uncalled(graph, function, handovers)
    return Callers(function, calls, handovers, note, direct, not handovers)


def _why_uncalled(graph: CallGraph, function: Procedure, handovers: tuple[Handover, ...]) -> str:
    if handovers:
        return f"it is handed to {handovers[0].receiver}, outside code that may call it"
    if function.name == "main":
        return "it is where the program starts"
    if any(item.function and item.function.runs_itself for item in graph.items_of(function)):
        return "it runs by itself, as a constructor, destructor or interrupt handler"
    if taken := _address_taken_at(graph, function):
        place = f"{taken.file}:{taken.line}"
        return f"its address is taken at {place}, but reaches no call here; outside code may use it"
    return "nothing here calls it or takes its address"


def _address_taken_at(graph: CallGraph, function: Procedure) -> Location | None:
    places = (
        item.locate(mention.at)
        for item in graph.program.items_about(function.symbol)
        for mention in item.mentions
        if mention.role is Role.USE
        and is_function(mention.name)
        and symbol_of(mention.name) == function.symbol
        and function in graph.resolve_symbol(function.symbol, item.file)
    )
    return min(places, default=None)
