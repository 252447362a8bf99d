"""What a git checkout tracks and ignores, read from its files: git would run what they name."""

import os
import struct
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

from maycall.workspace.file_names import absolute_path, join_path
from maycall.workspace.file_statuses import FileStatuses
from maycall.workspace.git_config import expanded, read_config, shared_config_files, user_folder
from maycall.workspace.reading import UnreadableError, read_bytes, read_source

_MAX_INDEX_BYTES = 512 * 2**20
_STAT_BYTES = 40
_HAS_EXTENDED_FLAGS = 0x4000


class GitCheckout:
    def __init__(self, top: Path, statuses: FileStatuses) -> None:
        """`statuses` gets the files that are read, but for the index, which git often rewrites."""
        self._top = top
        self._statuses = statuses
        self._index = FileStatuses()
        self._asked: set[str] = set()

    def tracks(self, path: str) -> bool:
        """Whether the file is in the index. With no readable index, none is."""
        file = Path(path).relative_to(self._top).as_posix()
        self._asked.add(file)
        return file in self._tracked

    def tracks_otherwise(self) -> bool:
        """Whether `tracks` would now give another answer to a question that it was asked."""
        if not self._index.take_changed():
            return False
        before = self._tracked & self._asked
        del self._tracked
        return before != self._tracked & self._asked

    def private_patterns(self) -> list[str]:
        """The user's and the repository's own, which yield to every `.gitignore`."""
        chosen = self._config.get("core.excludesfile")
        user = user_folder() / "ignore" if chosen is None else self._top / expanded(chosen)
        return self._read(user) + self._read(self._common_folder / "info" / "exclude")

    def is_second_worktree(self, around: "GitCheckout | None", root: Path) -> bool:
        """Whether `git worktree add` made it, from a checkout that is around it or in the root."""
        if self._git_folder.parent.name != "worktrees":
            return False
        if around and os.path.exists(around._git_folder / "index"):  # a bare one has no files
            if os.path.isdir(around._common_folder / "worktrees" / self._git_folder.name):
                return True
        common = Path(os.path.realpath(self._common_folder))
        return common.is_relative_to(os.path.realpath(root)) and os.path.exists(common / "index")

    @cached_property
    def _git_folder(self) -> Path:
        """A worktree or a submodule has a `.git` file that says where the folder is."""
        for line in read_lines(self._top / ".git"):
            if line.startswith("gitdir:"):
                return _joined(self._top, line.removeprefix("gitdir:"))
        return self._top / ".git"

    @cached_property
    def _common_folder(self) -> Path:
        """What the worktrees of a repository share."""
        return _joined(self._git_folder, "".join(read_lines(self._git_folder / "commondir")[:1]))

    @cached_property
    def _config(self) -> dict[str, str]:
        own = [self._common_folder / "config", self._git_folder / "config.worktree"]
        files = (
            read_config(each, self._git_folder, self._read) for each in shared_config_files() + own
        )
        return dict(chain.from_iterable(files))

    @cached_property
    def _tracked(self) -> frozenset[str]:
        hash_bytes = 32 if self._config.get("extensions.objectformat") == "sha256" else 20
        self._index.note(str(self._git_folder / "index"))
        try:
            index = read_bytes(self._git_folder / "index", _MAX_INDEX_BYTES)
            return frozenset(_index_paths(index, hash_bytes))
        except (UnreadableError, ValueError, IndexError, struct.error):
            return frozenset()

    def _read(self, path: Path) -> list[str]:
        self._statuses.note(str(path))
        return read_lines(path)


def read_lines(path: Path) -> list[str]:
    """The lines of an optional file: none if it cannot be read."""
    try:
        return read_source(path).split("\n")
    except UnreadableError:
        return []


def _joined(folder: Path, path: str) -> Path:
    return Path(join_path(absolute_path(folder), path.strip().replace("\0", "")))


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
