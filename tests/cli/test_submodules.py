"""Inside a submodule, commands show the same files and calls, with the superproject's targets."""

import json
import shutil

import pytest

from support import git, with_submodule, write

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")

FILES = {
    "deps/lib/run.h": "void run(void (*cb)(void));\nstruct ops { void (*open)(void); };\n",
    "deps/lib/run.c": '#include "run.h"\nvoid run(void (*cb)(void)) { cb(); }\n',
    "app/main.c": """\
        #include <lib/run.h>
        #include "gone.h"
        void hello(void) {}
        int main(void) { void (*own)(void) = hello; own(); run(hello); }
        """,
}


@pytest.fixture
def enter(tmp_path, monkeypatch):
    def enter_submodule(more=None):
        monkeypatch.chdir(with_submodule(tmp_path, "deps/lib", FILES | (more or {})))

    return enter_submodule


def calls(outcome):
    return {
        f"{site['file']}:{site['line']}": [each["name"] for each in site["targets"]]
        for site in outcome.json["sites"]
    }


def test_the_superproject_supplies_targets_and_callers(enter, maycall):
    enter()
    found = maycall("sites", "--json")
    assert (calls(found), found.err) == ({"run.c:2": ["hello"]}, "")
    assert found.json["sites"][0]["targets"][0]["file"] == "../../app/main.c"
    assert "../../app/main.c:4" in maycall("callers", "run").out
    assert maycall("doctor", "--json").json["sites"] == 1
    assert {each["name"] for each in maycall("graph", "--json").json["nodes"]} == {"run", "hello"}
    assert calls(maycall("sites", "--json", "../../app")) == {"../../app/main.c:4": ["hello"]}


def test_the_superproject_finds_the_submodules_headers(enter, maycall):
    user = "#include <lib/run.h>\nvoid mine(void) {}\nstruct ops o = { mine };\n"
    library = '#include "run.h"\nvoid go(struct ops *o) { o->open(); }\n'
    enter({"app/ops.c": user + "void start(void) { go(&o); }", "deps/lib/go.c": library})
    (target,) = maycall("sites", "--json", "go.c").json["sites"][0]["targets"]
    assert (target["name"], target["certainty"] != "guess") == ("mine", True)


def test_the_superprojects_configuration_removes_no_call(enter, maycall, tmp_path):
    optional = "#if FEATURE\nstatic void {}(void (*f)(void)) {{ f(); }}\n#endif\n"
    entry = {"directory": str(tmp_path), "file": "deps/lib/opt.c", "command": "cc -DFEATURE=0"}
    enter(
        {
            "deps/lib/opt.c": '#include "options.h"\n' + optional.format("in_source"),
            "deps/lib/opt.h": optional.format("in_header"),
            "include/options.h": "#define FEATURE 0\n",
            "app/user.c": '#include "options.h"\n#include "opt.h"\n',
            "compile_commands.json": json.dumps([entry]),
        }
    )
    assert list(calls(maycall("sites", "--json"))) == ["opt.c:3", "opt.h:2", "run.c:2"]


def test_a_name_means_the_submodules_own_first(enter, maycall):
    enter({"deps/lib/test/main.c": "int main(void) { void (*f)(void) = 0; f(); }\n"})
    assert list(calls(maycall("sites", "--json", "main.c"))) == ["test/main.c:1"]
    assert "app/main.c" not in maycall("callees", "main").out


@pytest.mark.parametrize(
    ("more", "flags"),
    [
        ({}, ["--root", "."]),
        ({"deps/lib/.maycall.toml": ""}, []),
        ({".maycall.toml": 'excludes = ["deps/"]'}, []),
        ({".maycall.toml": 'excludes = ["deps/lib/"]'}, []),
        ({".maycall.toml": 'excludes = ["/app/"]'}, []),
    ],
)
def test_a_root_or_a_settings_file_says_otherwise(enter, maycall, more, flags):
    enter(more)
    assert calls(maycall("sites", "--json", *flags)) == {"run.c:2": []}


def test_the_superprojects_files_follow_its_own_settings(enter, maycall):
    source = "void run(void (*)(void));\nvoid other(void) {}\nvoid use(void) { run(PICK); }\n"
    enter({"app/use.c": source, ".maycall.toml": 'defines = ["PICK=other"]'})
    assert calls(maycall("sites", "--json")) == {"run.c:2": ["hello", "other"]}


def test_a_submodule_of_a_submodule_has_the_outermost(tmp_path, monkeypatch, maycall):
    inner = {name.removeprefix("deps/"): text for name, text in FILES.items() if "lib" in name}
    monkeypatch.chdir(with_submodule(tmp_path / "deps", "lib", inner))
    with_submodule(tmp_path, "deps", {"app/main.c": FILES["app/main.c"]})
    assert calls(maycall("sites", "--json")) == {"run.c:2": ["hello"]}


def test_a_checkout_that_merely_lies_in_another_stands_alone(tmp_path, monkeypatch, maycall):
    write(tmp_path, FILES)
    git(tmp_path, "init")
    git(tmp_path / "deps/lib", "init")
    monkeypatch.chdir(tmp_path / "deps/lib")
    assert calls(maycall("sites", "--json")) == {"run.c:2": []}
