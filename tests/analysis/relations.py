"""Reads the flow-sensitive solvers' answers at marked places of a test's program."""

from maycall.analysis.program import sites_of
from maycall.analysis.solver import Gap
from maycall.facts.model import Assign
from maycall.facts.names import is_heap, root_of, spelling_of, symbol_of


def solver_of(workspace, analysis):
    return workspace.call_graph(analysis).solver


def coarse_of(workspace):
    return solver_of(workspace, "auto")


def site_at(workspace, label):
    """The last call on the one line that has the comment `/* label */`."""
    [(file, line)] = [
        (file, number)
        for file in workspace.program.files()
        for number, text in enumerate(workspace.text(file).text.split("\n"), 1)
        if f"/* {label} */" in text
    ]
    sites = (site for item in workspace.program.items_in(file) for site in sites_of(item))
    return [site for site in sites if site.location.line == line][-1]


def names(resolution):
    return {spelling_of(symbol_of(function)) for function in resolution.functions}


def fell_back(resolution):
    return Gap.FELL_BACK in resolution.gaps


def relations(workspace, analysis, label, pointers):
    """Emami's triples (pointer, target, "D" or "P") just before the labelled call.

    A pointer is an object name. A heap object goes by the comment on the line that allocates it.
    """
    item, call = site_at(workspace, label)
    position = item.facts.index(call)
    return {
        (spelling_of(pointer), _spell(workspace, pointee), "D" if pointee.definite else "P")
        for pointer in pointers.split()
        for pointee in solver_of(workspace, analysis).points_to(item, pointer, position)
    }


def _spell(workspace, pointee):
    if not is_heap(pointee.name):
        return spelling_of(symbol_of(root_of(pointee.name)))
    facts = (fact for fact in pointee.owner.facts if isinstance(fact, Assign))
    allocation = next(fact for fact in facts if root_of(fact.source) == pointee.name)
    file, line, _ = pointee.owner.locate(allocation.at)
    return workspace.text(file).line(line - 1).partition("/* ")[2].partition(" */")[0]
