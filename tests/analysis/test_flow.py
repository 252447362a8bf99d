"""What `flow` does, and `context` must do too."""

import pytest

from analysis.relations import coarse_of, fell_back, names, site_at, solver_of
from maycall.analysis.context.solver import ContextSolver
from maycall.analysis.flow.solver import FlowSolver
from maycall.limits import FlowBudget
from support import CASES, check, check_case, index

PRELUDE = """
void *malloc(unsigned long), exit(int), abort(void);
typedef void (*action)(void);
int maybe(void);
static void a(void) {}
static void b(void) {}
static void c(void) {}
"""

# Each list is what some path through the program calls, and no more.
PROGRAMS = {
    "short circuits": """
        int main(void) {
            action f = a;
            if (maybe() && (f = b, maybe()))
                f(); // calls: b
            else
                f(); // calls: a b
            maybe() || (f = c);
            f(); // calls: a b c
        }""",
    "break and continue": """
        int main(void) {
            action f = a;
            for (;;) {
                f(); // calls: a b
                f = b;
                if (maybe()) continue;
                f = c;
                break;
            }
            f(); // calls: c
        }""",
    "a path that exits": """
        static void die(void) { exit(1); }
        int main(void) {
            action f = a;
            if (maybe()) { f = b; die(); }
            if (maybe()) { f = c; abort(); }
            f(); // calls: a
        }""",
    "a static initializer is overwritten": """
        static action hook = a;
        static void fire(void) { hook(); } // calls: a b
        int main(void) {
            hook(); // calls: a
            fire();
            hook = b;
            fire();
            hook = c;
            hook(); // calls: c
        }""",
    "a static local keeps its value between calls": """
        static void step(void) {
            static action next = a;
            next(); // calls: a b
            next = b;
            next(); // calls: b
        }
        int main(void) { step(); step(); }""",
    "what a callee leaves alone is not mixed between its callers": """
        static action hook;
        static void fire(void) { hook(); } // calls: a b
        int main(void) {
            hook = a;
            fire();
            hook(); // calls: a
            hook = b;
            fire();
            hook(); // calls: b
        }""",
    "the call graph follows the order of assignments": """
        static action hook = a;
        static void install_b(void) { hook = b; }
        static void install_c(void) { hook = c; }
        int main(void) {
            action install = install_b;
            install(); // calls: install_b
            hook(); // calls: b
            install = install_c;
            install(); // calls: install_c
            hook(); // calls: c
        }""",
    "a parameter is reassigned": """
        static void run(action f) {
            f(); // calls: a
            f = b;
            f(); // calls: b
        }
        int main(void) { run(a); }""",
    "an out parameter overwrites": """
        static void choose(action *out) { *out = b; }
        int main(void) {
            action f = a;
            choose(&f);
            f(); // calls: b
        }""",
    "a member is overwritten through a pointer": """
        struct ops { action run, stop; };
        struct device { struct ops ops; struct ops *active; };
        int main(void) {
            struct ops spare = { c, c };
            struct device device = { { a, a }, &spare };
            device.active->run(); // calls: c
            device.active = &device.ops;
            device.active->run = b;
            device.ops.run(); // calls: b
            device.active->stop(); // calls: a
            spare.run(); // calls: c
        }""",
    "a struct is returned": """
        struct ops { action run; };
        static struct ops make(void) { struct ops ops = { a }; ops.run = b; return ops; }
        int main(void) {
            struct ops ops = { c };
            ops = make();
            ops.run(); // calls: b
        }""",
    "a struct is cleared by outside code": """
        void clear(void *);
        struct ops { action run; };
        int main(void) {
            struct ops ops;
            clear(&ops);
            ops.run = a;
            ops.run(); // calls: a
            ops.run = b;
            ops.run(); // calls: b
        }""",
    "arrays take weak updates": """
        struct slots { action at[2]; };
        struct ops { action run; };
        int main(void) {
            action table[2];
            table[0] = a;
            table[0](); // calls: a
            table[1] = b;
            table[maybe()](); // calls: a b
            struct slots slots;
            slots.at[0] = a;
            slots.at[1] = c;
            slots.at[maybe()](); // calls: a c
            struct ops all[2];
            struct ops *cursor = all;
            cursor->run = b;
            cursor[1].run = c;
            all[maybe()].run(); // calls: b c
        }""",
    "two structs of one type in a variable that no pointer leads to": """
        struct ops { action run; const struct ops *next; };
        struct device { struct ops rx, tx; };
        static const struct ops last = { c };
        static struct device device = { { a, &last }, { b } };
        int main(void) {
            device.rx.run(); // calls: a
            device.rx.next->run(); // calls: c
            device.rx.run = c;
            device.rx.run(); // calls: c
            device.tx.run(); // calls: b
        }""",
    "a struct in an anonymous union, beside another of its type": """
        struct ops { action run; };
        struct pair { union { struct ops first; }; struct ops second; };
        int main(void) {
            struct pair pair, *same = &pair;
            pair.first.run = a;
            pair.second.run = b;
            (maybe() ? same->first.run : same->second.run)(); // calls: a b
        }""",
    "a pointer that is stored through is not null": """
        static action *slot(action *given) { return given ? given : 0; }
        int main(void) {
            action f = a;
            *slot(&f) = b;
            f(); // calls: b
        }""",
    "two structs of one type in one object": """
        struct ops { action run; };
        struct pair { struct ops first, second; };
        int main(void) {
            struct pair pair;
            pair.first.run = a;
            pair.second.run = b;
            (maybe() ? &pair.first : &pair.second)->run(); // calls: a b
        }""",
    "members that a cast merges by type are still two cells": """
        struct base { action run; };
        struct other { action go; };
        struct both { struct base first; struct other second; };
        static void convert(struct base *base) { ((struct other *)base)->go = 0; }
        int main(void) {
            struct base spare;
            struct both both;
            convert(&spare);
            both.first.run = a;
            both.second.go = b;
            (maybe() ? both.first.run : both.second.go)(); // calls: a b
        }""",
    "a variable has an alias": """
        action hook;
        extern action other_name __attribute__((alias("hook")));
        int main(void) {
            hook = a;
            if (maybe()) other_name = b;
            hook(); // calls: a b
        }""",
    "heap objects take weak updates": """
        int main(void) {
            action *older = 0, *newer = 0;
            for (int i = 0; i < 2; i++) {
                older = newer;
                newer = malloc(sizeof *newer);
                *newer = a;
            }
            (*newer)(); // calls: a
            *newer = b;
            (*(maybe() ? older : newer))(); // calls: a b
        }""",
    "a recursive function's variable is reached by address": """
        static void nest(action *outer, int depth) {
            action own = depth ? a : b;
            if (depth) { nest(&own, depth - 1); return; }
            own = maybe() ? own : b;
            (*(maybe() ? outer : &own))(); // calls: a b
        }
        int main(void) { nest(0, 1); }""",
    "a recursive call leaves the caller's variables alone": """
        static void descend(int depth) {
            action f = a;
            if (depth) descend(depth - 1);
            f(); // calls: a
            f = b;
            f(); // calls: b
        }
        int main(void) { descend(2); }""",
    "variadic arguments": """
        #include <stdarg.h>
        static void each(int count, ...) {
            va_list list;
            va_start(list, count);
            while (count--)
                va_arg(list, action)(); // calls: a b
            va_end(list);
        }
        int main(void) { each(2, a, b); }""",
    "setjmp returns again": """
        #include <setjmp.h>
        static jmp_buf again;
        static action hook;
        static void fail(void) { hook = b; longjmp(again, 1); }
        int main(void) {
            action volatile local = c;
            local = a;
            hook = a;
            if (setjmp(again)) {
                hook(); // calls: a b
                local(); // calls: a b
                return 0;
            }
            local = b;
            fail();
        }""",
    "a signal handler may store at any time": """
        #include <signal.h>
        static action hook, private;
        static void on_signal(int number) { hook = b; }
        int main(void) {
            signal(SIGINT, on_signal);
            hook = a;
            hook(); // calls: a b
            private = a;
            private = c;
            private(); // calls: c
        }""",
    "a thread sees every value, and stores through its argument": """
        #include <pthread.h>
        static action watched = a;
        static void *work(void *slot) {
            watched(); // calls: a b
            *(action *)slot = c;
            return 0;
        }
        int main(void) {
            pthread_t thread;
            action shared;
            pthread_create(&thread, 0, work, &shared);
            watched = b;
            shared = a;
            shared(); // calls: a c
        }""",
    "a thread's own variables are its own, until it publishes one": """
        #include <pthread.h>
        static action *published;
        static void set(action *slot) { *slot = b; }
        static void publish(action *slot) { published = slot; }
        static void *work(void *unused) {
            action own = a, shown = a;
            set(&own);
            own(); // calls: b
            publish(&shown);
            shown = a;
            shown(); // calls: a c
            return 0;
        }
        int main(void) {
            pthread_t thread;
            pthread_create(&thread, 0, work, 0);
            *published = c;
        }""",
    "a callback of unknown code may store at any time": """
        void subscribe(action);
        static action hook;
        static void on_event(void) { hook = b; }
        int main(void) {
            subscribe(on_event);
            hook = a;
            maybe();
            hook(); // calls: a b
        }""",
    "a constructor runs before main": """
        static action hook = a;
        __attribute__((constructor)) static void start(void) { if (maybe()) hook = b; }
        int main(void) { hook(); } // calls: a b
        """,
    "a comparison runs any number of times": """
        #include <stdlib.h>
        static action hook;
        static int compare(const void *x, const void *y) {
            hook(); // calls: a b
            hook = b;
            return 0;
        }
        int main(void) {
            int numbers[4];
            hook = c;
            hook = a;
            qsort(numbers, maybe(), sizeof *numbers, compare);
            hook(); // calls: a b
        }""",
    "the callee may be read before or after its arguments": """
        static void first(int n) {}
        static void second(int n) {}
        static void (*hook)(int) = first;
        static int change(void) { hook = second; return 0; }
        int main(void) { hook(change()); } // calls: first second
        """,
    "bytes are copied over it": """
        #include <string.h>
        struct ops { action run; };
        static void copy(void *to, const void *from, int size) { memcpy(to, from, size); }
        int main(void) {
            struct ops ops = { a }, other = { b };
            copy(&ops, &other, maybe() * sizeof ops);
            ops.run(); // calls: a b
        }""",
    "code that nothing reaches": """
        static void run(action f) { f(); } // calls: a
        static void unused(void) {
            action f = a;
            f = b;
            f(); // calls: a b
            run(c);
        }
        int main(void) { run(a); exit(0); unused(); }""",
    "a function whose caller is hidden in an unknown macro": """
        static void run(action f) { f(); } // calls: a b
        TEST_CASE(suite, first) { run(b); }
        int main(void) { run(a); }""",
    "a library is entered in any order": """
        static action hook = a;
        void use_b(void) { hook = b; }
        void fire(void) { hook(); } // calls: a b c
        void fire_c(void) {
            hook = c;
            hook(); // calls: c
        }""",
    "a library's user may call back into it": """
        static action hook;
        void use_b(void) { hook = b; }
        void run(int (*user)(int)) {
            hook = a;
            user(0); // calls:
            hook(); // calls: a b
        }""",
}

both_analyses = pytest.mark.parametrize("analysis", ["flow", "context"])
both_solvers = pytest.mark.parametrize("make", [FlowSolver, ContextSolver])


@both_analyses
@pytest.mark.parametrize("case", sorted((CASES / "flow").iterdir()), ids=lambda path: path.stem)
def test_case(case, analysis):
    check_case(case, analysis)


@both_analyses
@pytest.mark.parametrize("name", PROGRAMS)
def test_program(tmp_path, name, analysis):
    check(tmp_path, PRELUDE + PROGRAMS[name], analysis)


@both_analyses
def test_two_programs_each_start_from_the_initializers(tmp_path, analysis):
    header = "typedef void (*action)(void); extern action hook; void a(void), b(void);\n"
    files = {
        "shared.c": header + "void a(void) {} void b(void) {} action hook = a;",
        "one.c": header + "int main(void) { hook = b;\n hook(); } // calls: b\n",
        "two.c": header + "int main(void) { hook(); } // calls: a\n",
    }
    check(tmp_path, files, analysis)


@both_analyses
def test_each_file_has_its_own_copy_of_a_headers_static_variable(tmp_path, analysis):
    files = {
        "hook.h": "static void (*hook)(void); void a(void), b(void), other(void);",
        "other.c": '#include "hook.h"\nvoid other(void) { hook = b; }',
        "main.c": '#include "hook.h"\nint main(void) { hook = a; other(); hook(); } // calls: a b',
    }
    check(tmp_path, files, analysis)


@both_analyses
def test_a_library_keeps_what_its_test_does_not_try(tmp_path, analysis):
    files = {
        "library.c": PRELUDE
        + """
        static action hook;
        void use_a(void) { hook = a; }
        void use_b(void) { hook = b; }
        void fire(void) { hook(); } // calls: a b
        """,
        "test.c": "void use_a(void), fire(void); int main(void) { use_a(); fire(); }",
    }
    check(tmp_path, files, analysis)


@both_analyses
def test_a_target_is_definite_only_if_the_value_is_never_anything_else(tmp_path, analysis):
    source = """
    void fill(action *);
    static action unset;
    static const action fixed = a;
    int main(void) {
        action f = b, g = a;
        f = a;
        f(); /* overwritten */
        fixed(); /* constant */
        if (maybe()) unset = a;
        unset(); /* perhaps null */
        if (maybe()) f = b;
        f(); /* either */
        fill(&g);
        g(); /* handed out */
    }
    """
    workspace = index(tmp_path, PRELUDE + source)
    solver = solver_of(workspace, analysis)
    labels = ["overwritten", "constant", "perhaps null", "either", "handed out"]
    definite = [label for label in labels if solver.resolve(site_at(workspace, label)).definite]
    assert definite == ["overwritten", "constant"]


LOCAL_AND_GLOBAL = """
static action hook;
static void set(void) { hook = b; }
int main(void) {
    action f = a;
    f = c;
    f(); /* local */
    hook = a;
    set();
    hook(); /* global */
}
"""


@both_solvers
@pytest.mark.parametrize(
    ("limits", "falling"),
    [
        (FlowBudget(), []),
        (FlowBudget(carrying=0), ["global"]),
        (FlowBudget(flow_steps=0), ["local", "global"]),
    ],
)
def test_only_the_part_beyond_the_budget_falls_back(tmp_path, make, limits, falling):
    workspace = index(tmp_path, PRELUDE + LOCAL_AND_GLOBAL)
    solver = make(workspace.program, coarse_of(workspace), limits)
    for label, exact, coarse in [("local", {"c"}, {"a", "c"}), ("global", {"b"}, {"a", "b"})]:
        answer = solver.resolve(site_at(workspace, label))
        expected = (coarse, True) if label in falling else (exact, False)
        assert (names(answer), fell_back(answer)) == expected


@both_solvers
def test_a_pointer_to_too_many_objects_falls_back(tmp_path, make):
    source = """
    int main(void) {
        action f = a, g = b;
        *(maybe() ? &f : &g) = c;
        f = b;
        f(); /* call */
    }
    """
    workspace = index(tmp_path, PRELUDE + source)
    solver = make(workspace.program, coarse_of(workspace), FlowBudget(objects=1))
    answer = solver.resolve(site_at(workspace, "call"))
    assert (names(answer), fell_back(answer)) == ({"a", "b", "c"}, True)


@both_solvers
def test_solving_can_be_cancelled_at_every_report(tmp_path, make):
    workspace = index(tmp_path, PRELUDE + LOCAL_AND_GLOBAL)
    reports = []
    make(workspace.program, coarse_of(workspace)).prepare(lambda *report: reports.append(report))
    assert len(reports) > 3
    for allowed in range(len(reports)):
        solver = make(workspace.program, coarse_of(workspace))
        remaining = iter(range(allowed))

        def cancel(done, total, remaining=remaining):
            if next(remaining, None) is None:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            solver.prepare(cancel)
        assert names(solver.resolve(site_at(workspace, "global"))) == {"b"}


@both_solvers
def test_points_to_in_a_large_program_follows_the_one_function(tmp_path, make):
    workspace = index(tmp_path, PRELUDE + LOCAL_AND_GLOBAL)
    solver = make(workspace.program, coarse_of(workspace), FlowBudget(probe_facts=0))
    item, call = site_at(workspace, "global")
    position = item.facts.index(call)
    assert [pointee.definite for pointee in solver.points_to(item, "%f", position)] == [True]
    assert len(solver.points_to(item, call.callee, position)) == 2
