"""Copies of the project for the tests that build and install it."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import FIXTURES, write

PROJECT = FIXTURES.parent
BUILD_FILES = ("pyproject.toml", "setup.py", "Makefile", "README.md", "LICENSE")
NOT_SOURCE = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd", "*.egg-info")

posix_only = pytest.mark.skipif(os.name == "nt", reason="these need CC, make and bin/")
with_whole_builds = pytest.mark.skipif(
    not os.environ.get("MAYCALL_COMPILE"), reason="slow: set MAYCALL_COMPILE=1"
)
with_installers = pytest.mark.skipif(
    not os.environ.get("MAYCALL_INSTALLERS"),
    reason="slow: install the `installers` group and set MAYCALL_INSTALLERS=1",
)

# Two of its hot modules share a name, and two a package.
MINIATURE = {
    "__init__.py": "",
    "cli/__init__.py": "",
    "cli/words.py": "def first() -> str:\n    return 'may'\n",
    "cli/main.py": """\
from maycall.cli import words
from maycall.hot import sums

def run_and_exit() -> None:
    print(words.first(), sums.total(), "plain" if sums.__file__.endswith(".py") else "compiled")
""",
    "hot/__init__.py": "",
    "hot/words.py": "def second() -> str:\n    return 'call'\n",
    "hot/sums.py": """\
from maycall.hot.words import second

def total() -> int:
    return len(second()) + 1
""",
}


def copy_project(folder):
    shutil.copytree(PROJECT / "server", folder / "server", ignore=NOT_SOURCE)
    for name in BUILD_FILES:
        shutil.copy(PROJECT / name, folder)
    return folder


def compiling_only(pyproject, modules):
    """The text of pyproject.toml, with another table of compiled modules."""
    return re.sub(r"(?s)(?<=\[tool.maycall.compiled\]\n).*?\n\n", f"{modules}\n\n", pyproject)


def miniature_project(folder):
    """The real build files around a few lines of source, which compile in seconds."""
    write(folder / "server/maycall", MINIATURE)
    for name in BUILD_FILES:
        shutil.copy(PROJECT / name, folder)
    text = (folder / "pyproject.toml").read_text()
    text = compiling_only(text, 'cli = ["words"]\nhot = ["sums", "words"]')
    (folder / "pyproject.toml").write_text(re.sub(r"(?s)\ndependencies = .*?\n\]", "", text))
    return folder


def run(*command, cwd=None, check=True, **variables):
    """Runs as a user would: with none of the variables that make and the tests have set."""
    ours = ("MAYCALL_", "MAKE", "PYTHONWARNINGS")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    environment |= {name: str(value) for name, value in variables.items()}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 or not check, result.stdout + result.stderr
    return result


def build(source, kind, output, **options):
    command = [sys.executable, "-m", "build", f"--{kind}", "--no-isolation", "--outdir", output]
    return run(*command, cwd=source, **options)


def build_and_unpack(source, output, **variables):
    """Gives the folder that holds the wheel's files, and the log."""
    built = build(source, "wheel", output, **variables)
    [wheel] = output.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(output / "site")
    return output / "site", built.stdout + built.stderr
