"""The worked examples of Emami, Ghiya and Hendren, and their invocation graph."""

from collections import Counter

import pytest

from analysis.relations import coarse_of, relations, solver_of
from maycall import limits
from maycall.analysis.context.solver import ContextSolver
from maycall.facts.names import spelling_of
from support import index, listed

FIGURE_6 = """
int maybe(void);
void look(void);
int a, b, c;
int *pa, *pb, *pc;
void (*fp)(void);
void foo(void)
{
    pa = &a;
    if (maybe())
        fp();
    look(); /* C */
}
void bar(void)
{
    pb = &b;
    look(); /* D */
}
int main(void)
{
    pc = &c;
    if (maybe())
        fp = foo;
    else
        fp = bar;
    fp(); /* A */
    look(); /* B */
    return 0;
}
"""


def triples(text):
    return {tuple(triple.split(",")) for triple in text.split()}


def chains(graph):
    """Each node's chain of calls from its entry point, and its kind."""
    found = []
    for node, kind in graph.nodes(data="kind"):
        chain = [node]
        while parents := list(graph.predecessors(chain[0])):
            chain[:0] = parents
        found.append((" ".join(spelling_of(graph.nodes[n]["symbol"]) for n in chain), kind))
    return sorted(found)


def invocation_graph(tmp_path, source):
    return solver_of(index(tmp_path, source), "context").invocation_graph()


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ("A", "fp,foo,P fp,bar,P pc,c,D"),
        ("B", "fp,foo,P fp,bar,P pc,c,D pa,a,P pb,b,P"),
        ("C", "fp,foo,D pc,c,D pa,a,D"),
        ("D", "fp,bar,D pc,c,D pb,b,D"),
    ],
)
def test_relations_of_figure_6(tmp_path, point, expected):
    workspace = index(tmp_path, FIGURE_6)
    assert relations(workspace, "context", point, "fp pa pb pc") == triples(expected)


def test_invocation_graph_of_figure_7_grows_through_the_pointer(tmp_path):
    graph = invocation_graph(tmp_path, FIGURE_6)
    assert chains(graph) == [
        ("main", "ordinary"),
        ("main bar", "ordinary"),
        ("main foo", "recursive"),
        ("main foo foo", "approximate"),
    ]
    assert sorted(site.location.line for _, _, site in graph.edges(data="site")) == [11, 26, 26]
    assert not graph.graph["truncated"]


def test_each_chain_of_calls_is_a_node(tmp_path):
    source = """
    static void leaf(void) {}
    static void middle(void) { leaf(); }
    int main(void) { middle(); middle(); return 0; }
    """
    counts = Counter(chain for chain, _ in chains(invocation_graph(tmp_path, source)))
    assert counts == {"main": 1, "main middle": 2, "main middle leaf": 2}


def test_mutual_recursion_pairs_each_approximate_node_with_its_ancestor(tmp_path):
    source = """
    static void odd(int n);
    static void even(int n) { if (n) odd(n - 1); }
    static void odd(int n) { if (n > 9) odd(n - 2); else if (n) even(n - 1); }
    int main(int argc, char **argv) { even(argc); return 0; }
    """
    graph = invocation_graph(tmp_path, source)
    assert chains(graph) == [
        ("main", "ordinary"),
        ("main even", "recursive"),
        ("main even odd", "recursive"),
        ("main even odd even", "approximate"),
        ("main even odd odd", "approximate"),
    ]
    for node, partner in graph.nodes(data="partner"):
        assert partner is None or graph.nodes[partner]["item"] is graph.nodes[node]["item"]


def test_each_invocation_has_its_own_callees(tmp_path):
    source = """
    static void left(void) {}
    static void right(void) {}
    static void apply(void (*f)(void)) { f(); }
    static void go_left(void) { apply(left); }
    static void go_right(void) { apply(right); }
    int main(void) { go_left(); go_right(); return 0; }
    """
    found = {chain for chain, _ in chains(invocation_graph(tmp_path, source))}
    assert {chain for chain in found if "apply " in chain} == {
        "main go_left apply left",
        "main go_right apply right",
    }


def test_a_graph_of_exponential_size_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "INVOCATIONS", 100)
    levels = [f"static void f{n}(void) {{ f{n - 1}(); f{n - 1}(); }}" for n in range(1, 40)]
    source = "\n".join(["static void f0(void) {}", *levels, "int main(void) { f39(); }"])
    workspace = index(tmp_path, source)
    solver = ContextSolver(workspace.program, coarse_of(workspace))
    graph = solver.invocation_graph()
    assert (len(graph), graph.graph["truncated"]) == (100, True)


@pytest.mark.parametrize("analysis", ["flow", "context"])
def test_three_tables_of_24_functions(tmp_path, analysis):
    tables = [[f"kernel_{table}_{n}" for n in range(24)] for table in "abc"]
    lines = [f"static void {name}(void) {{}}" for table in tables for name in table]
    for number, table in enumerate(tables):
        lines.append(f"void (*table{number}[24])(void) = {{ {', '.join(table)} }};")
    lines.append("int main(void) { void (*kernel)(void);")
    for number in range(3):
        lines.append(f"for (int i = 0; i < 24; i++) {{ kernel = table{number}[i]; kernel(); }}")
    workspace = index(tmp_path, "\n".join([*lines, "}"]))
    found = [targets for _, targets in sorted(listed(workspace, analysis).items())]
    assert found == [set(table) for table in tables]
    if analysis == "context":
        assert len(solver_of(workspace, analysis).invocation_graph()) == 1 + 3 * 24


@pytest.mark.parametrize("analysis", ["flow", "context"])
def test_a_pointer_to_an_embedded_struct(tmp_path, analysis):
    source = """
    void look(void);
    struct link { struct link *next; };
    struct node { int key; struct link link; } first, second;
    int main(void)
    {
        struct link *p = &first.link;
        p = &second.link;
        look(); /* end */
    }
    """
    [(_, target, relation)] = relations(index(tmp_path, source), analysis, "end", "%p")
    assert (target, relation) == ("second", "D")


def test_invisible_variables_are_mapped_into_the_callee_and_back(tmp_path):
    source = """
    void look(void);
    static void redirect(int ***outer, int *target)
    {
        int *old = **outer;
        **outer = target;
        look(); /* inside */
    }
    int main(void)
    {
        int first, second;
        int *inner = &first;
        int **middle = &inner;
        redirect(&middle, &second);
        look(); /* outside */
    }
    """
    workspace = index(tmp_path, source)
    inside = relations(workspace, "context", "inside", "%outer %old")
    assert inside == triples("outer,middle,D old,first,D")
    outside = relations(workspace, "context", "outside", "%middle %inner")
    assert outside == triples("middle,inner,D inner,second,D")


@pytest.mark.parametrize("analysis", ["flow", "context"])
def test_a_store_through_a_possible_pointer_makes_definite_relations_possible(tmp_path, analysis):
    source = """
    void look(void);
    int main(int argc, char **argv)
    {
        int x, y, z, cells[2];
        int *p = &x, *q = &y, *r = cells;
        int **either = argc ? &p : &q;
        look(); /* before */
        *either = &z;
        look(); /* after */
    }
    """
    workspace = index(tmp_path, source)
    before = relations(workspace, analysis, "before", "%p %q %r")
    assert before == triples("p,x,D q,y,D r,cells,P")
    assert relations(workspace, analysis, "after", "%p %q") == triples("p,x,P p,z,P q,y,P q,z,P")
