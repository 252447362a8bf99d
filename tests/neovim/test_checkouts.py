"""Real Neovim inside a git submodule."""

from lsp.editor import listed, write
from neovim.test_neovim import run_neovim

SUPERPROJECT = {
    ".git/HEAD": "",
    ".gitmodules": '[submodule "lib"]\n\tpath = "my project #1"\n',
    "app.c": """\
#include "ops.h"
static int app_read(int n) { return n; }
int start(void) { struct ops mine = { app_read }; return transfer(&mine); }
""",
}
SCRIPT = """
nvim.go('main.c', 'read(1)')
seen.before = nvim.hover()
vim.fn.delete('../app.c')
nvim.wait('the deletion', function() return not nvim.hover():find('app_read') end)
seen.after = nvim.hover()
"""


def test_a_hover_in_a_submodule_follows_the_superproject(tmp_path):
    write(tmp_path, SUPERPROJECT)
    seen = run_neovim(tmp_path, SCRIPT)
    assert sorted(listed(seen["before"])) == ["app_read", "disk_read"]
    assert listed(seen["after"]) == ["disk_read"]
