"""The handshake, and the notifications that keep the session in step with the editor."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from lsprotocol import types
from pygls.exceptions import JsonRpcContentModified, JsonRpcInvalidParams

from maycall import __version__
from maycall.lsp.connection import Connection
from maycall.lsp.editor_process import watch_editor
from maycall.lsp.inbox import Inbox
from maycall.lsp.options import Capabilities, read_options
from maycall.lsp.project import Project
from maycall.lsp.session import Session
from maycall.lsp.uris import uri_of_path

SECTION = "maycall"

# What companion mode turns off, and where the editor says that it can be turned on later.
_LEFT_TO_CLANGD = {
    types.TEXT_DOCUMENT_DEFINITION: "textDocument.definition",
    types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: "textDocument.documentSymbol",
    types.WORKSPACE_SYMBOL: "workspace.symbol",
}


def start(connection: Connection, inbox: Inbox, params: object) -> Session:
    if not isinstance(params, dict):
        raise JsonRpcInvalidParams("The params of initialize must be an object")
    capabilities = Capabilities(params.get("capabilities"))
    session = Session(connection, inbox, capabilities, params.get("initializationOptions"))
    for uri in _folder_uris(params):
        session.add_folder(uri)
    if session.options.companion:
        session.withheld.update(_LEFT_TO_CLANGD)
    if isinstance(process := params.get("processId"), int):
        watch_editor(process, inbox)
    return session


def describe_server(session: Session) -> types.InitializeResult:
    alone = not session.options.companion
    capabilities = types.ServerCapabilities(
        position_encoding=session.encoding.value,
        text_document_sync=types.TextDocumentSyncOptions(
            open_close=True, change=types.TextDocumentSyncKind.Incremental, save=True
        ),
        hover_provider=True,
        implementation_provider=True,
        references_provider=True,
        call_hierarchy_provider=True,
        definition_provider=alone,
        document_symbol_provider=alone,
        workspace_symbol_provider=alone,
        inlay_hint_provider=True,
        code_lens_provider=types.CodeLensOptions(resolve_provider=True),
        workspace=types.WorkspaceOptions(
            workspace_folders=types.WorkspaceFoldersServerCapabilities(
                supported=True, change_notifications=True
            )
        ),
    )
    return types.InitializeResult(capabilities, types.ServerInfo("maycall", __version__))


def initialized(session: Session, _params: object) -> None:
    if session.editor_watches:
        # Every file: an include may name any, and a deleted folder is reported only as itself.
        watchers = {"watchers": [{"globPattern": "**/*"}]}
        _register(session, types.WORKSPACE_DID_CHANGE_WATCHED_FILES, watchers, _watch_here)
    if session.capabilities.has("workspace.didChangeConfiguration.dynamicRegistration"):
        _register(session, types.WORKSPACE_DID_CHANGE_CONFIGURATION, {"section": SECTION})
    _adopt_folders(session)


def did_open(session: Session, params: types.DidOpenTextDocumentParams) -> None:
    session.open(params.text_document.uri, params.text_document.text)


def did_change(session: Session, params: types.DidChangeTextDocumentParams) -> None:
    for request in session.waiting.requests_in(params.text_document.uri):
        session.connection.cancel(request, JsonRpcContentModified())  # its position is stale
    session.change(params.text_document.uri, params.content_changes)


def did_save(session: Session, params: types.DidSaveTextDocumentParams) -> None:
    session.files_changed(filter(None, [session.path_of(params.text_document.uri)]))


def did_close(session: Session, params: types.DidCloseTextDocumentParams) -> None:
    session.close_document(params.text_document.uri)


def did_change_watched_files(session: Session, params: types.DidChangeWatchedFilesParams) -> None:
    session.files_changed(filter(None, (session.path_of(event.uri) for event in params.changes)))


def did_change_folders(session: Session, params: types.DidChangeWorkspaceFoldersParams) -> None:
    for folder in params.event.removed:
        session.remove_folder(folder.uri)
    for folder in params.event.added:
        session.add_folder(folder.uri)
    _adopt_folders(session)


def did_change_configuration(session: Session, params: object) -> None:
    session.configurations += 1
    settings = params.get("settings") if isinstance(params, dict) else None
    pushed = settings.get(SECTION) if isinstance(settings, dict) else None
    # What is pushed holds for one folder at most, but it is in force for the very next request.
    is_enough = sum(not project.only for project in session.projects) <= 1
    can_pull = session.capabilities.has("workspace.configuration")
    if pushed is not None and (is_enough or not can_pull):
        _configure(session, [], [pushed])
    else:
        _pull_configuration(session)


def cancel_progress(session: Session, params: types.WorkDoneProgressCancelParams) -> None:
    session.deep.cancel(params.token)
    for request in session.waiting.requests_under(params.token):
        session.connection.cancel(request)


def _folder_uris(params: dict[str, object]) -> list[str]:
    folders, root = params.get("workspaceFolders"), params.get("rootPath")
    if isinstance(folders, list) and folders:
        uris = [folder.get("uri") for folder in folders if isinstance(folder, dict)]
    elif params.get("rootUri") or not isinstance(root, str) or not root:
        uris = [params.get("rootUri")]
    else:
        uris = [uri_of_path(Path(root).absolute().as_posix())]
    return [uri for uri in uris if isinstance(uri, str)]


def _watch_here(session: Session) -> None:
    session.editor_watches = False
    for project in session.projects:
        session.watch(project)


def _adopt_folders(session: Session) -> None:
    if not session.editor_watches:
        _watch_here(session)
    _pull_configuration(session)


def _register(
    session: Session,
    method: str,
    options: object,
    if_refused: Callable[[Session], None] | None = None,
) -> None:
    params = types.RegistrationParams([types.Registration(f"{SECTION}:{method}", method, options)])
    session.connection.ask(
        types.CLIENT_REGISTER_CAPABILITY,
        params,
        otherwise=partial(if_refused, session) if if_refused else None,
    )


def _pull_configuration(session: Session) -> None:
    if session.capabilities.has("workspace.configuration"):
        folders = [project for project in session.projects if not project.only]
        scopes = [None, *(project.uri for project in folders)]
        params = types.ConfigurationParams(
            [types.ConfigurationItem(uri, SECTION) for uri in scopes]
        )
        asked_at = session.configurations

        def then(sections: object) -> None:
            if asked_at == session.configurations:
                _configure(session, folders, sections)

        session.connection.ask(types.WORKSPACE_CONFIGURATION, params, then)


def _configure(session: Session, folders: list[Project], sections: object) -> None:
    """`sections` holds the settings for no folder in particular, then those of each folder."""
    if not isinstance(sections, list) or not sections:
        return
    before = [session.options, *(project.options for project in session.projects)]
    own = dict(zip(folders, sections[1:], strict=False))
    session.options = read_options(session.initial_options, sections[0])
    for project in session.projects:
        section = own.get(project) or sections[0]
        project.record_options(read_options(session.initial_options, section))
    if before != [session.options, *(project.options for project in session.projects)]:
        session.revision += 1
    if not session.options.companion:
        while session.withheld:
            method = session.withheld.pop()
            if session.capabilities.has(f"{_LEFT_TO_CLANGD[method]}.dynamicRegistration"):
                _register(session, method, {"documentSelector": [{"language": "c"}]})
