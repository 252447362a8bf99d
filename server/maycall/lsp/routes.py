"""Every method that the server takes, apart from `initialize`, `shutdown` and `exit`."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from lsprotocol import types

from maycall.lsp import annotations, explanations, hierarchy, hover, lifecycle, navigation
from maycall.lsp.session import Session


class Route(NamedTuple):
    params_type: type | None  # None leaves them as JSON gave them
    # A request's handler returns its result. One that may take long is a generator, and is
    # cancelled or set aside wherever it yields.
    handler: Callable[[Session, Any], object]
    is_deferred: bool = False  # the editor asks unbidden, so all other requests go first

    def slices(self, session: Session, params: object) -> Generator[None, None, object]:
        result = self.handler(session, params)
        if isinstance(result, Generator):
            result = yield from result
        return result


_POSITION = types.TextDocumentPositionParams

REQUESTS = {
    types.TEXT_DOCUMENT_HOVER: Route(_POSITION, hover.hover),
    types.TEXT_DOCUMENT_IMPLEMENTATION: Route(_POSITION, navigation.implementation),
    types.TEXT_DOCUMENT_DEFINITION: Route(_POSITION, navigation.definition),
    types.TEXT_DOCUMENT_REFERENCES: Route(types.ReferenceParams, navigation.references),
    types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: Route(
        types.DocumentSymbolParams, navigation.document_symbols, is_deferred=True
    ),
    types.WORKSPACE_SYMBOL: Route(types.WorkspaceSymbolParams, navigation.workspace_symbols),
    types.TEXT_DOCUMENT_PREPARE_CALL_HIERARCHY: Route(_POSITION, hierarchy.prepare),
    types.CALL_HIERARCHY_INCOMING_CALLS: Route(hierarchy.ItemParams, hierarchy.incoming_calls),
    types.CALL_HIERARCHY_OUTGOING_CALLS: Route(hierarchy.ItemParams, hierarchy.outgoing_calls),
    types.TEXT_DOCUMENT_INLAY_HINT: Route(
        types.InlayHintParams, annotations.inlay_hints, is_deferred=True
    ),
    types.TEXT_DOCUMENT_CODE_LENS: Route(
        types.CodeLensParams, annotations.code_lenses, is_deferred=True
    ),
    types.CODE_LENS_RESOLVE: Route(types.CodeLens, annotations.resolve_lens, is_deferred=True),
    "maycall/prepare": Route(_POSITION, hierarchy.prepare_nearby),
    "maycall/calls": Route(hierarchy.CallsParams, hierarchy.calls),
    "maycall/targets": Route(_POSITION, explanations.targets),
    "maycall/why": Route(explanations.WhyParams, explanations.why),
    "maycall/doctor": Route(None, explanations.doctor, is_deferred=True),
}

NOTIFICATIONS = {
    types.INITIALIZED: Route(None, lifecycle.initialized),
    types.TEXT_DOCUMENT_DID_OPEN: Route(types.DidOpenTextDocumentParams, lifecycle.did_open),
    types.TEXT_DOCUMENT_DID_CHANGE: Route(types.DidChangeTextDocumentParams, lifecycle.did_change),
    types.TEXT_DOCUMENT_DID_SAVE: Route(types.DidSaveTextDocumentParams, lifecycle.did_save),
    types.TEXT_DOCUMENT_DID_CLOSE: Route(types.DidCloseTextDocumentParams, lifecycle.did_close),
    types.WORKSPACE_DID_CHANGE_WATCHED_FILES: Route(
        types.DidChangeWatchedFilesParams, lifecycle.did_change_watched_files
    ),
    types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS: Route(
        types.DidChangeWorkspaceFoldersParams, lifecycle.did_change_folders
    ),
    types.WORKSPACE_DID_CHANGE_CONFIGURATION: Route(None, lifecycle.did_change_configuration),
    types.WINDOW_WORK_DONE_PROGRESS_CANCEL: Route(
        types.WorkDoneProgressCancelParams, lifecycle.cancel_progress
    ),
}
