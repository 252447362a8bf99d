import pytest

from maycall.queries.callers import callers_of
from maycall.queries.lookup import NotFoundError, expression_of, find_sites, near_names, sites_at
from maycall.queries.why import explain
from support import index

CALLS = """\
struct ops { int (*read)(int); } *ops;
int (*inner)(int);
int plain(int n) { return n; }
int run(void) {
    return ops->read(inner(1)) + plain(2)
        + ops
            ->read(3);
#if 0
    inner(4);
#endif
}
void set(void) { inner = plain; }
"""


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        (5, None, ["ops->read", "inner", "plain"]),
        (5, 1, ["ops->read"]),
        (5, 18, ["ops->read"]),
        (5, 22, ["inner"]),
        (5, 36, ["plain"]),
        (6, None, ["ops->read"]),
        (7, 16, ["ops->read"]),
        (4, None, []),
    ],
)
def test_a_place_picks_out_calls(tmp_path, line, column, expected):
    sites = sites_at(index(tmp_path, CALLS).call_graph(), "main.c", line, column)
    assert [expression_of(site.call).replace(" ", "") for site in sites] == expected


def test_a_call_under_a_false_conditional_is_explained(tmp_path):
    workspace = index(tmp_path, CALLS)
    with pytest.raises(NotFoundError, match="a conditional excludes that line"):
        find_sites(workspace, workspace.call_graph(), "main.c", 9)


def test_why_explains_each_call_on_the_line_that_reaches_the_function(tmp_path):
    graph = index(tmp_path, CALLS).call_graph()
    found = explain(graph, sites_at(graph, "main.c", 5), lambda each: each.name == "plain")
    sure = [each for each in found if each.target.certainty != "guess"]
    assert [(each.site.expression, each.steps[0].location.line) for each in sure] == [
        ("inner", 12),
        ("plain", 5),
    ]


def test_near_names_ignore_case_and_take_parts():
    names = ["getCommand", "setCommand", "processInputBuffer", "main"]
    assert near_names("getcommand", names)[0] == "getCommand"
    assert near_names("Input", names) == ["processInputBuffer"]
    assert near_names("zzz", names) == []


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("void f(void) {}", "nothing here calls it"),
        ("void f(void) {}\nvoid (*kept)(void) = f;", "its address is taken at main.c:2"),
        ("__attribute__((constructor)) void f(void) {}", "runs by itself"),
    ],
)
def test_a_function_without_callers_says_why(tmp_path, source, reason):
    graph = index(tmp_path, source).call_graph()
    found = callers_of(graph, *graph.procedures_named("f"))
    assert found.calls == ()
    assert reason in found.note
