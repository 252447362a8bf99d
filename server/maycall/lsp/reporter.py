"""Tells the editor what it did not ask: progress, status, problems, and when to ask again."""

from lsprotocol import types

from maycall.lsp.progress import WorkDone
from maycall.lsp.project import Project
from maycall.lsp.session import Session
from maycall.text.problems import Problem, ProblemKind

STATUS = "maycall/status"

# Missing headers and skipped syntax are ordinary with no build, and are left to the doctor.
_SHOWN_KINDS = (ProblemKind.SETTINGS, ProblemKind.LIMIT, ProblemKind.UNREADABLE)
_REFRESHES = {
    "workspace.inlayHint.refreshSupport": types.WORKSPACE_INLAY_HINT_REFRESH,
    "workspace.codeLens.refreshSupport": types.WORKSPACE_CODE_LENS_REFRESH,
}


class Reporter:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._connection = session.connection
        self._indexing: WorkDone | None = None
        self._status: dict[str, object] = {}
        self._problem_count = 0
        self._diagnostics: dict[str, list[types.Diagnostic]] = {}
        self._messages: set[str] = set()

    def after_work(self) -> bool:
        """Report on indexing, cheaply. Returns whether it has just ended."""
        if any(not project.failure and project.workspace.busy for project in self._projects()):
            if self._indexing is None:
                supported = self._session.shows_progress
                self._indexing = WorkDone(self._connection, "Indexing", supported=supported)
            if self._indexing.report(*self._progress()):
                self._send_status("indexing")
            return False
        if self._indexing is None:
            return False
        self._indexing.end()
        self._indexing = None
        self._session.has_said_busy = False
        return True

    def settle(self) -> None:
        """Report what costs a look at the whole project. This waits for a pause in the typing."""
        session = self._session
        problems = {project: project.workspace.problems() for project in self._projects()}
        self._problem_count = sum(map(len, problems.values()))
        self._publish(problems)
        is_working = self._indexing or any(map(session.deep.is_wanted, session.projects))
        self._send_status("indexing" if is_working else "ready")
        for capability, method in _REFRESHES.items():
            if session.capabilities.has(capability):
                self._connection.ask(method)

    def _projects(self) -> list[Project]:
        return [project for project in self._session.projects if project.is_usable]

    def _progress(self) -> tuple[int, int]:
        counts = [project.workspace.progress for project in self._projects()]
        return sum(done for done, _ in counts), sum(total for _, total in counts)

    def _send_status(self, state: str) -> None:
        done, total = self._progress()
        status = {"state": state, "done": done, "total": total, "problems": self._problem_count}
        if status != self._status:
            self._status = status
            self._connection.notify(STATUS, status)

    def _publish(self, problems: dict[Project, list[Problem]]) -> None:
        diagnostics: dict[str, list[types.Diagnostic]] = {}
        messages = list(self._session.options.complaints)
        for project, found in problems.items():
            messages.extend(project.options.complaints)
            for problem in (each for each in found if each.kind in _SHOWN_KINDS):
                messages.append(str(problem))
                path = project.workspace.path_of(problem.file)
                if path.is_file():
                    uri = self._session.uri_of(project, path)
                    diagnostics.setdefault(uri, []).append(_diagnostic(problem))
        for uri in sorted(diagnostics.keys() | self._diagnostics.keys()):
            if diagnostics.get(uri) != self._diagnostics.get(uri):
                params = types.PublishDiagnosticsParams(uri, diagnostics.get(uri, []))
                self._connection.notify(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS, params)
        self._diagnostics = diagnostics
        # Some editors show diagnostics only for open files, so new problems are also announced.
        new = [message for message in dict.fromkeys(messages) if message not in self._messages]
        self._messages = set(messages)
        if new:
            more = f" (and {len(new) - 1} more: see the doctor's report)" if new[1:] else ""
            self._connection.show(types.MessageType.Warning, new[0] + more)


def _diagnostic(problem: Problem) -> types.Diagnostic:
    line = max(problem.line - 1, 0)
    return types.Diagnostic(
        types.Range(types.Position(line, 0), types.Position(line + 1, 0)),
        problem.message,
        severity=types.DiagnosticSeverity.Warning,
        code=problem.kind.value,
        source="maycall",
    )
