"""One name for each file: relative to the root with `/`, or absolute when outside the project.

A superproject's files belong to the project, and their names begin with `../`.
"""

import os
import posixpath
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")


class FileNames:
    """Names paths below one root. It remembers the folders' links: make a new one on a change."""

    def __init__(self, root: Path, levels: int = 0) -> None:
        """`levels`: how far above the root its superproject is."""
        self.root = absolute_path(root)
        self._real_root = _real_path(self.root)
        self._up = "../" * levels
        self._top = join_path(self.root, self._up)
        self._real_top = _real_path(self._top)
        self._real_folders: dict[str, str] = {}

    @classmethod
    def for_files(cls, root: Path, files: Iterable[str]) -> "FileNames":
        """The one that gave these names."""
        return cls(root, next(filter(is_in_superproject, files), "").split("/").count(".."))

    def seen_from_superproject(self, file: str) -> str | None:
        """A second name for a file in the root, in the manner of the superproject's files."""
        if not self._up or is_in_superproject(file):
            return None
        return f"{self._up}{relative_to(self.root, self._top)}/{file}"

    def path_of(self, file: str) -> str:
        return join_path(self.root, file)

    def file_of(self, path: str) -> str:
        """Links that end inside the root are followed. A link that leads out keeps its own name."""
        path = self.path_of(path)
        real = self._real(path)
        for candidate, root in ((real, self._real_root), (path, self.root)):
            if (relative := relative_to(candidate, root)) is not None:
                return relative or "."
        for candidate, top in ((real, self._real_top), (path, self._top)) if self._up else ():
            if (relative := relative_to(candidate, top)) is not None:
                return (self._up + relative).rstrip("/")
        return path

    def _real(self, path: str) -> str:
        if os.path.islink(path):
            return _real_path(path)
        folder, name = posixpath.split(path)
        if folder not in self._real_folders:
            self._real_folders[folder] = _real_path(folder)
        return posixpath.join(self._real_folders[folder], name)


def is_in_superproject(file: str) -> bool:
    return file.startswith("../")


def is_own(file: str) -> bool:
    return not is_in_superproject(file)


def folders_above(file: str) -> Iterator[str]:
    """The nearest first, and last the empty name."""
    while file:
        file = file.rpartition("/")[0]
        yield file


def is_absolute(path: str) -> bool:
    """On any platform, since a compile database may have been written on another."""
    return _ABSOLUTE.match(path) is not None


def absolute_path(path: Path | str) -> str:
    """For a path that the user or the system gave, which may be on a network share."""
    return _normalised(os.path.abspath(path).replace(os.sep, "/"))


def join_path(folder: str, path: str) -> str:
    """Joins by spelling alone. A path that a file gave cannot lead to another machine's share."""
    path = path.replace("\\", "/")
    if path.startswith("//") and path.split("/")[:3] != folder.split("/")[:3]:
        path = "/" + path.lstrip("/")  # to look there, Windows would log in to that machine
    return _normalised(path if is_absolute(path) else posixpath.join(folder, path))


def relative_to(path: str, folder: str) -> str | None:
    """The rest of a path that is in the folder ("" for the folder itself), else None."""
    if path == folder:
        return ""
    prefix = folder.rstrip("/") + "/"
    return path[len(prefix) :] if path.startswith(prefix) else None


def _normalised(path: str) -> str:
    path = posixpath.normpath(path)
    if path[1:2] == ":" and path[2:3] in ("", "/"):
        return f"{path[0].upper()}:/{path[3:]}"
    return path


def _real_path(path: str) -> str:
    if os.name != "nt" and not path.startswith("/"):
        return path  # another platform's drive
    try:
        return absolute_path(os.path.realpath(path))
    except (OSError, ValueError):
        return path
