"""Worktrees and git's own ignore files, in checkouts that real git has made."""

import shutil

import pytest

from maycall.workspace.discovery import FileRole, discover
from support import git

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


@pytest.fixture
def checkout(root, write):
    write("a.c", "a.h")
    git(root, "init")
    git(root, "add", ".")
    git(root, "commit", "-m", "Start")
    return root


@pytest.fixture
def home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for variable in ("GIT_CONFIG_GLOBAL", "XDG_CONFIG_HOME"):
        monkeypatch.delenv(variable, raising=False)


def test_another_worktree_is_left_out(checkout):
    git(checkout, "worktree", "add", ".worktrees/x")
    tree = discover(checkout)
    assert (tree.sources, tree.includable) == (("a.c",), {"a.c", "a.h"})
    assert tree.role_of(".worktrees/x/new.c") is FileRole.UNRELATED
    assert discover(checkout / ".worktrees/x").sources == ("a.c",)
    assert discover(shutil.copytree(checkout, checkout.parent / "copy")).sources == ("a.c",)


def test_a_worktree_beside_its_checkout_is_left_out(checkout):
    git(checkout, "worktree", "add", "../feature")
    assert discover(checkout.parent).sources == ("project/a.c",)


def test_a_worktree_that_is_the_only_copy_stays(checkout):
    other, bare = checkout.parent / "other", checkout.parent / "bare"
    git(checkout.parent, "init", "other")
    git(checkout, "worktree", "add", "../other/vendor")
    assert discover(other).sources == ("vendor/a.c",)
    git(checkout, "clone", "--bare", ".", "../bare/.git")
    git(bare, "worktree", "add", "work")
    assert discover(bare).sources == ("work/a.c",)


def test_a_linked_worktree_has_the_repositorys_exclude_file(checkout, write):
    git(checkout, "worktree", "add", "../linked")
    write({".git/info/exclude": "*.c"}, "../linked/scratch.c")
    assert discover(checkout.parent / "linked").sources == ("a.c",)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"../.config/git/ignore": "b.c"}, "a.c c.c"),
        ({"../.gitconfig": "[core]\n\texcludesfile = ~/list"}, "a.c b.c"),
        ({"../.config/git/config": '[Core] ExcludesFile = "~/li"\\\nst ; why\r\n'}, "a.c b.c"),
        (
            {"../.gitconfig": "[core]\n#excludesfile = ~/list\n[a]\nexcludesfile=~/list"},
            "a.c b.c c.c",
        ),
        ({"../.gitconfig": "[include]\npath = more"}, "a.c b.c"),
        ({"../.gitconfig": '[includeIf "gitdir:project/"]\npath = more'}, "a.c b.c"),
        ({"../.gitconfig": '[includeIf "gitdir:~/elsewhere/"]\npath = more'}, "a.c b.c c.c"),
        (
            {"../.config/git/ignore": "b.c", ".git/config": "[core]\nexcludesFile=../list"},
            "a.c b.c",
        ),
        ({"../.config/git/ignore": "*.c", ".git/info/exclude": "!b.c"}, "a.c b.c"),
    ],
)
def test_the_users_ignore_file_is_the_one_that_git_reads(checkout, write, home, files, expected):
    write("b.c", "c.c", {"../list": "c.c", "../more": "[core]\nexcludesFile = ~/list", **files})
    by_git = git(checkout, "ls-files", "-co", "--exclude-standard", "*.c").split()
    assert list(discover(checkout).sources) == sorted(by_git) == expected.split()


def test_a_broken_configuration_costs_nothing(checkout, write, home):
    write("b.c", {"../.gitconfig": '[include]\npath = .gitconfig\n[core\n"\nexcludesFile = "\\'})
    assert discover(checkout).sources == ("a.c", "b.c")


def test_a_change_to_what_git_tracks_or_ignores_is_noticed(checkout, write):
    write("b.c", {".git/info/exclude": "b.c"})
    tree = discover(checkout)
    write({"a.c": "int changed;"})
    git(checkout, "add", "a.c")
    assert not tree.take_outside_change()
    git(checkout, "add", "-f", "b.c")
    assert [tree.take_outside_change(), tree.take_outside_change()] == [True, False]
    write({".git/info/exclude": ""})
    assert tree.take_outside_change()
