"""A running server follows all that it read, though the editor reports only its own folder."""

import json
import os
import shutil

import pytest

from lsp.editor import until
from support import with_submodule, write

pytestmark = pytest.mark.asyncio(loop_scope="session")

SOURCE = """\
#ifndef PICK
#include <sdk/pick.h>
#endif
void a(void) {}
void b(void) {}
void (*hook)(void) = PICK;
void run(void) { hook(); }
"""
SETTER = "extern void (*hook)(void);\nvoid c(void) {}\nvoid set(void) { hook = c; }\n"
needs_links = pytest.mark.skipif(os.name != "posix", reason="needs links")


def database(root, flags):
    return json.dumps([{"directory": str(root), "file": "a.c", "command": f"cc {flags} a.c"}])


async def comes_to_list(editor, *names, file="a.c"):
    async def is_listed():
        return sorted(await editor.targets(file, "hook()")) == list(names)

    await until(is_listed)


@pytest.mark.parametrize("way", ["setting", pytest.param("link", marks=needs_links), "clangd"])
async def test_a_database_outside_the_root_is_rewritten(editor, tmp_path, way):
    root, out = tmp_path / "p", tmp_path / "out"
    files = {
        "setting": {".maycall.toml": "compile_commands = '../out'"},
        "clangd": {".clangd": "CompileFlags: {CompilationDatabase: ../out}"},
    }
    write(root, {"a.c": SOURCE, **files.get(way, {})})
    write(out, {"compile_commands.json": database(root, "-DPICK=a")})
    if way == "link":
        (root / "compile_commands.json").symlink_to(out / "compile_commands.json")
    await editor.add_folder(root, {})
    await comes_to_list(editor, "a")
    shutil.rmtree(out)
    await comes_to_list(editor)
    write(out, {"compile_commands.json": database(root, "-DPICK=b")})
    await comes_to_list(editor, "b")


@pytest.mark.parametrize("file", ["flags.rsp", "../flags.rsp"])
async def test_a_response_file_is_edited(editor, tmp_path, file):
    root = tmp_path / "p"
    files = {"a.c": SOURCE, "compile_commands.json": database(root, f"@{file}"), file: "-DPICK=a"}
    await editor.add_folder(root, files)
    await comes_to_list(editor, "a")
    write(root, {file: "-DPICK=(b)"})
    await comes_to_list(editor, "b")


async def test_a_header_in_an_outside_folder_comes_changes_and_is_hidden(editor, tmp_path):
    (tmp_path / "first").mkdir()
    (tmp_path / "second").mkdir()
    settings = "include_paths = ['../first', '../second']"
    await editor.add_folder(tmp_path / "p", {"a.c": SOURCE, ".maycall.toml": settings})
    await comes_to_list(editor)
    write(tmp_path, {"second/sdk/pick.h": "#define PICK a"})
    await comes_to_list(editor, "a")
    write(tmp_path, {"second/sdk/pick.h": "#define PICK (b)"})
    await comes_to_list(editor, "b")
    write(tmp_path, {"first/sdk/pick.h": "#define PICK a"})
    await comes_to_list(editor, "a")
    shutil.rmtree(tmp_path / "first/sdk")
    await comes_to_list(editor, "b")


@needs_links
async def test_files_behind_a_link_change_and_come(editor, tmp_path):
    write(tmp_path, {"p/a.c": SOURCE, "real/pick.h": "#define PICK a"})
    (tmp_path / "p/sdk").symlink_to(tmp_path / "real")
    await editor.add_folder(tmp_path / "p", {})
    await comes_to_list(editor, "a")
    write(tmp_path, {"real/pick.h": "#define PICK (b)"})
    await comes_to_list(editor, "b")
    write(tmp_path, {"real/set.c": SETTER})
    await comes_to_list(editor, "b", "c")


async def test_a_hidden_folder_is_moved_away_and_back(editor, tmp_path):
    root = tmp_path / "p"
    await editor.add_folder(root, {"a.c": "#define PICK a\n" + SOURCE, ".extra/set.c": SETTER})
    await comes_to_list(editor, "a", "c")
    (root / ".extra").rename(tmp_path / "away")
    editor.touch(".extra")
    await comes_to_list(editor, "a")
    (tmp_path / "away").rename(root / ".extra")
    editor.touch(".extra")
    await comes_to_list(editor, "a", "c")


async def test_the_root_is_deleted_and_made_again(editor, tmp_path):
    root = tmp_path / "p"
    await editor.add_folder(root, {"a.c": "#define PICK a\n" + SOURCE})
    await comes_to_list(editor, "a")
    shutil.rmtree(root)
    write(root, {"a.c": "#define PICK b\n" + SOURCE})
    await comes_to_list(editor, "b")
    write(root, {"sub/set.c": SETTER})
    await comes_to_list(editor, "b", "c")


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
async def test_a_superproject_is_read_and_followed(editor, tmp_path):
    files = {"lib/a.c": "#define PICK a\n" + SOURCE, "app/set.c": SETTER}
    await editor.add_folder(with_submodule(tmp_path, "lib", files), {})
    await comes_to_list(editor, "a", "c")
    found = await editor.implementations("a.c", "hook()")
    assert (tmp_path / "app/set.c").as_uri() in [each.uri for each in found]
    write(tmp_path, {"app/set.c": "", "app/new.c": SETTER.replace(" c", " d")})
    await comes_to_list(editor, "a", "d")
