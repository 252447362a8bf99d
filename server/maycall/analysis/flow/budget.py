"""Budgets count steps, never seconds, so that the same program always gets the same answers."""

from typing import Final, NamedTuple

from maycall.analysis.solver import Progress

_STEPS_A_REPORT: Final = 2_000


class Limits(NamedTuple):
    objects: int = 64  # a pointer to more objects than this is left to the pre-analysis
    carrying: int = 200_000  # tracked cells, each times the calls that its writes return through
    flow_steps: int = 4_000_000
    context_steps: int = 6_000_000
    summary_steps: int = 200_000  # for one summary, apart from those of its callees
    summaries: int = 64  # of one function
    cycle: int = 12  # functions in a recursion that is solved to its fixed point
    depth: int = 40  # summaries under construction at once
    query_steps: int = 20_000  # to take one value back through the callers
    probe_facts: int = 10_000  # in a larger program, `points_to` follows one function only


class OutOfStepsError(Exception):
    pass


class Meter:
    def __init__(self, limit: int, progress: Progress) -> None:
        self.limit = limit
        self.spent = 0
        self._progress = progress
        self._next_report = 0

    @property
    def is_exhausted(self) -> bool:
        return self.spent > self.limit

    def spend(self, steps: int = 1) -> None:
        self.spent += steps
        if self.spent >= self._next_report:
            self._next_report = self.spent + _STEPS_A_REPORT
            self._progress(min(self.spent, self.limit), self.limit)


def silently(done: int, total: int) -> None:
    """The progress of work that nobody watches."""
