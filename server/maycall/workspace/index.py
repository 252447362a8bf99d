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
       It looks only at the *unsettled* files, whose includers or records have changed.
"""

import os
import time
from collections.abc import Collection, Iterable
from hashlib import blake2b
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from maycall.facts.unit_state import RIVAL
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.assignments import Assignments, Returned
from maycall.workspace.build import Build
from maycall.workspace.cache import IndexCache
from maycall.workspace.contents import STAMPS
from maycall.workspace.file_names import is_absolute, is_in_superproject
from maycall.workspace.holdings import Holdings
from maycall.workspace.inclusions import Inclusions, reads
from maycall.workspace.indexer import Indexer
from maycall.workspace.records import UnitRecord, UnitResult, encode, unpack_ids
from maycall.workspace.settings import Settings
from maycall.workspace.workers import Setup, Task

_FEW_UNITS = 24  # starting workers costs more than they would save
_LOOKED_UP_AT_ONCE = 100
_MOST_WORKERS = 16
_FEW_FILES = 32  # with more changed than this, checking every unit is quicker than finding theirs


class Index:
    def __init__(
        self, root: Path, settings: Settings, build: Build, jobs: int | None, use_cache: bool
    ) -> None:
        self.build = build
        self.holdings = Holdings()
        self.records: dict[str, UnitRecord] = {}
        self.lowered = 0  # segments, for tests of what an edit does not redo
        self.done = 0
        self.searched: set[str] = set()  # folders outside the root where headers were looked for
        self.not_found: set[str] = set()  # the spellings of includes; neither set ever shrinks
        self.indexer = Indexer(root, (), settings.models, True)
        self.contents = self.indexer.contents
        self.cache = IndexCache(self.contents, settings.models) if use_cache else None
        self._root = root
        self._models = settings.models
        self._jobs = jobs or min(_MOST_WORKERS, _usable_cores())
        self._sources: set[str] = set()
        self._source_ids: set[int] = set()
        self._headers: set[str] = set()
        self._includable: frozenset[str] = frozenset()
        self._dormant: set[str] = set()
        self._amalgamations: set[str] = set()  # dormant, so what they include must stay awake
        self._built = frozenset(build.files)
        self._by_built = Inclusions(self.contents)
        self._by_unbuilt = Inclusions(self.contents)  # by the other sources
        self._by_headers = Inclusions(self.contents)
        self._by_superproject = Inclusions(self.contents)
        self._groups = (self._by_built, self._by_unbuilt, self._by_headers, self._by_superproject)
        self._queued: dict[str, None] = {}
        self._uncached: dict[str, None] = {}
        self._unsettled: set[str] = set()
        self._workers: Assignments | None = None

    @property
    def remaining(self) -> int:
        running = len(self._workers.wanted) if self._workers else 0
        return len(self._queued) + len(self._uncached) + running

    @property
    def busy(self) -> bool:
        return bool(self.remaining or self._unsettled or self._workers)

    def is_read_by_build(self, file: str) -> bool:
        """Or else no database would know of it."""
        return file in self._built or file in self._by_built or not self.build.covers(file)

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
        old_sources, old_headers = self._sources, self._headers
        self._sources, self._headers = set(sources), set(headers)
        self._source_ids = set(map(self.contents.id_of, self._sources))
        for file in (self._sources ^ old_sources) | (self._headers ^ old_headers):
            if file not in self._sources and file not in self._headers:
                self._remove(file)
            else:
                self._regroup(file)
        self.queue(sorted(self._sources - old_sources - self.records.keys()))
        if came_or_went:
            self._queue_if_stale(self.records)

    def set_build(self, build: Build) -> None:
        """Queue the units whose options changed, and reuse nothing of their records."""
        self._stop_pool()
        old, self.build = self.build, build
        old_built, self._built = self._built, frozenset(build.files)
        for file in old_built ^ self._built:
            self._regroup(file)
        if old_built != self._built:
            self._unsettled |= self._sources
        for file, record in self.records.items():
            if build.options_for(file) != old.options_for(file):
                self.records[file] = replace(record, tail=None)
                self.queue([file])

    def set_text(self, file: str, text: str | None) -> None:
        """The editor's text, or None for what is on disk now. Nothing is queued yet."""
        self.indexer.set_buffer(file, text)
        if self._workers:
            self._workers.file_changed(file, text)

    def includers(self, file: str) -> list[str]:
        """The units that read the file, itself included."""
        found = [file] if file in self.records else []
        for name in (file, RIVAL + file):
            found += [unit for group in self._groups for unit in group.includers(name)]
        return list(dict.fromkeys(found))

    def queue(self, units: Iterable[str]) -> None:
        for file in list(units):
            if not self.remaining:
                self.done = 0
            self._uncached.pop(file, None)
            self._queued[file] = None

    def read_again(self, files: Collection[str]) -> None:
        """These may have changed on disk, or been closed. Queue the units that this makes stale."""
        for file in files:
            self.set_text(file, None)
        if len(files) > _FEW_FILES:
            self._queue_if_stale(self.records)
        else:
            self._queue_if_stale({unit: None for file in files for unit in self.includers(file)})

    def look_again(self, names: set[str]) -> None:
        """Files or folders with these names came or went in the outside folders."""
        namesakes = [f for f in self.contents.files_since(0) if f.rpartition("/")[2] in names]
        units = {unit for file in namesakes for unit in self.includers(file)}
        for file, record in self.records.items():
            if any(not names.isdisjoint(each.split("/")) for each in record.inputs.missing):
                units.add(file)
        self._stop_pool()
        self.indexer.set_includable(self._includable)
        if self.cache:
            self.cache.forget_folders()
        for file in sorted(units):  # their stamps are the same, so the cache would mislead
            self._queued.pop(file, None)
            self._uncached[file] = None

    def is_current(self, file: str) -> bool:
        is_waiting = file in self._queued or file in self._uncached or self._workers is not None
        return not is_waiting and file not in self._dormant

    def restamp(self, units: Iterable[str], difference: int) -> None:
        """An input's stamp has changed by so much, and these units' results still hold."""
        for file in units:
            record = self.records[file]
            self.records[file] = replace(record, stamp=(record.stamp + difference) % STAMPS)

    def digest(self) -> bytes:
        """Of all that the records give to an answer."""
        digest = blake2b(encode((sorted(self._built), sorted(self._dormant))))
        for _, record in sorted(self.records.items()):
            digest.update(encode((record.file, record.readings, record.stamp, record.problems)))
        return digest.digest()

    def problems_with(self, others: set[Problem]) -> list[Problem]:
        if self.cache and self.cache.store.trouble:
            message = f"the index is not cached: {self.cache.store.trouble}"
            path = self.cache.store.path.as_posix()
            others = {*others, Problem(path, 0, ProblemKind.UNREADABLE, message)}
        found = self.holdings.problems.sorted_with(others)
        return [each for each in found if not is_in_superproject(each.file)]

    def index_open(self) -> None:
        for file in self.contents.buffers:
            if file in self._queued or file in self._uncached:
                self.index_now(file)

    def finish_if_few(self, most: int) -> None:
        while self.busy and self._workers is None and self.remaining <= most:
            self.step(0)

    def index_now(self, file: str) -> None:
        self._queued.pop(file, None)
        self._uncached.pop(file, None)
        options = self.build.options_for(file)
        result = self.indexer.index_safely(file, options, self.holdings, self._earlier(file))
        self._take(result)

    def step(self, wait: float) -> None:
        if self._queued:
            self._look_up()
        elif self._uncached and self._workers is None:
            if self._jobs > 1 and len(self._uncached) > _FEW_UNITS:
                self._start_pool()
            else:
                self.index_now(next(iter(self._uncached)))
        elif self._workers is not None:
            self._run_pool(self._workers, wait)
        else:
            self._settle()
        if self.cache and not self.busy:
            self.cache.finish()

    def close(self) -> None:
        self._stop_pool()
        if self.cache:
            self.cache.finish()
            self.cache.store.close()

    def release_all(self) -> None:
        for file in list(self.records):
            self._remove(file)

    def _queue_if_stale(self, units: Iterable[str]) -> None:
        self.queue(file for file in units if self._is_stale(self.records[file]))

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
            self.holdings.hold(result.record.readings, result.readings)
        for result in results:
            self._replace_record(result.record)

    def _start_pool(self) -> None:
        setup = Setup(self._root, self._includable, self._models, dict(self.contents.buffers))
        self._workers = Assignments(self._jobs, setup, self.holdings)

    def _run_pool(self, workers: Assignments, wait: float) -> None:
        deadline = time.monotonic() + wait
        while not workers.pool.is_broken:
            while self._uncached and workers.pool.has_room():
                # Neighbours share headers, so workers go from opposite ends to read fewer twice.
                from_end = workers.pool.idlest() % 2
                file = next(reversed(self._uncached) if from_end else iter(self._uncached))
                if file in self.contents.buffers:
                    self.index_now(file)
                    continue
                del self._uncached[file]
                workers.submit(Task(file, self.build.options_for(file), self._earlier(file)))
            if not workers.wanted and not self._uncached:
                self._settle()
                if not self.remaining:
                    self._stop_pool()
                return
            for returned in workers.collect(max(0.0, deadline - time.monotonic())):
                self._take_from_worker(returned)
            if time.monotonic() >= deadline and not workers.pool.is_broken:
                return
        self._jobs = 1
        self._stop_pool()

    def _take_from_worker(self, returned: Returned) -> None:
        file, result, may_be_stale = returned
        if result is None:
            problem = Problem(file, 0, ProblemKind.LIMIT, "not indexed: the worker reading it died")
            self._replace_record(self.indexer.failure(file, problem).record)
            return
        self._take(result)
        if may_be_stale and self._is_stale(result.record):
            self._queued[file] = None

    def _stop_pool(self) -> None:
        if self._workers is not None:
            self._uncached.update(dict.fromkeys(self._workers.wanted))
            self._workers.close()
            self._workers = None

    def _take(self, result: UnitResult) -> None:
        self.lowered += result.lowered
        self._take_all([result])
        if self.cache:
            self._save(self.cache, result)

    def _save(self, cache: IndexCache, result: UnitResult) -> None:
        """Not what changes with each keystroke, nor an open unit, which is cut differently.

        The other readings are saved even so, since later results count on them and lack them.
        """
        record, contents = result.record, self.contents
        unsaved = {file for file in contents.buffers if contents.is_unsaved(file)}
        unsaved.update(contents.buffers.keys() & {record.file})
        held = self.holdings.readings
        cache.add_readings(
            {n: data for n, data in result.readings.items() if held[n].file not in unsaved}
        )
        if not any(reads(record, file) for file in unsaved):
            cache.add_record(record, self.build.options_for(record.file))

    def _replace_record(self, record: UnitRecord) -> None:
        file = record.file
        old = self.records.get(file)
        self._release(file)
        self.records[file] = record
        self.holdings.problems.add(record.problems)
        self.done += 1
        self.not_found.update(record.inputs.missing)
        self.searched.update(filter(is_absolute, self.build.options_for(file).folders()))
        if self._workers:
            self._workers.wanted.pop(file, None)
        if old is None or old.inputs != record.inputs or old.stands_alone != record.stands_alone:
            self._regroup(file)
        if old and old.stands_alone != record.stands_alone:
            self._unsettled.update(self._by_unbuilt.includers(file))  # they may only gather it

    def _regroup(self, file: str) -> None:
        """Bring up to date what the file is known to include, and unsettle what depends on that."""
        mine = self._by_built if file in self._built else self._by_unbuilt
        mine = self._by_superproject if is_in_superproject(file) else mine
        mine = mine if file in self._sources else self._by_headers
        for group in self._groups:
            inputs = self.records[file].inputs if group is mine and file in self.records else None
            self._unsettled.update(group.set_inputs(file, inputs))
        self._unsettled.add(file)

    def _release(self, file: str) -> None:
        if file in self._dormant:
            self._dormant.discard(file)
            self._unsettled.add(file)
        elif file in self.records:
            self.holdings.release(self.records[file].readings)
            self.holdings.problems.remove(self.records[file].problems)

    def _remove(self, file: str) -> None:
        self._release(file)
        self.records.pop(file, None)
        self._queued.pop(file, None)
        self._uncached.pop(file, None)
        if self._workers:
            self._workers.wanted.pop(file, None)
        self._regroup(file)

    def _settle(self) -> None:
        files, self._unsettled = self._unsettled, set()
        gathered = {each for file in self._amalgamations for each in self._sources_in(file)}
        self._amalgamations -= files
        self._amalgamations.update(filter(self._only_gathers, files))
        gathered.update(each for file in self._amalgamations for each in self._sources_in(file))
        fragments = set(filter(self._is_fragment, gathered))
        for file in sorted(files | fragments):
            is_included = file in self._by_built or file in self._by_unbuilt
            if file in fragments and file not in self._by_built:
                is_included = not self._amalgamations.issuperset(self._by_unbuilt.includers(file))
            # A submodule's files are read as if it stood alone, whatever else includes them.
            is_included |= is_in_superproject(file) and file in self._by_superproject
            if file in self._sources:
                if file in self.records:
                    self._settle_source(file, is_included)
            elif file in self._headers and is_included == (file in self.records):
                if is_included:
                    self._remove(file)
                else:
                    self._queued[file] = None

    def _settle_source(self, file: str, is_included: bool) -> None:
        is_dormant = self._is_fragment(file) and (is_included or file in self._amalgamations)
        if is_dormant and file not in self._dormant:
            self._release(file)
            self._dormant.add(file)
        elif file in self._dormant and not is_dormant:
            self._queued[file] = None

    def _only_gathers(self, file: str) -> bool:
        """Whether it is an amalgamation of sources that are each indexed alone."""
        if file not in self._sources or not self._is_fragment(file):
            return False
        sources = self._sources_in(file)
        alone = [each for each in sources if not self._is_fragment(each)]
        return len(alone) >= 3 and len(alone) >= len(sources) - len(sources) // 8

    def _is_fragment(self, file: str) -> bool:
        record = self.records.get(file)
        return record is not None and not record.stands_alone and file not in self._built

    def _sources_in(self, file: str) -> list[str]:
        record = self.records.get(file)
        ids = self._source_ids.intersection(unpack_ids(record.inputs.files)[1:] if record else ())
        return [each for each in map(self.contents.file_with_id, ids) if each in self.records]


def _usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
