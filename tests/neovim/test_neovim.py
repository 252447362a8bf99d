"""Real headless Neovim with this repository as its plugin, alone and beside real clangd."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lsp.editor import NAMESAKES, OPEN_ENDED, PROGRAM, listed, write
from maycall import limits

REPOSITORY = Path(__file__).parents[2]
SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

ALONE = """
nvim.go('main.c', 'read(1)')
seen.hover = nvim.hover()
seen.why = nvim.quickfix(':MaycallWhy<CR>')
seen.completions = vim.fn.getcompletion('MaycallWhy d', 'cmdline')
nvim.press('gri')
nvim.wait('the jump', function() return vim.fn.expand('%:t') ~= 'main.c' end)
seen.jump = nvim.here()
seen.references = nvim.quickfix('grr')
seen.incoming = nvim.quickfix(vim.lsp.buf.incoming_calls)
seen.doctor = nvim.quickfix(':MaycallDoctor<CR>')

nvim.press(':MaycallCallers<CR>')
nvim.tree(3)
nvim.press('G<Tab>')
seen.tree = nvim.tree(4)
nvim.press('<CR>')
seen.visited = nvim.here()

nvim.go('main.c', 'transfer(')
seen.outgoing = nvim.quickfix(vim.lsp.buf.outgoing_calls)
nvim.go('ops.h', 'write')
seen.header = nvim.hover()

nvim.go('open.c', 'own()')
seen.complete_hover = nvim.hover()
nvim.press('gri')
nvim.wait('the jump', function() return vim.fn.line('.') == 2 end)
seen.complete_notice = nvim.notice() or false
nvim.go('open.c', 'given()')
seen.incomplete_hover = nvim.hover()
nvim.press('gri')
seen.incomplete_notice = nvim.noticed('given')
nvim.wait('the jump', function() return vim.fn.line('.') == 2 end)
require('maycall.client').on_message(nil, { type = 3, message = ('a long remark '):rep(9) })
seen.long_remark = nvim.notice()
nvim.go('open.c', 'api(')
nvim.press(':MaycallCallees<CR>')
seen.incomplete_tree = nvim.tree(4)
nvim.press('2G<CR>')
seen.noted_call = nvim.here()
nvim.go('open.c', 'on_click(')
seen.registered = nvim.quickfix(vim.lsp.buf.incoming_calls)
nvim.press(':MaycallCallers<CR>')
seen.registered_tree = nvim.tree(3)

nvim.go('fire.c', 'event()')
seen.namesakes = vim.fn.getcompletion('MaycallWhy on', 'cmdline')
seen.why_typed = nvim.quickfix(':MaycallWhy on_event (right.c:2)<CR>')
local select = vim.ui.select
vim.ui.select = function(items, options, on_choice)
  seen.offered = vim.tbl_map(options.format_item, items)
  on_choice(items[2])
end
seen.why_chosen = nvim.quickfix(':MaycallWhy on_event<CR>')
vim.ui.select = select
nvim.go('fire.c', 'fire(')
seen.namesakes_outgoing = nvim.quickfix(vim.lsp.buf.outgoing_calls)
nvim.press(':MaycallCallees<CR>')
seen.namesakes_tree = nvim.tree(3)

nvim.go('main.c', 'main(')
local notify = vim.notify
vim.notify = function(message) seen.symbols_remark = message end
nvim.quickfix(function() vim.lsp.buf.workspace_symbol('many') end)
nvim.go('disk.c', 'n; }')
vim.notify = function(message) seen.number = message end
nvim.press('K')
nvim.wait('the answer', function() return seen.number ~= nil end)
vim.notify = notify

nvim.go('disk.c', '.read')
nvim.press('O/* é😀 */<Esc>J:s/disk_read/tape_read/<CR>')
nvim.go('main.c', 'read(1)')
seen.edited = nvim.hover()

vim.cmd.edit('class.cpp')
vim.wait(100)
seen.cpp_clients = #vim.lsp.get_clients({ bufnr = 0 })
vim.cmd('checkhealth maycall')
seen.health = table.concat(nvim.lines(), '\\n')
vim.cmd('help maycall')
seen.help = vim.fn.expand('%:t')
vim.fn.mkdir(vim.env.XDG_STATE_HOME .. '/doc')
vim.uv.fs_copyfile(vim.fn.expand('%'), vim.env.XDG_STATE_HOME .. '/doc/maycall.txt')
vim.cmd.helptags(vim.env.XDG_STATE_HOME .. '/doc')
seen.tags = vim.fn.readfile(vim.env.XDG_STATE_HOME .. '/doc/tags')
"""

COLD = """
vim.lsp.config('maycall', { cmd = { vim.env.PYTHON, vim.env.SERVER } })
vim.fn.writefile({ '600' }, vim.env.GATE)
vim.cmd.edit('main.c')
nvim.client('maycall')
vim.fn.search('read(1)')
nvim.press('gri')
seen.waiting = nvim.noticed('Waiting')
nvim.press('l')
vim.api.nvim_exec_autocmds('CursorMoved', {}) -- a script's keys do not raise it
nvim.wait('the cancellation', function() return not nvim.notice() end)
seen.pending = vim.tbl_count(nvim.client('maycall').requests)
seen.cancelled_at = nvim.here()

nvim.press('gri')
nvim.noticed('Waiting')
vim.fn.delete(vim.env.GATE)
nvim.wait('the jump', function() return vim.fn.expand('%:t') ~= 'main.c' end)
seen.jump = nvim.here()
nvim.wait('the notice to go', function() return not nvim.notice() end)

vim.fn.writefile({ '0' }, vim.env.GATE)
nvim.quickfix('grr')
nvim.noticed('Still indexing')
nvim.press('gg')
vim.api.nvim_exec_autocmds('CursorMoved', {})
vim.cmd('redraw!')
seen.early = nvim.notice()
vim.fn.delete(vim.env.GATE)
nvim.wait('the notice to go', function() return not nvim.notice() end)

vim.fn.writefile({ 'analysis = 3' }, '.maycall.toml')
nvim.client('maycall'):notify('workspace/didChangeWatchedFiles', {
  changes = { { uri = vim.uri_from_fname(vim.fn.fnamemodify('.maycall.toml', ':p')), type = 1 } },
})
nvim.wait('the fault', function()
  return require('maycall.client').status_of(nvim.client('maycall')).faults > 0
end)
vim.cmd('checkhealth maycall')
seen.health = table.concat(nvim.lines(), '\\n')
"""

BESIDE_CLANGD = """
vim.lsp.config.clangd = { cmd = { vim.env.CLANGD }, filetypes = { 'c' }, root_markers = { '.git' } }
vim.lsp.enable('clangd')
for _, file in ipairs({ 'main.c', 'disk.c' }) do
  nvim.go(file, 'disk_read(')
  local clangd = nvim.client('clangd')
  local params = vim.lsp.util.make_position_params(0, clangd.offset_encoding)
  assert(clangd:request_sync('textDocument/hover', params, 60000).result)
end
nvim.wait("clangd's index", function()
  seen.references = nvim.quickfix('grr')
  return #seen.references >= 5
end)
seen.incoming = nvim.quickfix(vim.lsp.buf.incoming_calls)
nvim.go('main.c', 'read(1)')
seen.hover = nvim.hover()
nvim.press('gri')
nvim.wait('the jump', function() return vim.fn.expand('%:t') ~= 'main.c' end)
seen.jump = nvim.here()

vim.lsp.enable('clangd', false)
nvim.wait('clangd to leave', function()
  return not nvim.client('maycall').settings.maycall.companion
end)
seen.references_after = nvim.quickfix('grr')
"""

EVERY_REFERENCE = ["disk.c:2", "disk.c:5", "main.c:4", "main.c:8", "ops.h:6"]
INCOMING = [
    {"place": "main.c:8", "text": "main"},
    {"place": "main.c:4", "text": "transfer (via ops->read)"},
]


def find(*names):
    found = (shutil.which(name, path=SEARCH_PATH) for name in names)
    if path := next(filter(None, found), None):
        return path
    required = os.environ.get("MAYCALL_REQUIRE_EDITORS") == "1"
    return (pytest.fail if required else pytest.skip)(f"{names[0]} is not on PATH")


def run_neovim(folder, script, **variables):
    project, report = folder / "my project #1", folder / "seen.json"
    write(project, PROGRAM | {"lost.c": '#include "lost.h"\n', ".git/HEAD": ""})
    many = "".join(f"void many{n}(void) {{}}\n" for n in range(limits.WORKSPACE_SYMBOLS + 3))
    write(project, OPEN_ENDED | NAMESAKES | {"many.c": many})
    build = [
        {"directory": str(project), "file": file, "arguments": ["cc", "-c", file]}
        for file in ("main.c", "disk.c")
    ]
    write(project, {"compile_commands.json": json.dumps(build)})
    write(folder, {"script.lua": "local nvim, seen = ...\n" + script})
    variables |= {
        "PATH": SEARCH_PATH,
        "XDG_STATE_HOME": folder,
        "PLUGIN": REPOSITORY,
        "DRIVER": Path(__file__).with_name("driver.lua"),
        "SCRIPT": folder / "script.lua",
        "REPORT": report,
    }
    command = [find("nvim"), "--clean", "-n", "--headless"]
    command += ["--cmd", "lua vim.opt.runtimepath:append(vim.env.PLUGIN)"]
    command += ["-c", "lua vim.lsp.enable('maycall')"]
    command += ["-c", "lua dofile(vim.env.DRIVER).run(vim.env.SCRIPT, vim.env.REPORT)", "-c", "cq"]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    subprocess.run(
        command, cwd=project, env=environment, stdin=subprocess.DEVNULL, timeout=300, check=True
    )
    seen = json.loads(report.read_text(encoding="utf-8"))
    assert "error" not in seen, seen["error"]
    return seen


def places(quickfix):
    return [item["place"] for item in quickfix]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return run_neovim(tmp_path_factory.mktemp("alone"), ALONE)


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    folder, server = tmp_path_factory.mktemp("cold"), REPOSITORY / "tests/lsp/gated_server.py"
    return run_neovim(folder, COLD, PYTHON=sys.executable, SERVER=server, GATE=folder / "gate")


@pytest.fixture(scope="module")
def beside(tmp_path_factory):
    clangd = find("clangd", *(f"clangd-{version}" for version in range(30, 13, -1)))
    return run_neovim(tmp_path_factory.mktemp("beside"), BESIDE_CLANGD, CLANGD=clangd)


def test_hover_jump_and_land_back(alone):
    assert listed(alone["hover"]) == ["disk_read"]
    assert alone["jump"] == "disk.c:2:5"
    assert sorted(places(alone["references"])) == EVERY_REFERENCE


def test_calls_in_both_directions_name_the_pointer(alone):
    assert alone["incoming"] == INCOMING
    assert alone["outgoing"] == [{"place": "main.c:4", "text": "disk_read (via ops->read)"}]


def test_why_and_doctor_fill_the_quickfix_list(alone):
    assert (places(alone["why"])[0], places(alone["why"])[-1]) == ("disk.c:5", "main.c:4")
    assert alone["completions"] == ["disk_read"]
    assert "lost.c:1" in places(alone["doctor"])


def test_the_tree_opens_and_leads_to_a_call(alone):
    assert alone["tree"] == [
        "▾ disk_read  disk.c:2",
        "  ▸ main  main.c:8",
        "  ▾ transfer  via ops->read  main.c:4",
        "    ▸ main  main.c:9",
    ]
    assert alone["visited"] == "main.c:4:17"


def test_an_unsaved_edit_shows_in_another_file(alone):
    assert listed(alone["edited"]) == ["tape_read"]


def test_headers_are_served_and_cpp_is_not(alone):
    assert listed(alone["header"]) == ["disk_write"]
    assert alone["cpp_clients"] == 0


def test_only_an_incomplete_list_has_a_warning(alone):
    assert "⚠" not in alone["complete_hover"]
    assert alone["complete_notice"] is False
    assert "⚠ **May be incomplete:** " in alone["incomplete_hover"]
    assert alone["incomplete_notice"].startswith("the targets of given may be incomplete: ")
    assert alone["incomplete_tree"][1].startswith("  ⚠ given: may be incomplete: ")
    assert alone["noted_call"] == "open.c:10:5"


def test_a_registration_stands_among_the_callers(alone):
    assert alone["registered"] == [{"place": "open.c:12", "text": "start (registers with ui_on)"}]
    assert alone["registered_tree"][1].startswith("  ⚠ may be incomplete: ")
    assert alone["registered_tree"][-1] == "  ▸ start  registers with ui_on  open.c:12"


def test_namesakes_are_told_apart(alone):
    assert alone["namesakes"] == alone["offered"] == ["on_event (left.c:2)", "on_event (right.c:2)"]
    assert places(alone["why_typed"])[0] == places(alone["why_chosen"])[0] == "right.c:3"
    assert alone["namesakes_outgoing"][1]["text"] == "on_event at right.c:2 (via event)"
    assert alone["namesakes_tree"][2] == "  ▸ on_event (right.c:2)  via event  fire.c:2"


def test_a_long_remark_does_not_wait_for_a_key(alone):
    assert alone["long_remark"].startswith("a long remark")


def test_a_number_has_no_hover(alone):
    assert alone["number"] == "No information available"


def test_a_cut_list_of_symbols_says_so(alone):
    assert alone["symbols_remark"].startswith("maycall: 3 more match")


def test_during_the_first_index_a_jump_waits_and_can_be_cancelled(cold):
    assert "Move the cursor to cancel" in cold["waiting"]
    assert (cold["pending"], cold["cancelled_at"]) == (0, "main.c:4:18")
    assert cold["jump"] == "disk.c:2:5"


def test_the_caveat_of_an_early_answer_stays_on_the_screen(cold):
    assert "answers may be incomplete" in cold["early"]


def test_health_warns_of_a_wrong_setting_and_not_of_a_missing_header(alone, cold):
    assert "OK maycall " in alone["health"]
    assert "WARNING" not in alone["health"]
    assert "Some headers are missing" in alone["health"]
    assert re.search("WARNING .*wrong settings", cold["health"])


def test_help_needs_no_install_step(alone):
    """After a change of tags, run `:helptags doc`."""
    assert alone["help"] == "maycall.txt"
    assert (REPOSITORY / "doc/tags").read_text().splitlines() == alone["tags"]


def test_beside_clangd_nothing_is_doubled_and_nothing_is_asked(beside):
    assert sorted(places(beside["references"])) == EVERY_REFERENCE
    assert beside["incoming"] == INCOMING
    assert beside["jump"] == "disk.c:2:5"
    assert "# clangd" in beside["hover"]
    assert listed(beside["hover"].partition("# maycall")[2])[:1] == ["disk_read"]


def test_when_clangd_leaves_maycall_answers_in_full_again(beside):
    assert sorted(places(beside["references_after"])) == EVERY_REFERENCE
