import re

from maycall.queries.doctor import Cause, diagnose
from maycall.queries.doctor_report import render, report_lines
from maycall.text.problems import Problem, ProblemKind
from support import index


def test_unresolved_pointers_come_costliest_first_each_with_its_cause(tmp_path):
    source = """
    void (*unset)(void);
    extern void (*foreign)(void);
    void api(void (*callback)(void)) { callback(); }
    void run(void) {
        unset();
        foreign();
        unset();
        foreign();
        foreign();
    }
    """
    diagnosis = diagnose(index(tmp_path, source))
    assert [(p.calls[0].expression, len(p.calls), p.cause) for p in diagnosis.unresolved] == [
        ("foreign", 3, Cause.OUTSIDE_VALUE),
        ("unset", 2, Cause.NEVER_ASSIGNED),
        ("callback", 1, Cause.OUTSIDE_CALLER),
    ]
    assert len({pointer.remedy for pointer in diagnosis.unresolved}) == 3


def test_a_missing_header_is_charged_for_the_calls_of_the_files_that_wanted_it(tmp_path):
    files = {
        "driver.h": '#include "sdk.h"\n',
        "driver.c": '#include "driver.h"\nvoid go(struct port *p) {\np->start();\np->stop(); }',
        "other.c": '#include "harmless.h"\n',
        "third.c": '#include "harmless.h"\n',
    }
    diagnosis = diagnose(index(tmp_path, files))
    assert [(h.name, h.cost, len(h.includes)) for h in diagnosis.missing_headers] == [
        ("sdk.h", 2, 1),
        ("harmless.h", 0, 2),
    ]
    assert "driver.h:1:1: sdk.h is not found (1 include; may cost 2 answers)" in render(diagnosis)


def test_skipped_syntax_is_named(tmp_path):
    report = render(diagnose(index(tmp_path, "void f(void) {}\nint = ) ( @ ;\nvoid g(void) {}")))
    assert "Skipped syntax" in report
    assert "\nmain.c:2:1: " in report


def test_a_declared_edge_mends_an_unresolved_call(tmp_path):
    source = "void on(int n) {}\nextern void (*hook)(void);\nvoid run(void) { hook(); }"
    workspace = index(tmp_path, source, edges=[{"caller": "run", "callee": "on"}])
    report = render(diagnose(workspace))
    assert report.startswith("Resolved 1 of 1 ")
    assert "remedy" not in report


def test_a_files_own_missing_header_takes_the_blame(tmp_path):
    files = {
        "common.h": '#include "platform.h"\n',
        "main.c": '#include "common.h"\n#include "sdk.h"\nvoid go(struct port *p) { p->start(); }',
    }
    headers = diagnose(index(tmp_path, files)).missing_headers
    assert [(header.name, header.cost) for header in headers] == [("sdk.h", 1), ("platform.h", 0)]


def test_a_short_report_gives_a_broken_file_one_line(tmp_path):
    broken = "void f%d(void) { int = ; }\n"
    diagnosis = diagnose(index(tmp_path, {"a.c": broken % 0, "b.c": broken % 1 + broken % 2}))
    short = render(diagnosis, limit=1)
    assert "(and 1 more in this file)" in short
    assert "a.c" not in short
    assert render(diagnosis).count(".c:") == 3


def test_the_figures_add_up(tmp_path):
    files = {
        "core/a.c": """
        static void on(void) {}
        static void (*hook)(void) = on;
        void api(void (*given)(void), int n) { hook(); (n ? given : on)(); }
        """,
        "plugin/b.c": """
        extern void (*first)(int, int), (*second)(int, int);
        void run(void) { first(1, 2); first(1, 2); first(1, 2); second(1, 2); second(1, 2); }
        """,
        "c.c": "void lone(void (*given)(int, int)) { given(1, 2); }",
    }
    report = render(diagnose(index(tmp_path, files)), limit=1)
    assert report.splitlines()[:3] == [
        "Resolved 2 of 8 indirect calls with the auto analysis.",
        "Unresolved: 6 (0 with only guesses, 6 with no target): 5 in plugin/, 1 in ./.",
        "Not complete: 7 of 8 lists (1 resolved, 6 unresolved).",
    ]
    assert re.search(r"Unresolved calls \(6\)\n.*first has no target \(3 calls\)", report)
    assert "... and 3 calls more" in report
    assert re.search(r"may be incomplete \(1\)\ncore/a.c:4:.*\n    cause: \w", report)


def test_other_code_and_rival_headers_are_folded_information(tmp_path, monkeypatch):
    workspace = index(tmp_path, "int main(void) {}")
    problems = [
        Problem(f"{folder}/{number}.cpp", 0, ProblemKind.OTHER_CODE, "C++ is not read")
        for folder, count in (("gui", 200), ("tools", 2))
        for number in range(count)
    ]
    problems += [Problem(f"{n}.c", 1, ProblemKind.RIVAL_HEADERS, "a/opt.h won") for n in range(99)]
    monkeypatch.setattr(workspace, "problems", lambda: problems)
    diagnosis = diagnose(workspace)
    report = render(diagnosis)
    assert diagnosis.faults == ()
    assert "Nothing needs mending." in report
    assert re.findall(r"^\S+:1:1: .*|\(\d+\)$", report, re.MULTILINE) == [
        "(202)",
        "gui/0.cpp:1:1: C++ is not read (and 199 more in this folder)",
        "tools/0.cpp:1:1: C++ is not read (and 1 more in this folder)",
        "(99)",
        "0.c:1:1: a/opt.h won (and 98 more like it)",
    ]
    unfolded = report_lines(diagnosis, None, folds=False)
    assert sum(line.location is not None for line in unfolded) == len(problems)


def test_what_unread_code_sets_or_a_cast_hides_is_not_called_never_assigned(tmp_path):
    files = {
        "main.c": """
        void (*hook)(int, int);
        void run(char *raw) { hook(1, 2); (*(void (**)(int, int))(raw + 8))(1, 2); }
        """,
        "gui.cpp": "void start() { hook = handler; }",
    }
    causes = [pointer.cause for pointer in diagnose(index(tmp_path, files)).unresolved]
    assert causes[0] is Cause.OUTSIDE_VALUE
    assert causes[1] is not Cause.NEVER_ASSIGNED
