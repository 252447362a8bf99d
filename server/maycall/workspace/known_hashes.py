"""The hashes that files had in an earlier run, so that a start need not read them all again."""

import os
import time
from contextlib import suppress

import msgspec

# A file written within one tick of a coarse clock could change again and keep its times.
SETTLED_NANOSECONDS = 3_000_000_000

Status = tuple[int, int, int, int]
_decode = msgspec.msgpack.Decoder(dict[str, tuple[Status, int]]).decode


def status_of(path: str) -> Status | None:
    """Unlike the time of modification, that of the last change cannot be set back."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns) < SETTLED_NANOSECONDS:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino % 2**63


class KnownHashes:
    def __init__(self) -> None:
        self._earlier: dict[str, tuple[Status, int]] = {}
        self._present: dict[str, tuple[Status, int]] = {}
        self._has_news = False

    def load(self, packed: bytes | None) -> None:
        with suppress(msgspec.DecodeError):
            self._earlier = _decode(packed) if packed else {}

    def find(self, file: str, status: Status | None) -> int | None:
        known = self._earlier.pop(file, None) or self._present.get(file)
        if known is None or known[0] != status:
            return None
        self._present[file] = known
        return known[1]

    def note(self, file: str, status: Status | None, content: int) -> None:
        """`status` is from before the file was read."""
        if status is not None and os.name == "posix":  # elsewhere `st_ctime` is the file's birth
            self._present[file] = (status, content)
            self._has_news = True

    def take_news(self) -> bytes | None:
        """All that this run has used, if some of it is new."""
        has_news, self._has_news = self._has_news, False
        with suppress(OverflowError, UnicodeError):
            return msgspec.msgpack.encode(self._present) if has_news else None
        return None
