"""Units that are out with workers, and which of the results that come back are still wanted."""

from collections.abc import Iterator
from typing import NamedTuple

from maycall.workspace.holdings import Holdings
from maycall.workspace.records import UnitResult, pack_ids, unpack_ids
from maycall.workspace.workers import Pool, Setup, Task, shared_readings


class Returned(NamedTuple):
    file: str
    result: UnitResult | None  # None if its worker died
    may_be_stale: bool  # some file changed while it was being read


class Assignments:
    """It holds the readings that workers count on and will not send: those sent once, and tails."""

    def __init__(self, size: int, setup: Setup, holdings: Holdings) -> None:
        self.pool = Pool(size, setup)
        self.wanted: dict[str, Task] = {}  # a unit's older tasks may still be running
        self._holdings = holdings
        self._sent_once: list[bytes] = []
        self._predate_a_change: set[str] = set()

    def submit(self, task: Task) -> None:
        self._holdings.hold(_tail(task), {})
        self.wanted[task.file] = task
        self._predate_a_change.discard(task.file)
        self.pool.submit(task)

    def file_changed(self, file: str, text: str | None) -> None:
        self.pool.file_changed(file, text)
        self._predate_a_change.update(self.wanted)

    def collect(self, timeout: float) -> Iterator[Returned]:
        for task, result in self.pool.collect(timeout):
            shared = shared_readings(result) if result else {}
            self._sent_once.append(pack_ids(shared))
            self._holdings.hold(self._sent_once[-1], shared)
            if self.wanted.get(task.file) is task:
                del self.wanted[task.file]
                yield Returned(task.file, result, task.file in self._predate_a_change)
            self._holdings.release(_tail(task))

    def close(self) -> None:
        self.pool.close()
        for task in self.pool.tasks():
            self._holdings.release(_tail(task))
        for ids in self._sent_once:
            self._holdings.release(ids)


def _tail(task: Task) -> bytes:
    earlier = task.earlier
    return pack_ids(unpack_ids(earlier.readings)[-1:]) if earlier and earlier.tail else b""
