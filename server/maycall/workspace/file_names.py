"""One name for each file: relative to the root with `/`, or absolute when outside it."""

import os
import posixpath
import re
from pathlib import Path

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")


class FileNames:
    """Names paths below one root. It remembers the folders' links: make a new one on a change."""

    def __init__(self, root: Path) -> None:
        self.root = join_path("", os.path.abspath(root))
        self._real_root = _real_path(self.root)
        self._real_folders: dict[str, str] = {}

    def path_of(self, file: str) -> str:
        return join_path(self.root, file)

    def file_of(self, path: str) -> str:
        """Links that end inside the root are followed. A link that leads out keeps its own name."""
        path = self.path_of(path)
        for candidate, root in ((self._real(path), self._real_root), (path, self.root)):
            if (relative := relative_to(candidate, root)) is not None:
                return relative or "."
        return path

    def _real(self, path: str) -> str:
        if os.path.islink(path):
            return _real_path(path)
        folder, name = posixpath.split(path)
        if folder not in self._real_folders:
            self._real_folders[folder] = _real_path(folder)
        return posixpath.join(self._real_folders[folder], name)


def is_absolute(path: str) -> bool:
    """On any platform, since a compile database may have been written on another."""
    return _ABSOLUTE.match(path) is not None


def join_path(folder: str, path: str) -> str:
    """Joins and normalises by spelling alone: `/` between names, and a capital drive letter."""
    path = path.replace("\\", "/")
    joined = posixpath.normpath(path if is_absolute(path) else posixpath.join(folder, path))
    return joined[0].upper() + joined[1:] if joined[1:3] == ":/" else joined


def relative_to(path: str, folder: str) -> str | None:
    """The rest of a path that is in the folder ("" for the folder itself), else None."""
    if path == folder:
        return ""
    prefix = folder.rstrip("/") + "/"
    return path[len(prefix) :] if path.startswith(prefix) else None


def _real_path(path: str) -> str:
    if path.startswith("//") or (os.name != "nt" and not path.startswith("/")):
        return path  # a network share, which is not to be asked, or another platform's drive
    try:
        return join_path("", os.path.realpath(path))
    except (OSError, ValueError):
        return path
