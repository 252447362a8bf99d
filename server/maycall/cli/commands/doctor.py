"""`maycall doctor`: what was not understood, and what would mend it."""

from argparse import Namespace

from maycall.cli import json_shapes
from maycall.cli.console import Row, Span, Style
from maycall.cli.session import Session
from maycall.queries.doctor import Diagnosis, diagnose
from maycall.queries.doctor_report import report_lines


def run(session: Session, args: Namespace) -> None:
    analysis = session.graph.analysis
    with session.console.progress("resolving") as progress:
        diagnosis = diagnose(session.workspace, analysis, progress)
    if args.json:
        session.console.json(_json(diagnosis))
        return
    for text, location, is_title in report_lines(diagnosis, args.limit):
        session.console.rows([Row(location, [Span(text, Style.NAME if is_title else Style.PLAIN)])])


def _json(diagnosis: Diagnosis) -> dict[str, object]:
    unresolved = [
        {
            "expression": pointer.calls[0].expression,
            "cost": len(pointer.calls),
            "cause": pointer.cause,
            "guessed": pointer.guessed,
            "note": pointer.note,
            "remedy": pointer.remedy,
            "calls": list(map(json_shapes.call, pointer.calls)),
        }
        for pointer in diagnosis.unresolved
    ]
    headers = [
        {
            "name": header.name,
            "cost": header.cost,
            "remedy": header.remedy,
            "includes": [{"file": each.file, "line": each.line} for each in header.includes],
        }
        for header in diagnosis.missing_headers
    ]
    problems = [
        {
            "file": problem.file,
            "line": problem.line or None,
            "kind": problem.kind,
            "message": problem.message,
            "remedy": remedy,
        }
        for problem, remedy in diagnosis.faults
    ]
    return json_shapes.document(
        analysis=diagnosis.analysis,
        compile_database=diagnosis.build,
        sites=diagnosis.sites,
        unresolved=unresolved,
        missing_headers=headers,
        problems=problems,
    )
