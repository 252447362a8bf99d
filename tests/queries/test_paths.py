from maycall import limits
from maycall.queries.paths import shortest_chains
from support import index

APPLY = """
void f(void) {}
void g(void) {}
void apply(void (*action)(void)) { action(); }
void with_f(void) { apply(f); }
void with_g(void) { apply(g); }
int main(void) { with_f(); with_g(); }
"""


def search(tmp_path, source, start, goal, limit=3, analysis=None):
    graph = index(tmp_path, source).call_graph(analysis)
    ends = graph.procedures_named(start), graph.procedures_named(goal)
    chains, note, _ = shortest_chains(graph, *ends, limit)
    return [" ".join(link.callee.name for link in chain) for chain in chains], note


def test_a_chain_goes_through_the_caller_that_passes_the_target(tmp_path):
    assert search(tmp_path, APPLY, "main", "g") == (["with_g apply g"], None)


def test_no_chain_where_the_context_rules_it_out(tmp_path):
    chains, note = search(tmp_path, APPLY, "with_f", "g")
    assert chains == []
    assert "holds another function" in note


def test_a_longer_chain_stands_in_for_one_that_the_context_rules_out(tmp_path):
    source = APPLY + "void far(void) { with_g(); }\nvoid top(void) { apply(f); far(); }"
    assert search(tmp_path, source, "top", "g") == (["far with_g apply g"], None)


def test_a_chain_may_pass_one_function_twice(tmp_path):
    source = APPLY + "void top(void) { apply(with_g); }"
    assert search(tmp_path, source, "top", "g") == (["apply with_g apply g"], None)


def test_an_analysis_blind_to_context_keeps_both_routes(tmp_path):
    chains, _ = search(tmp_path, APPLY, "main", "g", analysis="unify")
    assert chains == ["with_f apply g", "with_g apply g"]


def test_a_spent_budget_is_owned_up_to(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PATH_CHECKS", 2)
    source = APPLY + "void top(void) { apply(f); apply(f); apply(f); apply(f); apply(f); }"
    chains, note = search(tmp_path, source, "top", "g", limit=1)
    assert chains == ["apply g"]
    assert "ignore the calling context" in note


def test_only_the_shortest_chains_each_once_up_to_the_limit(tmp_path):
    source = """
    void z(void) {}
    void a(void) { z(); z(); } void b(void) { z(); } void c(void) { z(); } void far(void) { a(); }
    void top(void) { far(); a(); a(); b(); c(); }
    """
    assert search(tmp_path, source, "top", "z", limit=9)[0] == ["a z", "b z", "c z"]
    assert search(tmp_path, source, "top", "z", limit=2)[0] == ["a z", "b z"]


def test_from_a_function_to_itself_finds_recursion(tmp_path):
    source = "void b(void); void a(void) { b(); } void b(void) { a(); } void c(void) { a(); }"
    assert search(tmp_path, source, "a", "a") == (["b a"], None)
    assert search(tmp_path, source, "c", "c") == ([], None)


def test_a_long_certain_chain_beats_a_short_guess(tmp_path):
    source = """
    #include "missing.h"
    void goal(int n) {}
    struct known { void (*kept)(int); } known = {goal};
    void near(int n) { goal(n); }
    void far(int n) { near(n); }
    void guessing(struct unknown *u) { u->kept(1); }
    void top(struct unknown *u) { guessing(u); far(1); }
    """
    assert search(tmp_path, source, "guessing", "goal")[0] == ["goal"]
    assert search(tmp_path, source, "top", "goal")[0] == ["far near goal"]


def test_many_equal_routes_do_not_explode(tmp_path):
    layers = [f"void f{n}(void) {{ {f'f{n - 1}(); ' * 6}}}" for n in range(1, 40)]
    [chain], _ = search(tmp_path, "\n".join(["void f0(void) {}", *layers]), "f39", "f0")
    assert len(chain.split()) == 39
