"""Run the maycall that MAYCALL names, with a private cache, and measure what a process costs."""

import os
import resource
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
import psutil

_SECONDS_BETWEEN_SAMPLES = 0.1
_CACHE_VARIABLE = "XDG_CACHE_HOME"


class Cost(NamedTuple):
    cpu: float  # seconds, of the process and its children
    wall: float
    megabytes: float  # the peak of their resident sizes added up


class Run(NamedTuple):
    cost: Cost
    output: bytes


class Target(msgspec.Struct):
    name: str


class Site(msgspec.Struct):
    file: str
    line: int
    column: int
    expression: str
    note: str | None
    complete: bool
    targets: list[Target]


class _Sites(msgspec.Struct):
    sites: list[Site]


def maycall_command(*arguments: str | Path) -> list[str]:
    named = shlex.split(os.environ.get("MAYCALL", ""))
    return [*(named or [sys.executable, "-m", "maycall"]), *map(str, arguments)]


@contextmanager
def private_cache(kept: Path | None = None) -> Iterator[None]:
    """For this process and all that it starts: an empty cache, unless one is kept between runs."""
    before = os.environ.get(_CACHE_VARIABLE, "")
    with tempfile.TemporaryDirectory(prefix="maycall-cache-") as folder:
        os.environ[_CACHE_VARIABLE] = os.path.abspath(kept or folder)
        try:
            yield
        finally:
            os.environ[_CACHE_VARIABLE] = before


def run_maycall(*arguments: str | Path) -> Run:
    command = maycall_command(*arguments)
    cpu, start = _cpu_of_children(), time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        memory = PeakMemory(process.pid)
        output, errors = process.communicate()
    cost = Cost(_cpu_of_children() - cpu, time.perf_counter() - start, memory.finish())
    if process.returncode:
        tail = errors.decode(errors="replace")[-2000:]
        raise SystemExit(f"{shlex.join(command)} exited with {process.returncode}:\n{tail}")
    return Run(cost, output)


def parse_sites(output: bytes) -> list[Site]:
    return msgspec.json.decode(output, type=_Sites).sites


def resident_megabytes(pid: int) -> float:
    """Of a process and all below it. Shared pages count once for each, so this errs high."""
    total = 0
    with suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in (parent, *parent.children(recursive=True)):
            with suppress(psutil.Error):
                total += process.memory_info().rss
    return total / 2**20


class PeakMemory:
    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._peak = 0.0
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._sample, daemon=True)
        self._thread.start()

    def finish(self) -> float:
        self._is_over.set()
        self._thread.join()
        return max(self._peak, resident_megabytes(self._pid))

    def _sample(self) -> None:
        while not self._is_over.wait(_SECONDS_BETWEEN_SAMPLES):
            self._peak = max(self._peak, resident_megabytes(self._pid))


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(int(len(values) * share), len(values) - 1)]


def describe_latency(seconds: Sequence[float]) -> str:
    p50, p95, most = (1000 * percentile(seconds, share) for share in (0.5, 0.95, 1))
    return f"p50 {p50:.1f} ms, p95 {p95:.1f} ms, max {most:.1f} ms, n={len(seconds)}"


def report(label: str, text: str) -> None:
    print(f"{label:<36} {text}", flush=True)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
