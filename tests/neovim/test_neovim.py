"""Real headless Neovim with this repository as its plugin, alone and beside real clangd."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lsp.editor import PROGRAM, listed, write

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

nvim.go('disk.c', '.read')
nvim.press('O/* é😀 */<Esc>J:s/disk_read/tape_read/<CR>')
nvim.go('main.c', 'read(1)')
seen.edited = nvim.hover()

vim.cmd.edit('class.cpp')
vim.wait(100)
seen.cpp_clients = #vim.lsp.get_clients({ bufnr = 0 })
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


def test_health(alone):
    assert "OK maycall " in alone["health"]
    assert "ready, problems: 1" in alone["health"]


def test_beside_clangd_nothing_is_doubled_and_nothing_is_asked(beside):
    assert sorted(places(beside["references"])) == EVERY_REFERENCE
    assert beside["incoming"] == INCOMING
    assert beside["jump"] == "disk.c:2:5"
    assert "# clangd" in beside["hover"]
    assert listed(beside["hover"].partition("# maycall")[2])[:1] == ["disk_read"]


def test_when_clangd_leaves_maycall_answers_in_full_again(beside):
    assert sorted(places(beside["references_after"])) == EVERY_REFERENCE
