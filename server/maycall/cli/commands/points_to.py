"""`maycall points-to`: what any pointer may point to."""

from argparse import Namespace
from collections.abc import Iterator

from maycall.analysis.answers import Certainty
from maycall.cli import json_shapes, wording
from maycall.cli.console import Row, Span, Style
from maycall.cli.session import Session
from maycall.facts.model import Location
from maycall.queries.lookup import NotFoundError
from maycall.queries.points_to import PointedObject, PointsTo, points_to
from maycall.queries.printable import counted


def run(session: Session, args: Namespace) -> None:
    file, line, expression = session.file(args.place.file), args.place.line, args.expression
    analysis = session.graph.analysis
    with session.console.progress("solving") as progress:
        found = points_to(session.workspace, file, line, expression, analysis, progress)
    if found is None:
        raise NotFoundError(f"`{expression}` is not a pointer that can be read at {file}:{line}")
    column = session.workspace.text(file).line(line - 1).find(expression) + 1
    location = Location(file, line, args.place.column or column or 1)
    if not args.json:
        session.console.rows(_rows(location, expression, found))
        return
    answer = json_shapes.extended(
        json_shapes.place(location),
        expression=expression,
        analysis=found.analysis,
        note=found.note,
        objects=list(map(_json, found.objects)),
    )
    session.console.json(json_shapes.document(**answer))


def _rows(location: Location, expression: str, found: PointsTo) -> Iterator[Row]:
    amount = counted(len(found.objects), "object")
    summary = f" may point to {amount}" if found.objects else " points to nothing known"
    note = Span(f" [{found.note}]" if found.note else "", Style.WARNING)
    yield Row(location, [wording.code(expression), summary, note])
    for each in found.objects:
        mark = " (definite)" if each.certainty is Certainty.DEFINITE else ""
        yield Row(each.location or location, ["  ", each.description, Span(mark, Style.FAINT)])


def _json(found: PointedObject) -> dict[str, object]:
    return {
        "name": found.name,
        "kind": found.kind,
        "function": found.function,
        "file": found.location.file if found.location else None,
        "line": found.location.line if found.location else None,
        "certainty": found.certainty,
    }
