"""What a call, or all the calls of a function, may reach."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from maycall.analysis.answers import Procedure, Target
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.analysis.solver import Progress
from maycall.facts.model import Location
from maycall.queries.lookup import expression_of, site_order


class CallKind(StrEnum):
    DIRECT = "direct"
    INDIRECT = "indirect"
    LIBRARY = "library"  # a library function such as qsort makes the call


class CallSite(NamedTuple):
    """A call as a reader sees it."""

    location: Location
    caller: Procedure | None  # None outside any function
    kind: CallKind
    expression: str  # the callee as written; the library function, for a call that one makes


class Callees(NamedTuple):
    site: CallSite
    targets: tuple[Target, ...]
    note: str | None
    complete: bool


def callees_of_sites(
    graph: CallGraph, sites: list[Site], progress: Progress | None = None
) -> list[Callees]:
    found = []
    for done, site in enumerate(sites):
        if progress:
            progress(done, len(sites))
        answer = graph.targets(site)
        described = describe_site(graph, site)
        found.append(Callees(described, answer.targets, answer.note, answer.complete))
    return found


def callees_of_functions(graph: CallGraph, functions: Iterable[Procedure]) -> list[Callees]:
    sites = (site for function in functions for site in graph.calls_from(function))
    return callees_of_sites(graph, sorted(sites, key=site_order))


def describe_site(graph: CallGraph, site: Site) -> CallSite:
    caller = graph.procedure_of(site.item)
    return CallSite(site.location, caller, kind_of(site), expression_of(site.call))


def kind_of(site: Site) -> CallKind:
    if site.call.via:
        return CallKind.LIBRARY
    return CallKind.DIRECT if site.call.is_direct else CallKind.INDIRECT
