"""How things are named on the command line, and what a mistake gets."""

import re
import shlex
from pathlib import Path

import pytest

from maycall import __version__
from maycall.cli import arguments
from maycall.cli.parser import build_parser, parse

MANUAL = Path(__file__).parents[2] / "docs" / "commands.md"
CALL = "static void on(void) {}\nvoid (*hook_%s)(void) = on;\nvoid run_%s(void) { hook_%s(); }\n"


def commands():
    return build_parser()._subparsers._group_actions[0].choices


@pytest.fixture
def two_folders(project):
    return project(
        {
            "a/x.c": CALL.replace("%s", "a"),
            "b/x.c": CALL.replace("%s", "b"),
            "b/only.c": CALL.replace("%s", "c"),
        }
    )


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("frobnicate", "invalid choice"),
        ("callees", "required"),
        ("callees x.c", "expected FUNCTION, FILE:FUNCTION or FILE:LINE[:COL]"),
        ("why x.c:0 f", "count from 1"),
        ("why f g", "expected FILE:LINE"),
        ("sites --analysis best", "andersen"),
        ("sites --root nowhere", "'nowhere' is not a folder"),
        ("sites --jobs 0", "from 1 up"),
        ("sites --context-depth 99", "from 0 to"),
        ("sites --js", "unrecognized"),
        ("graph --depth 2", "--depth needs --from or --to"),
        ("graph --json --format dot", "contradicts"),
        ("graph --invocations --analysis fa", "needs the context analysis"),
    ],
)
def test_wrong_usage_is_exit_2(maycall, project, argv, message):
    code, out, err = maycall(*argv.split())
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("callers consol_write", "did you mean: console_write"),
        ("callers alarm", "sound_alarm"),
        ("callers main.c:cmd_add", "did you mean: commands.c:cmd_add"),
        ("callers device.c:1", "device.c:1 is not in a function"),
        ("callees devise.c:14", "did you mean: device.c"),
        ("callees device.c:13", "did you mean: device.c:14 (dev->ops->write)"),
        ("callees device.c:999", "past the end of the file"),
        ("why device.c:14 memory_wirte", "did you mean: memory_write"),
        ("sites nowhere", "no file named nowhere"),
        ("compare cmd_reset", "no call is made through a pointer"),
        ("graph --from main --to sound_alarm --depth 2", "within --depth 2"),
    ],
)
def test_what_is_not_there_is_exit_1_with_near_names(maycall, example, argv, message):
    code, out, err = maycall(*argv.split())
    assert (code, out) == (1, "")
    assert message in err


def test_a_file_is_relative_to_the_current_folder_or_the_root(maycall, two_folders, monkeypatch):
    def caller_at(place):
        return maycall("callees", place, "--json").json["sites"][0]["caller"]

    assert caller_at("only.c:3") == "run_c"
    assert "2 files are named x.c" in maycall("callees", "x.c:3").err
    monkeypatch.chdir(two_folders / "a")
    assert caller_at("x.c:3") == "run_a"
    assert caller_at("b/x.c:3") == caller_at("../b/x.c:3") == "run_b"
    assert caller_at(f"{two_folders / 'b' / 'x.c'}:3:20:") == "run_b"


def test_sites_of_a_folder(maycall, two_folders):
    assert [line.split(":")[0] for line in maycall("sites", "b").lines] == ["b/only.c", "b/x.c"]
    assert len(maycall("sites", ".").lines) == 3


def test_namesakes_are_all_answered_unless_a_file_picks_one(maycall, two_folders):
    def callers_of(name):
        functions = maycall("callers", name, "--json").json["functions"]
        return [call["caller"] for function in functions for call in function["callers"]]

    assert callers_of("on") == ["run_a", "run_c", "run_b"]
    assert callers_of("b/x.c:on") == ["run_b"]


def test_a_drive_letter_is_part_of_the_file():
    assert arguments.place_or_function(r"C:\src\a.c:12:3") == (r"C:\src\a.c", 12, 3)
    assert arguments.place_or_function(r"C:\src\a.c:open") == (r"C:\src\a.c", "open")


def test_bad_files_cost_a_warning_each_and_missing_headers_one_line(maycall, project):
    includes = '#include "gone.h"\n#include "lost.h"\n'
    project(
        {
            "good.c": includes + CALL.replace("%s", "a"),
            "blob.c": bytes(range(256)) * 8,
            ".maycall.toml": "exclude = []",
        }
    )
    outcome = maycall("sites", "--json")
    assert len(outcome.json["sites"]) == 1
    settings, blob, summary = outcome.err.splitlines()
    assert settings.startswith("maycall: warning: .maycall.toml:1:")
    assert blob.startswith("maycall: warning: blob.c:")
    assert summary == "maycall: 2 headers not found; see `maycall doctor`"


def test_a_folder_without_c_says_so(maycall, project):
    outcome = maycall("sites", "--json")
    assert outcome.json["sites"] == []
    assert "found no C code" in outcome.err


def test_version(maycall):
    assert maycall("--version") == (0, f"maycall {__version__}\n", "")


def test_serve_takes_the_flags_that_editors_add():
    assert parse(["serve", "--stdio", "--clientProcessId=42"]).command == "serve"


@pytest.mark.parametrize("command", sorted(commands().keys() - {"serve", "completion"}))
def test_the_examples_in_the_help_work(maycall, example, command):
    examples = re.findall(r"^  maycall ([^|\n]+)", maycall(command, "--help").out, re.MULTILINE)
    assert examples
    for line in examples:
        outcome = maycall(*shlex.split(line))
        assert outcome.code == 0, (line, outcome.err)


def test_the_manual_covers_every_command_and_flag():
    manual = MANUAL.read_text(encoding="utf-8")
    for name, parser in commands().items():
        assert f"## {name}\n" in manual
        for flag in parser._option_string_actions.keys() - {"-h"}:
            assert f"`{flag}" in manual


def test_the_manual_shows_what_the_commands_print(maycall, example):
    manual = MANUAL.read_text(encoding="utf-8")
    sessions = re.findall(r"```console\n\$ maycall (.*?)\n(.*?)```", manual, re.DOTALL)
    assert sessions
    for line, shown in sessions:
        assert maycall(*shlex.split(line)).out == shown
