"""Where inlay hints and code lenses go. Finding the places resolves no call."""

from maycall import limits
from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.facts.model import Location, Role
from maycall.facts.names import is_function, symbol_of
from maycall.queries.cursor import identifier_at, name_location
from maycall.text.lines import SourceText

_OPENERS, _CLOSERS = "([", ")]"


def hinted_sites(graph: CallGraph, file: str, first_line: int, last_line: int) -> list[Site]:
    return [
        site
        for site in graph.sites_in(file)
        if site.call.is_through_pointer
        and name_location(site).file == file
        and first_line <= name_location(site).line <= last_line
    ]


def end_of_callee(site: Site, text: SourceText) -> Location:
    """Just before the arguments: past the name, its subscripts and the parentheses around it."""
    start, identifier = identifier_at(text, name_location(site))
    line = text.line(start.line - 1)
    end = start.column - 1 + len(identifier)
    before = line[site.location.column - 1 : end] if site.location.line == start.line else ""
    depth = sum(map(before.count, _OPENERS)) - sum(map(before.count, _CLOSERS))
    for index in range(end, len(line)):
        if depth <= 0 and line[index] != "[":
            break
        depth += (line[index] in _OPENERS) - (line[index] in _CLOSERS)
        if depth <= 0:
            end = index + 1
    return start._replace(column=end + 1)


def is_ubiquitous(graph: CallGraph, function: Procedure) -> bool:
    """To go through all its uses would unpack much of a large tree, too much for a glance."""
    return graph.program.is_widespread(function.symbol, limits.HOVER_FILES)


def has_address_taken(graph: CallGraph, function: Procedure) -> bool:
    if is_ubiquitous(graph, function):
        return bool(graph.program.items_taking(function.symbol))
    return any(
        mention.role == Role.USE
        and is_function(mention.name)
        and symbol_of(mention.name) == function.symbol
        for item in graph.program.items_about(function.symbol)
        for mention in item.mentions
    )


def functions_in(graph: CallGraph, file: str) -> list[Procedure]:
    found = (graph.procedure_of(item) for item in graph.program.items_in(file) if item.function)
    here = {
        (function.location, function.symbol): function
        for function in found
        if function and function.location and function.location.file == file
    }
    return [here[key] for key in sorted(here)]
