"""C as people write it. `programs/` holds one file a kind, and in each many short programs.

`== title` starts a program and `-- name` another file of it. Every program follows `PRELUDE`, and
must be read with nothing skipped unless its title ends in `(skips)`.
"""

import re
from pathlib import Path

import pytest

from maycall.text.problems import ProblemKind
from support import check, index, listed

PRELUDE = "typedef void (*fn)(void); void a(void) {} void b(void) {} void c(void) {}\n"


def programs(kind="*"):
    for path in sorted(Path(__file__).with_name("programs").glob(f"{kind}.txt")):
        parts = re.split(r"^== (.*)\n", path.read_text(encoding="utf-8"), flags=re.M)
        for title, text in zip(parts[1::2], parts[2::2], strict=True):
            main, *others = re.split(r"^-- (.*)\n", text, flags=re.M)
            files = {"main.c": PRELUDE + main, **dict(zip(others[::2], others[1::2], strict=True))}
            yield pytest.param(files, title.endswith("(skips)"), id=f"{path.stem}: {title}")


@pytest.mark.parametrize(("files", "skips"), list(programs()))
def test_program(tmp_path, files, skips):
    problems = check(tmp_path, files).problems()
    skipped = [str(each) for each in problems if each.kind is not ProblemKind.MISSING_HEADER]
    assert bool(skipped) == skips, skipped


@pytest.mark.parametrize(("files", "skips"), list(programs("half_typed")))
def test_an_open_file_is_read_as_a_closed_one(tmp_path, files, skips):
    workspace = index(tmp_path, files)
    closed = listed(workspace), workspace.problems()
    workspace.set_buffer(tmp_path / "main.c", files["main.c"] + "\n")
    workspace.refresh()
    assert (listed(workspace), workspace.problems()) == closed
