import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from maycall.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "fixtures" / "example"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def lines(self):
        return self.out.splitlines()

    @property
    def json(self):
        assert self.code == 0, self.err
        document = json.loads(self.out)
        assert document["version"] == 1
        return document


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty project, which is the current folder. Call it with the files to put in it."""
    root = tmp_path / "project"
    root.mkdir()
    (root / ".maycall.toml").touch()
    monkeypatch.chdir(root)

    def write(files):
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return root

    return write


@pytest.fixture
def example(project):
    return shutil.copytree(EXAMPLE, project({}), dirs_exist_ok=True)


@pytest.fixture
def maycall(capsys, monkeypatch):
    """Runs a command in this process."""
    monkeypatch.setenv("PYTHONSAFEPATH", "1")  # main sets it; this has it put back

    def run(*argv):
        try:
            code = main(list(argv))
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Starts `python -m maycall` as a real process."""

    def popen(*argv, env=None, **streams):
        inherited = {k: v for k, v in os.environ.items() if k not in ("NO_COLOR", "PYTHONSAFEPATH")}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        command = [sys.executable, "-m", "maycall", *argv]
        return subprocess.Popen(command, env=inherited | (env or {}), **streams)

    return popen
