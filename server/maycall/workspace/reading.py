"""Reads files that a workspace names, which may be anything: a pipe, a device, a huge binary."""

import os
import stat
from pathlib import Path

from maycall import limits
from maycall.text.decoding import NotTextError, decode_source
from maycall.text.problems import ProblemKind

# A pipe put in a file's place after the check must not make `open` wait for a writer.
_OPEN_FLAGS = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)


class UnreadableError(Exception):
    """Says why a file was not read. The message leaves naming the file to the caller."""

    def __init__(self, message: str, kind: ProblemKind = ProblemKind.UNREADABLE) -> None:
        super().__init__(message)
        self.kind = kind


def read_source(path: Path, limit: int = limits.SOURCE_BYTES) -> str:
    try:
        return decode_source(read_bytes(path, limit))
    except NotTextError as error:
        raise UnreadableError(f"not read: {error}") from error


def read_bytes(path: Path, limit: int = limits.SOURCE_BYTES) -> bytes:
    try:
        _check(os.stat(path), limit)  # before opening: to open some devices is to use them
        with open(os.open(path, _OPEN_FLAGS), "rb") as stream:
            status = os.fstat(stream.fileno())
            _check(status, limit)
            return stream.read(status.st_size)  # files in /proc claim 0 bytes and may never end
    except OSError as error:
        raise UnreadableError(f"cannot be read: {error.strerror or error}") from error
    except ValueError as error:
        raise UnreadableError("cannot be read: its name is not a valid path") from error


def _check(status: os.stat_result, limit: int) -> None:
    if not stat.S_ISREG(status.st_mode):
        raise UnreadableError("not read: it is not a regular file")
    if status.st_size > limit:
        raise UnreadableError(
            f"not read: it is larger than the file size limit of {limit / 2**20:g} MB",
            ProblemKind.LIMIT,
        )
