"""One project as a request sees it: its call graph, and its places in the protocol's terms."""

from collections.abc import Iterable, Iterator

from lsprotocol import types

from maycall.analysis.answers import Procedure
from maycall.facts.model import Location
from maycall.lsp.project import Project
from maycall.lsp.session import Session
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
        if project.failure:
            self.caveat = f"{project.failure}, so this answer may be incomplete"
        elif self.workspace.busy:
            done, total = self.workspace.progress
            self.caveat = f"still indexing ({done}/{total} files), so this answer may be incomplete"
        self._uris: dict[str, str] = {}

    def note(self, note: str | None) -> str | None:
        return "; ".join(filter(None, [self.settled(note), self.caveat])) or None

    def settled(self, note: str | None) -> str | None:
        """While indexing, a note would blame outside code for what is merely not read yet."""
        return None if self.workspace.busy else note

    def tell(self, reason: str | None = None) -> None:
        """Say why a list is empty or may be short, for a result that has no room for words."""
        if reason or (self.caveat and not self.session.has_said_busy):
            self.session.has_said_busy = bool(self.caveat)
            self.session.connection.show(types.MessageType.Info, self.note(reason) or "")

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
