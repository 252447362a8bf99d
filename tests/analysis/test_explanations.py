"""Notes, certainty, guesses, trails, library models and declared edges."""

import pytest

from support import index

HOOK = "typedef void (*fn)(int);\nvoid a(int n) {} void b(int n) {}\n"


def answer(tmp_path, source, **settings):
    graph = index(tmp_path, HOOK + source, **settings).call_graph()
    targets, note, *_ = graph.targets(graph.sites()[-1])
    return [(each.function.name, each.certainty) for each in targets], note


def callers(tmp_path, source, name, **settings):
    graph = index(tmp_path, source, **settings).call_graph()
    return [
        (graph.procedure_of(each.site.item).name, each.site.call.via)
        for each in graph.callers(*graph.procedures_named(name))
    ]


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("static fn hook; void run(void) { hook(1); }", "never assigned"),
        ("void run(fn given) { given(1); }", "set by outside code"),
        ("extern fn hook; void run(void) { hook(1); }", "set by outside code"),
        ("fn find(void); void run(void) { find()(1); }", "set by outside code"),
        ("static fn f; void run(void) { fill(&f); f(1); }", "set by outside code"),
        ("void run(void) { ((fn)0x8000)(1); }", "not followed"),
        ('#include "gone.h"\nvoid run(struct ops *o) { o->go(1); }', "gone.h"),
    ],
)
def test_an_empty_list_says_why(tmp_path, source, reason):
    targets, note = answer(tmp_path, source)
    assert not targets and reason in note


def test_a_list_that_outside_code_may_add_to_says_so(tmp_path):
    source = "static fn hook = a; void set(fn f) { hook = f; } void run(void) { hook(1); }"
    targets, note = answer(tmp_path, source)
    assert targets == [("a", "possible")] and "outside code" in note


def test_a_sole_private_value_is_definite(tmp_path):
    assert answer(tmp_path, "void run(void) { fn f = b; f = a; f(1); }") == (
        [("a", "definite")],
        None,
    )


def test_a_value_that_other_files_could_set_is_not_definite(tmp_path):
    assert answer(tmp_path, "fn hook = a; void run(void) { hook(1); }") == (
        [("a", "possible")],
        None,
    )


def test_guesses_by_member_name_come_last(tmp_path):
    source = """
        struct known { fn go; } known = { a };
        void set(missing_t *m) { m->go = b; }
        void run(missing_t *m) { m->go(1); }
    """
    targets, note = answer(tmp_path, source)
    assert targets == [("b", "possible"), ("a", "guess")] and "header missing" in note


def test_a_function_given_out_as_data_may_come_back(tmp_path):
    source = """
        struct command { void (*run)(void *); void *data; };
        static void call(void *data);
        struct command table[] = { { call, (void *)a } };
        void install(void) { outside_register(table); call(0); }
        static void call(void *data) { ((fn)data)(1); }
    """
    assert answer(tmp_path, source)[0] == [("a", "guess")]


@pytest.mark.parametrize(
    ("call", "via"),
    [
        ("qsort(p, 1, 1, f)", "qsort"),
        ("bsearch(p, p, 1, 1, f)", "bsearch"),
        ("pthread_create(p, 0, f, p)", "pthread_create"),
        ("pthread_once(p, f)", "pthread_once"),
        ("thrd_create(p, f, p)", "thrd_create"),
        ("atexit(f)", "atexit"),
        ("signal(2, f)", "signal"),
        ("struct sigaction s; s.sa_handler = f; sigaction(2, &s, 0)", "sigaction"),
        ("CreateThread(0, 0, f, p, 0, 0)", "CreateThread"),
        ('xTaskCreate(f, "t", 1, p, 1, 0)', "xTaskCreate"),
    ],
)
@pytest.mark.parametrize("include", ["", "#include <signal.h>\n#include <stdlib.h>\n"])
def test_library_callbacks(tmp_path, include, call, via):
    source = f"{include}void f() {{}} void start(void *p) {{ {call}; }}"
    assert callers(tmp_path, source, "f") == [("start", via)]
    assert not index(tmp_path, source).call_graph().sites()


def test_unknown_outside_code_registers_and_a_model_makes_it_call(tmp_path):
    source = "void f(void *p) {} void start(void) { on_idle(f, 0); }"
    graph = index(tmp_path, source).call_graph()
    function = graph.procedures_named("f")[0]
    assert not graph.callers(function)
    assert [each.receiver for each in graph.registrations(function)] == ["on_idle"]
    models = [{"function": "on_idle", "callback": 1, "passes": [2]}]
    assert callers(tmp_path, source, "f", models=models) == [("start", "on_idle")]


def test_declared_edges(tmp_path):
    source = "void run(fn given) { given(1); } void trap(void) {}"
    edges = [{"caller": "run", "callee": "b"}, {"caller": "trap", "callee": "b"}]
    assert answer(tmp_path, source, edges=edges)[0] == [("b", "possible")]
    assert callers(tmp_path, HOOK + source, "b", edges=edges) == [("run", ""), ("trap", "settings")]


def test_an_edge_that_names_no_function_is_reported(tmp_path):
    workspace = index(tmp_path, HOOK, edges=[{"caller": "A", "callee": "b"}])
    assert ["`A`" in problem.message for problem in workspace.problems()] == [True]


def test_the_trail_follows_the_address(tmp_path):
    source = (
        "struct s { fn go; } one;\nstatic void set(fn f) {\n one.go = f;\n}\n"
        "void init(void) { set(a); }\nvoid run(void) { one.go(1); }"
    )
    graph = index(tmp_path, HOOK + source).call_graph()
    steps = graph.trail(graph.sites()[0], *graph.procedures_named("a"))
    assert [(step.location.line, step.text) for step in steps] == [
        (7, "a is passed to set as f"),
        (5, "stored in one.go"),
        (8, "called through one.go"),
    ]
