"""Every command says when its answer may be incomplete or is cut, and tells namesakes apart."""

import re

import networkx
import pytest

from lsp.editor import NAMESAKES, OPEN_ENDED
from maycall import limits
from maycall.cli import wording
from maycall.cli.console import Style
from maycall.queries import compiled
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.workspace import Workspace

DIAMONDS = (
    "static void f0(void) {}\n"
    + "".join(
        f"static void a{n}(void) {{ f{n - 1}(); }} static void b{n}(void) {{ f{n - 1}(); }}\n"
        f"static void f{n}(void) {{ a{n}(); b{n}(); }}\n"
        for n in range(1, 4)
    )
    + "int main(void) { f3(); }\n"
)


@pytest.fixture
def note(project, maycall):
    """Of the one incomplete list in the project."""
    project(OPEN_ENDED)
    closed, found = maycall("sites", "--json").json["sites"]
    assert (closed["complete"], found["complete"]) == (True, False)
    return found["note"]


@pytest.mark.parametrize("command", ["sites", "callees api", "compare api --analysis unify"])
def test_only_an_incomplete_list_is_marked(maycall, note, command):
    out = maycall(*command.split()).out
    closed, _, rest = out.partition("open.c:10:")
    assert "[" not in closed
    assert "[may be incomplete" in rest and note in rest


def test_the_note_of_a_complete_list_is_no_warning():
    assert wording.note("may list too much", True) == [(" [may list too much]", Style.FAINT)]


def test_callers_and_compare_carry_the_flag(maycall, note):
    assert "[may be incomplete" in maycall("callers", "on_click").lines[0]
    comparison = maycall("compare", "api", "--analysis", "unify", "--json").json
    assert [site["answers"]["auto"]["complete"] for site in comparison["sites"]] == [True, False]
    assert comparison["analyses"][0]["incomplete"] == 1
    assert maycall("doctor", "--json").json["incomplete"] == 1


@pytest.mark.parametrize("command", ["path api start", "graph --from api --to start"])
def test_no_chain_is_not_certain_past_an_incomplete_list(maycall, note, command):
    code, out, err = maycall(*command.split())
    assert (code, out) == (1, "")
    assert "no call chain is known from api to start: the targets of given at open.c:10" in err
    assert note in err


@pytest.mark.parametrize("command", ["path start on_click", "graph --from start --to on_click"])
def test_no_chain_is_not_certain_where_outside_code_may_call_back(maycall, note, command):
    assert "the callers of on_click at open.c:3 may be incomplete" in maycall(*command.split()).err


def test_a_chain_says_whether_others_may_be_missing(maycall, note):
    found = maycall("path", "api", "fallback", "--json").json
    assert not found["complete"] and note in found["note"]


def test_why_not_is_not_certain_of_an_incomplete_list(maycall, note):
    assert "own at open.c:7 does not call start" in maycall("why", "open.c:7", "start").err
    err = maycall("why", "open.c:10", "start").err
    assert "is not known to call start" in err and note in err


def test_a_graph_marks_the_functions_that_may_lack_edges(maycall, note):
    graph = maycall("graph", "--json").json
    assert not graph["complete"] and note in graph["note"]
    assert [node["id"] for node in graph["nodes"] if not node["complete"]] == ["api"]
    assert maycall("graph", "--from", "fallback", "--json").json["complete"]
    assert not maycall("graph", "--to", "on_click", "--json").json["complete"]

    _, out, err = maycall("graph")
    assert 'label="api (may be incomplete)"' in out and note in err
    assert "api #40;may be incomplete#41;" in maycall("graph", "--format", "mermaid").out
    read = networkx.parse_graphml(maycall("graph", "--format", "graphml").out)
    assert (read.graph["complete"], read.nodes["start"]["complete"]) == (False, True)
    assert note in read.nodes["api"]["note"]


def test_a_cut_invocation_graph_says_where(maycall, project, monkeypatch):
    project({"main.c": DIAMONDS})
    assert maycall("graph", "--invocations", "--json").json["complete"]
    monkeypatch.setattr(limits, "INVOCATIONS", 4)
    graph = maycall("graph", "--invocations", "--json").json
    assert not graph["complete"] and "stops at 4 nodes" in graph["note"]
    assert [node["name"] for node in graph["nodes"] if not node["complete"]] == ["a3", "b3"]
    assert "stops at 4 nodes" in maycall("graph", "--invocations").err
    assert "stops at 4" in maycall("graph", "--invocations", "--from", "main", "--to", "f0").err


def test_a_cut_search_for_chains_says_so(maycall, project, monkeypatch):
    project({"main.c": DIAMONDS})
    whole = maycall("path", "main", "f0", "--json").json
    assert (len(whole["paths"]), whole["complete"], whole["note"]) == (3, True, None)
    monkeypatch.setattr(limits, "PATH_EXTRA_STEPS", 1)
    cut = maycall("path", "main", "f0", "--json").json
    assert (len(cut["paths"]), cut["complete"]) == (1, False)
    assert cut["note"] in maycall("path", "main", "f0").err
    monkeypatch.setattr(limits, "PATH_STEPS", 2)
    assert re.search("is known .* the search stopped", maycall("path", "main", "f0").err)


def test_namesakes_are_shown_and_chosen_by_their_place(maycall, project):
    project(NAMESAKES)
    both = "on_event (left.c:2), on_event (right.c:2)"
    assert maycall("sites").out.endswith(f"may call {both}\n")
    assert both in maycall("compare", "fire", "--analysis", "unify").out
    assert maycall("why", "fire.c:2", "on_event").out.count("fire may call on_event (") == 2
    for target in ("right.c:on_event", "right.c:2"):
        heading, first, *_ = maycall("why", "fire.c:2", target).lines
        assert "may call on_event (right.c:2) through" in heading
        assert first.startswith("right.c:3:")


def test_doctor_lists_information_apart_from_problems(maycall, example, monkeypatch):
    problems = [
        Problem("gui.cpp", 0, ProblemKind.OTHER_CODE, "C++ is not read"),
        Problem("main.c", 1, ProblemKind.RIVAL_HEADERS, "a/opt.h was read, not b/opt.h"),
    ]
    monkeypatch.setattr(Workspace, "problems", lambda self: problems)
    report = maycall("doctor", "--json").json
    assert report["problems"] == []
    assert report["other_code"] == [{"file": "gui.cpp", "line": None, "message": "C++ is not read"}]
    assert [each["line"] for each in report["rival_headers"]] == [1]
    assert "main.c:1:1: a/opt.h was read" in maycall("doctor").out
    assert maycall("sites").err == ""


def test_doctor_says_whether_the_modules_are_compiled(maycall, example):
    from maycall.preprocess import lexer

    is_compiled = not lexer.__file__.endswith(".py")
    assert maycall("doctor", "--json").json["compiled"] is is_compiled
    assert ("plain Python" in maycall("doctor").out) is not is_compiled


def test_plain_python_says_once_how_to_be_faster(maycall, example, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled, "is_compiled", lambda: False)
    assert maycall("sites", "--no-cache").err == ""
    monkeypatch.setattr(compiled, "_LARGE_TREE", 2)
    assert maycall("sites").err == f"maycall: {compiled.HINT}\n"
    assert maycall("sites").err == ""
    monkeypatch.setattr(compiled, "is_compiled", lambda: True)
    assert maycall("sites", "--no-cache").err == ""


def test_a_function_with_a_skipped_statement_may_make_other_calls(maycall, project):
    project({"a.c": "void goal(void) {}\nvoid half(void)\n{\n    int = ) goal();\n}\n"})
    found = maycall("callees", "half", "--json").json
    assert not found["complete"] and "(a.c:4)" in found["note"]
    assert "the calls of half at a.c:2 may be incomplete" in maycall("callees", "half").out
    assert maycall("callees", "goal", "--json").json["complete"]
    assert not maycall("graph", "--from", "half", "--json").json["complete"]
    assert "no call chain is known" in maycall("path", "half", "goal").err
