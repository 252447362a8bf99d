"""The worked examples of the paper on generalized points-to graphs."""

from analysis.relations import relations, solver_of
from support import check, index, listed

# Figure 2, with a caller that gives `y` a value.
RUNNING_EXAMPLE = """
int maybe(void);
void look(void);
int **x, **y;
int *z, *a, *b, *c;
int d, e, u, v, w;
void g(void)
{
    a = &e;
    if (maybe()) {
        *x = z;
        z = &u;
    } else {
        y = &b;
        z = &v;
    }
    x = &b;
    *y = &d;
}
void f(void)
{
    x = &a;
    z = &w;
    g();
    look(); /* after the call */
    *x = z;
    look(); /* at the end */
}
int main(void)
{
    y = &c;
    f();
    return 0;
}
"""


def targets(workspace, label, pointers):
    found = {}
    for pointer, target, _ in sorted(relations(workspace, "context", label, pointers)):
        found[pointer] = found.get(pointer, "") + target
    return found


def test_running_example(tmp_path):
    workspace = index(tmp_path, RUNNING_EXAMPLE)
    after_call = {"x": "b", "y": "bc", "z": "uv", "a": "ew", "b": "d", "c": "d"}
    assert targets(workspace, "after the call", "x y z a b c") == after_call
    # `x` is defined on every path, so the last store is a strong update of `b`.
    assert targets(workspace, "at the end", "x y z a b c") == after_call | {"b": "uv"}


def test_figure_17_has_one_summary_for_each_value_of_the_function_pointer(tmp_path):
    source = """
    typedef void (*action)(void);
    static void a(void) {}
    static void b(void) {}
    static void c(void) {}
    static action x, y, z;
    static void p(void) { y = x; }
    static void q(void) { y = z; }
    static void g(action fp) { fp(); }
    int main(void)
    {
        action fp = p;
        x = a;
        g(fp);
        y();
        fp = q;
        z = b;
        g(fp);
        y();
        z = c;
        g(fp);
        y();
    }
    """
    workspace = index(tmp_path, source)
    found = [functions for _, functions in sorted(listed(workspace, "context").items())]
    assert found == [{"p", "q"}, {"a"}, {"b"}, {"c"}]
    made = solver_of(workspace, "context").summarized
    counts = {symbol.partition("@")[0]: count for symbol, count in made.items()}
    assert (counts["g"], counts["p"], counts["q"]) == (2, 1, 1)


def test_inconclusive_compositions_of_figure_10_respect_the_callers_aliases(tmp_path):
    source = """
    void look(void);
    int **x, **y, *p, *q, *r, *s;
    int a, b, c, d;
    static void overwrite(void)
    {
        *x = &a;
        p = &b;
        r = *x;
        q = &c;
        *y = &d;
        s = q;
    }
    int main(void)
    {
        int *spare, *other;
        x = &p;
        y = &q;
        overwrite();
        look(); /* aliased */
        x = &spare;
        y = &other;
        overwrite();
        look(); /* apart */
    }
    """
    workspace = index(tmp_path, source)
    assert targets(workspace, "aliased", "r s") == {"r": "b", "s": "d"}
    assert targets(workspace, "apart", "r s") == {"r": "a", "s": "c"}


def test_recursion_of_figure_14_starts_from_the_summary_that_never_returns(tmp_path):
    source = """
    int maybe(void);
    void look(void);
    int *y, a, b;
    static void p(void)
    {
        if (maybe()) {
            y = &a;
        } else {
            y = &b;
            p();
        }
    }
    int main(void)
    {
        p();
        look(); /* end */
    }
    """
    assert relations(index(tmp_path, source), "context", "end", "y") == {("y", "a", "D")}


def test_a_walk_longer_than_the_k_limit_misses_nothing(tmp_path):
    source = """
    struct node { struct node *next; void (*visit)(void); };
    static void near(void) {}
    static void far(void) {}
    static void unrelated(void) {}
    static struct node *last(struct node *node)
    {
        while (node->next)
            node = node->next;
        return node;
    }
    int main(void)
    {
        struct node n8 = { 0, far }, n7 = { &n8, near }, n6 = { &n7, near }, n5 = { &n6, near };
        struct node n4 = { &n5, near }, n3 = { &n4, near }, n2 = { &n3, near }, n1 = { &n2, near };
        struct node alone = { 0, unrelated };
        last(&n1)->visit(); // calls: near far
        alone.visit(); // calls: unrelated
    }
    """
    check(tmp_path, source, "context")


def test_what_a_function_does_not_read_bypasses_it_and_its_summary_is_reused(tmp_path):
    source = """
    typedef void (*action)(void);
    static void one(void) {}
    static void two(void) {}
    static action bystander, copy;
    static void keep(action f) { copy = f; }
    int main(void)
    {
        bystander = one;
        keep(two);
        bystander(); // calls: one
        copy(); // calls: two
        bystander = two;
        keep(one);
        bystander(); // calls: two
        copy(); // calls: one
    }
    """
    check(tmp_path, source, "context")
    solver = solver_of(index(tmp_path, source), "context")
    solver.prepare(lambda done, total: None)
    assert set(solver.summarized.values()) == {1}
