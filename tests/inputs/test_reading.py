import os

import pytest

from maycall import limits
from maycall.text.problems import ProblemKind
from maycall.workspace.reading import UnreadableError, read_source


def test_a_file_past_the_limit_is_refused_with_the_limit(root):
    with open(root / "huge.c", "wb") as stream:
        stream.truncate(limits.SOURCE_BYTES + 1)
    with pytest.raises(UnreadableError, match="limit of 64 MB") as caught:
        read_source(root / "huge.c")
    assert caught.value.kind is ProblemKind.LIMIT


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gone.c", "cannot be read"),
        ("a\0.c", "cannot be read"),
        (".", "regular"),
        ("o.c", "binary"),
    ],
)
def test_what_is_not_text_is_refused(root, write, name, cause):
    write({"o.c": bytes(range(32))})
    with pytest.raises(UnreadableError, match=cause):
        read_source(root / name)


def test_a_pipe_is_not_waited_for(root, posix):
    os.mkfifo(root / "pipe.c")
    with pytest.raises(UnreadableError, match="not a regular file"):
        read_source(root / "pipe.c")
