import os

import pytest


@pytest.fixture
def root(tmp_path):
    (tmp_path / "project").mkdir()
    return tmp_path / "project"


@pytest.fixture
def write(root):
    """Makes files below the root: empty ones by name, and others from a dict of texts."""

    def write_files(*names):
        for name in names:
            for file, text in (name if isinstance(name, dict) else {name: ""}).items():
                (root / file).parent.mkdir(parents=True, exist_ok=True)
                (root / file).write_bytes(text if isinstance(text, bytes) else text.encode())

    return write_files


@pytest.fixture
def posix():
    if os.name != "posix":
        pytest.skip("needs links and pipes")


@pytest.fixture
def case_sensitive(tmp_path):
    if (tmp_path.parent / tmp_path.name.upper()).exists():
        pytest.skip("needs a file system that tells cases apart")
