"""Edits, the disk, settings and folders."""

import shutil

import pytest

from lsp.editor import PROGRAM, until, write

pytestmark = pytest.mark.asyncio(loop_scope="session")

CALL = ("main.c", "read(1)")
LONE = "void a(void) {}\nvoid b(void) {}\nvoid (*hook)(void) = a;\nvoid run(void) { hook(); }\n"


async def test_the_next_hover_shows_an_unsaved_edit_and_closing_takes_it_back(program):
    program.replace("disk.c", "= disk_read", "= tape_read")
    assert await program.targets(*CALL) == ["tape_read"]
    program.close("disk.c")
    assert await program.targets(*CALL) == ["disk_read"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
async def test_positions_after_wide_characters_and_false_line_ends(editor, tmp_path, ending):
    prefix = "/* é😀\f\u2028\x85 */ "
    source = "".join(prefix + line + ending for line in LONE.splitlines())
    await editor.add_folder(tmp_path, {"a.c": source})
    editor.replace("a.c", "= a;", f"= /* 漢{ending} */ b;")
    assert editor.places(await editor.implementations("a.c", "hook()")) == [("a.c", 2, "b")]
    found = await editor.references("a.c", "b(void)", declarations=False)
    assert found == [("a.c", 4, "b"), ("a.c", 5, "hook")]


async def test_files_created_changed_and_deleted_on_disk(program):
    root = program.folders[0]
    extra = '#include "ops.h"\nint net_read(int n) { return 1; }\n'
    write(root, {"net/net.c": extra + "void plug(void) { disk.read = net_read; }\n"})
    program.touch("net/net.c")
    await program.comes_to_list(*CALL, ["disk_read", "net_read"])
    write(root, {"disk.c": PROGRAM["disk.c"].replace("= disk_read", "= tape_read")})
    shutil.rmtree(root / "net")
    program.touch("disk.c", "net")
    await program.comes_to_list(*CALL, ["tape_read"])


async def test_a_changed_macro_in_a_header_reaches_its_includers(editor, tmp_path):
    source = '#include "choice.h"\n' + LONE.replace("= a", "= CHOICE")
    await editor.add_folder(tmp_path, {"a.c": source, "choice.h": "#define CHOICE a\n"})
    editor.replace("choice.h", "CHOICE a", "CHOICE b")
    assert await editor.targets("a.c", "hook()") == ["b"]


async def test_settings_from_the_editor_and_from_the_file(editor, tmp_path):
    source = LONE.replace("= a", "= CHOICE")
    await editor.add_folder(tmp_path, {"a.c": source, ".maycall.toml": 'defines = ["CHOICE=a"]'})
    assert await editor.targets("a.c", "hook()") == ["a"]
    write(tmp_path, {".maycall.toml": 'defines = ["CHOICE=b"]'})
    editor.touch(".maycall.toml")
    await editor.comes_to_list("a.c", "hook()", ["b"])
    await editor.configure(edges=[{"caller": "run", "callee": "a"}])
    assert sorted(await editor.targets("a.c", "hook()")) == ["a", "b"]


async def test_problems_are_shown_until_they_are_mended(editor, tmp_path):
    files = {"a.c": LONE, ".maycall.toml": "\ndefins = []\n", "blob.c": "\0\1\2\3" * 99}
    await editor.add_folder(tmp_path, files)
    shown = editor.client.diagnostics
    (diagnostic,) = await until(lambda: shown.get(editor.uri(".maycall.toml")))
    assert diagnostic.range.start.line == 1
    assert "defins" in diagnostic.message
    await until(lambda: shown.get(editor.uri("blob.c")))
    await editor.told(".maycall.toml:2")
    write(tmp_path, {".maycall.toml": ""})
    editor.touch(".maycall.toml")
    await until(lambda: not shown[editor.uri(".maycall.toml")])
    await editor.configure(codeLens="no")
    await editor.told("codeLens must be true or false")


async def test_each_folder_is_a_project_of_its_own(editor, tmp_path):
    await editor.add_folder(tmp_path / "one", {"a.c": LONE})
    await editor.add_folder(tmp_path / "two", {"a.c": LONE.replace("= a", "= b")})
    assert await editor.targets("a.c", "hook()") == ["a"]
    assert await editor.targets((tmp_path / "two/a.c").as_uri(), "hook()") == ["b"]


async def test_a_lone_file_leaves_its_neighbours_alone(editor, tmp_path):
    neighbour = "extern void (*hook)(void);\nvoid c(void) {}\nvoid set(void) { hook = c; }\n"
    write(tmp_path, {"a.c": LONE, "neighbour.c": neighbour})
    uri = (tmp_path / "a.c").as_uri()
    editor.open(uri)
    assert await editor.targets(uri, "hook()") == ["a"]
    editor.replace(uri, "= a", "= b")
    assert await editor.targets(uri, "hook()") == ["b"]


async def test_a_new_file_counts_before_it_is_saved(program):
    text = '#include "ops.h"\nint ram_read(int n) { return 1; }\n'
    program.open("ram.c", text + "void plug(void) { disk.read = ram_read; }\n")
    assert await program.targets(*CALL) == ["disk_read", "ram_read"]


async def test_odd_folder_names_stay_text_and_come_back_as_they_were_sent(editor, tmp_path):
    await editor.add_folder(tmp_path / "my #1 100% é (x)", {"[a](b) `c`.c": LONE})
    file = "[a](b) `c`.c"
    assert [each.uri for each in await editor.implementations(file, "hook()")] == [editor.uri(file)]
    assert f"]({editor.uri(file)}#L1) — \\[a\\](b) \\`c\\`.c:1" in await editor.hover(
        file, "hook()"
    )


async def test_a_linked_folder_is_answered_in_the_editors_spelling(editor, tmp_path):
    (tmp_path / "real").mkdir()
    try:
        (tmp_path / "link").symlink_to(tmp_path / "real", target_is_directory=True)
    except OSError:
        pytest.skip("this account cannot make symbolic links")
    await editor.add_folder(tmp_path / "link", PROGRAM)
    (found,) = await editor.implementations(*CALL)
    assert found.uri == (tmp_path / "link/disk.c").as_uri()
    by_real_name = (tmp_path / "real/disk.c").as_uri()
    editor.replace(by_real_name, "= disk_read", "= tape_read")
    (found,) = await editor.implementations(*CALL)
    assert (found.uri, found.range.start.line) == (by_real_name, 3)
