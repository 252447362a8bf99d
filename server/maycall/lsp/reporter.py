"""Tells the editor what it did not ask: progress, status, problems, and when to ask again."""

from lsprotocol import types

from maycall.lsp.progress import WorkDone
from maycall.lsp.project import Project
from maycall.lsp.session import Session
from maycall.queries.compiled import HINT, CompileHint
from maycall.queries.doctor import INFORMATION, WARNED_OF
from maycall.text.problems import Problem

STATUS = "maycall/status"

_ASK_AGAIN = "indexing is done; ask again for the full answer"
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
        self._fault_count = 0
        self._compile_hint = CompileHint("server")
        self._diagnostics: dict[str, list[types.Diagnostic]] = {}
        self._messages: set[str] = set()

    def after_work(self) -> bool:
        """Report on indexing, cheaply. Returns whether it has just ended."""
        waiting = self._session.waiting
        busy = [each for each in self._projects() if not each.failure and each.workspace.busy]
        waiting.note_pace(busy)
        if busy:
            self._give_compile_hint(busy[0])
            if self._indexing is None:
                supported = self._session.shows_progress
                self._indexing = WorkDone(self._connection, "Indexing", supported=supported)
            has_news = any(self._status.get(key) != now for key, now in self._waits().items())
            if self._indexing.report(*self._progress()) or has_news:
                self._send_status("indexing")
            return False
        if waiting.has_answered_early:
            waiting.has_answered_early = False
            self._connection.show(types.MessageType.Info, _ASK_AGAIN)
        if self._indexing is None:
            return False
        self._indexing.end()
        self._indexing = None
        self._session.has_told_caveat = False
        return True

    def settle(self) -> None:
        """Report what costs a look at the whole project. This waits for a pause in the typing."""
        session = self._session
        problems = {project: project.workspace.problems() for project in self._projects()}
        kinds = [problem.kind for found in problems.values() for problem in found]
        self._problem_count = sum(kind not in INFORMATION for kind in kinds)
        self._fault_count = sum(kind in WARNED_OF for kind in kinds)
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

    def _waits(self) -> dict[str, object]:
        waiting = self._session.waiting
        return {"waiting": len(waiting), "early": waiting.has_answered_early}

    def _give_compile_hint(self, project: Project) -> None:
        if project.options.compile_hint and self._compile_hint.is_due(project.workspace):
            self._connection.show(types.MessageType.Info, HINT)

    def _send_status(self, state: str) -> None:
        done, total = self._progress()
        status = {"state": state, "done": done, "total": total, "problems": self._problem_count}
        status |= {"faults": self._fault_count, **self._waits()}
        if status != self._status:
            self._status = status
            self._connection.notify(STATUS, status)

    def _publish(self, problems: dict[Project, list[Problem]]) -> None:
        diagnostics: dict[str, list[types.Diagnostic]] = {}
        messages = list(self._session.options.complaints)
        for project, found in problems.items():
            messages.extend(project.options.complaints)
            for problem in (each for each in found if each.kind in WARNED_OF):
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
