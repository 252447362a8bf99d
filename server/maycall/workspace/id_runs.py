"""Packed lists of ids, taken in runs.

A kernel's units name thirty million files and readings between them, but in the same few orders.
A run ends at an id that looks a certain way, so lists with a stretch in common share its runs.
"""

from array import array
from collections import Counter
from itertools import filterfalse, islice
from typing import Final

_WIDTH: Final = 8
_ENDS_RUN: Final = 12  # of the 256 values of an id's first byte


def runs_of(ids: bytes) -> list[bytes]:
    runs: list[bytes] = []
    start = 0
    for index in range(0, len(ids), _WIDTH):
        if ids[index] < _ENDS_RUN:
            runs.append(ids[start : index + _WIDTH])
            start = index + _WIDTH
    if start < len(ids):
        runs.append(ids[start:])
    return runs


class IdCounts:
    """Which ids are in any of the lists that were added. A list is removed as it was added."""

    def __init__(self) -> None:
        self._runs: dict[bytes, int] = {}
        self._ids: Counter[int] = Counter()  # how many distinct runs have it

    def has(self, number: int) -> bool:
        return number in self._ids

    def unknown_among(self, ids: bytes) -> list[int]:
        unseen = b"".join([run for run in runs_of(ids) if run not in self._runs])
        return list(filterfalse(self._ids.__contains__, array("q", unseen)))

    def add(self, ids: bytes) -> list[int]:
        """Returns those that are new."""
        unseen: list[bytes] = []
        for run in runs_of(ids):
            count = self._runs.get(run, 0)
            self._runs[run] = count + 1
            if not count:
                unseen.append(run)
        known = len(self._ids)
        self._ids.update(array("q", b"".join(unseen)))
        return list(islice(reversed(self._ids), len(self._ids) - known))

    def remove(self, ids: bytes) -> list[int]:
        """Returns those that are gone."""
        gone: list[int] = []
        for run in runs_of(ids):
            self._runs[run] -= 1
            if self._runs[run]:
                continue
            del self._runs[run]
            for number in array("q", run):
                self._ids[number] -= 1
                if not self._ids[number]:
                    del self._ids[number]
                    gone.append(number)
        return gone
