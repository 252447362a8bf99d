"""A work-done progress indicator in the editor."""

import time
import uuid

from lsprotocol import types

from maycall.lsp.connection import Connection

_SECONDS_BETWEEN_REPORTS = 0.2


class WorkDone:
    """Sends nothing under its token until the editor has agreed to it, as the protocol asks."""

    def __init__(
        self, connection: Connection, title: str, *, supported: bool, cancellable: bool = False
    ) -> None:
        self.token = f"maycall/{uuid.uuid4()}"
        self._connection = connection
        self._begin = types.WorkDoneProgressBegin(title, cancellable=cancellable, percentage=0)
        self._end: types.WorkDoneProgressEnd | None = None
        self._is_shown = False
        self._percentage = 0
        self._reported_at = 0.0
        if supported:
            params = types.WorkDoneProgressCreateParams(self.token)
            connection.ask(types.WINDOW_WORK_DONE_PROGRESS_CREATE, params, self._show)

    def report(self, done: int, total: int) -> bool:
        """Returns whether a report was due."""
        now = time.monotonic()
        if now - self._reported_at < _SECONDS_BETWEEN_REPORTS:
            return False
        self._reported_at = now
        # The total may grow, but the percentage must not fall.
        self._percentage = max(self._percentage, min(100, 100 * done // max(total, 1)))
        message = f"{done}/{total}"
        self._send(types.WorkDoneProgressReport(message=message, percentage=self._percentage))
        return True

    def end(self, message: str | None = None) -> None:
        self._end = types.WorkDoneProgressEnd(message=message)
        self._send(self._end)

    def _show(self, _result: object) -> None:
        self._is_shown = True
        self._send(self._begin)
        if self._end:
            self._send(self._end)

    def _send(self, value: object) -> None:
        if self._is_shown:
            self._connection.notify(types.PROGRESS, types.ProgressParams(self.token, value))
