"""Adding a compile database never removes the target that its own build calls."""

import json
import os
import shutil

import pytest

from maycall import limits
from support import index, listed, write
from workspace.projects import assert_as_if_fresh, indexed

FUNCTIONS = "void yes(void) {}\nvoid no(void) {}\n"
BOTH = {"yes", "no"}


def choice(condition, before=""):
    return (
        f"{before}\n{FUNCTIONS}void run(void) {{\nvoid (*f)(void);\n"
        f"#if {condition}\nf = yes;\n#else\nf = no;\n#endif\nf();\n}}\n"
    )


def database(directory, *commands):
    """Each command ends with its file."""
    return json.dumps(
        [
            {"directory": str(directory), "file": each.split()[-1], "command": each}
            for each in commands
        ]
    )


def targets(workspace, file="a.c"):
    (names,) = [names for (where, _), names in listed(workspace).items() if where == file]
    return names


def built(root, files, *commands):
    return index(root, {**files, "compile_commands.json": database(root, *commands)})


@pytest.mark.parametrize(
    ("command", "condition", "expected"),
    [
        ("aarch64-linux-gnu-gcc", "defined __aarch64__", {"yes"}),
        ("aarch64-linux-gnu-gcc", "defined __x86_64__", {"no"}),
        ("aarch64-none-linux-gnu-gcc", "defined __linux__", {"yes"}),
        ("clang --target=arm64-apple-macos", "defined __APPLE__ && defined __clang__", {"yes"}),
        ("gcc -O2", "defined __OPTIMIZE__", {"yes"}),
        ("x86_64-linux-gnu-gcc -march=native", "__AVX2__", BOTH),
        ("cl /MDd", "defined _DEBUG", {"yes"}),
        ("cl", "defined _M_X64", BOTH),
        ("xc8", "defined __XC8", BOTH),
        ("xc8", "defined USE_X", {"no"}),
    ],
)
def test_a_compilers_own_macros(tmp_path, command, condition, expected):
    assert targets(built(tmp_path, {"a.c": choice(condition)}, f"{command} a.c")) == expected


def test_a_reserved_name_that_the_project_defines_is_decided(tmp_path):
    source = choice("__MINE__ == 2 && !defined __GONE__", "#define __MINE__ 2\n#undef __GONE__")
    assert targets(built(tmp_path, {"a.c": source}, "xc8 a.c")) == {"yes"}


def test_headers_under_an_open_macro_each_give_their_choice(tmp_path):
    files = {
        "a.c": '#ifdef __NEWCC__\n#include "y.h"\n#else\n#include "n.h"\n#endif\n'
        + FUNCTIONS
        + "void run(void) { void (*f)(void) = PICK; f(); }",
        "y.h": "#define PICK yes",
        "n.h": "#define PICK no",
    }
    assert targets(built(tmp_path, files, "newcc a.c")) == BOTH


def test_a_header_in_the_middle_of_a_table_keeps_its_open_branches(tmp_path):
    files = {
        "a.c": FUNCTIONS + 'void (*t[])(void) = {\n#include "t.def"\n};\nvoid r(int n) { t[n](); }',
        "t.def": "#ifdef __NEWCC__\nyes,\n#endif\nno,",
    }
    assert targets(built(tmp_path, files, "newcc a.c")) == BOTH


def test_system_headers_are_read_in_one_way(tmp_path, monkeypatch):
    header = (
        "#if defined __NEWCC__ || defined __OPTIMIZE__\n#define A 1\n#else\n#define A 2\n#endif"
    )
    write(tmp_path, {"host/lib.h": header})
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", str(tmp_path / "host"))
    source = choice("A == 2", "#include <lib.h>")
    assert targets(built(tmp_path / "p", {"a.c": source}, "gcc -O2 a.c")) == {"yes"}


def test_the_hosts_library_does_not_answer_for_another_targets(tmp_path, monkeypatch):
    write(tmp_path, {"host/stdint.h": "#define __GLIBC__ 2\n#define UINTPTR_MAX 0xffff"})
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", str(tmp_path / "host"))
    source = choice("defined __GLIBC__ && UINTPTR_MAX == 0xffff", "#include <stdint.h>")
    assert targets(built(tmp_path / "p", {"a.c": source}, "mips-linux-musl-gcc a.c")) == BOTH


@pytest.mark.parametrize(
    ("include", "flags", "expected"),
    [
        ('#include "config.h"', "-Igone", BOTH),
        ("", "-include gone/config.h", BOTH),
        ("", "@gone.rsp", BOTH),
        ("#include <immintrin.h>", "", {"no"}),
    ],
)
def test_what_a_cleaned_build_folder_held_may_define_anything(tmp_path, include, flags, expected):
    source = choice("defined FAST", include)
    assert targets(built(tmp_path, {"a.c": source}, f"gcc {flags} a.c")) == expected


def test_a_missing_header_opens_the_macros_of_its_own_unit_only(tmp_path):
    headers = {f"h{number}.h": "" for number in range(5)}
    common = "".join(f'#include "{name}"\n' for name in headers) + "#ifdef FAST\n#define F\n#endif"
    first = {f"u{n}.c": '#include "gone.h"\n' * (n % 2) for n in range(12)}
    files = {name: choice("defined F", text + '#include "all.h"') for name, text in first.items()}
    workspace = built(tmp_path, {**files, **headers, "all.h": common}, *map("gcc {}".format, files))
    assert [targets(workspace, name) for name in files] == [{"no"}, BOTH] * 6


def test_a_macro_that_the_makefile_has_gained_since_is_undecided(tmp_path):
    files = {"a.c": choice("defined FAST"), "Makefile": "CFLAGS += -DFAST -DOLD"}
    assert targets(built(tmp_path, files, "gcc -DOLD a.c")) == BOTH


def test_a_neighbours_macros_decide_nothing(tmp_path):
    files = {"a.c": choice("defined FAST && defined _WIN32"), "b.c": ""}
    assert targets(built(tmp_path, files, "x86_64-w64-mingw32-gcc -DFAST b.c")) == BOTH


def test_a_flags_file_decides_only_what_it_names(tmp_path):
    files = {"a.c": choice("defined A"), "b.c": choice("defined B"), "compile_flags.txt": "-DA"}
    workspace = index(tmp_path, files)
    assert (targets(workspace, "a.c"), targets(workspace, "b.c")) == ({"yes"}, BOTH)


PICKING = {
    "a.c": '#ifndef PICK\n#include "pick.h"\n#endif\n'
    + FUNCTIONS
    + "void run(void) { void (*f)(void) = PICK; f(); }\n",
    "y/pick.h": "#define PICK yes\n",
    "n/pick.h": "#define PICK no\n",
}


@pytest.mark.parametrize(
    "flags",
    [("-Iy", "-In"), ("-DPICK=yes", "-DPICK=no"), ("-include y/pick.h", "-include n/pick.h")],
)
def test_a_file_is_read_as_each_of_its_entries_says(tmp_path, flags):
    workspace = built(tmp_path, PICKING, *(f"gcc {each} a.c" for each in flags))
    assert targets(workspace) == BOTH
    graph = workspace.call_graph()
    assert {each.certainty for each in graph.targets(graph.sites()[0]).targets} == {"possible"}
    assert targets(indexed(tmp_path, jobs=2)) == BOTH
    again = indexed(tmp_path)
    assert (targets(again), again.units.lowered) == (BOTH, 0)


def test_entries_that_differ_only_in_a_switch_are_read_at_once(tmp_path):
    workspace = built(tmp_path, {"a.c": choice("SHARED")}, "gcc a.c", "gcc -DSHARED=1 a.c")
    assert (targets(workspace), workspace.units.build.options_for("a.c").others) == (BOTH, ())


def test_an_edit_to_the_second_entrys_header_is_followed(tmp_path):
    workspace = built(tmp_path, PICKING, "gcc -Iy a.c", "gcc -In a.c")
    buffers = {"a.c": "\n" + PICKING["a.c"], "n/pick.h": "#define PICK yes\n"}
    for file, text in buffers.items():
        workspace.set_buffer(tmp_path / file, text)
        workspace.index()
    assert targets(workspace) == {"yes"}
    assert_as_if_fresh(workspace, buffers)


def test_entries_past_the_limit_are_reported_and_undecided(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "COMMANDS_OF_FILE", 2)
    commands = [f"gcc -DN={number} a.c" for number in (2, 3, 4)]
    workspace = built(tmp_path, {"a.c": choice("N == 4")}, *commands)
    assert targets(workspace) == BOTH
    assert [(each.file, each.kind) for each in workspace.problems()] == [("a.c", "limit")]


def test_response_files_past_the_limit_are_reported_and_undecided(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RESPONSE_FILES", 1)
    files = {"a.c": choice("defined B"), "one": "-DA", "two": "-DB"}
    workspace = built(tmp_path, files, "gcc @one @two a.c")
    assert targets(workspace) == BOTH
    assert [each.kind for each in workspace.problems()] == ["limit"]


@pytest.mark.parametrize(
    "flags",
    [
        "-In -isystem n -Iy",
        "-iprefix ./ -iwithprefixbefore y -isystem n",
        "-isystem n -iprefix y/.. -iwithprefixbefore/y",
        "-iprefix ./ -iwithprefix n -Iy",
        "-idirafter n -isystem y",
    ],
)
def test_folders_are_searched_in_the_compilers_order(tmp_path, flags):
    assert targets(built(tmp_path, PICKING, f"gcc {flags} a.c")) == {"yes"}


def test_the_hosts_folders_come_before_idirafter(tmp_path, monkeypatch):
    write(tmp_path, {"host/pick.h": PICKING["y/pick.h"]})
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", str(tmp_path / "host"))
    assert targets(built(tmp_path / "p", PICKING, "gcc -idirafter n a.c")) == {"yes"}


@pytest.mark.skipif(os.name != "posix", reason="needs links")
@pytest.mark.parametrize("place", [os.symlink, shutil.copy])
def test_a_database_from_a_build_outside_brings_its_generated_sources(tmp_path, place):
    root, out = tmp_path / "src", tmp_path / "out"
    write(root, {"a.c": "extern void (*hook)(void);\nvoid run(void) { hook(); }"})
    commands = database(out, f"gcc {root}/a.c", "gcc gen/table.c")
    write(out, {"gen/table.c": FUNCTIONS + "void (*hook)(void) = yes;", "db.json": commands})
    place(out / "db.json", root / "compile_commands.json")
    assert targets(index(root, {})) == {"yes"}


@pytest.mark.parametrize("place", ["one/compile_commands.json", "one/build/compile_commands.json"])
def test_each_file_takes_the_nearest_database_above_it(tmp_path, place):
    files = dict.fromkeys(["one/src/a.c", "two/a.c", "three/a.c"], choice("defined A"))
    files[place] = database(tmp_path / "one", "gcc -DA src/a.c")
    files["two/compile_flags.txt"] = "-DA"
    commands = [f"gcc {folder}/a.c" for folder in ("one/src", "two", "three")]
    workspace = built(tmp_path, files, *commands)
    found = [targets(workspace, file) for file in files if file.endswith(".c")]
    assert found == [{"yes"}, {"yes"}, {"no"}]


def test_a_library_is_read_as_each_programs_database_says(tmp_path):
    files = {"lib/a.c": choice("defined A"), "one/main.c": "", "two/main.c": ""}
    for name, flag in (("one", "-DA"), ("two", "-DB")):
        commands = database(f"/old/{name}", "gcc main.c", f"gcc {flag} ../lib/a.c")
        files[f"{name}/compile_commands.json"] = commands
    workspace = index(tmp_path, files)
    assert workspace.units.build.files == ("lib/a.c", "one/main.c", "two/main.c")
    assert targets(workspace, "lib/a.c") == BOTH


def test_a_database_for_one_folder_leaves_out_nothing_of_another(tmp_path):
    files = {f"app/f{number}.c": "" for number in range(10)}
    files["app/a.c"] = "void no(void) {}\nvoid (*hook)(void) = no;\nint main(void) { hook(); }"
    commands = database(tmp_path, *map("gcc {}".format, files))
    plugin = "extern void (*hook)(void);\nvoid yes(void) {}\nvoid load(void) { hook = yes; }"
    workspace = index(tmp_path, {**files, "app/compile_commands.json": commands, "p.c": plugin})
    assert targets(workspace, "app/a.c") == BOTH


def test_a_database_above_the_root_is_found(tmp_path):
    files = {"lib/a.c": choice("defined A"), "a.c": ""}
    write(tmp_path, {**files, "build/compile_commands.json": database(tmp_path, "cc -DA lib/a.c")})
    assert targets(index(tmp_path / "lib", {})) == {"yes"}
    write(tmp_path, {"build/compile_commands.json": database(tmp_path, "cc -DA a.c")})
    unnamed = index(tmp_path / "lib", {})
    assert (targets(unnamed), unnamed.problems()) == (BOTH, [])


def test_a_database_that_appears_in_a_folder_is_followed(tmp_path):
    workspace = index(tmp_path, {"sub/a.c": choice("defined A")})
    write(tmp_path, {"sub/compile_commands.json": database(tmp_path, "gcc -DA sub/a.c")})
    workspace.files_changed([tmp_path / "sub/compile_commands.json"])
    workspace.index()
    assert targets(workspace, "sub/a.c") == {"yes"}


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ("CompileFlags:\n  CompilationDatabase: x/y", {"yes"}),
        ("CompileFlags:\n  CompilationDatabase: None", BOTH),
        ("CompileFlags:\n  CompilationDatabase: Ancestors", {"no"}),
        ("CompileFlags:\n  Add: [-DA, -UB]", {"yes"}),
        ("CompileFlags: {Add: -DA, Remove: [-D]}", {"yes"}),
        ("CompileFlags:\n  Add:\n    - -DA\n  Remove: -DB*", {"yes"}),
        ("CompileFlags:\n  Add: -DA\n  Remove: --define-macro=", {"yes"}),
        ("CompileFlags:\n  Add: -DA\n  Remove: -DB=2", {"no"}),
        ("If: {PathMatch: '[[:alpha:]]\\.c'}\nCompileFlags: {Add: [-DA, -UB]}", {"yes"}),
        ("If: {PathMatch: a}\nCompileFlags: {Add: [-DA, -UB]}", {"no"}),
        ("If: {PathExclude: [b, .*c]}\nCompileFlags: {Add: [-DA, -UB]}", {"no"}),
        ("If: {Weather: fine}\nCompileFlags: {Add: [-DA, -UB]}", {"no"}),
        ("CompileFlags: {Add: -DA}\n---\nIndex: {}\n---\nCompileFlags: {Remove: -DB=1}", {"yes"}),
    ],
)
def test_clangds_configuration(tmp_path, config, expected):
    files = {"a.c": choice("defined A && !defined B"), ".clangd": config}
    files["x/y/compile_commands.json"] = database(tmp_path, "gcc -DA a.c")
    workspace = built(tmp_path, files, "gcc -DB=1 a.c")
    assert (targets(workspace), workspace.problems()) == (expected, [])


def test_a_clangd_file_that_is_nested_too_deeply_is_reported(tmp_path):
    workspace = index(tmp_path, {"a.c": "", ".clangd": "a: " + "[" * 20_000})
    assert list(map(str, workspace.problems())) == [".clangd: not used: it is nested too deeply"]


def test_an_inner_clangd_file_has_the_last_word_and_needs_no_database(tmp_path):
    files = {f"sub/{name}": text for name, text in PICKING.items()}
    files |= {".clangd": "CompileFlags: {Add: [-Isub/n]}"}
    assert targets(index(tmp_path, files), "sub/a.c") == {"no"}
    files |= {"sub/.clangd": "CompileFlags: {Remove: -I, Add: [-I, y]}"}
    assert targets(index(tmp_path, files), "sub/a.c") == {"yes"}


@pytest.mark.parametrize(
    ("config", "problem"),
    [
        ("CompileFlags:\n\tAdd: -DB", ":4: not used: it is not valid YAML"),
        ("CompileFlags:\n  Add: {a: b}", ":4: not used: Add must be a string or a list"),
        ("CompileFlags: [-DB]", ":3: not used: CompileFlags must hold"),
        (
            "If: {PathMatch: (}\nCompileFlags: {Add: -UA}",
            ":3: not used: PathMatch is not a regular",
        ),
        ("CompileFlags: {CompilationDatabase: gone}", ": CompilationDatabase: there is no"),
    ],
    ids=["tab", "value", "block", "pattern", "folder"],
)
def test_a_mistake_in_clangds_configuration_costs_its_own_fragment(tmp_path, config, problem):
    config = "CompileFlags: {Add: -DA}\n---\n" + config
    workspace = index(tmp_path, {"a.c": choice("defined A"), ".clangd": config})
    assert targets(workspace) == {"yes"}
    assert [str(each).startswith(".clangd" + problem) for each in workspace.problems()] == [True]


def test_a_new_header_in_an_earlier_outside_folder_is_seen_past_the_cache(tmp_path):
    root = tmp_path / "p"
    commands = database(root, "gcc -I../y -I../n a.c")
    write(root, {"a.c": PICKING["a.c"], "compile_commands.json": commands})
    write(tmp_path, {"n/pick.h": PICKING["n/pick.h"]})
    assert targets(indexed(root)) == {"no"}
    write(tmp_path, {"y/pick.h": PICKING["y/pick.h"]})
    assert targets(indexed(root)) == {"yes"}
