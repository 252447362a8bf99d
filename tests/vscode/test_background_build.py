"""With a C compiler, the extension answers from the plain wheel while it builds the faster one."""

import shutil
import tarfile
from contextlib import suppress

import psutil
import pytest

from vscode.code_server import REPOSITORY, CodeServer
from vscode.workbench import NOTIFICATIONS, Workbench
from workspace.building import compiling_only, with_whole_builds

# The build has low priority, so beside other tests it takes minutes.
pytestmark = with_whole_builds

BUILD_PATIENCE = 300
COMPILING = "Compiling a faster maycall"
# It waits to be let through, so the test need not race the build.
HELD_COMPILER = """\
#!/bin/sh
[ -e "$0.go" ] || echo $$ >> "$0.waiting"
for _ in $(seq 600); do
    [ -e "$0.go" ] && exec cc "$@"
    [ -e "$0" ] && sleep 1
done
exit 1
"""


def shorten_the_build(sdist, scratch):
    """One compiled module shows the same as all of them."""
    with tarfile.open(sdist) as archive:
        archive.extractall(scratch, filter="data")
    [project] = scratch.iterdir()
    settings = project / "pyproject.toml"
    settings.write_text(compiling_only(settings.read_text(), 'text = ["lines"]'))
    with tarfile.open(sdist, "w:gz") as archive:
        archive.add(project, project.name)


@pytest.fixture
def compiler(tmp_path):
    program = tmp_path / "compiler"
    program.write_text(HELD_COMPILER)
    program.chmod(0o755)
    program.with_suffix(".waiting").touch()
    yield program
    program.unlink()


@pytest.fixture
def code(browser, compiler, tmp_path):
    folder = shutil.copytree(REPOSITORY / "fixtures/example", tmp_path / "example")
    for number in range(200):  # a tree at which a plain server would advise compiling
        (folder / f"unused_{number}.c").touch()
    # An old pip sets off deprecation warnings of its own.
    environment = {"MAYCALL_PURE": "", "CC": str(compiler), "PYTHONWARNINGS": ""}
    server = CodeServer(tmp_path / "profile", {}, environment)
    [sdist] = server.extensions.glob("*/bundled/*.tar.gz")
    shorten_the_build(sdist, tmp_path / "sdist")
    with server:
        yield Workbench(browser, server, folder)


def test_the_plain_server_answers_first_and_the_compiled_one_from_the_next_start(code, compiler):
    def stored(pattern):
        return list(code.server.storage.glob(f"environments/{pattern}"))

    def postponement():
        with suppress(FileNotFoundError):
            return "".join(path.read_text() for path in stored("*.not-before"))
        return ""

    def while_building(read):
        code.until(lambda: read() or "failed" in postponement(), patience=BUILD_PATIENCE)
        assert "failed" not in postponement()
        return read()

    def answers_from():
        code.put_cursor("commands.c", "run(out, line + length)")
        code.hover("may call 3 functions")
        [pid] = code.server.language_servers()
        libraries = " ".join(each.path for each in psutil.Process(pid).memory_maps())
        return "compiled" if "maycall__mypyc" in libraries else "plain"

    def restart():
        with code.new_server():
            code.command("maycall: Restart Server")

    code.put_cursor("main.c", "int main")
    code.status("ready", BUILD_PATIENCE)
    held = int(while_building(compiler.with_suffix(".waiting").read_text))
    assert psutil.Process(held).nice() > 0
    assert answers_from() == "plain"

    code.command("Notifications: Show Notifications")
    assert not any(
        "running as plain Python" in text for text in code.sees(NOTIFICATIONS, COMPILING)
    )
    progress = code.page.locator(NOTIFICATIONS, has_text=COMPILING)
    progress.get_by_role("button", name="Cancel").click()
    code.until(lambda: not psutil.pid_exists(held) and not stored("partial-*"))
    restart()
    assert answers_from() == "plain"
    assert "cancelled" in postponement() and not stored("partial-*")

    stored("*.not-before")[0].write_text("2000-01-01T00:00:00.000Z\nit was long ago")
    compiler.with_suffix(".go").touch()
    restart()
    running = code.server.language_servers()
    while_building(lambda: stored("*-compiled") and not postponement())
    assert code.server.language_servers() == running

    restart()
    assert answers_from() == "compiled"
    plain, compiled = code.server.environments()
    assert compiled.name == f"{plain.name}-compiled"
