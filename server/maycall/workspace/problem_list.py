"""The problems of all units and readings, kept sorted: the server asks at each pause in typing."""

from bisect import bisect_left, insort
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice

from maycall.text.problems import Problem

_MOST_MOVED = 500  # with more changes than this, sorting afresh is quicker


class ProblemList:
    def __init__(self) -> None:
        self._counts: Counter[Problem] = Counter()
        self._sorted: list[Problem] = []
        self._came_or_went: set[Problem] = set()

    def add(self, problems: Collection[Problem]) -> None:
        if problems:
            known = len(self._counts)
            self._counts.update(problems)
            self._came_or_went ^= set(islice(reversed(self._counts), len(self._counts) - known))

    def remove(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self._counts[problem] -= 1
            if not self._counts[problem]:
                del self._counts[problem]
                self._came_or_went ^= {problem}

    def sorted_with(self, others: Iterable[Problem]) -> list[Problem]:
        changed, self._came_or_went = self._came_or_went, set()
        if len(changed) > _MOST_MOVED:
            self._sorted, changed = sorted(self._counts), set()
        for problem in changed:
            if problem in self._counts:
                insort(self._sorted, problem)
            else:
                del self._sorted[bisect_left(self._sorted, problem)]
        found = self._sorted.copy()
        for problem in set(others).difference(self._counts):
            insort(found, problem)
        return found
