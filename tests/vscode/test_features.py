"""One window, on a profile with no maycall: the extension installs the server that it bundles."""

import os
import re
import shutil
import sys
import zipfile

import pytest

from lsp.editor import NAMESAKES, OPEN_ENDED
from vscode.code_server import REPOSITORY, CodeServer, path_without_maycall
from vscode.workbench import CALLS, HOVER, NOTIFICATIONS, PICKS, STATUS, STEPS, WHY, Workbench

INSTALL_PATIENCE = 300
MARKUP_FILE = "<img src=x> $(bug) [a](command:maycall.showLog).c"
MARKUP_POINTER = 'hooks[sizeof "<b>$(bug)[a](command:x)"]'
HANDLERS = [f"handler_{number:02}" for number in range(15)]

EXTRA_SOURCES = {
    "walk.c": """\
static void descend(int depth);
static void (*step)(int) = descend;
static void walk(int depth) { step(depth); }
static void descend(int depth) { if (depth) walk(depth - 1); }
static void (*unset)(void);
void call_unset(void) { unset(); }
""",
    "table.c": "".join(f"static void {name}(void) {{}}\n" for name in HANDLERS)
    + f"static void (*handlers[])(void) = {{{', '.join(HANDLERS)}}};\n"
    + "void dispatch(int number) { handlers[number](); }\n",
    MARKUP_FILE: f"""\
static void first_hook(void) {{}}
static void second_hook(void) {{}}
static void (*hooks[40])(void) = {{first_hook, second_hook}};
void run_hook(void) {{ {MARKUP_POINTER}(); }}
""",
    "broken.c": '#include "generated_by_the_build.h"\n',
    "numbers.c": """\
static void release(int *p) {}
int twice(int count) { __attribute__((cleanup(release))) int held; return count * 2; }
""",
    **OPEN_ENDED,
    **NAMESAKES,
}


def plant_programs(folder, witness):
    """Everything that a careless launch would run or import leaves a witness file."""
    for place in (folder, folder / "bin"):
        place.mkdir(exist_ok=True)
        for name in ("maycall", "python3", "cc"):
            (place / name).write_text(f"#!/bin/sh\necho $0 >> '{witness}'\n")
            (place / name).chmod(0o755)
    for name in ("maycall", "sitecustomize", "venv", "pip", "json"):
        (folder / f"{name}.py").write_text(f"open({str(witness)!r}, 'a').write(__file__)\n")
    (folder / ".vscode").mkdir()
    (folder / ".vscode/settings.json").write_text(
        f'{{"maycall.path": "{folder}/maycall", "maycall.python": "{folder}/python3"}}'
    )


@pytest.fixture(scope="module")
def window(browser, tmp_path_factory):
    base = tmp_path_factory.mktemp("vscode")
    folder = shutil.copytree(REPOSITORY / "fixtures/example", base / "example")
    for name, source in EXTRA_SOURCES.items():
        (folder / name).write_text(source)
    plant_programs(folder, base / "witness")
    environment = {
        "PATH": os.pathsep.join([".", str(folder / "bin"), *path_without_maycall()]),
        "PYTHONPATH": str(folder),
    }
    with CodeServer(base / "profile", {}, environment) as server:
        workbench = Workbench(browser, server, folder)
        workbench.put_cursor("main.c", "int main")
        workbench.sees(NOTIFICATIONS, "Installing maycall", INSTALL_PATIENCE)
        workbench.status("ready", INSTALL_PATIENCE)
        yield workbench


@pytest.fixture
def code(window):
    window.reset()
    return window


def test_the_bundled_server_is_installed_privately(code):
    [environment] = code.server.environments()
    [command] = code.server.language_servers().values()
    assert command == [f"{environment}/bin/python", "-I", "-m", "maycall", "serve"]


def test_nothing_in_an_untrusted_folder_is_run_or_imported(code):
    code.sees(".statusbar-item", "Restricted Mode")
    witness = code.folder.parent / "witness"
    assert not witness.exists(), witness.read_text()


def test_hover_lists_targets_and_why_walks_from_the_table_to_the_call(code):
    code.put_cursor("commands.c", "run(out, line + length)")
    code.sees(".monaco-editor .view-line", "→ 3 targets")
    hover = code.hover("may call 3 functions")
    assert all(name in hover for name in ("cmd_add", "cmd_median", "cmd_reset"))
    assert "compare_readings" not in hover

    code.page.locator(f"{HOVER} li", has_text="cmd_median").get_by_text("why?").click()
    code.sees(WHY, "may call cmd_median")
    code.sees(STEPS, "COMMAND(median)")
    code.page.locator(STEPS).first.click()
    code.is_at("commands.c", "COMMAND(median)")
    code.page.locator(STEPS).last.click()
    code.is_at("commands.c", "commands[i].run(")


def test_go_to_possible_callee_offers_the_targets(code):
    code.put_cursor("device.c", "write(dev, text)")
    code.command("maycall: Go to Possible Callee")
    rows = code.sees(PICKS, "memory_write")
    assert sorted(re.findall(r"\w+_write", " ".join(rows))) == ["console_write", "memory_write"]
    code.choose("memory_write")
    code.is_at("memory.c", "static int memory_write")


def test_the_context_menu_goes_straight_to_a_sole_callee(code):
    code.put_cursor("device.c", "close(dev);")
    code.page.keyboard.press("Shift+F10")
    code.page.get_by_role("menuitem", name="Go to Possible Callee").click(delay=200)
    code.is_at("memory.c", "static void memory_close")


def test_an_empty_answer_says_why(code):
    code.put_cursor("walk.c", "unset();")
    code.command("maycall: Go to Possible Callee")
    code.sees(NOTIFICATIONS, "unset has no known target")


def test_the_built_in_call_hierarchy_crosses_a_pointer(code):
    code.put_cursor("console.c", "console_write")
    code.command("Calls: Show Call Hierarchy")
    rows = code.sees(".sidebar .monaco-list-row", "device_write")
    assert any("device_write" in row and "via dev->ops->write" in row for row in rows)


def test_the_built_in_references_hold_the_indirect_call(code):
    code.put_cursor("console.c", "console_write")
    code.command("References: Find All References")
    code.row(".sidebar .monaco-list-row", "device.c").click()
    code.sees(".sidebar .monaco-list-row", "write(dev, text)")


def test_the_tree_shows_callers_and_callees(code):
    code.put_cursor("main.c", "sound_alarm")
    code.command("maycall: Who May Call This")
    code.sees(CALLS, "via listener->handler")
    code.expand(CALLS, "event_emit")
    code.sees(CALLS, "cmd_add")
    icons = [
        code.row(CALLS, name).locator(".custom-view-tree-node-item-icon").get_attribute("class")
        for name in ("event_emit", "cmd_add")
    ]
    assert icons[0] != icons[1], "an indirect call must not look like a direct one"
    code.row(CALLS, "event_emit").click()
    code.is_at("events.c", "listener->handler(")

    code.row(CALLS, "event_emit").get_by_label("Why?").click()
    code.sees(WHY, "may call sound_alarm")
    code.sees(STEPS, "EVENT_TOO_HOT")
    code.page.locator(STEPS).first.click()
    code.is_at("main.c", "event_subscribe(EVENT_TOO_HOT")

    code.page.get_by_role("button", name="Switch to Callees").click()
    code.sees(CALLS, "device_write")


def test_a_code_lens_opens_the_callers(code):
    code.put_cursor("commands.c", "compare_readings")
    code.page.locator(".codelens-decoration a", has_text="qsort").click()
    assert any("cmd_median" in row for row in code.sees(CALLS, "via qsort"))


def test_the_tree_marks_recursion_and_follows_unsaved_edits(code):
    code.put_cursor("walk.c", "walk(int depth)")
    code.command("maycall: What May This Call")
    code.sees(CALLS, "via step")
    code.expand(CALLS, "descend")
    assert "walk" in code.sees(CALLS, "recursive")[-1]

    code.put_cursor("walk.c", "step(depth)")
    code.page.keyboard.insert_text("added_later(); ")
    code.sees(CALLS, "added_later")
    code.command("File: Revert File")


def test_the_tree_folds_a_long_list_of_targets(code):
    code.put_cursor("table.c", "dispatch")
    code.command("maycall: What May This Call")
    assert len(code.sees(CALLS, "15 targets")) == 2
    code.expand(CALLS, "handlers[number]")
    code.sees(CALLS, "handler_14")


def test_the_graph_opens_and_expands_nodes(code):
    code.put_cursor("device.c", "device_write")
    code.command("maycall: Show Call Graph")
    graph = code.graph()
    edges = graph.has_edge("dev->ops->write", "console_write")
    assert edges["dev->ops->write", "console_write"] == "dashed"
    assert edges["sound_alarm", "device_write"] == "solid"
    assert ("listener->handler", "sound_alarm") not in edges

    graph.click("memory_write")
    code.is_at("memory.c", "static int memory_write")
    graph.click("sound_alarm", times=2)
    graph.has_edge("listener->handler", "sound_alarm")


def test_the_graph_holds_back_a_long_list_until_asked(code):
    code.put_cursor("table.c", "dispatch")
    code.command("maycall: Show Call Graph")
    graph = code.graph()
    assert ("handlers[number]", "handler_14") not in graph.has_edge("handlers[number]", "5 more…")
    graph.click("5 more…")
    code.choose("handler_14")
    code.page.get_by_role("button", name="OK").click()
    assert ("handlers[number]", "4 more…") in graph.has_edge("handlers[number]", "handler_14")


def test_markup_in_source_and_file_names_stays_text(code):
    code.go_to_symbol("first_hook")
    code.is_at(MARKUP_FILE, "first_hook")
    hover = code.hover("may be called through a pointer")
    assert MARKUP_FILE in hover and "<b>$(bug)[a](command:x)" in hover
    assert code.page.locator(f"{HOVER} img, {HOVER} .codicon-bug").count() == 0

    code.go_to_symbol("run_hook")
    code.is_at(MARKUP_FILE, "run_hook")
    code.command("maycall: Go to Possible Callee")
    assert MARKUP_FILE in code.sees(PICKS, "first_hook")[0].replace("\u200b", "")

    code.page.keyboard.press("Escape")
    code.command("maycall: What May This Call")
    assert "<b>$(bug)[a](command:x)" in code.sees(CALLS, "second_hook")[-1]
    code.command("maycall: Show Call Graph")
    graph = code.graph()
    code.until(graph.frame.locator("#detail").inner_text, lambda text: MARKUP_FILE in text)
    assert any("<b>$(bug)" in source for source, _ in graph.edges())
    assert graph.frame.locator("img, b").count() == 0


def test_an_incomplete_list_is_marked_in_every_view(code):
    code.put_cursor("open.c", "given();")
    code.sees(".monaco-editor .view-line", "→ fallback, maybe more")
    code.hover("⚠ May be incomplete: ")
    code.command("maycall: Go to Possible Callee")
    code.sees(PICKS, "May be incomplete")
    code.page.keyboard.press("Escape")

    code.put_cursor("open.c", "api(")
    code.command("maycall: What May This Call")
    code.sees(CALLS, "given: may be incomplete: ")
    assert code.page.locator(f"{CALLS} .codicon-warning").count() == 1
    code.command("maycall: Show Call Graph")
    graph = code.graph()
    graph.has_edge("⚠ api", "given")
    assert "given: may be incomplete: " in graph.frame.locator("#notes").inner_text()


def test_a_registration_stands_among_the_callers(code):
    code.put_cursor("open.c", "on_click")
    code.command("maycall: Who May Call This")
    assert "start" in code.sees(CALLS, "registers with ui_on")[-1]


def test_why_tells_namesakes_apart(code):
    code.put_cursor("fire.c", "event();")
    code.hover("may call 2 functions")
    code.page.locator(f"{HOVER} li", has_text="right.c").get_by_text("why?").click()
    code.sees(WHY, "may call on_event (right.c:2)")

    code.put_cursor("fire.c", "fire(")
    code.command("maycall: What May This Call")
    for file in ("left.c", "right.c"):
        row = code.row(CALLS, f"on_event ({file}:2)")
        row.hover()
        row.get_by_label("Why?").click()
        code.sees(STEPS, f"{file}:3")


def test_the_name_in_a_cleanup_attribute_leads_to_the_function(code):
    code.put_cursor("numbers.c", "release)))")
    code.page.keyboard.press("F12")
    code.is_at("numbers.c", "static void release")


def test_a_missing_header_is_no_warning_but_is_in_the_doctors_report(code):
    assert "problem" not in code.status("ready")
    code.page.locator(STATUS).click()
    code.sees(".monaco-editor .view-line", "generated_by_the_build.h")


def test_a_setting_reaches_the_running_server(code):
    code.put_cursor("walk.c", "unset();")
    code.server.configure({"maycall.edges": [{"caller": "call_unset", "callee": "dispatch"}]})
    code.sees(".monaco-editor .view-line", "→ dispatch")


def test_restart_reuses_the_environment_until_the_bundle_changes(code):
    [first] = code.server.environments()
    (first / "untouched").touch()
    with code.new_server():
        code.command("maycall: Restart Server")
    assert code.server.environments() == [first]
    assert (first / "untouched").exists()

    [wheel] = code.server.extensions.glob("*/bundled/*.whl")
    with zipfile.ZipFile(wheel, "a") as archive:
        archive.comment = b"another build"
    with code.new_server(INSTALL_PATIENCE):
        code.command("maycall: Restart Server")
    [second] = set(code.server.environments()) - {first}
    [command] = code.server.language_servers().values()
    assert command[0] == f"{second}/bin/python"


def test_during_the_first_index_a_request_waits_or_its_caveat_stays(code):
    gate, program = code.folder.parent / "gate", code.folder.parent / "gated"
    server = REPOSITORY / "tests/lsp/gated_server.py"
    program.write_text(f'#!/bin/sh\nGATE="{gate}" exec "{sys.executable}" "{server}" "$@"\n')
    program.chmod(0o755)
    gate.write_text("600")
    code.server.configure({"maycall.path": str(program)})
    code.put_cursor("device.c", "close(dev);")
    code.status("indexing")
    code.command("Go to Implementations")
    code.sees(NOTIFICATIONS, "waiting for the index")
    gate.write_text("0")
    code.is_at("memory.c", "static void memory_close")
    code.sees(NOTIFICATIONS, "answers may be incomplete until indexing ends")
    gate.unlink()
    code.sees(NOTIFICATIONS, "ask again")
    code.until(lambda: "until indexing ends" not in " ".join(code.texts(NOTIFICATIONS)))
