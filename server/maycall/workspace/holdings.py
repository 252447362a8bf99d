"""Which bundles are in the program: those of the readings that some unit holds.

Units share readings, so they are counted. A bundle that came and went since the changes were last
taken does not appear in them.
"""

from collections.abc import Mapping

from maycall.analysis.bundles import Bundle
from maycall.workspace.id_runs import IdCounts
from maycall.workspace.problem_list import ProblemList
from maycall.workspace.records import PackedReading, decode_reading, unpack_ids


class Holdings:
    def __init__(self) -> None:
        self.readings: dict[int, PackedReading] = {}
        self.problems = ProblemList()
        self._by_file: dict[str, dict[int, PackedReading]] = {}
        self._holders = IdCounts()
        self._substitutes: set[int] = set()  # they hold a later text's items under their old id
        self._new: dict[Bundle, None] = {}
        self._old: list[Bundle] = []

    def __contains__(self, reading: object) -> bool:
        return reading in self.readings and reading not in self._substitutes

    def lacking(self, ids: bytes) -> list[int]:
        stale = self._substitutes.intersection(unpack_ids(ids)) if self._substitutes else ()
        return [*self._holders.unknown_among(ids), *stale]

    def hold(self, ids: bytes, packed: Mapping[int, bytes]) -> None:
        """`packed` has every one of the readings that is not held already."""
        for number, data in packed.items():
            if number not in self:
                self._fill(number, data)
        self._holders.add(ids)

    def release(self, ids: bytes) -> None:
        """The ids of one call of `hold`."""
        for number in self._holders.remove(ids):
            self._drop(number)

    def substitute(self, old: int, new: int, data: bytes) -> None:
        self._fill(old, data)
        if new != old:
            self._substitutes.add(old)

    def readings_of(self, file: str) -> Mapping[int, PackedReading]:
        return self._by_file.get(file, {})

    def take_changes(self) -> tuple[list[Bundle], list[Bundle]]:
        """The bundles that went, and those that came."""
        changes = self._old, list(self._new)
        self._old, self._new = [], {}
        return changes

    def _fill(self, number: int, data: bytes) -> None:
        if number in self.readings:
            self._drop(number)
        reading = self.readings[number] = decode_reading(data)
        self._by_file.setdefault(reading.file, {})[number] = reading
        self.problems.add(reading.problems)
        if reading.bundle:
            self._new[reading.bundle] = None

    def _drop(self, number: int) -> None:
        reading = self.readings.pop(number)
        self._substitutes.discard(number)
        del self._by_file[reading.file][number]
        if not self._by_file[reading.file]:
            del self._by_file[reading.file]
        self.problems.remove(reading.problems)
        if reading.bundle in self._new:
            del self._new[reading.bundle]
        elif reading.bundle:
            self._old.append(reading.bundle)
