"""A list is complete, or says why it may not be.

`programs/` has the format of `facts/programs/`. A call with `/* doubt: WORDS */` on its line must
not be complete, and must have those words in its note. Every other call must be complete.
"""

import re
from pathlib import Path

import pytest

from maycall import limits
from maycall.analysis.answers import Certainty
from maycall.analysis.registry import ANALYSES
from maycall.queries.callers import callers_of
from maycall.text.problems import ProblemKind
from support import PRELUDE, check, index, inverse_faults, listed, read_programs

PROGRAMS = Path(__file__).with_name("programs")
DOUBT = re.compile(r"/\* doubt: (.*?) \*/")


def answers(workspace, analysis=None):
    graph = workspace.call_graph(analysis)
    return [(site.location, graph.targets(site)) for site in graph.sites()]


@pytest.mark.parametrize(("title", "files"), read_programs(PROGRAMS))
def test_program(tmp_path, title, files):
    for (file, line, _), answer in answers(check(tmp_path, files)):
        doubt = DOUBT.search(files[file].split("\n")[line - 1])
        assert answer.complete == (doubt is None), (line, answer.note)
        if doubt:
            assert doubt[1] in answer.note
            assert re.search(r"\(\S+:\d+\)", answer.note)
            assert Certainty.DEFINITE not in [each.certainty for each in answer.targets]


@pytest.mark.parametrize(("title", "files"), read_programs(PROGRAMS, "unseen_code"))
def test_no_analysis_promises_more_than_the_default(tmp_path, title, files):
    workspace = index(tmp_path, files)
    doubted = {place for place, answer in answers(workspace) if not answer.complete}
    for analysis in ANALYSES:
        for place, answer in answers(workspace, analysis):
            assert place not in doubted or not answer.complete, analysis
            assert not any("$" in each.function.name for each in answer.targets), analysis


@pytest.mark.parametrize(("title", "files"), read_programs(PROGRAMS, "other_names"))
def test_an_analysis_that_lacks_a_callee_says_so(tmp_path, title, files):
    workspace = index(tmp_path, files)
    true = listed(workspace)
    for analysis in ANALYSES:
        found = listed(workspace, analysis)
        for (file, line, _), answer in answers(workspace, analysis):
            assert true[file, line] <= found[file, line] or not answer.complete, analysis


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            {"main.c": "void f(void) {}", "app.cpp": "void g() { f(); }"},
            "C++ names `f` (app.cpp:1)",
        ),
        (
            {"main.c": "void f(void) {}", "vectors.s": "\n.word f"},
            "assembly names `f` (vectors.s:2)",
        ),
        (
            "static void f(void) {}\nstatic DECLARE_WORK(work, f);",
            "DECLARE_WORK names `f` (main.c:2)",
        ),
        ("void f(void) {}\nvoid g(void) { f(); lib_on_exit(f); }", "lib_on_exit"),
        ("void f(void) {}\nstruct theirs ops = { .open = f };\nvoid g(void) { f(); }", "main.c:2"),
        (
            {
                "main.c": "void f(void) {} void (*hook)(void) = f; void g(void) { hook(); }",
                "app.cpp": "void h() { hook(); }",
            },
            "C++ names `hook`",
        ),
    ],
)
def test_callers_that_may_be_more_say_so(tmp_path, source, words):
    graph = index(tmp_path, source).call_graph()
    found = callers_of(graph, *graph.procedures_named("f"))
    assert not found.complete and words in found.note


@pytest.mark.parametrize("name", ["a", "b", "c"])
def test_callers_that_were_all_found_are_complete(tmp_path, name):
    graph = index(tmp_path, PRELUDE + "int main() { fn p = a; p(); b(); }").call_graph()
    assert callers_of(graph, *graph.procedures_named(name)).complete


@pytest.mark.parametrize("limit", ["CHOICE_TOKENS", "READINGS"])
def test_a_definition_that_a_limit_cuts_marks_what_it_names(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    source = """
        static fn hook = a, apart = a;
        #ifdef X
        #define RESET() do { hook = b; } while (0)
        #else
        #define RESET() do { hook = c; } while (0)
        #endif
        #define START() RESET()
        int main() { WHICH(); hook(); apart(); }
    """.replace("WHICH", "RESET" if limit == "READINGS" else "START")
    (_, hook), (_, apart) = answers(index(tmp_path, PRELUDE + source))
    assert not hook.complete and "past a limit" in hook.note
    assert apart.complete


def test_files_of_other_code_and_rival_headers_are_named(tmp_path):
    files = {
        "main.c": '#include "board.h"\n#include "rows.inc"',
        "rows.inc": '#include "board.h"',
        "one/board.h": "#define A 1",
        "two/board.h": "#define A 2",
        "app.cpp": "int x;",
        "notes.dat": '#include "board.h"',
    }
    problems = index(tmp_path, files).problems()
    assert [str(each) for each in problems if each.kind is ProblemKind.OTHER_CODE] == [
        "app.cpp: C++ is not read"
    ]
    rivals = [each for each in problems if each.kind is ProblemKind.RIVAL_HEADERS]
    assert (rivals[0].file, rivals[0].line) == ("main.c", 1)
    assert "one/board.h" in rivals[0].message and "two/board.h" in rivals[0].message


@pytest.mark.parametrize("is_open", [False, True])
def test_an_edit_to_a_rival_or_to_other_code_changes_the_answer(tmp_path, is_open):
    files = {
        "main.c": f'{PRELUDE}#include "board.h"\nfn hook = a;\n'
        "int main() {\n#if ALARM\nhook = b;\n#endif\nhook(); }",
        "one/board.h": "#define ALARM 0",
        "two/board.h": "#define ALARM 0",
        "app.cpp": "",
    }
    workspace = index(tmp_path, files)

    def after(name, text):
        if is_open:
            workspace.set_buffer(tmp_path / name, text)
        else:
            (tmp_path / name).write_text(text)
            workspace.files_changed([tmp_path / name])
        workspace.index()
        ((_, answer),) = answers(workspace)
        return [each.function.name for each in answer.targets], answer.complete

    assert after("two/board.h", "#define ALARM 0\n") == (["a"], True)
    assert after("two/board.h", "#define ALARM 1") == (["a", "b"], True)
    assert after("app.cpp", "void f() { hook = 0; }") == (["a", "b"], False)
    assert after("two/board.h", "#define ALARM 0") == (["a"], False)
    assert after("app.cpp", "void f() {}") == (["a"], True)


@pytest.mark.parametrize(
    ("include", "template"),
    [
        ("<codec_config.h>", {"codec_config.h.in": "#define CODEC_VERSION @MAJOR@\n"}),
        ('"codec_config.h"', {"cmake/codec_config.h.cmake": "#cmakedefine CODEC_VERSION 1\n"}),
        ('"codec_config.h"', {}),
    ],
)
def test_the_hosts_copy_of_a_generated_header_decides_nothing(
    tmp_path, monkeypatch, include, template
):
    (tmp_path / "host").mkdir()
    (tmp_path / "host/codec_config.h").write_text("#define CODEC_VERSION 2\n")
    monkeypatch.setenv("MAYCALL_SYSTEM_INCLUDES", str(tmp_path / "host"))
    main = f"""{PRELUDE}#include {include}
#if CODEC_VERSION >= 3
static fn decode = a;
#else
static fn decode = b;
#endif
int main() {{ decode(); }} // calls: a b
"""
    check(tmp_path / "tree", {"main.c": main, **template})


def test_functions_from_one_macro_use_are_separate_callers(tmp_path):
    source = """
        #define BOTH void walk(void (*f)(void)) { f(); } void destroy(void (*f)(void)) { f(); }
        BOTH
        static void visit(void) {}
        static void release(void) {}
        int main(void) { walk(visit); destroy(release); }
    """
    graph = index(tmp_path, source).call_graph()
    listed = {
        site.item.function.symbol: [each.function.name for each in graph.targets(site).targets]
        for site in graph.sites()
    }
    assert listed == {"walk": ["visit"], "destroy": ["release"]}
    assert not list(inverse_faults(graph))
