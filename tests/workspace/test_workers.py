"""Workers give the answers of a serial run, and their deaths and their parent's are contained."""

import multiprocessing
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from maycall.workspace import workers
from maycall.workspace.workspace import Workspace
from support import listed, write
from workspace.projects import assert_as_if_fresh, indexed, project, start_workers

USERS = 40
PARENT = """
import multiprocessing, pathlib, sys
from maycall.workspace.workspace import Workspace
workspace = Workspace(pathlib.Path(sys.argv[1]), jobs=2, use_cache=False)
while not workspace.units.records:
    workspace.step(0)
print(*(child.pid for child in multiprocessing.active_children()), flush=True)
sys.stdin.read()
"""


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    write(tmp_path / "tree", {**project(USERS), "include/unused.h": "void (*spare)(void);\n"})
    return tmp_path / "tree"


def test_parallel_equals_serial_and_fills_the_cache(root):
    with Workspace(root, jobs=2) as workspace:
        start_workers(workspace)
        assert len(multiprocessing.active_children()) == 2
        assert_as_if_fresh(workspace)
        assert not multiprocessing.active_children()
    warm = indexed(root)
    assert warm.units.lowered == 0 and listed(warm) == listed(workspace)


def test_a_killed_worker_costs_one_file_until_the_next_run(root):
    with Workspace(root, jobs=2) as workspace:
        start_workers(workspace)
        while workspace.progress[0] <= 12:  # more than one could have had in hand
            workspace.step(0)
        pool = workspace.units._workers.pool
        next(each for each in pool._workers if each.has_started).process.kill()
        workspace.index()
    [problem] = workspace.problems()
    assert "worker" in problem.message
    whole = indexed(root)
    assert not whole.problems()
    calls_in_it = {call for call in listed(whole) if call[0] == problem.file}  # alone.c has none
    assert listed(whole).keys() - listed(workspace).keys() == calls_in_it


def test_where_no_process_can_start_the_work_is_done_here(root, monkeypatch):
    def refuse(setup):
        raise BlockingIOError("Resource temporarily unavailable")

    monkeypatch.setattr(workers, "_Worker", refuse)
    assert_as_if_fresh(indexed(root, jobs=2))


def test_closing_in_the_middle_ends_the_workers(root):
    with Workspace(root, jobs=2) as workspace:
        start_workers(workspace)
        assert multiprocessing.active_children()
    assert not multiprocessing.active_children()


def test_no_worker_outlives_a_killed_parent(root):
    command = [sys.executable, "-c", PARENT, root]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        children = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
    assert len(children) == 2
    deadline = time.monotonic() + 60
    while any(map(is_alive, children)) and time.monotonic() < deadline:
        time.sleep(0.05)
    survivors = list(filter(is_alive, children))
    for child in survivors:
        child.kill()
    assert not survivors


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
