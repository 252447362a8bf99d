"""Budgets count steps, never seconds, so that the same program always gets the same answers."""

from typing import Final

from maycall.analysis.solver import Progress

_STEPS_A_REPORT: Final = 2_000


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
