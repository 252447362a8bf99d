"""`maycall graph`: the call graph or the invocation graph, in a format that other tools read."""

from argparse import Namespace

from maycall.cli import json_shapes
from maycall.cli.session import Session
from maycall.queries.graph import Diagram, Selection, call_diagram, invocation_diagram
from maycall.queries.graph_formats import to_dot, to_graphml, to_mermaid
from maycall.queries.lookup import NotFoundError

_WRITERS = {"dot": to_dot, "mermaid": to_mermaid, "graphml": to_graphml}


def run(session: Session, args: Namespace) -> None:
    sources = [each for subject in args.sources for each in session.functions(subject)]
    goals = [each for subject in args.goals for each in session.functions(subject)]
    selection = Selection(sources, goals, args.depth, outside=not args.no_outside)
    if args.invocations:
        diagram = invocation_diagram(session.solved("context"), selection)
    else:
        diagram = call_diagram(session.graph, selection)
    if sources and goals and not diagram.nodes:
        within = "" if args.depth is None else f" within --depth {args.depth}"
        verb, cause = ("is known", f": {diagram.note}") if diagram.note else ("leads", "")
        raise NotFoundError(
            f"no call chain {verb} from {sources[0].name} to {goals[0].name}{within}{cause}"
        )
    if args.json or args.format == "json":
        session.console.json(_json(diagram))
        return
    if diagram.note:
        session.console.warning(diagram.note)
    session.console.lines(_WRITERS[args.format or "dot"](diagram))


def _json(diagram: Diagram) -> dict[str, object]:
    nodes = [
        json_shapes.extended(
            json_shapes.function(node.function),
            id=node.id,
            kind=node.kind,
            complete=not node.note,
            note=node.note,
        )
        for node in diagram.nodes
    ]
    edges = [
        {
            "source": edge.source,
            "target": edge.target,
            "kind": edge.kind,
            "via": edge.via,
            "certainty": edge.certainty,
            "sites": list(map(json_shapes.place, edge.sites)),
        }
        for edge in diagram.edges
    ]
    note = diagram.note
    return json_shapes.document(nodes=nodes, edges=edges, complete=not note, note=note)
