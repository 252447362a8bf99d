import os
import random
import shutil
from functools import partial

import pytest

import support
from maycall.workspace.discovery import FileRole, discover
from maycall.workspace.root_search import find_root


@pytest.fixture
def git(root):
    if not shutil.which("git"):
        pytest.skip("needs git, to compare with")
    return partial(support.git, root)


def test_files_are_sorted_by_role(root, write):
    write("b.c", "a dir/ü #%.c", "OLD.C", "Class.C", "a.h", "ops.def", "a.o", "._b.c")
    write("node_modules/x.c", "env/pyvenv.cfg", "env/x.c", "build/CMakeFiles/id.c")
    tree = discover(root)
    assert (tree.sources, tree.headers) == (("OLD.C", "a dir/ü #%.c", "b.c"), ("a.h",))
    assert "ops.def" in tree.includable
    assert tree.includable.isdisjoint(["a.o", "env/x.c"])


def test_ignored_and_excluded_files_stay_includable(root, write):
    write({".gitignore": "build/\r\n*_gen.c\r\n", "src/.gitignore": "!keep_gen.c\n/local.c"})
    left_out = ["build/config.h", "x_gen.c", "src/local.c", "old/a.c", "src/a_test.c"]
    write(*left_out, "src/keep_gen.c", "src/deep/local.c")
    tree = discover(root, ["old", "**/*_test.c"])
    assert (tree.sources, tree.headers) == (("src/deep/local.c", "src/keep_gen.c"), ())
    assert tree.includable >= set(left_out)


def test_a_new_file_is_judged_as_a_walk_would(root, write):
    write({".gitignore": "build/", "src/.gitignore": "*.gen.c"}, "env/pyvenv.cfg")
    tree = discover(root, ["old"])
    files = ["src/a.c", "src/a.gen.c", "a.gen.c", "new/a.h", "build/a.c", "old/a.c", "env/a.c"]
    roles = {file: tree.role_of(file) for file in files}
    write(*files)
    walked = discover(root, ["old"])
    assert {file for file in files if roles[file] is FileRole.SOURCE} == set(walked.sources)
    assert {file for file in files if roles[file] is FileRole.HEADER} == set(walked.headers)
    assert {file for file in files if roles[file] is FileRole.UNRELATED} == {"env/a.c"}


def test_patterns_mean_what_they_mean_to_git(root, write, git):
    folders = ["", "a/", "b/", "a/a/", "a/b/", "b/a/b/"]
    write(*(folder + name for folder in folders for name in ("x.c", "y.c", "1.c", "[x].c")))
    git("init", "-q")
    generator = random.Random(4)
    names = ["a", "b", "*", "**", "x.c", "*.c", "?.c", "[^x].c", "[a-b]", r"\[x\].c"]
    names += ["[[:digit:]].c", "[![:alpha:]]*", "[[:punct:]x]*", r"[\[1]*", r"[x\]]*"]

    def pattern():
        path = "/".join(generator.choices(names, k=generator.randint(1, 3)))
        return generator.choice(["", "", "/", "!", "!/"]) + path + generator.choice(["", "", "/ "])

    for _ in range(120):
        for file in (".git/info/exclude", "a/.gitignore", "b/.gitignore"):
            write({file: "\n".join(pattern() for _ in range(3))})
        listed = git("ls-files", "-oz", "--exclude-standard").split("\0")
        assert set(discover(root).sources) == {file for file in listed if file.endswith(".c")}


@pytest.mark.parametrize(("version", "hashes"), [(2, "sha1"), (3, "sha1"), (4, "sha256")])
def test_a_tracked_file_is_a_source_whatever_is_ignored(root, write, git, version, hashes):
    long = "gen/" + "n" * 140 + ".c"
    write({".gitignore": "gen/\ntest*"}, long, "gen/z.c", "gen/made.c", "test.c", "test2.c")
    git("init", "-q", f"--object-format={hashes}")
    git("add", "-f", long, "gen/z.c")
    git("add", "-f", *(["-N"] if version > 2 else []), "test.c")
    git("update-index", f"--index-version={version}")
    assert discover(root).sources == (long, "gen/z.c", "test.c")
    assert discover(root / "gen").sources == ("made.c", long[4:], "z.c")


def test_a_damaged_index_costs_only_the_ignored_files(root, write):
    write({".git/index": b"DIRC\0\0\0\2\0\0\0\7", ".gitignore": "b.c"}, "a.c", "b.c")
    assert discover(root).sources == ("a.c",)


def test_the_checkout_around_the_root_has_its_say(root, write):
    write({".git/HEAD": "", ".gitignore": "lib/made.c"}, "lib/made.c", "lib/a.c")
    assert discover(root / "lib").sources == ("a.c",)


def test_packaging_that_ignores_the_whole_tree_is_disregarded(root, write):
    write({".gitignore": "*.mod.c\n/*\n!/debian/", "out/.gitignore": "*"})
    write("fs/a.c", "fs/a.mod.c", "out/b.c")
    assert discover(root).sources == ("fs/a.c",)


def test_each_real_file_is_listed_once(root, write, posix):
    write("src/a.c", "src/a.h", "../sdk/b.c")
    links = {"alias": "src", "again.c": "src/a.c", "src/up": "..", "self": "self", "all": ".."}
    links |= {"sdk1": "../sdk", "sdk2": "../sdk", "../sdk/loop": ".", "../sdk/back": "../project"}
    for name, target in links.items():
        (root / name).symlink_to(target)
    tree = discover(root)
    assert (tree.sources, tree.headers) == (("sdk1/b.c", "src/a.c"), ("src/a.h",))
    assert "alias/a.h" in tree.includable


def test_what_is_not_a_file_is_reported(root, write, posix):
    write("a.c")
    os.mkfifo(root / "pipe.c")
    (root / "dangling.c").symlink_to("nowhere")
    tree = discover(root)
    assert tree.sources == ("a.c",)
    assert [problem.file for problem in tree.problems] == ["dangling.c", "pipe.c"]


def test_an_unreadable_folder_costs_only_itself(root, write, monkeypatch):
    write("a.c", "locked/b.c")
    scan = os.scandir

    def refuse_locked(path):  # permissions do not stop root, or Windows
        if os.path.basename(path) == "locked":
            raise PermissionError(13, "Permission denied")
        return scan(path)

    monkeypatch.setattr(os, "scandir", refuse_locked)
    tree = discover(root)
    assert tree.sources == ("a.c",)
    assert list(map(str, tree.problems)) == ["locked: the folder cannot be read: Permission denied"]


@pytest.mark.parametrize(
    ("markers", "found"),
    [
        ([".git/HEAD", "a/b/compile_commands.json"], "."),
        ([".git/HEAD", "a/.maycall.toml"], "a"),
        (["compile_flags.txt", "a/Makefile"], "."),
        (["CMakeLists.txt", "a/Makefile", "a/CMakeCache.txt", "a/compile_commands.json"], "."),
        ([], "a/b"),
    ],
)
def test_find_root(root, write, monkeypatch, markers, found):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(root.parent))
    write("a/b/x.c", "../.git/HEAD", *markers)
    assert find_root(root / "a/b/x.c") == root / found
