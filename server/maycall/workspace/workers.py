"""Worker processes that index units. One that dies costs the file that it was reading."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple
from weakref import WeakSet

import msgspec

from maycall.facts.library import CallbackModel
from maycall.workspace.collector import collect_seldom
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.indexer import Indexer
from maycall.workspace.records import UnitRecord, UnitResult, decode_result, encode

_TASKS_AHEAD = 3  # so that a worker does not idle while its last result is taken in
_NICENESS_BESIDE_AN_EDITOR = 5
_PARENTS_ENDS: "WeakSet[Connection]" = WeakSet()


class Setup(NamedTuple):
    root: Path
    includable: frozenset[str]
    models: tuple[CallbackModel, ...]
    buffers: dict[str, str]


class Task(NamedTuple):
    file: str
    options: CompileOptions
    earlier: UnitRecord | None


class Outcome(NamedTuple):
    task: Task
    result: UnitResult | None  # None if the worker died of it


class _ReadingOf(msgspec.Struct, array_like=True):
    """The first field of a `PackedReading`."""

    file: str


_decode_file = msgspec.msgpack.Decoder(_ReadingOf).decode


def shared_readings(result: UnitResult) -> dict[int, bytes]:
    """Those of the files that the unit includes. A worker sends each of these only once."""
    unit = result.record.file
    return {n: data for n, data in result.readings.items() if _decode_file(data).file != unit}


class _Worker:
    def __init__(self, setup: Setup) -> None:
        # A fork spares starting Python again, and is safe only where no other thread holds a lock.
        may_fork = sys.platform == "linux" and threading.active_count() == 1
        self.connection, theirs = multiprocessing.Pipe()
        _PARENTS_ENDS.add(self.connection)
        context = (
            multiprocessing.get_context("fork")
            if may_fork
            else multiprocessing.get_context("spawn")
        )
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.has_started = False
        self.tasks: deque[Task] = deque()
        self.unsent: Setup | None = setup
        self.changed: dict[str, str | None] = {}

    def send(self, task: Task) -> None:
        self.tasks.append(task)
        try:
            self.connection.send((self.unsent, self.changed, task))
        except OSError:
            return  # it has died, which the next read shows
        self.unsent, self.changed = None, {}

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class Pool:
    def __init__(self, size: int, setup: Setup) -> None:
        self.is_broken = False  # workers cannot even start here
        self._setup = setup
        self._workers: list[_Worker] = []
        try:
            for _ in range(size):
                self._workers.append(_Worker(setup))
        except OSError:  # a limit on processes or open files: make do with those that started
            self.is_broken = not self._workers

    def has_room(self) -> bool:
        return any(len(worker.tasks) < _TASKS_AHEAD for worker in self._workers)

    def idlest(self) -> int:
        """The number of the worker that `submit` would choose."""
        return min(range(len(self._workers)), key=lambda number: len(self._workers[number].tasks))

    def tasks(self) -> list[Task]:
        return [task for worker in self._workers for task in worker.tasks]

    def submit(self, task: Task) -> None:
        self._workers[self.idlest()].send(task)

    def file_changed(self, file: str, text: str | None) -> None:
        """`text` is the editor's; None if the file is to be read from disk."""
        self._setup.buffers.pop(file, None)
        if text is not None:
            self._setup.buffers[file] = text
        for worker in self._workers:
            worker.changed[file] = text

    def collect(self, timeout: float) -> Iterator[Outcome]:
        busy = [worker.connection for worker in self._workers if worker.tasks]
        ready = wait(busy, timeout) if busy else []
        for number, worker in enumerate(self._workers):
            if worker.connection not in ready:
                continue
            if not worker.has_started:
                self._greet(worker)
                continue
            task = worker.tasks.popleft()
            try:
                yield Outcome(task, decode_result(worker.connection.recv_bytes()))
            except (EOFError, OSError):
                self._replace(number)
                yield Outcome(task, None)

    def _replace(self, number: int) -> None:
        dead = self._workers[number]
        dead.stop()
        try:
            self._workers[number] = _Worker(self._setup)
        except OSError:
            self.is_broken = True
            return
        for task in dead.tasks:
            self._workers[number].send(task)

    def _greet(self, worker: _Worker) -> None:
        try:
            worker.connection.recv_bytes()
            worker.has_started = True
        except (EOFError, OSError):
            self.is_broken = True

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()  # all first, since each takes a while to free its memory
        for worker in self._workers:
            worker.stop()


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for inherited in _PARENTS_ENDS:  # while one is open here, the parent's death goes unnoticed
        inherited.close()
    gc.freeze()
    collect_seldom()
    inbox: SimpleQueue[tuple[Setup | None, dict[str, str | None], Task]] = SimpleQueue()
    threading.Thread(target=_receive, args=(connection, inbox), daemon=True).start()
    connection.send_bytes(b"")
    sent: set[int] = set()
    indexer: Indexer | None = None
    while True:
        setup, changed, task = inbox.get()
        if setup is not None:
            indexer = Indexer(setup.root, setup.includable, setup.models, False)
            changed = {**setup.buffers, **changed}
            if setup.buffers and sys.platform != "win32":
                os.nice(_NICENESS_BESIDE_AN_EDITOR)
        assert indexer is not None
        for file, text in changed.items():
            indexer.set_buffer(file, text)
        result = indexer.index_safely(task.file, task.options, sent, task.earlier)
        sent.update(shared_readings(result))
        try:
            connection.send_bytes(encode(result))
        except OSError:
            os._exit(0)


def _receive(
    connection: Connection, inbox: "SimpleQueue[tuple[Setup | None, dict[str, str | None], Task]]"
) -> None:
    """Always reading, so that neither side can block the other, and a dead parent is noticed."""
    try:
        while True:
            inbox.put(connection.recv())
    except (EOFError, OSError):
        os._exit(0)
