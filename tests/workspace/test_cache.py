"""The cache saves work, counted in items lowered, and never changes an answer."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from maycall.text.problems import ProblemKind
from maycall.workspace import cache, contents, known_hashes
from maycall.workspace.workspace import Workspace
from support import listed, write
from workspace.projects import API, assert_as_if_fresh, indexed, project, user

CALL = ("src/user0.c", 2)
CHANGED_API = API.replace("CHOSEN one", "CHOSEN two")


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache/maycall/store-1.sqlite"


@pytest.fixture
def root(tmp_path, store):
    write(tmp_path / "tree", project(4))
    return tmp_path / "tree"


@pytest.fixture
def cold(root):
    workspace = indexed(root)
    assert workspace.units.lowered > 0 and listed(workspace)[CALL] == {"one"}
    return workspace


def test_a_second_run_lowers_nothing(root, cold):
    warm = indexed(root)
    assert warm.units.lowered == 0
    assert_as_if_fresh(warm)


def test_a_second_worktree_lowers_nothing(root, cold):
    other = indexed(shutil.copytree(root, root.with_name("other")))
    assert other.units.lowered == 0
    assert listed(other) == listed(cold)


def test_a_changed_source_is_the_only_one_redone(root, cold):
    write(root, {"src/user0.c": user(0, "three")})
    workspace = indexed(root)
    assert workspace.units.lowered == indexed_alone(root, "src/user0.c")
    assert listed(workspace)[CALL] == {"three"}


def indexed_alone(root, file):
    """What one source takes when nothing else has been read."""
    alone = root.with_name("alone")
    write(alone, {name: (root / name).read_text() for name in (file, "include/api.h")})
    return indexed(alone, use_cache=False).units.lowered


def test_a_changed_header_redoes_its_includers_only(root, cold):
    write(root, {"include/api.h": CHANGED_API})
    workspace = indexed(root)
    assert workspace.units.lowered == cold.units.lowered - 3  # the functions of alone.c
    assert listed(workspace)[CALL] == {"two"}


def test_a_new_header_shadows_the_cached_one(root, cold):
    write(root, {"src/api.h": CHANGED_API})
    assert listed(indexed(root))[CALL] == {"two"}
    (root / "src/api.h").unlink()
    assert listed(indexed(root))[CALL] == {"one"}


@pytest.mark.parametrize("folder", ["tree/generated", "outside"])
def test_a_missing_header_that_appears_is_read(tmp_path, root, folder):
    write(root, {"src/user0.c": '#include "config.h"\n' + user(0)})
    (tmp_path / folder).mkdir()
    paths = [str(tmp_path / folder)]
    assert listed(indexed(root, include_paths=paths))["src/user0.c", 3] == {"one"}
    write(tmp_path / folder, {"config.h": "#define CHOSEN three\n"})
    assert listed(indexed(root, include_paths=paths))["src/user0.c", 3] == {"three"}


def test_both_branches_stay_cached(root, cold):
    write(root, {"include/api.h": CHANGED_API, "src/user1.c": user(1, "three")})
    branch = indexed(root)
    write(root, project(4))
    back = indexed(root)
    write(root, {"include/api.h": CHANGED_API, "src/user1.c": user(1, "three")})
    again = indexed(root)
    assert (back.units.lowered, again.units.lowered) == (0, 0)
    assert listed(back) == listed(cold) != listed(branch) == listed(again)


def test_a_running_server_shares_what_it_redoes_and_switches_back_for_free(root):
    with Workspace(root, jobs=1) as live:
        live.index()
        for text in (CHANGED_API, API):
            lowered = live.units.lowered
            write(root, {"include/api.h": text})
            live.files_changed([root / "include/api.h"])
            assert_as_if_fresh(live)
            assert indexed(root).units.lowered == 0
        assert live.units.lowered == lowered


@pytest.mark.parametrize("file", ["include/api.h", "src/user0.c"])
def test_an_open_file_does_not_keep_the_others_out_of_the_cache(root, file):
    with Workspace(root, jobs=1) as live:
        live.set_buffer(root / file, (root / file).read_text())
        live.index()
    expected = indexed_alone(root, file) if file.endswith(".c") else 0
    assert indexed(root).units.lowered == expected


def test_unsaved_text_is_never_cached(root, store, cold):
    entries = count_entries(store)
    with Workspace(root, jobs=1) as live:
        live.index()
        for number in range(3):
            live.set_buffer(root / "src/user0.c", "\n" * number + user(0, "three"))
            live.index()
    assert count_entries(store) == entries
    assert listed(indexed(root)) == listed(cold)


def count_entries(store):
    with closing(sqlite3.connect(store)) as connection:
        return connection.execute("SELECT count(*) FROM entries").fetchone()[0]


def test_changed_settings_are_cached_apart(root, cold):
    assert listed(indexed(root, defines=["CHOSEN=three"]))[CALL] == {"three"}
    assert indexed(root, defines=["CHOSEN=three"]).units.lowered == 0
    back = indexed(root)
    assert back.units.lowered == 0 and listed(back) == listed(cold)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE entries SET value = zeroblob(length(value))",
        "UPDATE entries SET value = substr(value, 2) WHERE rowid % 3 = 0",
        "DELETE FROM entries WHERE rowid % 2 = 1",
        "DROP TABLE entries",
    ],
)
def test_damaged_entries_cost_time_only(root, store, cold, statement):
    with closing(sqlite3.connect(store)) as connection, connection:
        connection.execute(statement)
    damaged = indexed(root)
    assert damaged.units.lowered > 0 and listed(damaged) == listed(cold)
    assert indexed(root).units.lowered == 0


@pytest.mark.parametrize("kept", [0, 100, 10_000])
def test_a_damaged_file_is_rebuilt(root, store, cold, kept):
    store.write_bytes(store.read_bytes()[:kept] + b"not a database" * 100)
    assert listed(indexed(root)) == listed(cold)
    assert indexed(root).units.lowered == 0


def test_another_version_of_maycall_reuses_nothing(root, cold, monkeypatch):
    monkeypatch.setattr(cache, "_code_version", lambda: "a later one")
    later = indexed(root)
    assert later.units.lowered == cold.units.lowered and listed(later) == listed(cold)


def test_a_cache_folder_that_cannot_be_made_is_reported(tmp_path, root):
    (tmp_path / "cache").write_text("a file stops even the superuser")
    workspace = indexed(root)
    assert listed(workspace)[CALL] == {"one"}
    [problem] = workspace.problems()
    assert problem.kind is ProblemKind.UNREADABLE and "not cached" in problem.message


def test_a_read_only_cache_is_still_read(root, store, cold, monkeypatch):
    connect = sqlite3.connect

    def connect_read_only(path, *arguments, **options):  # permissions do not bind the superuser
        return connect(f"{path.as_uri()}?mode=ro", *arguments, uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", connect_read_only)
    write(root, {"src/user0.c": user(0, "three")})
    workspace = indexed(root)
    assert 0 < workspace.units.lowered < cold.units.lowered
    assert listed(workspace)[CALL] == {"three"}
    assert ["readonly" in problem.message for problem in workspace.problems()] == [True]


def test_two_processes_fill_it_at_once(root):
    write(root, project(60))
    command = [sys.executable, "-m", "maycall", "sites", "--json", "--jobs", "1", "--root", root]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        output, errors = first.communicate()
        assert second.communicate() == (output, errors) and not errors
    assert len(json.loads(output)["sites"]) == 61
    assert indexed(root).units.lowered == 0


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that are read. Files count as settled at once."""
    names, read_bytes = [], contents.read_bytes
    monkeypatch.setattr(known_hashes, "SETTLED_NANOSECONDS", 0)
    monkeypatch.setattr(contents, "read_bytes", lambda p: names.append(p.name) or read_bytes(p))
    return names


def test_a_warm_start_reads_no_file_that_is_untouched(root, reads):
    indexed(root)
    indexed(root)
    reads.clear()
    assert listed(indexed(root))[CALL] == {"one"}
    assert not reads


def test_a_change_that_keeps_the_size_and_the_time_is_seen(root, reads):
    indexed(root)
    indexed(root)
    header = root / "include/api.h"
    before = header.stat()
    while header.stat().st_ctime_ns == before.st_ctime_ns:
        header.write_text(CHANGED_API)
        os.utime(header, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert listed(indexed(root))[CALL] == {"two"}


def test_a_file_that_was_just_written_is_not_trusted_to_keep_its_hash(root):
    assert known_hashes.status_of(str(root / "include/api.h")) is None


def test_an_answer_is_remembered_only_for_the_same_files_settings_and_question(root):
    def remembered(answer, question="sites", **overrides):
        with Workspace(root, overrides=overrides, jobs=1) as workspace:
            workspace.index()
            return workspace.remembered(question, lambda: answer)

    assert remembered(b"first") == remembered(b"second") == b"first"
    assert remembered(b"other question", "callers") == b"other question"
    assert remembered(b"other analysis", analysis="fa") == b"other analysis"
    write(root, {"include/api.h": CHANGED_API})
    assert remembered(b"other header") == b"other header"
