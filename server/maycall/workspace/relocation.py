"""Finds where a tree was when its compile database was written, if it was moved or copied since."""

import os
from collections import Counter
from collections.abc import Sequence

from maycall.workspace.file_names import relative_to

_SAMPLE_FILES = 100


def former_root(root: str, files: Sequence[str]) -> str | None:
    """The folder which, replaced by the root, turns the most of these paths into files."""
    if any(relative_to(file, root) and os.path.isfile(file) for file in files):
        return None
    votes: Counter[str] = Counter()
    for file in files[:: len(files) // _SAMPLE_FILES + 1]:
        names = file.split("/")
        for count in range(1, len(names)):
            if os.path.isfile("/".join([root, *names[count:]])):
                votes["/".join(names[:count]) or "/"] += 1
    return min(votes, key=lambda folder: (-votes[folder], len(folder), folder), default=None)


def relocate(path: str, former: str | None, root: str) -> str:
    rest = relative_to(path, former) if former else None
    return path if rest is None else f"{root}/{rest}".rstrip("/")
