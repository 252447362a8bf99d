"""The custom requests that list a call's targets, explain one, and report on the workspace."""

from collections.abc import Generator

import attrs
from lsprotocol import types

from maycall.facts.model import Location
from maycall.lsp.session import Session
from maycall.lsp.view import View, view_at
from maycall.queries.cursor import calls_near
from maycall.queries.definition import possible_callees
from maycall.queries.doctor import diagnose
from maycall.queries.doctor_report import render
from maycall.queries.nearness import nearest_first, union
from maycall.queries.pointers import calls_through
from maycall.queries.why import explain


@attrs.define
class WhyParams:
    text_document: types.TextDocumentIdentifier
    position: types.Position
    target: str


def targets(session: Session, params: types.TextDocumentPositionParams) -> object:
    if (found := view_at(session, params)) is None:
        return None
    view, cursor = found
    calls = possible_callees(view.graph, cursor, search_line=True)
    if not calls:
        view.tell(view.inactive_note(cursor))
        return None
    site = calls[0].location
    together = [callees for callees in calls if callees.location == site]  # from one macro
    answer = nearest_first(union(callees.answer for callees in together), site.file)
    return {
        "expression": ", ".join(callees.expression for callees in together),
        "site": view.location(site),
        "note": view.note(answer.note),
        "targets": [
            {
                "name": function.name,
                "location": _optional(view, function.location),
                "certainty": certainty.value,
            }
            for function, certainty in answer.targets
        ],
    }


def why(session: Session, params: WhyParams) -> object:
    at = types.TextDocumentPositionParams(params.text_document, params.position)
    if found := view_at(session, at):
        view, cursor = found
        sites = calls_near(view.graph, cursor) or [
            site for pointer in cursor.pointers for site in calls_through(view.graph, pointer)
        ]
        for site in sites:
            for explanation in explain(view.graph, [site], params.target):
                steps = explanation.steps
                return {
                    "steps": [{"location": view.location(at), "text": text} for at, text in steps]
                }
    return {"steps": []}


def doctor(session: Session, _params: object) -> Generator[None, None, object]:
    reports = []
    for project in list(session.projects):
        view = View(session, project)
        for site in view.graph.sites():
            view.graph.targets(site)
            yield
        heading = f"In {project.only or project.spelt}" if len(session.projects) > 1 else None
        report = render(diagnose(view.workspace, view.graph.analysis))
        parts = [heading, view.caveat, *project.options.complaints, report]
        reports.append("\n".join(filter(None, parts)))
    return {"report": "\n\n".join(reports) or "No folder or file is open."}


def _optional(view: View, location: Location | None) -> types.Location | None:
    return view.location(location) if location else None
