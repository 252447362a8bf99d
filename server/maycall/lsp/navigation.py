"""Implementation, definition, references and symbols."""

from collections.abc import Generator

from lsprotocol import types

from maycall.lsp.session import Session
from maycall.lsp.view import View, view_at, view_of_file
from maycall.queries import references as references_query
from maycall.queries.completeness import incomplete_callers, warning
from maycall.queries.cursor import Cursor
from maycall.queries.definition import Callees, definitions, possible_callees
from maycall.queries.symbols import Symbol, SymbolKind, symbols_in, symbols_matching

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
    view.wait_for_index()
    calls = possible_callees(view.graph, cursor, search_line=not cursor.functions)
    targets = (target for callees in calls for target in callees.answer.targets)
    places = dict.fromkeys(filter(None, (target.function.location for target in targets)))
    incomplete = [callees for callees in calls if not callees.answer.complete]
    if calls and not places:
        view.tell("; ".join(map(_why_nowhere, calls)), not incomplete)
    elif incomplete:
        view.tell("; ".join(map(_why_incomplete, incomplete)), complete=False)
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
    # With a definition in hand the rest of the index seldom matters, and editors give this little
    # time. A prototype may only stand in for a definition that is not read yet.
    if not places or not all(function.location for function in cursor.functions):
        view.wait_for_index()
        view.tell()
    return [view.location(place) for place in places] or None


def references(
    session: Session, params: types.ReferenceParams
) -> Generator[None, None, list[types.Location] | None]:
    at = types.TextDocumentPositionParams(params.text_document, params.position)
    if (found := view_at(session, at)) is None:
        return None
    view, cursor = found
    view.wait_for_index()
    yield from view.resolve_calls_to(cursor.functions)
    places = references_query.references(
        view.graph,
        view.workspace.text,
        cursor,
        declarations=params.context.include_declaration,
        unnamed_only=view.options.companion,
    )
    if doubts := _doubts_about_uses(view, cursor):
        view.tell("; ".join(doubts), complete=False)
    else:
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
    views = [View(session, each) for each in session.projects if not each.options.companion]
    for view in views:
        view.wait_for_index()
    found = []
    for view in views:
        closest, left_out = symbols_matching(view.graph.program, params.query)
        # This is asked at each key press, so a message would be too loud.
        remark = f"{left_out} more match; type more of the name" if left_out else None
        for symbol in closest:
            found.append(_information(view, symbol, remark))
            yield
        view.tell()
    return found


def _information(view: View, symbol: Symbol, remark: str | None = None) -> types.SymbolInformation:
    return types.SymbolInformation(
        location=view.location(symbol.location),
        name=symbol.name,
        kind=_KINDS[symbol.kind],
        container_name=remark,
    )


def _doubts_about_uses(view: View, cursor: Cursor) -> list[str]:
    functions = () if view.is_early else cursor.functions
    return [
        str(each) for function in functions for each in incomplete_callers(view.graph, function)
    ]


def _why_incomplete(callees: Callees) -> str:
    return f"the targets of {callees.expression} {warning(callees.answer.note)}"


def _why_nowhere(callees: Callees) -> str:
    answer = callees.answer
    if answer.targets:
        names = ", ".join(target.function.name for target in answer.targets)
        found = f"{callees.expression} leads outside the workspace, to {names}"
    else:
        found = f"{callees.expression} has no known target"
    if not answer.complete:
        return f"{found}, and its list {warning(answer.note)}"
    return found + (f": {answer.note}" if answer.note else "")
