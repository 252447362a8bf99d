"""The custom requests that list a call's targets, explain one, and report on the workspace."""

from collections.abc import Generator, Sequence

import attrs
from lsprotocol import types

from maycall.analysis.answers import Procedure
from maycall.analysis.program import Site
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
from maycall.workspace.file_names import is_own


@attrs.define
class WhyParams:
    text_document: types.TextDocumentIdentifier
    position: types.Position
    target: str
    location: types.Location | None = None  # of the target's definition, to tell namesakes apart


def targets(session: Session, params: types.TextDocumentPositionParams) -> object:
    if (found := view_at(session, params)) is None:
        return None
    view, cursor = found
    calls = possible_callees(view.graph, cursor, search_line=True)
    if not calls:
        view.wait_for_index()
        view.tell(view.inactive_note(cursor))
        return None
    site = calls[0].location
    together = [callees for callees in calls if callees.location == site]  # from one macro
    answer = view.answer(nearest_first(union(each.answer for each in together), site.file))
    return {
        "expression": ", ".join(callees.expression for callees in together),
        "site": view.location(site),
        "note": view.note(answer.note),
        "complete": answer.complete,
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
        meant = _target_meant(view, sites, params)
        for site in sites:
            for explanation in explain(view.graph, [site], lambda function: function == meant):
                steps = explanation.steps
                return {
                    "label": explanation.label,
                    "steps": [{"location": view.location(at), "text": text} for at, text in steps],
                }
        view.wait_for_index()
        view.tell()
    return {"label": params.target, "steps": []}


def _target_meant(view: View, sites: Sequence[Site], params: WhyParams) -> Procedure | None:
    """An edit may have moved the definition, so the nearest in its file is meant."""
    listed = (target.function for site in sites for target in view.graph.targets(site).targets)
    named = [function for function in listed if function.name == params.target]
    path = view.session.path_of(params.location.uri) if params.location else None
    if params.location is None or path is None:
        return next(iter(named), None)
    file, line = view.workspace.file_of(path), params.location.range.start.line + 1
    distances = {
        function: abs(function.location.line - line)
        for function in named
        if function.location and function.location.file == file
    }
    outside = next((function for function in named if not function.location), None)
    return min(distances, key=distances.__getitem__, default=outside)


def doctor(session: Session, _params: object) -> Generator[None, None, object]:
    reports = []
    for project in list(session.projects):
        view = View(session, project)
        for site in view.graph.sites(is_own):
            view.graph.targets(site)
            yield
        heading = f"In {project.only or project.spelt}" if len(session.projects) > 1 else None
        report = render(diagnose(view.workspace, view.graph.analysis))
        parts = [heading, view.caveat, *project.options.complaints, report]
        reports.append("\n".join(filter(None, parts)))
    return {"report": "\n\n".join(reports) or "No folder or file is open."}


def _optional(view: View, location: Location | None) -> types.Location | None:
    return view.location(location) if location else None
