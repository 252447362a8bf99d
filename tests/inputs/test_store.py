import random
import subprocess
import sys
import time
from contextlib import closing

import pytest

from maycall.workspace.store import Store

WRITER = """
import sys
from maycall.workspace.store import Store
store = Store.open("1")
for batch in range(int(sys.argv[2])):
    keys = [f"{sys.argv[1]}-{batch}-{each};".encode() for each in range(10)]
    store.put_many((key, key * 2000) for key in keys)
    print(batch, flush=True)
store.close()
sys.exit(store.trouble)
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("MAYCALL_CACHE_MB", raising=False)


def opened(version="1"):
    return closing(Store.open(version))


def values(name, count, size=10_000):
    generator = random.Random(name)
    return {f"{name}{number}".encode(): generator.randbytes(size) for number in range(count)}


def writer(name, batches):
    command = [sys.executable, "-c", WRITER, name, str(batches)]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def written(name, batches):
    keys = (f"{name}-{batch}-{each};".encode() for batch in range(batches) for each in range(10))
    return {key: key * 2000 for key in keys}


def test_values_outlive_the_process_and_belong_to_their_version(tmp_path):
    stored = values("k", 1200, size=10) | {b"empty": b""}
    with opened() as store:
        store.put_many(stored.items())
    with opened() as store, opened("2") as other:
        assert store.get_many([*stored, b"absent"]) == stored
        assert (other.get(b"k1"), store.trouble) == (None, None)
        assert store.path.is_relative_to(tmp_path)


def test_processes_share_it():
    writers = [writer(name, 10) for name in "abc"]
    for process in writers:
        process.communicate()
    assert [process.returncode for process in writers] == [0, 0, 0]
    expected = written("a", 10) | written("b", 10) | written("c", 10)
    with opened() as store:
        assert store.get_many(expected) == expected


def test_a_kill_loses_only_what_was_being_written():
    with writer("a", 10_000) as process:
        for _ in range(5):
            process.stdout.readline()
        process.kill()
    with opened() as store:
        found = store.get_many(written("a", 200))
    assert written("a", 5).items() <= found.items() <= written("a", 200).items()


@pytest.mark.parametrize("seed", range(25))
def test_damage_never_gives_a_wrong_value_and_is_mended_by_writing(seed):
    stored, generator = values("k", 40, size=1500), random.Random(seed)
    with opened() as store:
        store.put_many(stored.items())
    data = bytearray(store.path.read_bytes())
    reach = generator.choice([100, 8192, len(data)])
    for _ in range(30):
        data[generator.randrange(reach)] = generator.randrange(256)
    store.path.write_bytes(data[: generator.choice([len(data), len(data), len(data) // 2])])
    with opened() as store:
        assert store.get_many(stored).items() <= stored.items()
        store.put_many(stored.items())
        store.trim()
        assert store.get_many(stored) == stored


def test_a_folder_that_cannot_be_made_gives_misses(tmp_path):
    (tmp_path / "maycall").write_text("in the way")
    with opened() as store:
        store.put_many([(b"k", b"v")])
        store.trim()
        assert (store.get(b"k"), store.size()) == (None, 0)
        assert "cannot be used" in store.trouble


def test_a_full_disk_drops_the_write_and_keeps_the_rest():
    with opened() as store:
        store.put_many([(b"k", b"v")])
        store._connection.execute("PRAGMA max_page_count = 10")  # SQLite's own way to be full
        store.put_many(values("big", 50).items())
        assert "full" in store.trouble
        assert store.get_many([b"k", b"big1"]) == {b"k": b"v"}


def test_trim_drops_the_least_recently_used(monkeypatch):
    monkeypatch.setenv("MAYCALL_CACHE_MB", "1")
    read_again, forgotten, newer = values("a", 20), values("b", 100), values("c", 20)
    with opened() as store:
        for day, batch in enumerate([read_again, forgotten, newer]):
            monkeypatch.setattr(time, "time", lambda day=day: day * 86400.0)
            store.put_many(batch.items())
        store.get_many(read_again)
        store.trim()
        assert store.get_many(read_again | newer) == read_again | newer
        assert len(store.get_many(forgotten)) < 50
    assert store.path.stat().st_size <= 2**20
