"""Which compile databases and `.clangd` fragments apply to a file. The search is clangd's."""

import glob
import os
import posixpath
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from maycall.workspace.clangd_config import (
    ANCESTORS,
    CLANGD_FILE,
    NO_DATABASE,
    Fragment,
    read_fragments,
)
from maycall.workspace.compile_database import (
    COMMANDS_FILE,
    FLAGS_FILE,
    BuildFiles,
    Database,
)
from maycall.workspace.file_names import absolute_path, folders_above, join_path, relative_to

_PLACES = (COMMANDS_FILE, f"build/{COMMANDS_FILE}", FLAGS_FILE)
_BUILD_FOLDERS = ("build", "[Bb]uild*", "*[-_.]build*", "out", "obj*", "[Dd]ebug", "[Rr]elease")


def configured_folders(root: Path, sources: Iterable[str]) -> frozenset[str]:
    """The paths of those above a source, up to the root, that have a database or a `.clangd`."""
    own = {file.rpartition("/")[0] + "/" for file in sources}
    folders = {above for folder in own for above in folders_above(folder)} - {""}
    return frozenset(
        join_path(absolute_path(root), folder)
        for folder in folders
        if any(os.path.exists(f"{root}/{folder}/{name}") for name in (*_PLACES, CLANGD_FILE))
    )


class DatabaseSearch:
    """All its paths are absolute. It reads all that it needs when it is made."""

    def __init__(
        self, root: str, below: Iterable[str], chosen: str | None, top: str, files: BuildFiles
    ) -> None:
        """`below`: see `configured_folders`. `top`: no folder above it is searched."""
        self._root = root
        self._files = files
        self._read: dict[str, Database] = {}
        self._in_build_folders = [] if chosen else list(_in_build_folders(root))
        above = [each for each in _ancestors(root + "/") if relative_to(each, top) is not None]
        folders = [*above, *(each for each in sorted(below) if relative_to(each, root))]
        self._fragments = {folder: self._read_fragments(folder) for folder in folders}
        self._fragments_above = cache(self._find_fragments_above)
        self._chosen = self._read_chosen(join_path(root, chosen)) if chosen else None
        fixed = [each for found in self._fragments.values() for each in found] * (not chosen)
        self._fixed = {
            each.database: self._read_fixed(each)
            for each in fixed
            if each.database not in ("", ANCESTORS, NO_DATABASE)
        }
        self._by_folder = {} if chosen else {each: self._read_in(each) for each in folders}

    @property
    def databases(self) -> list[Database]:
        """The root's comes first."""
        mine = self.databases_for(self._root + "/")
        return list(dict.fromkeys([*mine, *filter(None, self._read.values())]))

    def fragments_for(self, path: str) -> tuple[Fragment, ...]:
        """The outermost first."""
        found = self._fragments_above(posixpath.dirname(path))
        return tuple(each for each in found if each.applies_to(path)) if found else ()

    def is_directed(self, path: str) -> bool:
        """Whether a setting names the file's database, so that no other has a say."""
        return self._chosen is not None or self._directed_to(path) != ANCESTORS

    def databases_for(self, path: str) -> list[Database]:
        """The nearest first."""
        if self._chosen is not None:
            return [self._chosen] if self._chosen else []
        if (folder := self._directed_to(path)) != ANCESTORS:
            return list(filter(None, [self._fixed.get(folder)]))
        return list(filter(None, map(self._by_folder.get, _ancestors(path))))

    def _directed_to(self, path: str) -> str:
        named = [each.database for each in self.fragments_for(path) if each.database]
        return named[-1] if named else ANCESTORS

    def _find_fragments_above(self, folder: str) -> list[Fragment]:
        outermost_first = reversed(list(_ancestors(folder + "/")))
        return [each for above in outermost_first for each in self._fragments.get(above, ())]

    def _read_fragments(self, folder: str) -> list[Fragment]:
        path = join_path(folder, CLANGD_FILE)
        self._files.statuses.note(path)
        text = self._files.read(path) if os.path.isfile(path) else None  # it was once a folder
        if text is None:
            return []
        return read_fragments(text, folder, lambda why, line: self._files.report(path, why, line))

    def _read_chosen(self, path: str) -> Database:
        if os.path.isdir(path):
            path = next(self._present(path), join_path(path, COMMANDS_FILE))
        return self._database(path, self._root)

    def _read_fixed(self, fragment: Fragment) -> Database | None:
        paths = list(self._present(fragment.database))
        if not paths:
            folder = self._files.names.file_of(fragment.database)
            message = f"CompilationDatabase: there is no {COMMANDS_FILE} in {folder}"
            self._files.report(join_path(fragment.folder, CLANGD_FILE), message)
        return self._first_usable(paths, fragment.folder)

    def _read_in(self, folder: str) -> Database | None:
        paths = list(self._present(folder))
        if folder == self._root:
            return self._first_usable(paths + self._in_build_folders, folder)
        # The root's other build folders hold other configurations, not projects of their own.
        return self._first_usable([p for p in paths if p not in self._in_build_folders], folder)

    def _present(self, folder: str) -> Iterator[str]:
        for name in _PLACES:
            path = join_path(folder, name)
            self._files.statuses.note(path)
            if os.path.lexists(path):
                yield path

    def _first_usable(self, paths: list[str], owner: str) -> Database | None:
        return next(filter(None, (self._database(path, owner) for path in paths)), None)

    def _database(self, path: str, owner: str) -> Database:
        if path not in self._read:
            self._read[path] = Database(path, owner, self._root, self._files, self.fragments_for)
        return self._read[path]


def _in_build_folders(root: str) -> Iterator[str]:
    for depth in ("", "*/", "*/*/"):
        for folder in _BUILD_FOLDERS:
            for found in sorted(glob.glob(f"{folder}/{depth}{COMMANDS_FILE}", root_dir=root)):
                yield join_path(root, found)


def _ancestors(path: str) -> Iterator[str]:
    """The folders that hold the path, nearest first."""
    return (each if "/" in each else each + "/" for each in folders_above(path))
