"""`maycall callees`: what a call, or a function, may call."""

from argparse import Namespace
from collections.abc import Iterator

from maycall.analysis.answers import Procedure
from maycall.cli import json_shapes, wording
from maycall.cli.arguments import FunctionName, Place
from maycall.cli.console import Row, Span, Style, Text
from maycall.cli.session import Session
from maycall.queries.callees import Callees, CallKind, callees_of_functions, callees_of_sites
from maycall.queries.completeness import joined, unread_parts
from maycall.queries.lookup import functions_at, sites_at
from maycall.queries.printable import counted


def run(session: Session, args: Namespace) -> None:
    if functions := _functions(session, args.subject):
        found = callees_of_functions(session.graph, functions)
    else:
        found = callees_of_sites(session.graph, session.sites(args.subject))
    unread = [part for each in functions for part in unread_parts(session.graph, each)]
    note = joined(map(str, unread))
    if not found and not unread:
        reason = "makes no calls" if functions[0].location else "is not defined in this project"
        note = f"{functions[0].name} {reason}"
    if args.json:
        shaped = [json_shapes.extended(json_shapes.site(f), kind=f.site.kind) for f in found]
        complete = not unread and all(each.location for each in functions)
        session.console.json(json_shapes.document(sites=shaped, note=note, complete=complete))
        return
    style = Style.WARNING if unread else Style.PLAIN
    heading = [Row(functions[0].location, [Span(note, style)])] if note else []
    session.console.rows([*heading, *(row for each in found for row in _rows(each))])


def _functions(session: Session, subject: FunctionName | Place) -> list[Procedure]:
    """The functions that are meant. A line means one if it names it and holds no call."""
    if isinstance(subject, FunctionName):
        return session.functions(subject)
    graph = session.workspace.call_graph(session.analysis)
    file = session.file(subject.file)
    if sites_at(graph, file, subject.line):
        return []
    holders = functions_at(graph, file, subject.line)
    return [each for each in holders if each.location and each.location.line == subject.line]


def _rows(found: Callees) -> Iterator[Row]:
    site, targets, note, complete = found
    if site.kind is not CallKind.INDIRECT and len(targets) == 1:
        yield Row(site.location, [*wording.call(site, *targets[0]), *wording.note(note, complete)])
        return
    way = {CallKind.DIRECT: " named ", CallKind.INDIRECT: " through ", CallKind.LIBRARY: " via "}
    amount = f" may call {counted(len(targets), 'function')}" if targets else " has no known target"
    text: Text = [wording.name(site.caller), amount, way[site.kind], wording.code(site.expression)]
    yield Row(site.location, [*text, *wording.note(note, complete)])
    for target in targets:
        defined = target.function.location
        outside = [] if defined else [Span(" (outside the project)", Style.FAINT)]
        described = [wording.name(target.function), *wording.marks(target), *outside]
        yield Row(defined or site.location, ["  ", *described])
