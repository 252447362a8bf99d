"""The one owner of the index: which units there are, which are stale, and their results.

Vocabulary
    A *unit* is a source file, or a header that no source includes. Its *record* names the
    *readings* of files that it holds, and the inputs that they came from. A source that another
    includes, and that could not be compiled alone, is *dormant*: it has a record and holds nothing.

An update
    1. A unit is *queued* when one of its inputs changes.
    2. `step` looks queued units up in the cache, and gives the rest to workers, or indexes them
       here if they are few. `index_now` does one at once, for an open file.
    3. A result replaces the unit's record, and `Holdings` nets out the items that came and went.
    4. When the queue is empty, `_settle` decides which headers are units and which sources dormant.
"""

import os
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.cache import IndexCache
from maycall.workspace.compile_database import Build
from maycall.workspace.holdings import Holdings
from maycall.workspace.indexer import Indexer
from maycall.workspace.records import UnitRecord, UnitResult, pack_ids, unpack_ids
from maycall.workspace.settings import Settings
from maycall.workspace.workers import Pool, Setup, Task

_FEW_UNITS = 24  # starting workers costs more than they would save
_LOOKED_UP_AT_ONCE = 100
_MOST_WORKERS = 16


class Index:
    def __init__(
        self, root: Path, settings: Settings, build: Build, jobs: int | None, use_cache: bool
    ) -> None:
        self.build = build
        self.holdings = Holdings()
        self.records: dict[str, UnitRecord] = {}
        self.lowered = 0  # segments, for tests of what an edit does not redo
        self.done = 0
        self.indexer = Indexer(root, (), settings.models, True)
        self.contents = self.indexer.contents
        self.cache = IndexCache(self.contents, settings.models) if use_cache else None
        self._root = root
        self._models = settings.models
        self._jobs = jobs or min(_MOST_WORKERS, _usable_cores())
        self._sources: set[str] = set()
        self._headers: set[str] = set()
        self._includable: frozenset[str] = frozenset()
        self._dormant: set[str] = set()
        self._read_by_build: set[int] = set()
        self._queued: dict[str, None] = {}
        self._uncached: dict[str, None] = {}
        self._overtaken: set[str] = set()  # indexed here while a worker was reading them
        self._changed_in_flight: set[str] = set()  # some file changed while a worker read them
        self._pinned: list[int] = []  # readings that workers will not send again
        self._pool: Pool | None = None
        self._is_settled = True

    @property
    def remaining(self) -> int:
        running = len(self._pool.tasks()) if self._pool else 0
        return len(self._queued) + len(self._uncached) + running

    @property
    def busy(self) -> bool:
        return bool(self.remaining) or not self._is_settled or self._pool is not None

    def is_read_by_build(self, file: str) -> bool:
        return self.contents.id_of(file) in self._read_by_build

    def is_unit(self, file: str) -> bool:
        return file in self._sources or file in self.records

    def set_files(
        self, sources: Iterable[str], headers: Iterable[str], includable: frozenset[str]
    ) -> None:
        came_or_went = includable ^ self._includable
        if came_or_went:
            self._includable = includable
            self.indexer.set_includable(includable)
            self._stop_pool()
        self._sources, self._headers = set(sources), set(headers)
        for file in [*self.records, *self._queued, *self._uncached]:
            if file not in self._sources and file not in self._headers:
                self._remove(file)
        self.queue(sorted(self._sources - self.records.keys()))
        if came_or_went:
            self.queue_stale()
        self._is_settled = False

    def set_text(self, file: str, text: str | None) -> None:
        """The editor's text, or None for what is on disk now. Nothing is queued yet."""
        self.indexer.set_buffer(file, text)
        if self._pool is not None:
            self._pool.file_changed(file, text)
            self._changed_in_flight.update(task.file for task in self._pool.tasks())

    def includers(self, file: str) -> list[str]:
        """The units that read the file, itself included."""
        wanted = pack_ids([self.contents.id_of(file)])
        return [
            unit
            for unit, record in self.records.items()
            if wanted in record.inputs.files or unit == file
        ]

    def queue(self, units: Iterable[str]) -> None:
        if not self.remaining:
            self.done = 0
        for file in list(units):
            self._uncached.pop(file, None)
            self._queued[file] = None

    def queue_stale(self) -> None:
        self.queue(file for file, record in self.records.items() if self._is_stale(record))

    def forget(self, units: Iterable[str]) -> None:
        """Queue units whose options changed, so that nothing of their records is reused."""
        self._stop_pool()
        for file in list(units):
            self.records[file] = replace(self.records[file], tail=None)
            self.queue([file])

    def is_current(self, file: str) -> bool:
        is_waiting = file in self._queued or file in self._uncached or self._pool is not None
        return not is_waiting and file not in self._dormant

    def restamp(self, file: str) -> None:
        record = self.records[file]
        self.records[file] = replace(record, stamp=self.contents.stamp_of(record.inputs))

    def problems(self) -> Iterator[Problem]:
        for file, record in self.records.items():
            yield from record.problems if file not in self._dormant else ()
        if self.cache and self.cache.store.trouble:
            message = f"the index is not cached: {self.cache.store.trouble}"
            yield Problem(self.cache.store.path.as_posix(), 0, ProblemKind.UNREADABLE, message)
        for reading in self.holdings.readings.values():
            yield from reading.problems

    def index_open(self) -> None:
        for file in self.contents.buffers:
            if file in self._queued or file in self._uncached:
                self.index_now(file)

    def finish_if_few(self, most: int) -> None:
        while self.busy and self._pool is None and self.remaining <= most:
            self.step(0)

    def index_now(self, file: str) -> None:
        self._queued.pop(file, None)
        self._uncached.pop(file, None)
        if self._pool and any(task.file == file for task in self._pool.tasks()):
            self._overtaken.add(file)
        options = self.build.options_for(file)
        result = self.indexer.index_safely(file, options, self.holdings, self._earlier(file))
        self._take(result)

    def step(self, wait: float) -> None:
        if self._queued:
            self._look_up()
        elif self._uncached and self._pool is None:
            if self._jobs > 1 and len(self._uncached) > _FEW_UNITS:
                self._start_pool()
            else:
                self.index_now(next(iter(self._uncached)))
        elif self._pool is not None:
            self._run_pool(self._pool, wait)
        elif not self._is_settled:
            self._settle()

    def close(self) -> None:
        self._stop_pool()
        if self.cache:
            self.cache.finish()
            self.cache.store.close()

    def release_all(self) -> None:
        for file in list(self.records):
            self._remove(file)

    def _is_stale(self, record: UnitRecord) -> bool:
        is_changed = record.content != self.contents.hash_of(record.file)
        return is_changed or record.stamp != self.contents.stamp_of(record.inputs)

    def _earlier(self, file: str) -> UnitRecord | None:
        return None if file in self._dormant else self.records.get(file)

    def _look_up(self) -> None:
        files = list(islice(self._queued, _LOOKED_UP_AT_ONCE if self.cache else None))
        for file in files:
            del self._queued[file]
            self._uncached[file] = None
        closed = [file for file in files if file not in self.contents.buffers]
        if self.cache and closed:
            units = {file: self.build.options_for(file) for file in closed}
            results = self.cache.look_up(units, self.holdings)
            for result in results:
                del self._uncached[result.record.file]
            self._take_all(results)

    def _take_all(self, results: list[UnitResult]) -> None:
        """All are held before any is released, since one may count on another's readings."""
        for result in results:
            self.holdings.hold(unpack_ids(result.record.readings), result.readings)
        for result in results:
            self._replace_record(result.record)

    def _start_pool(self) -> None:
        setup = Setup(self._root, self._includable, self._models, dict(self.contents.buffers))
        self._pool = Pool(self._jobs, setup)

    def _run_pool(self, pool: Pool, wait: float) -> None:
        deadline = time.monotonic() + wait
        while True:
            while self._uncached and pool.has_room():
                file = next(iter(self._uncached))
                if file in self.contents.buffers:
                    self.index_now(file)
                    continue
                del self._uncached[file]
                earlier = self._earlier(file)
                self._pin(unpack_ids(earlier.readings)[-1:] if earlier else (), {})
                pool.submit(Task(file, self.build.options_for(file), earlier))
            if not pool.tasks():
                self._settle()
                if not self.remaining:
                    self._stop_pool()
                return
            for task, result in pool.collect(max(0.0, deadline - time.monotonic())):
                self._take_from_worker(task, result)
            if pool.is_broken:
                self._jobs = 1
                self._stop_pool()
            if pool.is_broken or time.monotonic() >= deadline:
                return

    def _take_from_worker(self, task: Task, result: UnitResult | None) -> None:
        file = task.file
        if result is None:
            problem = Problem(file, 0, ProblemKind.LIMIT, "not indexed: the worker reading it died")
            self._replace_record(self.indexer.failure(file, problem).record)
            return
        self._pin(result.readings, result.readings)
        if file in self._overtaken:
            self._overtaken.discard(file)
        elif file in self._sources or file in self._headers:
            self._take(result)
            if file in self._changed_in_flight and self._is_stale(result.record):
                self._queued[file] = None
        self._changed_in_flight.discard(file)

    def _pin(self, ids: Iterable[int], packed: dict[int, bytes]) -> None:
        ids = list(ids)
        self.holdings.hold(ids, packed)
        self._pinned += ids

    def _stop_pool(self) -> None:
        if self._pool is None:
            return
        self._uncached.update(dict.fromkeys(task.file for task in self._pool.tasks()))
        self._pool.close()
        self._pool = None
        self._overtaken.clear()
        self.holdings.release(self._pinned)
        self._pinned = []

    def _take(self, result: UnitResult) -> None:
        record = result.record
        self.lowered += result.lowered
        self._take_all([result])
        if self.cache and not self._reads_unsaved(record):
            self.cache.add(result, self.build.options_for(record.file))

    def _reads_unsaved(self, record: UnitRecord) -> bool:
        """Every keystroke would be cached, and an open file's readings are cut differently."""
        ids = (pack_ids([self.contents.id_of(file)]) for file in self.contents.buffers)
        return any(each in record.inputs.files for each in ids)

    def _replace_record(self, record: UnitRecord) -> None:
        old = self.records.get(record.file)
        self._release(record.file)
        self.records[record.file] = record
        self.done += 1
        if (
            old is None
            or old.inputs.files != record.inputs.files
            or old.stands_alone != record.stands_alone
        ):
            self._is_settled = False

    def _release(self, file: str) -> None:
        if file in self._dormant:
            self._dormant.discard(file)
            self._is_settled = False
        elif file in self.records:
            self.holdings.release(unpack_ids(self.records[file].readings))

    def _remove(self, file: str) -> None:
        self._release(file)
        self.records.pop(file, None)
        self._queued.pop(file, None)
        self._uncached.pop(file, None)

    def _settle(self) -> None:
        included: set[int] = set()
        for file in self._sources & self.records.keys():
            included.update(unpack_ids(self.records[file].inputs.files)[1:])
        orphans = {file for file in self._headers if self.contents.id_of(file) not in included}
        for file in (self._headers - orphans) & self.records.keys():
            self._remove(file)
        built = set(self.build.files)
        self._read_by_build = set()
        for file in built & self.records.keys():
            self._read_by_build.update(unpack_ids(self.records[file].inputs.files))
        for file in sorted(self._sources & self.records.keys()):
            is_dormant = not (self.records[file].stands_alone or file in built) and (
                self.contents.id_of(file) in included or self._only_gathers(file, built)
            )
            if is_dormant and file not in self._dormant:
                self._release(file)
                self._dormant.add(file)
            elif file in self._dormant and not is_dormant:
                self._queued[file] = None
        self._queued.update(dict.fromkeys(sorted(orphans - self.records.keys())))
        self._is_settled = True
        if self.cache and not self._queued:
            self.cache.finish()

    def _only_gathers(self, file: str, built: set[str]) -> bool:
        """Whether it is an amalgamation of sources that are each indexed alone."""
        inputs = map(self.contents.file_with_id, unpack_ids(self.records[file].inputs.files)[1:])
        sources = [each for each in inputs if each in self._sources and each in self.records]
        alone = [each for each in sources if each in built or self.records[each].stands_alone]
        return len(alone) >= 3 and len(alone) >= len(sources) - len(sources) // 8


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
