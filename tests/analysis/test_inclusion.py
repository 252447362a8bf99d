"""`andersen`, `callsite` and `object` on C."""

import pytest

from maycall.analysis.inclusion.solver import InclusionSolver
from maycall.analysis.program import sites_of
from maycall.analysis.solver import Gap
from maycall.facts.names import spelling_of, symbol_of
from maycall.limits import InclusionBudget
from support import CASES, check, check_case, index, listed

ANALYSES = ["andersen", "callsite", "object"]
HANDLERS = """
    typedef void (*handler)(void);
    static void red(void) {}
    static void green(void) {}
    static void blue(void) {}
"""


def cases(*groups):
    return [
        pytest.param(p, id=p.stem) for group in groups for p in sorted((CASES / group).iterdir())
    ]


def names(resolution):
    return {spelling_of(symbol_of(function)) for function in resolution.functions}


def solver_for(workspace, sensitivity="none", **budget):
    coarse = workspace.call_graph("auto").solver
    return InclusionSolver(workspace.program, coarse, sensitivity, 1, InclusionBudget(**budget))


def calls_in(workspace, function):
    (item,) = workspace.program.definitions(function)
    return list(sites_of(item))


def indirect_call_in(workspace, function):
    (site,) = (site for site in calls_in(workspace, function) if not site.call.is_direct)
    return site


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("case", cases("core", "idioms"))
def test_is_exact_on_the_case(case, analysis):
    check_case(case, analysis)


@pytest.mark.parametrize("case", ["constructor_wrapper.c", "identity_function.c"])
@pytest.mark.parametrize("analysis", ["callsite", "object"])
def test_contexts_keep_callers_and_their_heap_objects_apart(case, analysis):
    check_case(CASES / "context" / case, analysis)


@pytest.mark.parametrize(("depth", "targets"), [(0, 2), (2, 2), (3, 1)])
def test_depth_is_the_number_of_calls_remembered(tmp_path, depth, targets):
    source = (CASES / "context" / "two_level_wrapper.c").read_text()
    found = listed(index(tmp_path, source, context_depth=depth), "callsite")
    assert [len(functions) for functions in found.values()] == [targets, targets]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_call_to_a_wrapper_of_a_wrapper_makes_its_own_object(tmp_path, analysis):
    source = """
        #include <stdlib.h>
        struct job { handler run; };
        static void *checked(size_t size) { void *p = malloc(size); if (!p) abort(); return p; }
        static void *allocate(size_t size) { return checked(size); }
        static void set(struct job *job, handler run) { job->run = run; }
        int main(void) {
            struct job *first = allocate(8), *second = allocate(8);
            first->run = red;
            set(second, green);
            first->run(); // calls: red
            second->run(); // calls: green
        }
    """
    check(tmp_path, HANDLERS + source, analysis)


def test_objects_from_a_pool_are_told_apart_by_type(tmp_path):
    source = """
        struct timer { handler expire; };
        struct job { handler run; };
        static long pool[64], used;
        static void *take(void) { return &pool[used++]; }
        int main(void) {
            struct timer *timer = take();
            struct job *job = take();
            timer->expire = red;
            job->run = green;
            timer->expire(); // calls: red
            job->run(); // calls: green
        }
    """
    check(tmp_path, HANDLERS + source, "andersen")


def test_a_copy_of_untyped_bytes_carries_every_member(tmp_path):
    source = """
        #include <string.h>
        struct job { handler start, stop; };
        static void copy(void *to, const void *from, size_t size) { memcpy(to, from, size); }
        int main(void) {
            struct job model = { red, green }, other = { blue, blue }, job;
            copy(&job, &model, sizeof job);
            job.start(); // calls: red
            job.stop(); // calls: green
            other.stop(); // calls: blue
        }
    """
    check(tmp_path, HANDLERS + source, "andersen")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_library_is_handed_back_what_it_made(tmp_path, analysis):
    source = """
        #include <stdlib.h>
        struct stream { struct codec *codec; handler close; };
        struct codec { handler encode; };
        struct codec public_codec = { green };
        struct stream *stream_new(void) {
            struct stream *stream = malloc(sizeof *stream);
            stream->close = red;
            return stream;
        }
        void stream_mute(struct stream *stream) { stream->close = blue; }
        void stream_close(struct stream *stream) {
            stream->codec->encode(); // calls: green
            stream->close(); // calls: red blue
        }
    """
    check(tmp_path, HANDLERS + source, analysis)


def test_an_object_comes_back_through_outside_code(tmp_path):
    source = """
        struct job { handler run; };
        void enqueue(struct job *job), wait_for(struct job **done);
        struct job *dequeue(void);
        int main(void) {
            struct job job = { red }, *done, private = { green };
            enqueue(&job);
            dequeue()->run(); // calls: red
            wait_for(&done);
            done->run(); // calls: red
            private.run(); // calls: green
        }
    """
    check(tmp_path, HANDLERS + source, "andersen")


def test_a_function_handed_to_outside_code_gets_its_values_too(tmp_path):
    source = """
        struct job { handler run; };
        void on_idle(void (*work)(struct job *), struct job *job);
        static void work(struct job *job) {
            job->run(); // calls: red green
        }
        int main(void) {
            struct job now = { red }, later = { green };
            work(&now);
            on_idle(work, &later);
        }
    """
    check(tmp_path, HANDLERS + source, "andersen")


def test_a_parameter_that_nothing_passes_says_so(tmp_path):
    workspace = index(tmp_path, "void run(void (*task)(void)) { task(); }")
    resolution = solver_for(workspace).resolve(indirect_call_in(workspace, "run"))
    assert not resolution.functions
    assert Gap.OUTSIDE_CALLER in resolution.gaps


def test_a_pointer_to_a_member_is_named_by_it(tmp_path):
    source = """struct pair { int left, right; } pair;
        int main(void) {
            int *chosen = &pair.right;
            return *chosen;
        }
    """
    workspace = index(tmp_path, source)
    (pointee,) = solver_for(workspace).points_to(*workspace.probe("main.c", 4, "chosen")[:3])
    assert [spelling_of(step) for step in pointee.name.split()] == ["pair", "right"]


def test_a_null_receiver_still_runs_the_function(tmp_path):
    source = """
        static handler hook;
        static void install(int *options, handler given) { hook = given; }
        int main(void) {
            int *none = 0, some;
            install(none, red);
            install(&some, green);
            hook(); // calls: red green
        }
    """
    check(tmp_path, HANDLERS + source, "object")


APPLY = """
    void apply(handler given) { given(); }
    void forward(handler given) { apply(given); }
    int main(void) { forward(red); forward(green); apply(blue); }
"""


@pytest.mark.parametrize("sensitivity", ["callsite", "object"])
def test_a_chain_of_calls_chooses_the_context(tmp_path, sensitivity):
    workspace = index(tmp_path, HANDLERS + APPLY)
    solver, site = solver_for(workspace, sensitivity), indirect_call_in(workspace, "apply")
    assert names(solver.resolve(site)) == {"red", "green", "blue"}
    assert names(solver.resolve(site, calls_in(workspace, "main")[2:])) == {"blue"}
    assert names(solver.resolve(site, calls_in(workspace, "forward"))) == {"red", "green"}


def test_callers_are_the_sites_that_resolve_to_the_function(tmp_path):
    workspace = index(tmp_path, HANDLERS + APPLY)
    solver, site = solver_for(workspace), indirect_call_in(workspace, "apply")
    for function in solver.resolve(site).functions:
        assert list(solver.sites_reaching(symbol_of(function))) == [site]
    assert list(solver.sites_reaching("forward")) == []


INSTANCES = """
    struct job { handler run; };
    static struct job first = { red }, second = { green };
    static struct job *same(struct job *job) { return job; }
    void run_first(void) { same(&first)->run(); }
    void run_second(void) { struct job *job = same(&second); job->run(); }
    int main(void) { run_first(); run_second(); }
"""


@pytest.mark.parametrize("limit", ["steps", "facts"])
def test_with_no_budget_the_coarse_answer_stands_in(tmp_path, limit):
    workspace = index(tmp_path, HANDLERS + INSTANCES)
    solver = solver_for(workspace, **{limit: 0})
    resolution = solver.resolve(indirect_call_in(workspace, "run_first"))
    assert not solver.solution().complete
    assert (names(resolution), resolution.gaps) == ({"red", "green"}, {Gap.FELL_BACK})


def test_wherever_the_steps_run_out_an_answer_is_whole_or_says_that_it_fell_back(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("maycall.analysis.inclusion.graph.STEPS_BETWEEN_CHECKS", 1)
    source = """
        struct node { struct node *next; handler run; };
        struct node c = { 0, blue }, b = { &c, green }, a = { &b, red }, apart = { 0, red };
        handler slot, *out = &slot;
        void keep(struct node *node) { *out = node->run; }
        void (*keeper)(struct node *) = keep;
        void walk(void) { for (struct node *n = &a; n; n = n->next) keeper(n); slot(); }
        int main(void) { handler local = green; walk(); local(); }
    """
    workspace = index(tmp_path, HANDLERS + source)
    sites = workspace.call_graph("unify").sites()
    for sensitivity in ("none", "callsite", "object"):
        whole = solver_for(workspace, sensitivity)
        partly = False
        for steps in range(whole.solution().graph.steps):
            solver = solver_for(workspace, sensitivity, steps=steps)
            answers = [(solver.resolve(site), whole.resolve(site)) for site in sites]
            fell_back = [Gap.FELL_BACK in cut.gaps for cut, _ in answers]
            partly |= any(fell_back) and not all(fell_back)
            for cut, full in answers:
                assert cut == full or (Gap.FELL_BACK in cut.gaps and names(cut) >= names(full))
        assert partly


def test_without_clones_contexts_merge_and_the_answer_says_so(tmp_path):
    source = INSTANCES.replace("int main(void) {", "int main(void) { same(0);")
    workspace = index(tmp_path, HANDLERS + source)
    site = indirect_call_in(workspace, "run_first")
    exact = solver_for(workspace, "callsite").resolve(site)
    assert (names(exact), exact.gaps) == ({"red"}, set())
    merged = solver_for(workspace, "callsite", cloned_facts=0).resolve(site)
    assert (names(merged), merged.gaps) == ({"red", "green"}, {Gap.FELL_BACK})


def test_solving_can_be_cancelled_and_begun_again(tmp_path):
    def cancel(done, total):
        raise KeyboardInterrupt

    workspace = index(tmp_path, HANDLERS + INSTANCES)
    solver = solver_for(workspace, "callsite")
    with pytest.raises(KeyboardInterrupt):
        solver.prepare(cancel)
    assert names(solver.resolve(indirect_call_in(workspace, "run_second"))) == {"green"}
    solver.prepare(cancel)  # solved already, so there is nothing to report


def test_an_edit_shows_in_the_next_answer(tmp_path):
    source = HANDLERS + "int main(void) { handler chosen = red; chosen(); }"
    workspace = index(tmp_path, source)
    assert list(listed(workspace, "andersen").values()) == [{"red"}]
    workspace.set_buffer(tmp_path / "main.c", source.replace("= red", "= blue"))
    workspace.refresh()
    assert list(listed(workspace, "andersen").values()) == [{"blue"}]


@pytest.mark.parametrize(
    ("place", "single"),
    [
        ("plain", True),
        ("ops.run", True),
        ("one.inner.run", True),
        ("table[0]", False),
        ("many[0].run", False),
        ("two.left.run", False),
        ("row.cells[0].run", False),
        ("made->run", False),
    ],
)
def test_a_place_is_single_only_if_it_is_one_cell(tmp_path, place, single):
    source = f"""
        #include <stdlib.h>
        struct ops {{ handler run; }} ops, many[2];
        struct one {{ struct ops inner; }} one;
        struct two {{ struct ops left, right; }} two;
        struct row {{ struct ops cells[2]; }} row;
        handler plain, table[2];
        static void clear(struct ops *ops) {{ ops->run = red; }}
        int main(void) {{ struct ops *made = malloc(8); clear(&two.right); {place}(); }}
    """
    workspace = index(tmp_path, HANDLERS + source)
    solution, site = solver_for(workspace).solution(), indirect_call_in(workspace, "main")
    (found,) = solution.places(site.item, site.call.callee)
    assert solution.is_single(found) == single
