"""What a git checkout tracks, read from its index. Running git would run what its config names."""

import re
import struct
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from maycall.workspace.file_names import absolute_path, join_path
from maycall.workspace.reading import UnreadableError, read_bytes, read_source

_MAX_INDEX_BYTES = 512 * 2**20
_STAT_BYTES = 40
_HAS_EXTENDED_FLAGS = 0x4000


class GitCheckout:
    def __init__(self, top: Path) -> None:
        self._top = top

    def tracks(self, path: str) -> bool:
        """Whether the file is in the index. With no readable index, none is."""
        return Path(path).relative_to(self._top).as_posix() in self._tracked

    def private_patterns(self) -> list[str]:
        return read_lines(self._git_folder / "info" / "exclude")

    @cached_property
    def _git_folder(self) -> Path:
        """A worktree or a submodule has a `.git` file that says where the folder is."""
        for line in read_lines(self._top / ".git"):
            if line.startswith("gitdir:"):
                return Path(
                    join_path(absolute_path(self._top), line.removeprefix("gitdir:").strip())
                )
        return self._top / ".git"

    @cached_property
    def _tracked(self) -> frozenset[str]:
        config = "\n".join(read_lines(self._git_folder / "config"))
        hash_bytes = 32 if re.search(r"(?i)objectformat\s*=\s*sha256", config) else 20
        try:
            index = read_bytes(self._git_folder / "index", _MAX_INDEX_BYTES)
            return frozenset(_index_paths(index, hash_bytes))
        except (UnreadableError, ValueError, IndexError, struct.error):
            return frozenset()


def read_lines(path: Path) -> list[str]:
    """The lines of an optional file: none if it cannot be read."""
    try:
        return read_source(path).split("\n")
    except UnreadableError:
        return []


def _index_paths(index: bytes, hash_bytes: int) -> Iterator[str]:
    """Reads versions 2 to 4 of the format that git's `gitformat-index` page describes."""
    signature, version, count = struct.unpack_from(">4sII", index)
    if signature != b"DIRC" or version not in (2, 3, 4):
        raise ValueError("not a git index")
    entry, path = 12, b""
    for _ in range(count):
        at = entry + _STAT_BYTES + hash_bytes
        (flags,) = struct.unpack_from(">H", index, at)
        at += 4 if flags & _HAS_EXTENDED_FLAGS else 2
        shared = b""
        if version == 4:  # a path is told as a change to the end of the one before
            dropped, at = _variable_integer(index, at)
            shared = path[: len(path) - dropped]
        end = index.index(b"\0", at)
        path = shared + index[at:end]
        entry = end + 1 if version == 4 else end + 8 - (end - entry) % 8
        yield path.decode("utf-8", "replace")


def _variable_integer(index: bytes, start: int) -> tuple[int, int]:
    value = -1
    for at in range(start, start + 4):
        value = (value + 1) << 7 | index[at] & 0x7F
        if index[at] < 0x80:
            return value, at + 1
    raise ValueError("no path is that long")
