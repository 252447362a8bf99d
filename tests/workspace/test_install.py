"""However it is installed, maycall is whole, and answers as the maycall under test does."""

import json
import sys

import pytest

from support import FIXTURES
from workspace.building import (
    build,
    build_and_unpack,
    copy_project,
    posix_only,
    run,
    with_installers,
    with_whole_builds,
)

EXAMPLE = FIXTURES / "example"

pytestmark = posix_only


def sites(*maycall, root=FIXTURES, **variables):
    return run(*maycall, "sites", "--json", "--no-cache", "--root", root, **variables).stdout


def sites_of(site, root=FIXTURES):
    return sites(sys.executable, "-m", "maycall", root=root, PYTHONPATH=site)


def lexer_of(site):
    code = "import maycall.preprocess.lexer as lexer; print(lexer.__file__)"
    return run(sys.executable, "-c", code, PYTHONPATH=site).stdout.strip()


def files_in(package):
    paths = (path for path in package.rglob("*") if path.is_file())
    return {p.relative_to(package) for p in paths if p.suffix not in (".pyc", ".so", ".pyd")}


@pytest.fixture
def source(tmp_path):
    return copy_project(tmp_path / "source")


@pytest.fixture(scope="module")
def installed_answers():
    answers = sites(sys.executable, "-m", "maycall")
    assert len(json.loads(answers)["sites"]) > 100
    return answers


def test_with_no_compiler_the_wheel_is_plain_python(source, tmp_path, installed_answers):
    site, log = build_and_unpack(source, tmp_path, CC="false")
    assert "installing plain Python" in log
    assert files_in(site / "maycall") == files_in(source / "server/maycall")
    assert not list(site.rglob("*.so"))
    assert lexer_of(site) == str(site / "maycall/preprocess/lexer.py")
    assert sites_of(site) == installed_answers


@with_whole_builds
def test_the_compiled_wheel_gives_the_same_answers(source, tmp_path, installed_answers):
    site, _ = build_and_unpack(source, tmp_path)
    assert lexer_of(site).startswith(str(site)) and lexer_of(site).endswith(".so")
    assert sites_of(site) == installed_answers


def test_the_sdist_installs_every_file(source, tmp_path):
    build(source, "sdist", tmp_path)
    [sdist] = tmp_path.glob("*.tar.gz")
    site = tmp_path / "site"
    offline = ["--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, sdist, MAYCALL_PURE=1)
    assert files_in(site / "maycall") == files_in(source / "server/maycall")
    assert lexer_of(site) == str(site / "maycall/preprocess/lexer.py")
    assert sites_of(site, EXAMPLE) == sites(sys.executable, "-m", "maycall", root=EXAMPLE)


@with_installers
def test_pipx_installs_from_a_git_url_with_all_that_maycall_needs(source, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "all"]):
        run("git", *command, cwd=source)
    folders = {f"PIPX_{name}": tmp_path / name for name in ("HOME", "BIN_DIR", "MAN_DIR")}
    run(
        sys.executable, "-m", "pipx", "install", f"git+{source.as_uri()}", MAYCALL_PURE=1, **folders
    )
    answers = sites(tmp_path / "BIN_DIR/maycall", root=EXAMPLE)
    assert answers == sites(sys.executable, "-m", "maycall", root=EXAMPLE)
