import json
import random
import shlex
import shutil
import subprocess

import pytest
from msgspec.structs import replace

from maycall.workspace.build import Build
from maycall.workspace.command_line import split_command
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.settings import Settings
from maycall.workspace.toolchains import Toolchain


@pytest.fixture
def build(root, write):
    def build_from(commands, place="compile_commands.json", directory=None, **settings):
        entries = [
            {"directory": directory or str(root), "file": file, "command": command}
            for file, command in (commands.items() if isinstance(commands, dict) else commands)
        ]
        write({place: json.dumps(entries)})
        return Build(root, Settings(**settings))

    write("a.c", "src/b.c", "src/c.c", "prefix.h")
    return build_from


def test_gcc_flags(build, monkeypatch):
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", "")
    command = (
        "ccache A=b /usr/bin/gcc -c -Iinc -I 'my dir' -I. -iquote../project/src -isystem sys"
        r""" -idirafter last -DA -D B=1 -UA '-DS="a b"' -DQ=\"q\" -Wp,-DW,-MD,a.d -std=gnu11"""
        " -include prefix.h -Xclang -include -Xclang other.h -include-pch x.pch -MF -Dno -o a.o a.c"
    )
    options = build({"a.c": command}).options_for("a.c")
    assert replace(options, toolchain=Toolchain()) == CompileOptions(
        quote_dirs=("src",),
        include_dirs=("inc", "my dir", "."),
        system_dirs=("sys", "last"),
        macros=("A", "B=1", "!A", 'S="a b"', 'Q="q"', "W"),
        forced_includes=("prefix.h", "other.h"),
        standard="gnu11",
        from_build=True,
    )


def test_a_database_written_on_windows(build):
    command = (
        r'"C:\Program Files\VC\cl.exe" /nologo /I..\inc -I "C:\old tree\src" /external:I ..\sdk'
        r" /DA#1 /D B /UC /FI..\prefix.h /std:c11 /MD -MT /Dd /Foa.obj /c ..\a.c"
    )
    found = build({r"C:\old tree\a.c": command}, directory=r"c:\old tree\build")
    options = found.options_for("a.c")
    assert (options.include_dirs, options.system_dirs) == (("inc", "src"), ("sdk",))
    assert options.macros[-4:] == ("A=1", "B", "!C", "d")
    assert (options.toolchain.compiler, options.toolchain.system) == ("msvc", "msvc")
    assert (options.forced_includes, options.standard) == (("prefix.h",), "c11")


def test_a_unix_path_is_not_an_msvc_flag(build):
    assert build({"a.c": "cc /Users/me/a.c /Data/b.o"}).options_for("a.c").macros == ()


@pytest.mark.parametrize("command", ["cc -nostdinc", "arm-none-eabi-gcc", "cc --sysroot=sdk"])
def test_another_systems_compiler_gets_no_host_headers(build, command):
    assert not build({"a.c": command}).options_for("a.c").host_headers


def test_splitting_undoes_quoting():
    generator = random.Random(5)
    for _ in range(500):
        words = ["".join(generator.choices("ab \\\"'=", k=generator.randrange(6))) for _ in "123"]
        assert split_command(shlex.join(words), windows=False) == words
        assert split_command(subprocess.list2cmdline(words), windows=True) == words


def test_response_files(build, write):
    write({"one.rsp": "-DA\r\n@two.rsp -DC".encode("utf-16"), "two.rsp": '"-DB=1 2" @one.rsp'})
    found = build({"a.c": "cc @one.rsp @gone.rsp -DD"})
    assert found.options_for("a.c").macros == ("A", "B=1 2", "C", "D")
    assert ["gone.rsp" in problem.message for problem in found.problems] == [True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_arguments_and_a_relative_directory(root, write, encoding):
    entry = {"directory": "../é", "file": "a.c", "arguments": ["cc", "-I..", '-DA="b c"']}
    text = f"[{json.dumps(entry, ensure_ascii=False)},\r\n]"
    write("é/a.c", {"build/compile_commands.json": text.encode(encoding)})
    options = Build(root, Settings()).options_for("é/a.c")
    assert (options.include_dirs, options.macros) == ((".",), ('A="b c"',))


@pytest.mark.parametrize("folder", ["build", "build-arm", "cmake-build-debug", "out/build/x64"])
def test_it_is_found_in_build_folders(root, build, folder):
    place = f"{folder}/compile_commands.json"
    assert build({"a.c": "cc"}, place).path == root / place


def test_the_setting_chooses_it_and_a_wrong_one_is_reported(build):
    build({"a.c": "cc -DFOUND"})
    chosen = build({"a.c": "cc -DCHOSEN"}, "x/compile_commands.json", compile_commands="x")
    assert chosen.options_for("a.c").macros == ("CHOSEN",)
    missing = build({"a.c": "cc"}, compile_commands="gone.json")
    assert (missing.path, [problem.file for problem in missing.problems]) == (None, ["gone.json"])


def test_a_copy_of_the_tree_uses_its_own_files(root, build):
    build({str(root / "src/b.c"): f"cc -I{root.as_posix()}/src -I{root.parent.as_posix()}/sdk"})
    copy = Build(shutil.copytree(root, root.parent / "copy"), Settings())
    assert copy.files == ("src/b.c",)
    assert copy.options_for("src/b.c").include_dirs == ("src", f"{root.parent.as_posix()}/sdk")


def test_a_root_inside_the_project_takes_only_its_own_entries(root, build):
    build({"a.c": "cc", "src/b.c": "cc -DB"})
    part = Build(root / "src", Settings(compile_commands=".."))
    assert (part.files, part.options_for("b.c").macros) == (("b.c",), ("B",))


def test_the_first_entry_that_compiles_a_file_is_followed(build):
    found = build([("a.c", "cc -E -DZERO"), ("a.c", "cc -c -DONE"), ("a.c", "cc -c -DTWO")])
    assert found.options_for("a.c").macros == ("ONE",)


def test_files_that_differ_only_in_output_share_their_options(build):
    found = build({"a.c": "cc -DA -o a.o -MF a.d a.c", "src/b.c": "cc -DA -o b.o src/b.c"})
    assert found.options_for("a.c") is found.options_for("src/b.c")


def test_a_file_left_out_borrows_from_its_neighbours(build):
    found = build({"a.c": "cc -DTOP", "src/b.c": "cc -DSRC -Isrc"})
    assert replace(found.options_for("src/win/d.c"), toolchain=Toolchain()) == CompileOptions(
        include_dirs=("src",), macros=("SRC",), likely_macros=("SRC",)
    )
    assert found.options_for("tools/e.c").macros == ("TOP",)


def test_files_are_existing_c_sources_that_are_not_excluded(build, write):
    write("x.cpp", "build/made.c", {".gitignore": "build"})
    files = dict.fromkeys(["a.c", "src/b.c", "gone.c", "x.cpp", "build/made.c"], "cc")
    assert build(files, excludes=("src/",)).files == ("a.c", "build/made.c")


def test_settings_win(build):
    found = build({"a.c": "cc -Iinc -DA"}, include_paths=("src",), defines=("B",), undefines=("A",))
    options = found.options_for("a.c")
    assert (options.include_dirs, options.macros) == (("src", "inc"), ("A", "B", "!A"))


def test_compile_flags(root, write):
    write({"compile_flags.txt": "-xc\r\n-I\r\nmy dir\r\n\r\n-I inc\r\n-DA=1 + 2\r\n"})
    assert Build(root, Settings()).options_for("any.c") == CompileOptions(
        include_dirs=("my dir", "inc"), macros=("A=1 + 2",)
    )


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('[\n{"file": }]', ":2: not used: it is not valid JSON"),
        ("[" * 100_000, ": not used: it is not valid JSON"),
        ("{}", ": not used: it is not an array"),
        ('[{"file": "x.c", "command": "cc"}]', ": not used: it names no C file"),
    ],
    ids=["syntax", "nesting", "shape", "foreign"],
)
def test_a_useless_database_is_reported_and_the_settings_stay(root, write, text, problem):
    write({"compile_commands.json": text})
    found = Build(root, Settings(defines=("A",)))
    assert (found.path, found.options_for("a.c")) == (None, CompileOptions(macros=("A",)))
    assert str(found.problems[0]).startswith("compile_commands.json" + problem)


def test_a_bad_entry_costs_only_itself(root, write):
    entries = [3, {"file": "a.c"}, {"file": "a.c", "command": "cc -I\ud800"}]
    entries += [{"file": "a\0.c", "command": "cc"}]
    entries.append({"file": "a.c", "command": "cc -Ia\0b @\0 'open"})
    write("a.c", {"compile_commands.json": json.dumps(entries)})
    found = Build(root, Settings())
    assert [problem.message[:7] for problem in found.problems[:3]] == [f"entry {n}" for n in "123"]
    assert found.files == ("a.c",)
