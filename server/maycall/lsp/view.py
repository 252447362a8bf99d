"""One project as a request sees it: its call graph, and its places in the protocol's terms."""

from collections.abc import Iterable, Iterator

from lsprotocol import types

from maycall.analysis.answers import Answer, Certainty, Procedure
from maycall.facts.model import Location
from maycall.lsp.project import Project
from maycall.lsp.session import Session
from maycall.lsp.waiting import NotIndexedError
from maycall.queries.completeness import joined, shown_note, warning
from maycall.queries.cursor import Cursor, cursor_at, identifier_at

INACTIVE = "an #if excludes this code: change defines, or the compile database, to have it read"


class View:
    def __init__(self, session: Session, project: Project) -> None:
        project.sync()
        self.session = session
        self.project = project
        self.options = project.options
        self.workspace = project.workspace
        self.graph, self.caveat = session.deep.graph(project)
        # Files are yet to be read, so no list is complete, and no target definite.
        self.is_early = bool(project.failure) or self.workspace.busy
        if self.is_early:
            self.caveat = project.failure or "still indexing ({}/{} files)".format(
                *self.workspace.progress
            )
        self._uris: dict[str, str] = {}

    def answer(self, answer: Answer) -> Answer:
        """The answer as it may be shown now."""
        if not self.is_early:
            return answer
        targets = (
            each._replace(certainty=self.certainty(each.certainty)) for each in answer.targets
        )
        return answer._replace(targets=tuple(targets), note=None, complete=False)

    def certainty(self, certainty: Certainty) -> Certainty:
        is_premature = self.is_early and certainty is Certainty.DEFINITE
        return Certainty.POSSIBLE if is_premature else certainty

    def note(self, note: str | None) -> str | None:
        """An early note would blame outside code for what is merely not read yet."""
        return self.caveat if self.is_early else joined([note, self.caveat])

    def shown_note(self, note: str | None, complete: bool) -> str | None:
        return shown_note(self.note(note), complete and not self.is_early)

    def wait_for_index(self) -> None:
        """For a result with no room to say that it is early. Returns once the wait is over."""
        if self.workspace.busy and not self.project.failure and self.session.may_wait:
            raise NotIndexedError(self.project)

    def tell(self, reason: str | None = None, complete: bool = True) -> None:
        """Say why a list is empty or may be incomplete, for a result with no room for words."""
        session, show = self.session, self.session.connection.show
        if self.is_early:
            session.waiting.has_answered_early |= not self.project.failure
            # With no count in it, an editor can show a repeated message once.
            cause = self.project.failure or "still indexing"
            show(types.MessageType.Warning, f"this answer {warning(cause)}")
        elif not complete:
            show(types.MessageType.Warning, self.note(reason) or "")
        elif reason or (self.caveat and not session.has_told_caveat):
            session.has_told_caveat = bool(self.caveat)
            show(types.MessageType.Info, self.note(reason) or "")

    def inactive_note(self, cursor: Cursor) -> str | None:
        file, line, _ = cursor.location
        return INACTIVE if self.workspace.is_inactive(file, line) else None

    def resolve_calls_to(self, functions: Iterable[Procedure]) -> Iterator[None]:
        """Do the long part of finding callers, in slices. The call graph keeps the results."""
        for function in functions:
            for site in self.graph.possible_callers(function, direct=False):
                self.graph.certainty_of(site, function)
                yield

    def cursor(self, location: Location) -> Cursor:
        return cursor_at(self.graph, self.workspace.text(location.file), location)

    def uri(self, file: str) -> str:
        if file not in self._uris:
            self._uris[file] = self.session.uri_of(self.project, self.workspace.path_of(file))
        return self._uris[file]

    def position(self, location: Location) -> types.Position:
        text, line = self.workspace.text(location.file), max(location.line - 1, 0)
        return types.Position(line, text.to_units(line, location.column - 1, self.session.encoding))

    def range(self, location: Location) -> types.Range:
        """The identifier at the location, or else its one character."""
        start, identifier = identifier_at(self.workspace.text(location.file), location)
        if start.column + len(identifier) <= location.column:
            start, identifier = location, " "
        end = start._replace(column=start.column + len(identifier))
        return types.Range(self.position(start), self.position(end))

    def lines(self, location: Location, first_line: int, last_line: int) -> types.Range:
        """Whole lines, and always the location's own."""
        first, last = min(first_line, location.line), max(last_line, location.line)
        length = len(self.workspace.text(location.file).line(last - 1))
        end = self.position(Location(location.file, last, length + 1))
        return types.Range(types.Position(max(first - 1, 0), 0), end)

    def location(self, location: Location) -> types.Location:
        return types.Location(self.uri(location.file), self.range(location))


def view_of_file(session: Session, uri: str) -> tuple[View, str] | None:
    path = session.path_of(uri)
    project = session.project_of(path) if path else None
    if path is None or project is None:
        return None
    view = View(session, project)
    return view, view.workspace.file_of(path)


def view_at(
    session: Session, params: types.TextDocumentPositionParams
) -> tuple[View, Cursor] | None:
    found = view_of_file(session, params.text_document.uri)
    if found is None:
        return None
    view, file = found
    text, line = view.workspace.text(file), params.position.line
    if line >= text.line_count:
        return None
    column = text.from_units(line, params.position.character, session.encoding)
    return view, view.cursor(Location(file, line + 1, column + 1))
