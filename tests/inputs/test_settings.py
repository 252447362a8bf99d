import re
from pathlib import Path

import pytest

from maycall.facts.library import CallbackModel
from maycall.workspace.settings import EDITOR_SETTINGS, DeclaredEdge, Settings, load_settings

WHOLE = """\
version = 1
include_paths = ['lib\\include']
defines = ["A", "B=2", "F(x, ...)=x"]
undefines = ["C"]
forced_includes = ["./prefix.h"]
excludes = ["old/"]  # déjà vu
compile_commands = "out/debug"
analysis = "andersen"
context_depth = 0

[[models]]
function = "spawn"
callback = 1
passes = [2]

[[edges]]
caller = "src/a.c:run"
callee = "stop"
"""


@pytest.fixture
def load(root, write):
    def load_text(text, **overrides):
        write({".maycall.toml": text})
        settings, problems = load_settings(root, overrides)
        return settings, [str(problem).removeprefix(".maycall.toml:") for problem in problems]

    return load_text


def test_no_file_means_the_defaults(root):
    assert load_settings(root, None) == (Settings(), [])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_every_key_however_saved(load, write, encoding, newline):
    write("lib/include/a.h")
    assert load(WHOLE.replace("\n", newline).encode(encoding)) == (
        Settings(
            include_paths=("lib/include",),
            defines=("A", "B=2", "F(x, ...)=x"),
            undefines=("C",),
            forced_includes=("prefix.h",),
            excludes=("old/",),
            compile_commands="out/debug",
            analysis="andersen",
            context_depth=0,
            models=(CallbackModel("spawn", 1, (2,)),),
            edges=(DeclaredEdge("src/a.c:run", "stop"),),
        ),
        [],
    )


@pytest.mark.parametrize(
    ("wrong", "problem"),
    [
        ("exclude = []", "2: unknown setting 'exclude'; did you mean 'excludes'"),
        ("includePaths = []", "2: unknown setting .* did you mean 'include_paths'"),
        ('analysis = "anderson"', "2: analysis: .* did you mean 'andersen'"),
        ("analysis = flow", "2: not valid TOML"),
        ('excludes = "old"', "2: excludes: expected a list of strings"),
        ('excludes = ["old"', "2: not valid TOML"),
        ("context_depth = true", "2: context_depth: expected a whole number, got true or false"),
        ("context_depth = 99", "2: context_depth: expected a number from 0 to 8"),
        ('version = "1"', "2: version: expected 1"),
        ('defines = ["B"]', "2: not valid TOML"),
        ("stray words", "2: not valid TOML"),
        ("excludes\u00a0= []", "2: not valid TOML: .* has a no-break space"),
        ("excludes = " + "[" * 20_000, "2: not valid TOML: nested too deeply"),
        ("context_depth = " + "9" * 5000, "2: not valid TOML"),
        ('edges = [\n{caller = "a"},\n]', "3: edges: the key 'callee' is missing"),
    ],
    ids=lambda text: text[:24],
)
def test_a_mistake_costs_only_its_key(load, wrong, problem):
    settings, problems = load(f'defines = ["A"]\n{wrong}\nundefines = ["U"]\n')
    assert settings == Settings(defines=("A",), undefines=("U",))
    assert len(problems) == 1
    assert re.match(problem, problems[0])


def test_a_wrong_element_costs_only_itself(load):
    settings, problems = load('defines = [\n  "A",\n  # why\n  "-DB",\n  3,\n  "C",\n]\n')
    assert settings.defines == ("A", "C")
    assert [problem.split(":")[0] for problem in problems] == ["4", "5"]


@pytest.mark.parametrize(
    ("wrong", "problem"),
    [
        ("calback = 1", "6: models: unknown key 'calback'; did you mean 'callback'?"),
        ("callback = 0", "6: models: callback is the number of an argument, counted from 1"),
        ('callback = "1"', "6: models: callback: expected a whole number, got a string"),
        ("callback = 1\nexcludes = []", "7: models: excludes must come before the first [[table]]"),
        ("", "4: models: the key 'callback' is missing"),
    ],
)
def test_a_wrong_table_costs_only_itself(load, wrong, problem):
    good = '[[models]]\nfunction = "f"\ncallback = 1\n'
    settings, problems = load(f'{good}[[models]]\nfunction = "g"\n{wrong}\n')
    assert (settings.models, problems) == ((CallbackModel("f", 1),), [problem])


def test_the_keys_under_a_broken_heading_go_with_it(load):
    edge = 'caller = "a"\ncallee = "b"\n'
    settings, problems = load(f"[[edges]]\n{edge}[[edges]\n{edge}[[edges]]\n{edge}")
    assert len(settings.edges) == 2
    assert [problem[:17] for problem in problems] == ["4: not valid TOML"]


def test_a_missing_folder_is_named_and_kept(load):
    settings, problems = load('\ninclude_paths = ["gen"]')
    assert settings.include_paths == ("gen",)
    assert problems == ["2: include_paths: there is no folder 'gen'"]


def test_a_newer_format_is_not_guessed_at(load):
    settings, problems = load('version = 2\ndefines = ["A"]\nnovelty = 1')
    assert settings == Settings()
    assert len(problems) == 1
    assert "format 2" in problems[0]


def test_a_binary_is_reported(load):
    assert load(bytes(range(32)))[1] == [" not read: it is a binary file, not text"]


def test_the_editor_adds_to_lists_and_replaces_values(load):
    text = 'defines = ["A"]\nexcludes = ["x"]\nanalysis = "fa"\ncontext_depth = 2'
    editor = {"defines": ["B"], "excludes": [], "analysis": "", "contextDepth": 0}
    assert load(text, **editor, inlayHints=True, compileCommands=None) == (
        Settings(defines=("A", "B"), excludes=("x",), analysis="fa", context_depth=0),
        [],
    )


def test_the_editors_mistakes_are_told_in_its_spelling(load):
    assert load("", contextDepth="2", includePath=["x"])[1] == [
        f"{EDITOR_SETTINGS}: contextDepth: expected a whole number, got a string",
        f"{EDITOR_SETTINGS}: unknown setting 'includePath'; did you mean 'includePaths'?",
    ]


def test_the_manual_shows_every_key_and_its_example_loads(load, write):
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    write("include/a.h", "board/nucleo/a.h")
    settings, problems = load(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    assert (len(settings.models), len(settings.edges), problems) == (1, 1, [])
    assert all(f"| `{key}` |" in manual for key in Settings.__struct_fields__)
