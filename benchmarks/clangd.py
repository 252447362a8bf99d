"""clangd as a yardstick. It writes its index beside the compile database, so it gets a copy."""

import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from commands import Cost, PeakMemory, private_cache
from editor import Editor, start_editor

from maycall.workspace.build import Build
from maycall.workspace.compile_database import COMMANDS_FILE
from maycall.workspace.settings import load_settings


def why_no_clangd(root: Path) -> str | None:
    if _program() is None:
        return "skipped: clangd is not installed, and CLANGD names no other"
    return None if _database(root) else f"skipped: the tree has no {COMMANDS_FILE}"


@contextmanager
def start_clangd(root: Path, *, indexes: bool) -> Iterator[Editor]:
    program, database = _program(), _database(root)
    assert program and database
    with private_cache(), tempfile.TemporaryDirectory(prefix="maycall-clangd-") as folder:
        shutil.copyfile(database, Path(folder, COMMANDS_FILE))
        command = [program, f"--compile-commands-dir={folder}", "--log=error"]
        command += [f"--background-index={int(indexes)}", "--background-index-priority=normal"]
        with start_editor(root, command) as editor:
            yield editor


def background_index_cost(root: Path) -> Cost:
    database = _database(root)
    assert database
    entries = json.loads(database.read_bytes())
    # clangd reads the database only once a file is open, and the smallest adds least to its cost.
    paths = (Path(entry["directory"], entry["file"]) for entry in entries)
    smallest = min(filter(Path.is_file, paths), key=os.path.getsize)
    start = time.perf_counter()
    with start_clangd(root, indexes=True) as editor:
        memory = PeakMemory(editor.pid)
        editor.open(str(smallest))
        editor.wait_for("$/progress", lambda progress: bool(progress["value"]["kind"] == "end"))
        return Cost(editor.cpu_seconds, time.perf_counter() - start, memory.finish())


def _program() -> str | None:
    names = (os.environ.get("CLANGD", "clangd-19"), "clangd")
    return next(filter(None, map(shutil.which, names)), None)


def _database(root: Path) -> Path | None:
    path = Build(root, load_settings(root, None)[0]).path
    return path if path and path.name == COMMANDS_FILE else None
