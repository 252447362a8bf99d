"""`maycall why`: the steps that carry a function's address to a call."""

from argparse import Namespace
from collections.abc import Iterator

from maycall.cli import json_shapes, wording
from maycall.cli.arguments import FunctionName
from maycall.cli.console import Row
from maycall.cli.session import Session
from maycall.queries.why import Explanation, explain, not_a_target


def run(session: Session, args: Namespace) -> None:
    sites = session.sites(args.place)
    functions = session.functions(args.function)
    # A bare name also means an outside function, which the project's namesakes would hide.
    is_bare = isinstance(args.function, FunctionName) and not args.function.file
    found = explain(
        session.graph,
        sites,
        lambda each: each in functions or (is_bare and each.name == args.function.name),
    )
    if not found:
        raise not_a_target(session.graph, sites, functions)
    if args.json:
        session.console.json(json_shapes.document(explanations=list(map(_json, found))))
    else:
        session.console.paragraphs(map(_rows, found))


def _rows(found: Explanation) -> Iterator[Row]:
    yield Row(found.site.location, wording.call(found.site, *found.target, found.label))
    for step in found.steps:
        yield Row(step.location, ["  ", step.text])


def _json(found: Explanation) -> dict[str, object]:
    steps = [json_shapes.extended(json_shapes.place(at), text=text) for at, text in found.steps]
    target = json_shapes.target(found.target)
    return json_shapes.extended(json_shapes.call(found.site), target=target, steps=steps)
