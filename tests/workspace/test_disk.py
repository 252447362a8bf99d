"""After any change on disk, the live answers are those of a fresh index."""

import json
import shutil

import pytest

from maycall.workspace.contents import Contents
from maycall.workspace.workspace import Workspace
from support import listed, write
from workspace.projects import API, assert_as_if_fresh, project, start_workers, user

CALL = ("src/user0.c", 2)
CHANGED_API = API.replace("CHOSEN one", "CHOSEN two")


@pytest.fixture
def root(tmp_path):
    write(tmp_path / "tree", project(4))
    return tmp_path / "tree"


@pytest.fixture
def live(root):
    with Workspace(root, jobs=1, use_cache=False) as workspace:
        assert_as_if_fresh(workspace)
        yield workspace


def change(live, files):
    write(live.root, files)
    told(live, *files)


def told(live, *names):
    live.files_changed([live.root / name for name in names])
    assert_as_if_fresh(live)


def test_a_created_source_is_the_only_one_read(live):
    change(live, {"new/more.c": user(9, "three")})
    assert listed(live)["new/more.c", 2] == {"three"}
    assert live.progress == (1, 1)


def test_a_renamed_source(root, live):
    (root / "src/user0.c").rename(root / "src/renamed.c")
    told(live, "src/user0.c", "src/renamed.c")
    assert CALL not in listed(live) and listed(live)["src/renamed.c", 2] == {"one"}


def test_a_deleted_header_is_missed_until_it_is_back(root, live):
    (root / "include/api.h").unlink()
    told(live, "include/api.h")
    assert "api.h" in {problem.message for problem in live.problems()}
    change(live, {"include/api.h": CHANGED_API})
    assert listed(live)[CALL] == {"two"} and not live.problems()


def test_a_new_header_shadows_another(root, live):
    change(live, {"src/api.h": CHANGED_API})
    assert listed(live)[CALL] == {"two"}
    assert live.includers("include/api.h") == {"include/api.h"}
    (root / "src/api.h").unlink()
    told(live, "src/api.h")
    assert listed(live)[CALL] == {"one"}


@pytest.mark.parametrize("folder", ["extra", "extra-1.0", "extra.d"])
def test_a_folder_comes_and_goes_with_one_event(root, live, folder):
    write(root, {f"{folder}/deep/more.c": user(9)})
    told(live, folder)
    assert (f"{folder}/deep/more.c", 2) in listed(live)
    shutil.rmtree(root / folder)
    told(live, folder)
    assert (f"{folder}/deep/more.c", 2) not in listed(live)


def test_a_folder_is_swapped_for_one_with_the_same_names(root, live):
    write(root.parent, {"newer/api.h": CHANGED_API})
    shutil.rmtree(root / "include")
    (root.parent / "newer").rename(root / "include")
    told(live, "include")
    assert listed(live)[CALL] == {"two"}


def test_a_source_that_another_includes_is_read_alone_only_when_none_does(live):
    part = "static void part(void) { hook h = PART; h(); }\n"
    whole = '#include "api.h"\n#define PART two\n#include "part.c"\n'
    change(live, {"src/part.c": part, "src/whole.c": whole})
    assert listed(live)["src/part.c", 1] == {"two"}
    change(live, {"src/whole.c": "int nothing;\n"})
    assert live.includers("src/part.c") == {"src/part.c"}
    assert live.call_graph().procedures_named("part")


@pytest.mark.parametrize(
    "file, text", [("src/user0.c", user(0, "two")), ("include/api.h", CHANGED_API)]
)
def test_closing_unsaved_goes_back_to_the_disk(root, live, file, text):
    live.set_buffer(root / file, text)
    assert_as_if_fresh(live, {root / file: text})
    assert listed(live)[CALL] == {"two"}
    live.close_buffer(root / file)
    assert_as_if_fresh(live)
    assert listed(live)[CALL] == {"one"}


def test_an_open_file_hides_the_disk_until_it_is_closed(root, live):
    live.set_buffer(root / "src/user0.c", user(0, "two"))
    live.index()
    write(root, {"src/user0.c": user(0, "three")})
    live.files_changed([root / "src/user0.c"])
    live.index()
    assert listed(live)[CALL] == {"two"}
    live.close_buffer(root / "src/user0.c")
    live.index()
    assert listed(live)[CALL] == {"three"}


def test_a_comment_typed_in_a_header_does_not_hide_a_change_on_disk(root, live):
    header = root / "include/api.h"
    live.set_buffer(header, API)
    live.index()
    write(root, {"src/user3.c": user(3, "three")})
    live.files_changed([root / "src/user3.c"])
    live.set_buffer(header, API + "/* the end */\n")
    assert_as_if_fresh(live, {header: API + "/* the end */\n"})
    assert listed(live)["src/user3.c", 2] == {"three"}


def test_a_header_outside_the_root_is_followed(root, live):
    header = root.parent / "outside/config.h"
    write(header.parent, {"config.h": "#define CHOSEN two\n"})
    change(live, {"src/user0.c": f'#include "{header.as_posix()}"\n' + user(0)})
    header.write_text("#define CHOSEN three\n")
    told(live, header)
    assert listed(live)["src/user0.c", 3] == {"three"}
    live.set_buffer(header, "#define CHOSEN one\n")
    live.index()
    assert listed(live)["src/user0.c", 3] == {"one"}


def test_hundreds_of_files_change_in_the_background(root, live):
    change(live, project(200))
    branch = {f"src/user{number}.c": user(number, "three") for number in range(50, 250)}
    write(root, branch)
    gone = [root / f"src/user{number}.c" for number in range(20)]
    for path in gone:
        path.unlink()
    live.files_changed([*gone, *(root / file for file in branch)])
    live.refresh()
    assert live.busy
    assert_as_if_fresh(live)
    assert live.progress == (200, 200)


def test_editing_saving_and_closing_look_at_no_other_unit(root, live, monkeypatch):
    change(live, project(50))
    looked_at = []
    stamp_of = Contents.stamp_of
    monkeypatch.setattr(
        Contents, "stamp_of", lambda *given: looked_at.append(1) or stamp_of(*given)
    )
    for path, text in ((root / "src/user0.c", user(0)), (root / "include/api.h", API)):
        for typed in (text, text + "/* a note */\n"):
            live.set_buffer(path, typed)
            live.index()
    write(root, {"src/user0.c": user(0, "two")})
    live.files_changed([root / "src/user0.c"])
    live.close_buffer(root / "src/user0.c")
    live.index()
    assert listed(live)[CALL] == {"two"}
    assert 0 < len(looked_at) < 10


def database(root, chosen):
    command = f"cc -Iinclude -DCHOSEN={chosen} -c src/user0.c"
    return json.dumps([{"directory": str(root), "file": "src/user0.c", "command": command}])


def test_a_compile_database_comes_changes_and_goes(root, live):
    write(root, {"build/compile_commands.json": database(root, "two")})
    told(live, "build")
    assert listed(live)[CALL] == {"two"}
    change(live, {"build/compile_commands.json": database(root, "three")})
    assert listed(live)[CALL] == {"three"}
    shutil.rmtree(root / "build")
    told(live, "build")
    assert listed(live)[CALL] == {"one"}


def test_a_database_written_again_the_same_redoes_nothing(root, live):
    change(live, {"compile_commands.json": database(root, "two")})
    graph, lowered = live.call_graph(), live.units.lowered
    told(live, "compile_commands.json")
    assert live.call_graph() is graph and live.units.lowered == lowered


@pytest.mark.parametrize(
    "file, text, expected",
    [
        (".maycall.toml", 'defines = ["CHOSEN=two"]\n', {"two"}),
        (".maycall.toml", 'excludes = ["user0.c"]\n', None),
        (".gitignore", "user0.c\n", None),
    ],
)
def test_settings_and_ignore_rules_come_and_go(root, live, file, text, expected):
    change(live, {file: text})
    assert listed(live).get(CALL) == expected
    (root / file).unlink()
    told(live, file)
    assert listed(live)[CALL] == {"one"}


def test_edits_while_the_first_index_runs(root):
    write(root, project(60))
    with Workspace(root, jobs=2, use_cache=False) as live:
        start_workers(live)
        while "src/user0.c" not in live.units.records:
            live.step(0)
        # One that a worker has read, and one that a worker is reading now.
        running = [*live.units._workers.wanted][-1]
        buffers = {
            root / file: user(number, "three")
            for number, file in enumerate([CALL[0], running], 100)
        }
        for path, text in buffers.items():
            live.set_buffer(path, text)
        live.refresh()
        assert live.busy and listed(live)[CALL] == listed(live)[running, 2] == {"three"}
        for text in (CHANGED_API, API, CHANGED_API):
            live.set_buffer(root / "include/api.h", text)
            for _ in range(3):
                live.step(0)
        write(root, {"src/user9.c": user(9, "three")})
        live.files_changed([root / "src/user9.c"])
        assert_as_if_fresh(live, {**buffers, root / "include/api.h": CHANGED_API})
        assert listed(live)["src/user1.c", 2] == {"two"}


def test_a_fragment_that_only_a_sleeping_amalgamation_includes_is_read(live):
    parts = {f"src/part{n}.c": user(n).replace("void use", "void part") for n in range(8)}
    includes = "".join(f'#include "../{name}"\n' for name in [*parts, "src/odd.c"])
    odd = "static void odd(void (*h)(void)) { h(); }\n"
    change(live, parts | {"src/odd.c": odd, "src/all.c": includes})
    assert ("src/odd.c", 1) in listed(live)
    change(live, {"src/part0.c": parts["src/part0.c"] + '#include "odd.c"\n'})
    assert ("src/odd.c", 1) in listed(live)
    change(live, {"src/part0.c": parts["src/part0.c"]})
    assert ("src/odd.c", 1) in listed(live)


def test_an_amalgamation_sleeps_only_while_its_parts_stand_alone(live):
    includes = "".join(f'#include "user{number}.c"\n' for number in range(3))
    change(live, {"src/all.c": includes + "static void own(hook h) { h(); }\n"})
    assert ("src/all.c", 4) not in listed(live)
    change(live, {"src/user0.c": user(0).replace("void use0", "static void use0")})
    assert ("src/all.c", 4) in listed(live)
