"""What `context` does beyond `flow`: callers apart, chains, budgets and the reuse of summaries."""

import pytest

from analysis.relations import coarse_of, fell_back, names, site_at, solver_of
from maycall.analysis.context.solver import ContextSolver
from maycall.facts.names import spelling_of
from maycall.limits import FlowBudget
from support import CASES, check, check_case, index, listed

PRELUDE = """
void *malloc(unsigned long), abort(void);
typedef void (*action)(void);
struct box { action run; struct box *next; };
int maybe(void);
static void a(void) {}
static void b(void) {}
static void c(void) {}
"""

PROGRAMS = {
    "a setter of a global": """
        static action hook;
        static action exchange(action f) { action old = hook; hook = f; return old; }
        int main(void) {
            exchange(a);
            action saved = exchange(b);
            hook(); // calls: b
            exchange(saved)(); // calls: b
            hook(); // calls: a
        }""",
    "a conditional setter": """
        static void offer(action *slot, action f) { if (maybe()) *slot = f; }
        int main(void) {
            action x = a, y = b;
            offer(&x, c);
            offer(&y, b);
            x(); // calls: a c
            y(); // calls: b
        }""",
    "arguments that are one place, then two": """
        static action set_both(action *x, action *y) { *x = a; *y = b; return *x; }
        int main(void) {
            action p, q;
            set_both(&p, &p)(); // calls: b
            p(); // calls: b
            set_both(&p, &q)(); // calls: a
            set_both(&q, &p);
            p(); // calls: b
            q(); // calls: a
        }""",
    "a swap with itself, and a rotation made of swaps": """
        static void swap(action *x, action *y) { action t = *x; *x = *y; *y = t; }
        static void rotate(action *x, action *y, action *z) { swap(x, y); swap(y, z); }
        int main(void) {
            action p = a, q = b, r = c;
            swap(&p, &p);
            p(); // calls: a
            rotate(&p, &q, &r);
            rotate(&r, &q, &p);
            p(); // calls: a
            q(); // calls: b
            r(); // calls: c
        }""",
    "a callee fills two elements of an array": """
        static void fill(action *table, action f, action g) { table[0] = f; table[1] = g; }
        int main(void) {
            action one[2], two[2];
            fill(one, a, b);
            fill(two, c, c);
            one[maybe()](); // calls: a b
            two[maybe()](); // calls: c
        }""",
    "constructors over an allocator wrapper": """
        static void *allocate(int size) { void *p = malloc(size); if (!p) abort(); return p; }
        static struct box *box_new(action f) {
            struct box *box = allocate(sizeof *box);
            box->run = f;
            return box;
        }
        static struct box *pair_new(action f, action g) {
            struct box *first = box_new(f);
            first->next = box_new(g);
            return first;
        }
        int main(void) {
            struct box *x = pair_new(a, b), *y = pair_new(c, a);
            x->run(); // calls: a
            x->next->run(); // calls: b
            y->run(); // calls: c
            y->next->run(); // calls: a
        }""",
    "two lists built by one function": """
        static void push(struct box **list, action f) {
            struct box *box = malloc(sizeof *box);
            box->run = f;
            box->next = *list;
            *list = box;
        }
        int main(void) {
            struct box *early = 0, *late = 0;
            push(&early, a);
            push(&late, c);
            push(&early, b);
            for (struct box *box = early; box; box = box->next)
                box->run(); // calls: a b
            late->run(); // calls: c
        }""",
    "structs by value": """
        static struct box make(action f) { struct box box = { f, 0 }; return box; }
        static struct box pass(struct box box) { return box; }
        static action second(struct box x, struct box y) { return y.run; }
        static action first(struct box x, struct box y) { return x.run; }
        int main(void) {
            struct box x = pass(make(a)), y = pass(make(b));
            x.run(); // calls: a
            y.run(); // calls: b
            first(make(c), make(a))(); // calls: c
            second(make(c), make(a))(); // calls: a
        }""",
    "a getter called through a pointer": """
        static action own(struct box *box) { return box->run; }
        static action following(struct box *box) { return box->next->run; }
        static action pick(action (*how)(struct box *), struct box *box) {
            return how(box); // calls: own following
        }
        int main(void) {
            struct box z = { c }, y = { b, &z }, x = { a, &y };
            pick(own, &x)(); // calls: a
            pick(following, &x)(); // calls: b
            pick(following, &y)(); // calls: c
        }""",
    "mutual recursion hands back each caller's own": """
        static action pong(action f, int n);
        static action ping(action f, int n) { return n ? pong(f, n - 1) : f; }
        static action pong(action f, int n) { return ping(f, n); }
        int main(void) {
            ping(a, 3)(); // calls: a
            pong(b, 3)(); // calls: b
            ping(c, 3)(); // calls: c
        }""",
    "recursion changes what it passes on": """
        static action hook;
        static void use_a(void) { hook = a; }
        static void use_b(void) { hook = b; }
        static void turn(action f, action g, int n) {
            if (n) turn(g, f, n - 1);
            else f(); // calls: use_a use_b
        }
        int main(void) {
            hook = c;
            turn(use_a, use_b, maybe());
            hook(); // calls: a b
            turn(use_a, use_a, maybe());
            hook(); // calls: a
        }""",
    "recursion stores through its argument": """
        static void set(action *slot, action f, int n) {
            if (n) set(slot, f, n - 1);
            else *slot = f;
        }
        int main(void) {
            action x = c, y = c;
            set(&x, a, 2);
            set(&y, b, 2);
            x(); // calls: a
            y(); // calls: b
        }""",
    "each activation has its own variables": """
        static void set(action *slot, action f) { *slot = f; }
        static void nest(int n) {
            action own;
            set(&own, a);
            if (n) nest(n - 1);
            own(); // calls: a
            set(&own, b);
            own(); // calls: b
        }
        int main(void) { nest(2); }""",
}


@pytest.mark.parametrize("case", sorted((CASES / "context").iterdir()), ids=lambda path: path.stem)
def test_case(case):
    check_case(case, "context")


@pytest.mark.parametrize("name", PROGRAMS)
def test_program(tmp_path, name):
    check(tmp_path, PRELUDE + PROGRAMS[name], "context")


CHAINS = """
static void apply(action f) {
    f(); /* call */
}
static void forward(action f) {
    apply(f); /* forwarded */
}
int main(void) {
    forward(a); /* with a */
    forward(b); /* with b */
    apply(c); /* with c */
}
"""


@pytest.mark.parametrize(
    "limits", [FlowBudget(), FlowBudget(summaries=0), FlowBudget(context_steps=0)]
)
@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        ([], "a b c"),
        (["with c"], "c"),
        (["forwarded"], "a b"),
        (["with b", "forwarded"], "b"),
        (["with c", "forwarded"], "a b"),  # cannot happen, so only its end counts
        (["with a"], "a b c"),
    ],
)
def test_a_chain_of_calls_selects_the_targets(tmp_path, limits, chain, expected):
    workspace = index(tmp_path, PRELUDE + CHAINS)
    solver = ContextSolver(workspace.program, coarse_of(workspace), limits)
    answer = solver.resolve(site_at(workspace, "call"), [site_at(workspace, c) for c in chain])
    assert names(answer) == set(expected.split())
    assert answer.definite == (len(answer.functions) == 1)


PASSED_BACK = """
static action pong(action f, int n);
static action ping(action f, int n) { return n ? pong(f, n - 1) : f; }
static action pong(action f, int n) { return ping(f, n); }
static action same(action f) { return f; }
int main(void) {
    ping(a, 1)(); /* recursion */
    ping(b, 1);
    same(b)(); /* plain */
    same(c);
}
"""


@pytest.mark.parametrize(
    ("limits", "falling"),
    [
        (FlowBudget(), []),
        (FlowBudget(cycle=1), ["recursion"]),
        (FlowBudget(depth=2), ["recursion"]),
        (FlowBudget(context_steps=0), ["recursion", "plain"]),
        (FlowBudget(summary_steps=0), ["recursion", "plain"]),
    ],
)
def test_only_the_part_beyond_the_budget_falls_back(tmp_path, limits, falling):
    workspace = index(tmp_path, PRELUDE + PASSED_BACK)
    solver = ContextSolver(workspace.program, coarse_of(workspace), limits)
    for label, exact, coarse in [("recursion", {"a"}, {"a", "b"}), ("plain", {"b"}, {"b", "c"})]:
        answer = solver.resolve(site_at(workspace, label))
        expected = (coarse, True) if label in falling else (exact, False)
        assert (names(answer), fell_back(answer)) == expected


def test_a_chain_of_calls_deeper_than_the_interpreters_stack(tmp_path):
    links = [f"static void f{n}(action f) {{ f{n - 1}(f); }}" for n in range(1, 600)]
    lines = ["static void f0(action f) { f(); } // calls: a", *links, "int main(void) { f599(a); }"]
    check(tmp_path, PRELUDE + "\n".join(lines), "context")


LAYERS = """
static action hook, spare;
static action same(action f) { return f; }
static void store(action f) { hook = f; }
static void middle(action f) { store(same(f)); }
static void aside(void) { spare = same(c); }
static void top(void) { middle(a); aside(); }
int main(void) {
    top();
    hook();
    spare();
    middle(b);
}
"""


@pytest.mark.parametrize(
    ("old", "new", "redone", "hook"),
    [
        ("{ hook = f; }", "{ action copy = f; hook = copy; }", "store", "a"),
        ("{ hook = f; }", "{ if (maybe()) hook = f; }", "store middle top main", "a"),
        ("middle(a); aside();", "middle(b); middle(a); aside();", "top", "a"),
        ("hook();", "hook = b; hook();", "main b", "b"),
        ("static action hook", "static void unused(void) { maybe(); } static action hook", "", "a"),
    ],
)
def test_an_edit_redoes_only_the_summaries_whose_input_changed(tmp_path, old, new, redone, hook):
    workspace = index(tmp_path, PRELUDE + LAYERS)
    listed(workspace, "context")
    workspace.set_buffer(tmp_path / "main.c", PRELUDE + LAYERS.replace(old, new))
    workspace.refresh()
    found = [targets for _, targets in sorted(listed(workspace, "context").items())]
    assert found == [{hook}, {"c"}]
    made = solver_of(workspace, "context").summarized
    assert {spelling_of(symbol): count for symbol, count in made.items()} == dict.fromkeys(
        redone.split(), 1
    )
