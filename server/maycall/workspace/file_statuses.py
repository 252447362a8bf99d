"""Notices changes to files that no watcher covers, by comparing what `stat` says of them."""

import os
import stat
import sys
import time
from contextlib import suppress

from maycall.workspace.known_hashes import SETTLED_NANOSECONDS

_Status = tuple[int, int, int, int] | None  # the last change, then what else tells two apart


class FileStatuses:
    def __init__(self) -> None:
        self._statuses: dict[str, _Status] = {}
        self._since = time.time_ns() - SETTLED_NANOSECONDS

    def __contains__(self, path: object) -> bool:
        return path in self._statuses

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


class FolderIdentity:
    """Tells when a folder has been deleted, or another put in its place."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._held: int | None = None
        self._identity = self._hold()

    def take_change(self) -> bool:
        if _identity(self._path) == self._identity:
            return False
        self._identity = self._hold()
        return True

    def close(self) -> None:
        if self._held is not None:
            os.close(self._held)
            self._held = None

    def _hold(self) -> tuple[int, int] | None:
        """Linux would give a deleted folder's inode to the next one made, unless it is open."""
        self.close()
        if sys.platform == "linux":
            with suppress(OSError):
                self._held = os.open(self._path, os.O_PATH)
        return _identity(self._path if self._held is None else self._held)


def _identity(folder: str | int) -> tuple[int, int] | None:
    try:
        status = os.stat(folder)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _status(path: str) -> _Status:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if stat.S_ISCHR(status.st_mode):  # /dev/null stands for no file, and is written all the time
        return None
    changed = max(status.st_mtime_ns, status.st_ctime_ns)
    return changed, status.st_mtime_ns, status.st_size, status.st_ino
