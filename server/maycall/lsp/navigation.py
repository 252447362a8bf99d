"""Implementation, definition, references and symbols."""

from collections.abc import Generator

from lsprotocol import types

from maycall.lsp.session import Session
from maycall.lsp.view import View, view_at, view_of_file
from maycall.queries import references as references_query
from maycall.queries.definition import Callees, definitions, possible_callees
from maycall.queries.symbols import Symbol, SymbolKind, symbols_in, symbols_matching

_MOST_SYMBOLS = 200
_KINDS = {
    SymbolKind.FUNCTION: types.SymbolKind.Function,
    SymbolKind.VARIABLE: types.SymbolKind.Variable,
    SymbolKind.MEMBER: types.SymbolKind.Field,
}


def implementation(
    session: Session, params: types.TextDocumentPositionParams
) -> list[types.Location] | None:
    if (found := view_at(session, params)) is None:
        return None
    view, cursor = found
    calls = possible_callees(view.graph, cursor, search_line=not cursor.functions)
    targets = (target for callees in calls for target in callees.answer.targets)
    places = dict.fromkeys(filter(None, (target.function.location for target in targets)))
    if calls and not places:
        view.tell("; ".join(map(_why_nowhere, calls)))
    else:
        view.tell(None if calls else view.inactive_note(cursor))
    return [view.location(place) for place in places] if calls else None


def definition(
    session: Session, params: types.TextDocumentPositionParams
) -> list[types.Location] | None:
    found = view_at(session, params)
    if found is None or found[0].options.companion:
        return None
    view, cursor = found
    places = definitions(view.graph, view.workspace.text, cursor)
    if not places:
        view.tell()
    return [view.location(place) for place in places] or None


def references(
    session: Session, params: types.ReferenceParams
) -> Generator[None, None, list[types.Location] | None]:
    at = types.TextDocumentPositionParams(params.text_document, params.position)
    if (found := view_at(session, at)) is None:
        return None
    view, cursor = found
    yield from view.resolve_calls_to(cursor.functions)
    places = references_query.references(
        view.graph,
        view.workspace.text,
        cursor,
        declarations=params.context.include_declaration,
        unnamed_only=view.options.companion,
    )
    view.tell(None if places else view.inactive_note(cursor))
    locations = []
    for place in places:
        locations.append(view.location(place))
        yield
    return locations


def document_symbols(
    session: Session, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation] | None:
    found = view_of_file(session, params.text_document.uri)
    if found is None or found[0].options.companion:
        return None
    view, file = found
    symbols = symbols_in(view.graph.program, file, view.workspace.text(file))
    if not session.capabilities.has(
        "textDocument.documentSymbol.hierarchicalDocumentSymbolSupport"
    ):
        return [_information(view, symbol) for symbol in symbols]
    return [
        types.DocumentSymbol(
            name=symbol.name,
            kind=_KINDS[symbol.kind],
            range=view.lines(symbol.location, symbol.first_line, symbol.last_line),
            selection_range=view.range(symbol.location),
        )
        for symbol in symbols
    ]


def workspace_symbols(
    session: Session, params: types.WorkspaceSymbolParams
) -> Generator[None, None, list[types.SymbolInformation]]:
    found = []
    for project in session.projects:
        if not project.options.companion:
            view = View(session, project)
            for symbol in symbols_matching(view.graph.program, params.query, _MOST_SYMBOLS):
                found.append(_information(view, symbol))
                yield
            view.tell()
    return found


def _information(view: View, symbol: Symbol) -> types.SymbolInformation:
    location = view.location(symbol.location)
    return types.SymbolInformation(location=location, name=symbol.name, kind=_KINDS[symbol.kind])


def _why_nowhere(callees: Callees) -> str:
    targets, note, _ = callees.answer
    if targets:
        names = ", ".join(target.function.name for target in targets)
        return f"{callees.expression} leads only outside the workspace, to {names}"
    return f"{callees.expression} has no known target" + (f": {note}" if note else "")
