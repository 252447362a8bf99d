"""Checks what the index has read where a watcher of the root is blind.

That is every header outside the root or behind a link, and the outside folders where a header was
looked for. They are few, so each is compared with what `stat` last said of it.
"""

import os
import posixpath
from collections.abc import Collection, Iterator
from typing import NamedTuple

from maycall.workspace.file_names import folders_above, is_absolute, join_path, relative_to
from maycall.workspace.file_statuses import FileStatuses
from maycall.workspace.folder_listings import includable_names
from maycall.workspace.index import Index
from maycall.workspace.system_headers import host_include_folders


class Changes(NamedTuple):
    files: list[str]
    names: set[str]  # of the files and folders that came or went in outside folders


class Unwatched:
    def __init__(self, index: Index) -> None:
        self.index = index
        self._files = FileStatuses()
        self._file_at: dict[str, str] = {}
        self._seen = 0  # of the files that the index knows
        self._links: Collection[str] = ()
        self._folders = FileStatuses()
        self._listings: dict[str, frozenset[str]] = {}
        self._searches = (0, 0, 0)

    def take_changes(self, links: Collection[str]) -> Changes:
        """`links`: those in the tree that lead out of it."""
        if links != self._links:
            self._links, self._seen = links, 0
        paths = self._files.take_changed() + list(self._note_new_files())
        names: set[str] = set()
        for folder in self._folders.take_changed():
            old, self._listings[folder] = self._listings[folder], includable_names(folder)
            names |= old ^ self._listings[folder]
        searches = (len(self.index.searched), len(self.index.not_found), len(self._file_at))
        if names or searches != self._searches:
            self._searches = searches
            names.update(self._note_new_folders())
        return Changes([self._file_at[path] for path in paths], names)

    def _note_new_files(self) -> Iterator[str]:
        contents = self.index.contents
        new = contents.files_since(self._seen)
        self._seen += len(new)
        for file in new:
            places = (file, *folders_above(file)) if self._links else ()
            if is_absolute(file) or any(each in self._links for each in places):
                path = contents.names.path_of(file)
                self._file_at[path] = file
                if self._files.note_late(path):
                    yield path

    def _note_new_folders(self) -> Iterator[str]:
        """Yields the names that may have come since a search that they would have changed."""
        searched, missing = self.index.searched, self.index.not_found
        found = {relative_to(path, folder) or "" for path in self._file_at for folder in searched}
        below = set(map(posixpath.dirname, found | missing | {""}))
        for top in {*searched, *host_include_folders()}:
            for subfolder in below:
                folder = join_path(top, subfolder)
                if folder in self._listings or (subfolder and not os.path.isdir(folder)):
                    continue
                is_recent = self._folders.note_late(folder)
                names = self._listings[folder] = includable_names(folder)
                if is_recent:
                    wanted = [
                        each for each in found | missing if posixpath.dirname(each) == subfolder
                    ]
                    unread = (each for each in wanted if join_path(top, each) not in self._file_at)
                    yield from names.intersection(map(posixpath.basename, unread))
