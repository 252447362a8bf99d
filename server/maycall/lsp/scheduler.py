"""The thread that owns all mutable state, and the order in which it does things.

1. Messages, in the order of arrival. A notification only records its change; a request first
   applies what was recorded, so its answer reflects every edit before it. One that must wait for
   the index is set aside, and run again between two slices of 3.
2. Deferred requests (hints, lenses), a slice at a time. One starts again if anything changed
   between two of its slices.
3. Recorded changes and indexing, a slice at a time.
4. After a pause: the reports that look at a whole project, then a deep analysis, which goes
   back to 1 whenever it reports progress.
"""

import logging
import time
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial

from cattrs import transform_error
from lsprotocol import types
from pygls.exceptions import (
    JsonRpcException,
    JsonRpcInternalError,
    JsonRpcInvalidParams,
    JsonRpcInvalidRequest,
    JsonRpcMethodNotFound,
    JsonRpcServerNotInitialized,
)

from maycall.lsp import lifecycle
from maycall.lsp.connection import Connection
from maycall.lsp.inbox import Entry, Inbox, Message, RequestId
from maycall.lsp.project import Project
from maycall.lsp.reporter import Reporter
from maycall.lsp.routes import NOTIFICATIONS, REQUESTS, Route
from maycall.lsp.session import Session
from maycall.lsp.waiting import NotIndexedError
from maycall.workspace.collector import rare_collections

logger = logging.getLogger(__name__)

_PAUSE = 0.3  # seconds with no change
_LONGEST_SLEEP = 1.0


@dataclass
class _Job:
    request: RequestId
    method: str
    start: Callable[[], Generator[None, None, object]]
    uri: str | None  # of the text that it points into
    may_wait: bool = True
    slices: Generator[None, None, object] | None = None
    revision: int = -1


class Scheduler:
    def __init__(self, connection: Connection, inbox: Inbox) -> None:
        self._is_shut_down = False
        self._connection = connection
        self._inbox = inbox
        self._session: Session | None = None
        self._reporter: Reporter | None = None
        self._deferred: deque[_Job] = deque()
        self._seen_revision = -1
        self._settle_at: float | None = 0.0

    @property
    def exit_status(self) -> int:
        return 0 if self._is_shut_down else 1

    def run(self) -> None:
        try:
            while not self._inbox.closed.is_set() or not self._inbox.is_empty() or self._deferred:
                if not self._turn() and not self._run_deep_analysis():
                    self._sleep()
        finally:
            if self._session:
                self._session.close()

    def _turn(self) -> bool:
        """Do the most urgent small thing. Returns whether there was one."""
        if entry := self._inbox.take(0):
            self._handle(entry)
        elif self._deferred:
            if self._advance(self._deferred[0]):
                self._deferred.popleft()
        else:
            return self._work_in_background()
        return True

    def _sleep(self) -> None:
        wait = _LONGEST_SLEEP
        if self._settle_at is not None and self._reporter:
            wait = self._settle_at - time.monotonic()
        if not self._inbox.closed.is_set() and (entry := self._inbox.take(wait)):
            self._handle(entry)

    def _work_in_background(self) -> bool:
        session, reporter = self._session, self._reporter
        if session is None or reporter is None or self._inbox.closed.is_set():
            return False
        session.check_disk(is_asked=False)
        if session.revision != self._seen_revision:
            self._seen_revision = session.revision
            self._settle_at = time.monotonic() + _PAUSE
        project = next((project for project in session.projects if project.has_work), None)
        if project:
            self._guard(project, project.advance)
        session.waiting.advance(self._inbox.is_unanswered)
        if reporter.after_work():
            self._settle_at = 0.0
        if project or self._settle_at is None or time.monotonic() < self._settle_at:
            return project is not None
        self._settle_at = None
        self._handle(reporter.settle)
        return True

    def _run_deep_analysis(self) -> bool:
        session, is_over = self._session, self._inbox.closed.is_set
        if session is None or self._settle_at is not None or is_over():
            return False
        for project in filter(session.deep.is_wanted, session.projects):
            self._guard(project, partial(session.deep.run, project, self._turn, is_over))
            if not session.deep.is_wanted(project):
                self._settle_at = 0.0
            for job in self._deferred:
                job.slices = None
            return True
        return False

    def _guard(self, project: Project, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            logger.exception("Background work on %s failed", project.key)
            project.failure = f"work on {project.key} stopped: {error!r}"
            self._connection.show(types.MessageType.Error, project.failure)

    def _handle(self, entry: Entry) -> None:
        # Background work talks to the editor, which listens only once it has sent `initialized`.
        if self._session and not self._reporter and not self._is_shut_down:
            self._reporter = Reporter(self._session)
        try:
            if not isinstance(entry, Message):
                entry()
            elif entry.request is not None:
                self._take_request(entry, entry.request)
            elif self._session and not self._is_shut_down and entry.method in NOTIFICATIONS:
                route = NOTIFICATIONS[entry.method]
                route.handler(self._session, self._params(route, entry))
        except Exception as error:
            if isinstance(entry, Message) and entry.request is not None:
                self._fail(entry.request, entry.method, error)
            elif isinstance(error, JsonRpcException):
                logger.warning("Ignored a notification: %s", error)
            else:
                logger.exception("Could not handle a notification")

    def _take_request(self, message: Message, request: RequestId) -> None:
        session = self._session
        if self._is_shut_down:
            raise JsonRpcInvalidRequest("The server is shut down")
        if message.method == types.INITIALIZE:
            if session:
                raise JsonRpcInvalidRequest("The server is already initialized")
            self._session = lifecycle.start(self._connection, self._inbox, message.params)
            self._answer(request, lifecycle.describe_server(self._session))
        elif session is None:
            raise JsonRpcServerNotInitialized
        elif message.method == types.SHUTDOWN:
            self._shut_down(session)
            self._answer(request, None)
        elif route := REQUESTS.get(message.method):
            params = self._params(route, message)
            session.check_disk(is_asked=True)
            uri = getattr(getattr(params, "text_document", None), "uri", None)
            job = _Job(request, message.method, partial(route.slices, session, params), uri)
            if route.is_deferred:
                self._deferred.append(job)
            else:
                self._finish(job)
        else:
            raise JsonRpcMethodNotFound.of(message.method)

    def _finish(self, job: _Job) -> None:
        while not self._advance(job):
            pass

    def _advance(self, job: _Job) -> bool:
        """Run one slice of a request. Returns whether the request is over, or set aside."""
        if self._session is None or not self._inbox.is_unanswered(job.request):
            return True
        if job.slices is None or job.revision != self._session.revision:
            job.slices, job.revision = job.start(), self._session.revision
        self._session.may_wait = job.may_wait
        with rare_collections():
            try:
                next(job.slices)
            except StopIteration as end:
                self._answer(job.request, end.value)
            except NotIndexedError as error:
                job.slices, job.may_wait = None, False
                resume = partial(self._finish, job)
                self._session.waiting.add(job.request, error.project, job.uri, resume)
            except Exception as error:
                self._fail(job.request, job.method, error)
            else:
                return False
        return True

    def _shut_down(self, session: Session) -> None:
        self._is_shut_down = True
        self._reporter = None
        for request in [*session.waiting.requests(), *(job.request for job in self._deferred)]:
            self._connection.cancel(request)
        self._deferred.clear()
        session.close()

    def _params(self, route: Route, message: Message) -> object:
        if route.params_type is None:
            return message.params
        try:
            return self._connection.converter.structure(message.params, route.params_type)
        except Exception as error:
            causes = "; ".join(transform_error(error))
            raise JsonRpcInvalidParams(f"Invalid params for {message.method}: {causes}") from error

    def _answer(self, request: RequestId, result: object) -> None:
        if self._inbox.settle(request):
            self._connection.respond(request, result)

    def _fail(self, request: RequestId, method: str, error: Exception) -> None:
        if not isinstance(error, JsonRpcException):
            logger.error("%s failed", method, exc_info=error)
            error = JsonRpcInternalError(f"{method} failed: {error!r}")
        if self._inbox.settle(request):
            self._connection.refuse(request, error)
