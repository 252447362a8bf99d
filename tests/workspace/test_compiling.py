"""What setup.py and the Makefile compile, and when, shown on a miniature of the project."""

import sys

import pytest

from workspace.building import (
    build,
    build_and_unpack,
    miniature_project,
    posix_only,
    run,
    with_installers,
    with_whole_builds,
)

pytestmark = posix_only


@pytest.fixture
def source(tmp_path):
    return miniature_project(tmp_path / "source")


def answer(site):
    code = "from maycall.cli.main import run_and_exit; run_and_exit()"
    return run(sys.executable, "-c", code, PYTHONPATH=site).stdout.strip()


def edit(source, file, old, new):
    path = source / "server/maycall" / file
    path.write_text(path.read_text().replace(old, new))


def test_a_rebuild_compiles_what_changed_and_packs_nothing_stale(source, tmp_path):
    def objects():
        return {(path.name, path.stat().st_mtime_ns) for path in source.glob("build/*/objects/*")}

    (source / "server/maycall/spare.py").touch()
    site, _ = build_and_unpack(source, tmp_path / "first")
    assert answer(site) == "may 5 compiled"
    assert (site / "maycall/spare.py").exists()
    first = objects()

    (source / "server/maycall/spare.py").unlink()
    edit(source, "hot/sums.py", "+ 1", "+ 2")
    site, _ = build_and_unpack(source, tmp_path / "second")
    assert answer(site) == "may 6 compiled"
    assert not (site / "maycall/spare.py").exists()
    assert len(objects()) == len(first) > 2
    assert len(objects() - first) == 1


def move_a_module(source):
    (source / "server/maycall/hot/words.py").rename(source / "server/maycall/words.py")
    edit(source, "hot/sums.py", "maycall.hot.words", "maycall.words")
    return "hot/words.py, which is not there", {}


def make_a_type_error(source):
    edit(source, "hot/sums.py", "-> int", "-> str")
    return "Incompatible return value type", {}


def break_the_linker(source):
    return "'false'", {"LDSHARED": "false"}


@pytest.mark.parametrize("spoil", [move_a_module, make_a_type_error, break_the_linker])
def test_a_failure_gives_plain_python_unless_compiling_is_required(source, tmp_path, spoil):
    reason, variables = spoil(source)
    site, log = build_and_unpack(source, tmp_path / "lenient", **variables)
    assert "installing plain Python" in log
    assert answer(site) == "may 5 plain"

    variables["MAYCALL_REQUIRE_COMPILED"] = "1"
    strict = build(source, "wheel", tmp_path / "strict", check=False, **variables)
    assert strict.returncode != 0
    assert reason in strict.stdout + strict.stderr


@pytest.mark.parametrize("pure", ["", "1"])
def test_only_a_compiled_install_asks_for_mypy(source, pure):
    code = "from setuptools import build_meta; print(build_meta.get_requires_for_build_wheel())"
    asked = run(sys.executable, "-c", code, cwd=source, MAYCALL_PURE=pure).stdout.splitlines()[-1]
    assert ("mypy" in asked) == (not pure)


@with_whole_builds
def test_make_installs_plain_python_until_it_is_told_to_compile(source):
    def demo(**variables):
        command = ["make", "--no-print-directory", "demo", f"PYTHON={sys.executable}"]
        return run(*command, cwd=source, **variables).stdout.splitlines()[-1]

    assert demo() == "may 5 plain"
    run("make", "compile", cwd=source)
    [wheel] = source.glob("dist/*.whl")
    assert not wheel.name.endswith("-any.whl")
    edit(source, "hot/sums.py", "+ 1", "+ 2")
    assert demo() == "may 6 compiled"
    edit(source, "hot/sums.py", "+ 2", "+ 3")
    assert demo(MAYCALL_PURE="1") == "may 7 plain"


@with_installers
def test_uv_replaces_a_plain_install_with_a_compiled_one(source, tmp_path):
    def install(**variables):
        command = [sys.executable, "-m", "uv", "tool", "install", "--python", sys.executable]
        folders = {"UV_TOOL_DIR": tmp_path / "tools", "UV_TOOL_BIN_DIR": tmp_path / "bin"}
        run(*command, "--force", source, UV_CACHE_DIR=tmp_path / "cache", **folders, **variables)
        return run(tmp_path / "bin/maycall").stdout.strip()

    assert install(MAYCALL_PURE="1") == "may 5 plain"
    assert install() == "may 5 compiled"


@with_installers
@pytest.mark.parametrize("platform", ["linux", "macos", "windows"])
def test_cibuildwheel_reads_its_configuration(source, platform):
    command = [sys.executable, "-m", "cibuildwheel", "--print-build-identifiers"]
    builds = run(*command, "--platform", platform, cwd=source).stdout.split()
    pythons = {name.partition("-")[0] for name in builds}
    assert min(pythons) == "cp311" and "cp314" in pythons and "cp314t" not in pythons
