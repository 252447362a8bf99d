"""`maycall doctor`: what was not understood, and what would mend it."""

from argparse import Namespace

from maycall.cli import json_shapes
from maycall.cli.console import Row, Span, Style
from maycall.cli.session import Session
from maycall.queries.doctor import Diagnosis, diagnose
from maycall.queries.doctor_report import report_lines
from maycall.text.problems import Problem


def run(session: Session, args: Namespace) -> None:
    analysis = session.graph.analysis
    with session.console.progress("resolving") as progress:
        diagnosis = diagnose(session.workspace, analysis, progress)
    if args.json:
        session.console.json(_json(diagnosis))
        return
    for text, location, is_title in report_lines(diagnosis, args.limit, folds=bool(args.limit)):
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
        _json_problem(problem) | {"kind": problem.kind, "remedy": remedy}
        for problem, remedy in diagnosis.faults
    ]
    return json_shapes.document(
        analysis=diagnosis.analysis,
        compile_database=diagnosis.build,
        compiled=diagnosis.compiled,
        sites=diagnosis.sites,
        resolved=diagnosis.sites - diagnosis.unresolved_sites,
        incomplete=diagnosis.incomplete,
        unresolved=unresolved,
        missing_headers=headers,
        problems=problems,
        other_code=list(map(_json_problem, diagnosis.other_code)),
        rival_headers=list(map(_json_problem, diagnosis.rival_headers)),
    )


def _json_problem(problem: Problem) -> dict[str, object]:
    return {"file": problem.file, "line": problem.line or None, "message": problem.message}
