"""Several analyses side by side, over the same calls."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from maycall.analysis.answers import Answer, Certainty
from maycall.analysis.program import Site
from maycall.analysis.solver import Gap, Progress
from maycall.queries.callees import CallSite, describe_site
from maycall.workspace.workspace import Workspace


class Run(NamedTuple):
    """One analysis's answers, in the order of the calls."""

    analysis: str
    seconds: float  # to solve and to answer, without indexing
    answers: tuple[Answer, ...]
    fell_back: tuple[bool, ...]

    @property
    def targets(self) -> int:
        return sum(len(answer.targets) for answer in self.answers)

    @property
    def empty(self) -> int:
        return sum(not answer.targets for answer in self.answers)

    @property
    def incomplete(self) -> int:
        return sum(not answer.complete for answer in self.answers)

    @property
    def definite(self) -> int:
        firsts = (answer.targets[0] for answer in self.answers if answer.targets)
        return sum(target.certainty is Certainty.DEFINITE for target in firsts)


class Comparison(NamedTuple):
    sites: tuple[CallSite, ...]
    runs: tuple[Run, ...]

    def differs(self, index: int) -> bool:
        """Whether the analyses list different functions for that call. Certainty does not count."""
        lists = {frozenset(t.function for t in run.answers[index].targets) for run in self.runs}
        return len(lists) > 1


def run_analysis(
    workspace: Workspace, analysis: str, sites: Sequence[Site], progress: Progress
) -> Run:
    start = time.perf_counter()
    graph = workspace.call_graph(analysis)
    graph.prepare(progress)
    answers = []
    for done, site in enumerate(sites):
        progress(done, len(sites))
        answers.append(graph.targets(site))
    seconds = time.perf_counter() - start
    fell_back = tuple(Gap.FELL_BACK in graph.solver.resolve(site).gaps for site in sites)
    return Run(analysis, seconds, tuple(answers), fell_back)


def compare(workspace: Workspace, sites: Sequence[Site], runs: Sequence[Run]) -> Comparison:
    graph = workspace.call_graph(runs[0].analysis)
    return Comparison(tuple(describe_site(graph, site) for site in sites), tuple(runs))
