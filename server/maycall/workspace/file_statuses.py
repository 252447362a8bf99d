"""Notices changes to files that no watcher covers, by comparing what `stat` says of them."""

import os
import time

from maycall.workspace.known_hashes import SETTLED_NANOSECONDS

_Status = tuple[int, int, int, int] | None  # the last change, then what else tells two apart


class FileStatuses:
    def __init__(self) -> None:
        self._statuses: dict[str, _Status] = {}
        self._since = time.time_ns() - SETTLED_NANOSECONDS

    def __contains__(self, path: object) -> bool:
        return path in self._statuses

    def paths(self) -> list[str]:
        return list(self._statuses)

    def note(self, path: str) -> None:
        """Call it before reading the file, which need not exist."""
        if path not in self._statuses:
            self._statuses[path] = _status(path)

    def note_late(self, path: str) -> bool:
        """For a file that has been read already. Returns whether it may have changed since."""
        if path in self._statuses:
            return False
        status = self._statuses[path] = _status(path)
        return status is None or status[0] >= self._since

    def take_changed(self) -> list[str]:
        old, self._statuses = self._statuses, {path: _status(path) for path in self._statuses}
        return [path for path, status in self._statuses.items() if status != old[path]]


def _status(path: str) -> _Status:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    changed = max(status.st_mtime_ns, status.st_ctime_ns)
    return changed, status.st_mtime_ns, status.st_size, status.st_ino
