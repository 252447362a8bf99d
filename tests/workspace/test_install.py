"""A wheel built with no C compiler is whole, and answers as the installed maycall does."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import FIXTURES

PROJECT = FIXTURES.parent
NOT_SOURCE = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd", "*.egg-info")

pytestmark = pytest.mark.skipif(os.name == "nt", reason="CC does not choose the compiler there")


def build_and_unpack(folder, **environment):
    source = folder / "source"
    shutil.copytree(PROJECT / "server", source / "server", ignore=NOT_SOURCE)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(PROJECT / name, source)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder]
    environment = {**os.environ, "MAYCALL_PURE": "", **environment}
    built = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    [wheel] = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site", built.stdout + built.stderr


def run_python(site, *arguments):
    environment = {**os.environ, **({"PYTHONPATH": str(site)} if site else {})}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def sites(site):
    return run_python(site, "-m", "maycall", "sites", "--json", "--no-cache", "--root", FIXTURES)


def lexer_of(site):
    code = "import maycall.preprocess.lexer as lexer; print(lexer.__file__)"
    return run_python(site, "-c", code).decode().strip()


def files_in(package):
    paths = (path for path in package.rglob("*") if path.is_file())
    return {p.relative_to(package) for p in paths if p.suffix not in (".pyc", ".so", ".pyd")}


@pytest.fixture(scope="module")
def installed_answers():
    answers = sites(None)
    assert len(json.loads(answers)["sites"]) > 100
    return answers


def test_with_no_compiler_the_wheel_is_plain_python(tmp_path, installed_answers):
    site, log = build_and_unpack(tmp_path, CC="false")
    assert "installing plain Python" in log
    assert files_in(site / "maycall") == files_in(tmp_path / "source/server/maycall")
    assert not list(site.rglob("*.so"))
    assert lexer_of(site) == str(site / "maycall/preprocess/lexer.py")
    assert sites(site) == installed_answers


@pytest.mark.skipif(not os.environ.get("MAYCALL_COMPILE"), reason="slow: set MAYCALL_COMPILE=1")
def test_the_compiled_wheel_gives_the_same_answers(tmp_path, installed_answers):
    site, _ = build_and_unpack(tmp_path)
    assert lexer_of(site).startswith(str(site)) and lexer_of(site).endswith(".so")
    assert sites(site) == installed_answers
