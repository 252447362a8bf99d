"""Finds where a tree was when its compile database was written, if it was moved or copied since."""

import os
import posixpath
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from maycall.workspace.file_names import relative_to

_SAMPLE_FILES = 100


class Move(NamedTuple):
    former: str
    present: str

    def applied_to(self, path: str) -> str:
        rest = relative_to(path, self.former)
        return path if rest is None else f"{self.present}/{rest}".rstrip("/")


def find_move(folder: str, root: str, files: Sequence[str]) -> Move | None:
    """Of the folder that a database serves, and of as much of the root as came with it."""
    tree = root if relative_to(folder, root) else folder
    if any(relative_to(file, tree) and os.path.isfile(file) for file in files):
        return None
    former = _former_place(folder, files)
    if former is None:
        return None
    while relative_to(folder, root) and posixpath.basename(former) == posixpath.basename(folder):
        former, folder = posixpath.dirname(former), posixpath.dirname(folder)
    return Move(former, folder)


def _former_place(folder: str, files: Sequence[str]) -> str | None:
    """The one which, replaced by the folder, turns the most of these paths into files."""
    votes: Counter[str] = Counter()
    for file in files[:: len(files) // _SAMPLE_FILES + 1]:
        names = file.split("/")
        for count in range(1, len(names)):
            if os.path.isfile("/".join([folder, *names[count:]])):
                votes["/".join(names[:count]) or "/"] += 1
    return min(votes, key=lambda each: (-votes[each], len(each), each), default=None)
