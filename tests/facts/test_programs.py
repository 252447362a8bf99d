"""C as people write it. `programs/` holds one file a kind, and in each many short programs.

`== title` starts a program and `-- name` another file of it. Every program follows `PRELUDE`, and
must be read with nothing skipped unless its title ends in `(skips)`.
"""

from pathlib import Path

import pytest

from maycall.text.problems import ProblemKind
from support import check, index, listed, read_programs

PROGRAMS = Path(__file__).with_name("programs")


@pytest.mark.parametrize(("title", "files"), read_programs(PROGRAMS))
def test_program(tmp_path, title, files):
    problems = check(tmp_path, files).problems()
    skipped = [str(each) for each in problems if each.kind is not ProblemKind.MISSING_HEADER]
    assert bool(skipped) == title.endswith("(skips)"), skipped


@pytest.mark.parametrize(("title", "files"), read_programs(PROGRAMS, "half_typed"))
def test_an_open_file_is_read_as_a_closed_one(tmp_path, title, files):
    workspace = index(tmp_path, files)
    closed = listed(workspace), workspace.problems()
    workspace.set_buffer(tmp_path / "main.c", files["main.c"] + "\n")
    workspace.refresh()
    assert (listed(workspace), workspace.problems()) == closed
