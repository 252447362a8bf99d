"""Writes a diagram as DOT, Mermaid or GraphML.

All three come out as ASCII, with character references for the rest, so that names stay text and
the console's encoding does not matter.
"""

import re
from collections.abc import Iterator

from maycall.analysis.answers import Certainty
from maycall.queries.callees import CallKind
from maycall.queries.completeness import INCOMPLETE
from maycall.queries.graph import Diagram, Edge, Node
from maycall.queries.printable import printable

_DOT_NODE_STYLES = {"recursive": "peripheries=2", "approximate": "style=dashed"}


def to_dot(diagram: Diagram) -> Iterator[str]:
    yield "digraph calls {"
    yield "  rankdir=LR;"
    yield "  node [shape=box];"
    if diagram.note:
        yield f"  label={_dot_string(diagram.note)};"
    for node in diagram.nodes:
        attributes = [f"label={_dot_string(_node_label(node))}"]
        if place := node.function.location:
            tooltip = f"{place.file}:{place.line}" + (f": {node.note}" if node.note else "")
            attributes.append(f"tooltip={_dot_string(tooltip)}")
            if node.note:
                attributes.append("color=darkorange")
        else:
            attributes.append("color=gray, fontcolor=gray")
        if node.kind in _DOT_NODE_STYLES:
            attributes.append(_DOT_NODE_STYLES[node.kind])
        yield f"  {_dot_string(node.id)} [{', '.join(attributes)}];"
    for edge in diagram.edges:
        arrow = f"  {_dot_string(edge.source)} -> {_dot_string(edge.target)}"
        if label := _edge_label(edge):
            style = "dotted" if edge.certainty is Certainty.GUESS else "dashed"
            arrow += f" [label={_dot_string(label)}, style={style}]"
        yield arrow + ";"
    yield "}"


def to_mermaid(diagram: Diagram) -> Iterator[str]:
    # Numbers, because a function may be named like a keyword: `end`, `graph`, `click`.
    ids = {node.id: f"n{number}" for number, node in enumerate(diagram.nodes)}
    yield "flowchart LR"
    for node in diagram.nodes:
        label = _mermaid_string(_node_label(node))
        yield (
            f"  {ids[node.id]}[{label}]"
            if node.function.location
            else f"  {ids[node.id]}([{label}])"
        )
    for edge in diagram.edges:
        label = _edge_label(edge)
        arrow = f"-.->|{_mermaid_string(label)}|" if label else "-->"
        yield f"  {ids[edge.source]} {arrow} {ids[edge.target]}"
    if diagram.note:
        yield f"  note>{_mermaid_string(diagram.note)}]"


def to_graphml(diagram: Diagram) -> Iterator[str]:
    import networkx

    graph: networkx.MultiDiGraph[str] = networkx.MultiDiGraph()
    graph.graph.update(_completeness(diagram.note))
    for node in diagram.nodes:
        data: dict[str, object] = {"name": printable(node.function.name)}
        data |= _completeness(node.note)
        if place := node.function.location:
            data |= {"file": printable(place.file), "line": place.line}
        if node.kind:
            data["kind"] = node.kind
        graph.add_nodes_from([(printable(node.id), data)])
    for number, edge in enumerate(diagram.edges):
        sites = " ".join(printable("{}:{}:{}".format(*site)) for site in edge.sites)
        data = {"kind": edge.kind.value, "certainty": edge.certainty.value, "sites": sites}
        if edge.via:
            data["via"] = printable(edge.via)
        graph.add_edge(printable(edge.source), printable(edge.target), f"e{number}", **data)
    yield '<?xml version="1.0" encoding="utf-8"?>'
    for line in networkx.generate_graphml(graph, named_key_ids=False):
        yield line.encode("ascii", "xmlcharrefreplace").decode("ascii")


def _completeness(note: str | None) -> dict[str, object]:
    return {"complete": False, "note": printable(note)} if note else {"complete": True}


def _node_label(node: Node) -> str:
    marks = [node.kind] if node.kind and node.kind != "ordinary" else []
    marks += [INCOMPLETE] if node.note else []
    name = node.function.name if node.kind else node.id
    return f"{name} ({', '.join(marks)})" if marks else name


def _edge_label(edge: Edge) -> str:
    label = f"via {edge.via}" if edge.kind is CallKind.LIBRARY else edge.via or ""
    return f"{label} (guess)".lstrip() if edge.certainty is Certainty.GUESS else label


def _dot_string(text: str) -> str:
    text = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.encode("ascii", "xmlcharrefreplace").decode("ascii") + '"'


def _mermaid_string(text: str) -> str:
    # A label is read as HTML and as Markdown, where underscores around a word make emphasis.
    special = r"[^A-Za-z0-9_ ./-]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])"
    return '"' + re.sub(special, lambda match: f"#{ord(match[0])};", printable(text)) + '"'
