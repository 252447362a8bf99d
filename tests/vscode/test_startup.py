"""Other ways to start: with no Python, with a maycall of the user's, and beside clangd."""

import json
import shutil
import sys
import zipfile

import pytest

from vscode.code_server import REPOSITORY, CodeServer
from vscode.workbench import NOTIFICATIONS, Workbench

# The extension goes by this name alone, so an empty extension stands in for the real one.
CLANGD = {
    "publisher": "llvm-vs-code-extensions",
    "name": "vscode-clangd",
    "version": "0.0.1",
    "engines": {"vscode": "*"},
    "contributes": {
        "configuration": {"properties": {"clangd.enable": {"type": "boolean", "default": True}}}
    },
}


def write_maycall(path):
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m maycall "$@"\n')
    path.chmod(0o755)
    return path


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The only folder on the editor's PATH."""
    return tmp_path_factory.mktemp("programs")


@pytest.fixture(scope="module")
def code(browser, programs, tmp_path_factory):
    base = tmp_path_factory.mktemp("vscode")
    folder = shutil.copytree(REPOSITORY / "fixtures/example", base / "example")
    server = CodeServer(base / "profile", {}, {"PATH": str(programs)})
    with zipfile.ZipFile(base / "clangd.vsix", "w") as archive:
        archive.writestr("extension/package.json", json.dumps(CLANGD))
    server.install(base / "clangd.vsix")
    with server:
        workbench = Workbench(browser, server, folder)
        workbench.put_cursor("device.c", "device_open")
        workbench.status("stopped")
        yield workbench


def restart(code, settings):
    code.server.configure(settings)
    code.command("maycall: Restart Server")


def test_with_no_python_it_says_what_to_do(code):
    restart(code, {})
    [message] = code.sees(NOTIFICATIONS, "needs Python 3.11 or later, and none is on PATH")
    assert "maycall.python" in message


def test_a_relative_path_is_refused(code):
    write_maycall(code.folder / "maycall")
    code.server.configure({"maycall.path": "./maycall"})
    code.sees(NOTIFICATIONS, "maycall.path must be an absolute path")


def test_a_maycall_on_the_path_is_used(code, programs):
    program = write_maycall(programs / "maycall")
    with code.new_server():
        restart(code, {})
    assert not code.server.environments()
    program.unlink()


def test_companion_mode_follows_clangd(code, tmp_path):
    program = write_maycall(tmp_path / "chosen")

    def starts_with(settings):
        with code.new_server():
            code.server.configure({"maycall.path": str(program), **settings})

    def menu():
        code.put_cursor("device.c", "device_open")
        code.page.keyboard.press("Shift+F10")
        code.page.wait_for_timeout(500)
        items = " ".join(code.texts(".context-view .action-label"))
        code.page.keyboard.press("Escape")
        return items

    def offers_definitions():
        # An open menu does not change when a provider registers, so it is opened until one has.
        return "Go to Definition" in code.until(menu, lambda items: "Find All References" in items)

    starts_with({})
    assert not offers_definitions()
    starts_with({"clangd.enable": False})
    assert offers_definitions()
