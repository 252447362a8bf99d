"""`maycall callers`: who may call a function."""

from argparse import Namespace
from collections.abc import Iterator

from maycall.cli import json_shapes, wording
from maycall.cli.console import Row, Span, Style, Text
from maycall.cli.session import Session
from maycall.queries.callers import Callers, callers_of
from maycall.queries.printable import counted


def run(session: Session, args: Namespace) -> None:
    found = [callers_of(session.graph, each) for each in session.functions(args.function)]
    if args.json:
        session.console.json(json_shapes.document(functions=list(map(_json, found))))
    else:
        session.console.paragraphs(map(_rows, found))


def _rows(found: Callers) -> Iterator[Row]:
    function = found.function
    amount = counted(len(found.calls), "place")
    summary = f" may be called from {amount}" if found.calls else " has no known caller"
    note = wording.note(found.note, found.complete)
    yield Row(function.location, [wording.name(function), summary, *note])
    for site, certainty in found.calls:
        yield Row(site.location, ["  ", *wording.call(site, function, certainty)])
    for site, receiver in found.registrations:
        handover: Text = [wording.name(site.caller), " hands it to ", wording.code(receiver)]
        yield Row(site.location, ["  ", Span("registered here: ", Style.WARNING), *handover])


def _json(found: Callers) -> dict[str, object]:
    return json_shapes.extended(
        json_shapes.function(found.function),
        note=found.note,
        complete=found.complete,
        callers=[
            json_shapes.extended(json_shapes.call(site), certainty=certainty)
            for site, certainty in found.calls
        ],
        registrations=[
            json_shapes.extended(json_shapes.call(site), receiver=receiver)
            for site, receiver in found.registrations
        ],
    )
