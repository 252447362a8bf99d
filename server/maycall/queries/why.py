"""The steps that carry a function's address to a call."""

from collections.abc import Sequence
from typing import NamedTuple

from maycall.analysis.answers import Step, Target
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.queries.callees import CallSite, describe_site
from maycall.queries.lookup import SUGGESTIONS, NotFoundError, expression_of, near_names


class Explanation(NamedTuple):
    site: CallSite
    target: Target
    steps: tuple[Step, ...]  # never empty


def explain(
    graph: CallGraph, sites: Sequence[Site], name: str, file: str | None = None
) -> list[Explanation]:
    """One explanation for each of the calls, and each of its targets with that name.

    `file` keeps only a target that is defined there. The list is empty if there is no such target.
    """
    return [
        Explanation(describe_site(graph, site), target, tuple(graph.trail(site, target.function)))
        for site in sites
        for target in graph.targets(site).targets
        if target.function.name == name and (file is None or _file_of(target) == file)
    ]


def not_a_target(graph: CallGraph, sites: Sequence[Site], name: str) -> NotFoundError:
    """Says that none of the calls reaches the function, and what they do reach."""
    sites = [site for site in sites if not site.call.is_direct] or sites
    answers = [graph.targets(site) for site in sites]
    names = sorted({target.function.name for answer in answers for target in answer.targets})
    place = sites[0].location
    message = f"{expression_of(sites[0].call)} at {place.file}:{place.line} does not call {name}"
    if answers[0].note:
        message += f" ({answers[0].note})"
    return NotFoundError(message, near_names(name, names) or names[:SUGGESTIONS])


def _file_of(target: Target) -> str | None:
    return target.function.location.file if target.function.location else None
