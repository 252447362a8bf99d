"""Who may call a function, and who only hands it to outside code."""

from typing import NamedTuple

from maycall.analysis.answers import Certainty, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.notes import place_text
from maycall.analysis.solver import Gap
from maycall.facts.model import Location, Role
from maycall.facts.names import is_function, symbol_of
from maycall.queries.callees import CallKind, CallSite, describe_site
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
    doubt = _why_incomplete(graph, function, calls, handovers)
    note = doubt or (None if calls or not direct else _why_uncalled(graph, function))
    return Callers(function, calls, handovers, note, direct, doubt is None)


def _why_incomplete(
    graph: CallGraph,
    function: Procedure,
    calls: tuple[IncomingCall, ...],
    handovers: tuple[Handover, ...],
) -> str | None:
    if handovers:
        site, receiver = handovers[0]
        return (
            f"it is handed to {receiver}, outside code that may call it{place_text(site.location)}"
        )
    for gap, detail, place in graph.unread_callers(function):
        detail = detail if gap is Gap.UNREAD else f"{detail} cannot be found"
        return f"code that is not read may call it: {detail}{place_text(place) if place else ''}"
    indirect = [call for call in calls if call.site.kind is not CallKind.DIRECT]
    if all(call.certainty is Certainty.GUESS for call in indirect):
        if taken := _address_taken_at(graph, function):
            stored = f"its address is taken at {taken.file}:{taken.line}"
            return f"{stored}, but was followed to no call here; outside code may use it"
        if indirect:
            return f"a file that is missing may refer to it{place_text(indirect[0].site.location)}"
    if indirect and (lost := graph.lost_call(function)):
        return f"it fits a call whose value was not followed{place_text(lost.location)}"
    return None


def _why_uncalled(graph: CallGraph, function: Procedure) -> str:
    if function.name == "main":
        return "it is where the program starts"
    if any(item.function and item.function.runs_itself for item in graph.items_of(function)):
        return "it runs by itself, as a constructor, destructor or interrupt handler"
    return "nothing here calls it or takes its address"


def _address_taken_at(graph: CallGraph, function: Procedure) -> Location | None:
    places = (
        item.locate(mention.at)
        for item in graph.program.items_taking(function.symbol)
        for mention in item.mentions
        if mention.role is Role.USE
        and is_function(mention.name)
        and symbol_of(mention.name) == function.symbol
        and function in graph.resolve_symbol(function.symbol, item.file)
    )
    return min(places, default=None)
