"""Finds regular files by listing each folder once, which also gives the true case of names."""

import os
from collections.abc import Iterable

from maycall.workspace.discovery import FileRole, role_by_name
from maycall.workspace.file_names import FileNames, join_path


def includable_names(folder: str) -> frozenset[str]:
    """All in the folder that an #include could name, or lead through."""
    try:
        names = os.listdir(folder)
    except (OSError, ValueError):
        return frozenset()
    return frozenset(name for name in names if role_by_name(name) is not FileRole.UNRELATED)


class FolderListings:
    def __init__(self, names: FileNames) -> None:
        self._names = names
        self._listings: dict[str, dict[str, list[str]]] = {}
        self._found: dict[tuple[str, str, bool], str | None] = {}

    def find(self, folder: str, spelling: str, any_case: bool = False) -> str | None:
        """The file at a path relative to a folder. A wrong case must fit only one name."""
        first = spelling.partition("/")[0]
        if first != ".." and first.lower() not in self._listing(folder):
            return None  # nearly every miss ends here, and is not worth remembering
        key = (folder, spelling, any_case)
        if key not in self._found:
            self._found[key] = self._follow(self._names.path_of(folder), spelling, any_case)
        return self._found[key]

    def names_in(self, folder: str) -> Iterable[str]:
        """In lower case."""
        return self._listing(folder).keys()

    def _follow(self, path: str, spelling: str, any_case: bool) -> str | None:
        for name in spelling.split("/"):
            spellings = [name] if name == ".." else self._listing(path).get(name.lower(), [])
            if name not in spellings and not (any_case and len(spellings) == 1):
                return None
            path = join_path(path, name if name in spellings else spellings[0])
        return self._names.file_of(path) if os.path.isfile(path) else None

    def _listing(self, folder: str) -> dict[str, list[str]]:
        if folder not in self._listings:
            listing = self._listings[folder] = {}
            try:
                names = os.listdir(self._names.path_of(folder))
            except (OSError, ValueError):
                names = []
            for name in names:
                listing.setdefault(name.lower(), []).append(name)
        return self._listings[folder]
