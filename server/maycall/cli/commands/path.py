"""`maycall path`: the shortest call chains from one function to another."""

from argparse import Namespace

from maycall.analysis.answers import Target
from maycall.cli import json_shapes, wording
from maycall.cli.console import Row
from maycall.cli.session import Session
from maycall.queries.lookup import NotFoundError
from maycall.queries.paths import Link, shortest_chains


def run(session: Session, args: Namespace) -> None:
    sources, goals = session.functions(args.source), session.functions(args.goal)
    chains, note, complete = shortest_chains(session.graph, sources, goals, args.limit)
    if not chains:
        verb = "leads" if complete else "is known"
        message = f"no call chain {verb} from {sources[0].name} to {goals[0].name}"
        raise NotFoundError(f"{message}: {note}" if note else message)
    if args.json:
        paths = [list(map(_json, chain)) for chain in chains]
        session.console.json(json_shapes.document(paths=paths, note=note, complete=complete))
        return
    if note:
        session.console.warning(note)
    session.console.paragraphs(map(_row, chain) for chain in chains)


def _row(link: Link) -> Row:
    return Row(link.site.location, wording.call(*link))


def _json(link: Link) -> dict[str, object]:
    target = json_shapes.target(Target(link.callee, link.certainty))
    return json_shapes.extended(json_shapes.call(link.site), target=target)
