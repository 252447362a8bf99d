"""Index a few lines of C, and compare the answers with the `// calls:` markers in them."""

import os
import re
import shutil
import subprocess
import tempfile
import textwrap
from pathlib import Path

import pytest

from maycall.workspace.workspace import Workspace

FIXTURES = Path(__file__).parent.parent / "fixtures"
CASES = FIXTURES / "cases"
PRELUDE = "typedef void (*fn)(void); void a(void) {} void b(void) {} void c(void) {}\n"
_MARKER = re.compile(rb"// calls:([^\r\n]*)")


def read_programs(folder, kind="*"):
    """Parameters for a test: `== title` starts a program, and `-- name` another file of it."""
    found = []
    for path in sorted(folder.glob(f"{kind}.txt")):
        parts = re.split(r"^== (.*)\n", path.read_text(encoding="utf-8"), flags=re.M)
        for title, text in zip(parts[1::2], parts[2::2], strict=True):
            main, *others = re.split(r"^-- (.*)\n", text, flags=re.M)
            files = {"main.c": PRELUDE + main, **dict(zip(others[::2], others[1::2], strict=True))}
            found.append(pytest.param(title, files, id=f"{path.stem}: {title}"))
    return found


def write(root, source):
    for name, text in ({"main.c": source} if isinstance(source, str) else source).items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(textwrap.dedent(text).encode() if isinstance(text, str) else text)


def git(folder, *arguments):
    """Real git, kept from any repository that the tests themselves are run in."""
    kept = {k: v for k, v in os.environ.items() if k == "GIT_CONFIG_GLOBAL" or k[:4] != "GIT_"}
    settings = ["user.name=A", "user.email=a@example.org", "protocol.file.allow=always"]
    command = ["git", *(word for each in settings for word in ("-c", each)), *arguments]
    done = subprocess.run(command, cwd=folder, env=kept, check=True, capture_output=True)
    return done.stdout.decode()


def with_submodule(root, place, files):
    """A checkout of the files, in which those below `place` are a submodule."""
    write(root, files)
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Start"]):
        git(root / place, *arguments)
    git(root, "init")
    git(root, "submodule", "add", f"./{place}", place)
    git(root, "submodule", "absorbgitdirs")
    return root / place


def index(tmp_path, source, **overrides):
    write(tmp_path, source)
    workspace = Workspace(tmp_path, overrides=overrides, jobs=1, use_cache=False)
    workspace.index()
    return workspace


def listed(workspace, analysis=None):
    graph = workspace.call_graph(analysis)
    found = {}
    for site in graph.sites():
        names = found.setdefault((site.location.file, site.location.line), set())
        names.update(target.function.name for target in graph.targets(site).targets)
    return found


def inverse_faults(graph):
    """Where a function's callers are not just the calls that list it."""

    def where(site):
        return site.location, site.item.function.symbol if site.item.function else ""

    listing = {}
    for site in graph.sites():
        for function, certainty in graph.targets(site).targets:
            listing.setdefault(function, set()).add((where(site), certainty))
    for function in {*listing, *graph.procedures()}:
        callers = [each for each in graph.callers(function) if each.site.call.is_through_pointer]
        found = {(where(site), certainty) for site, certainty in callers}
        for place, _ in sorted(found ^ listing.get(function, set())):
            yield f"{graph.analysis}: {function.name} and the call at {place} disagree"


def marked(root):
    return {
        (path.relative_to(root).as_posix(), number): set(marker[1].decode().split())
        for path in root.rglob("*")
        if path.is_file()
        for number, line in enumerate(path.read_bytes().split(b"\n"), 1)
        if (marker := _MARKER.search(line))
    }


def check(tmp_path, source, analysis=None, **overrides):
    workspace = index(tmp_path, source, **overrides)
    expected = marked(tmp_path)
    assert expected, "the source has no marker"
    found = listed(workspace, analysis)
    wrong = {
        place: {"expected": expected.get(place), "listed": found.get(place)}
        for place in expected.keys() | found.keys()
        if expected.get(place) != found.get(place)
    }
    assert not wrong, wrong
    assert not list(inverse_faults(workspace.call_graph(analysis)))
    return workspace


def check_case(path, analysis=None):
    with tempfile.TemporaryDirectory() as folder:
        if path.is_dir():
            shutil.copytree(path, folder, dirs_exist_ok=True)
        else:
            shutil.copy(path, folder)
        check(Path(folder), {}, analysis)
