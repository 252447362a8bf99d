"""The steps that carry a function's address to a call."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from maycall.analysis.answers import Procedure, Step, Target
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.queries.callees import CallSite, describe_site
from maycall.queries.completeness import joined, warning
from maycall.queries.lookup import SUGGESTIONS, NotFoundError, expression_of, near_names
from maycall.queries.namesakes import labels


class Explanation(NamedTuple):
    site: CallSite
    target: Target
    label: str  # its name, with its place if the call has another target of that name
    steps: tuple[Step, ...]  # never empty


def explain(
    graph: CallGraph, sites: Sequence[Site], is_meant: Callable[[Procedure], bool]
) -> list[Explanation]:
    """One explanation for each of the calls, and each of its targets that is meant."""
    found = []
    for site in sites:
        targets = graph.targets(site).targets
        named = labels(target.function for target in targets)
        for target in targets:
            if is_meant(target.function):
                steps = tuple(graph.trail(site, target.function))
                call = describe_site(graph, site)
                found.append(Explanation(call, target, named[target.function], steps))
    return found


def not_a_target(
    graph: CallGraph, sites: Sequence[Site], functions: Sequence[Procedure]
) -> NotFoundError:
    """Says that none of the calls lists any of these namesakes, and what they do list."""
    sites = [site for site in sites if not site.call.is_direct] or sites
    answers = [graph.targets(site) for site in sites]
    listed = [target.function for answer in answers for target in answer.targets]
    named = labels([*functions[:1], *listed])
    place = sites[0].location
    call = f"{expression_of(sites[0].call)} at {place.file}:{place.line}"
    if incomplete := [answer for answer in answers if not answer.complete]:
        cause = warning(joined(answer.note for answer in incomplete))
        message = f"{call} is not known to call {named[functions[0]]}, but its list {cause}"
    else:
        note = joined(answer.note for answer in answers)
        message = f"{call} does not call {named[functions[0]]}" + (f" ({note})" if note else "")
    names = sorted({named[function] for function in listed})
    return NotFoundError(message, near_names(functions[0].name, names) or names[:SUGGESTIONS])
