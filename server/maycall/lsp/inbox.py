"""The one queue through which other threads reach the thread that owns all state."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

RequestId = int | str


class Message(NamedTuple):
    method: str
    params: Any  # as JSON gave them
    request: RequestId | None  # None for a notification


Entry = Message | Callable[[], None]


class Inbox:
    def __init__(self) -> None:
        self.closed = threading.Event()
        self._entries: SimpleQueue[Entry | None] = SimpleQueue()
        self._unanswered: set[RequestId] = set()

    def put(self, entry: Entry) -> None:
        if isinstance(entry, Message) and entry.request is not None:
            self._unanswered.add(entry.request)
        self._entries.put(entry)

    def take(self, wait: float) -> Entry | None:
        try:
            return self._entries.get(timeout=wait) if wait > 0 else self._entries.get_nowait()
        except Empty:
            return None

    def is_empty(self) -> bool:
        return self._entries.empty()

    def is_unanswered(self, request: RequestId) -> bool:
        return request in self._unanswered

    def settle(self, request: RequestId) -> bool:
        """Claim the right to answer. Of a result and a cancellation, only the first gets it."""
        try:
            self._unanswered.remove(request)
        except KeyError:
            return False
        return True

    def close(self) -> None:
        self.closed.set()
        self._entries.put(None)
