import re
import shutil
import subprocess
from xml.etree import ElementTree

import networkx
import pytest

from maycall.analysis.answers import Certainty, Procedure
from maycall.facts.model import Location
from maycall.queries.callees import CallKind
from maycall.queries.graph import Diagram, Edge, Node, Selection, call_diagram, invocation_diagram
from maycall.queries.graph_formats import to_dot, to_graphml, to_mermaid
from support import index

SOURCE = """
void d(void) {}
void aside(void) {}
void c(void) { d(); }
void b(void) { c(); aside(); }
void other(void) { d(); }
void a(void) { b(); b(); d(); }
"""

AWKWARD = 'a"b\\N <i>&amp; `x` ]|;#1; é\\'
PLACE = Location(AWKWARD + "\x1b\n.c", 1, 1)
AWKWARD_DIAGRAM = Diagram(
    (Node(AWKWARD, Procedure("f", "f", PLACE)), Node("end", Procedure("end", "end", None))),
    (Edge(AWKWARD, "end", CallKind.INDIRECT, AWKWARD, Certainty.POSSIBLE, (PLACE,)),),
)


@pytest.mark.parametrize(
    ("source", "goal", "depth", "expected"),
    [
        ("", "", None, "d aside c b other a"),
        ("b", "", None, "d aside c b"),
        ("b", "", 1, "aside c b"),
        ("b", "", 0, "b"),
        ("", "d", 1, "d c other a"),
        ("a", "d", None, "d c b a"),
        ("a", "d", 2, "d a"),
        ("d", "a", None, ""),
    ],
)
def test_parts_of_the_graph(tmp_path, source, goal, depth, expected):
    graph = index(tmp_path, SOURCE).call_graph()
    selection = Selection(graph.procedures_named(source), graph.procedures_named(goal), depth)
    assert [node.id for node in call_diagram(graph, selection).nodes] == expected.split()


def test_repeated_calls_are_one_edge(tmp_path):
    edges = call_diagram(index(tmp_path, SOURCE).call_graph(), Selection()).edges
    assert [len(edge.sites) for edge in edges if (edge.source, edge.target) == ("a", "b")] == [2]


def test_namesakes_are_separate_nodes(tmp_path):
    files = {
        f"{name}.c": f"static void on(void) {{}} void {name}(void) {{ on(); }}" for name in "ab"
    }
    edges = call_diagram(index(tmp_path, files).call_graph(), Selection()).edges
    assert [(edge.source, edge.target) for edge in edges] == [("a", "a.c:on"), ("b", "b.c:on")]


def test_recursion_in_the_invocation_graph(tmp_path):
    source = "void walk(int n) { if (n) walk(n - 1); }\nint main(void) { walk(3); }"
    diagram = invocation_diagram(index(tmp_path, source).call_graph("context"), Selection())
    assert [(node.function.name, node.kind) for node in diagram.nodes] == [
        ("main", "ordinary"),
        ("walk", "recursive"),
        ("walk", "approximate"),
    ]


def test_graphml_reads_back_with_its_text_intact():
    text = "\n".join(to_graphml(AWKWARD_DIAGRAM))
    graph = networkx.parse_graphml(text)
    assert text.isascii()
    assert graph.nodes[AWKWARD]["file"] == AWKWARD + r"\x1b\x0a.c"
    assert graph.edges[AWKWARD, "end"]["via"] == AWKWARD


def test_mermaid_labels_hold_nothing_but_text():
    _, first, second, edge = to_mermaid(AWKWARD_DIAGRAM)
    label = re.fullmatch(r'  n0\["((?:[\w ]|#\d+;)+)"\]', first, re.ASCII)[1]
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) == AWKWARD
    assert (second, edge) == ('  n1(["end"])', f'  n0 -.->|"{label}"| n1')


def test_dot_strings_are_escaped():
    assert r'label="a\"b\\N <i>&amp;amp; `x` ]|;#1; &#233;\\"' in "".join(to_dot(AWKWARD_DIAGRAM))


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_the_labels_as_written():
    dot = "\n".join(to_dot(AWKWARD_DIAGRAM)).encode()
    drawn = subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, check=True).stdout
    labels = [text.text for text in ElementTree.fromstring(drawn).findall(".//{*}text")]
    assert labels == [AWKWARD, "end", AWKWARD]
