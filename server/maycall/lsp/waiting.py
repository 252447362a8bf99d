"""Requests whose answers have no room for a caveat, set aside until the index is built."""

import time
from collections.abc import Callable
from typing import NamedTuple

from maycall import limits
from maycall.lsp.connection import Connection
from maycall.lsp.inbox import RequestId
from maycall.lsp.progress import WorkDone
from maycall.lsp.project import Project

_SECONDS_TO_JUDGE = 2.0  # of indexing, before its pace says how long the rest will take
_PESSIMISM = 2  # the first files are the slowest, as they read the shared headers


class NotIndexedError(Exception):
    """Raised by a request's handler, which is run again from its start after the wait."""

    def __init__(self, project: Project) -> None:
        super().__init__(project.key)
        self.project = project


class _Wait(NamedTuple):
    project: Project
    uri: str | None  # of the text that the request points into
    since: float
    resume: Callable[[], None]


class _Start(NamedTuple):
    time: float
    done: int


class WaitingRequests:
    def __init__(self, connection: Connection, shows_progress: bool) -> None:
        self.has_answered_early = False  # since indexing began
        self._connection = connection
        self._shows_progress = shows_progress
        self._waits: dict[RequestId, _Wait] = {}
        self._starts: dict[Project, _Start] = {}
        self._indicator: WorkDone | None = None

    def __len__(self) -> int:
        return len(self._waits)

    def note_pace(self, busy: list[Project]) -> None:
        now = time.monotonic()
        self._starts = {
            each: self._starts.get(each) or _Start(now, each.workspace.progress[0]) for each in busy
        }

    def add(
        self, request: RequestId, project: Project, uri: str | None, resume: Callable[[], None]
    ) -> None:
        self._waits[request] = _Wait(project, uri, time.monotonic(), resume)

    def advance(self, is_unanswered: Callable[[RequestId], bool]) -> None:
        """Resume the requests whose wait is over, and show the progress of the others."""
        for request, wait in list(self._waits.items()):
            if not is_unanswered(request) or self._is_over(wait):
                del self._waits[request]
                wait.resume()
        if first := next(iter(self._waits.values()), None):
            self._indicator = self._indicator or WorkDone(
                self._connection,
                "Waiting for the index",
                supported=self._shows_progress,
                cancellable=True,
            )
            self._indicator.report(*first.project.workspace.progress)
        elif self._indicator:
            self._indicator.end()
            self._indicator = None

    def requests(self) -> list[RequestId]:
        return list(self._waits)

    def requests_in(self, uri: str) -> list[RequestId]:
        return [request for request, wait in self._waits.items() if wait.uri == uri]

    def requests_under(self, token: object) -> list[RequestId]:
        return self.requests() if self._indicator and self._indicator.token == token else []

    def _is_over(self, wait: _Wait) -> bool:
        project = wait.project
        if project.is_closed or project.failure or not project.workspace.busy:
            return True
        waited = time.monotonic() - wait.since
        return max(waited, self._least_seconds_needed(project)) >= limits.INDEX_WAIT

    def _least_seconds_needed(self, project: Project) -> float:
        start = self._starts.get(project)
        done, total = project.workspace.progress
        if start is None or done <= start.done:
            return 0.0
        elapsed = time.monotonic() - start.time
        if elapsed < _SECONDS_TO_JUDGE:
            return 0.0
        return elapsed * (total - done) / (done - start.done) / _PESSIMISM
