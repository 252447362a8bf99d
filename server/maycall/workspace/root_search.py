"""Finds a project's root, where no option or editor names one."""

import os
from pathlib import Path

from maycall.workspace.discovery import VERSION_CONTROL, holds_any

_BUILD_FILES = ("Makefile", "CMakeLists.txt", "meson.build", "configure", "configure.ac")


def find_root(start: Path) -> Path:
    """The project around a file or folder. Where nothing marks one, the folder itself."""
    start = Path(os.path.abspath(start))
    start = start if os.path.isdir(start) else start.parent
    home = Path(os.path.expanduser("~"))  # under version control for its dotfiles, not as a project
    around = [start, *(folder for folder in start.parents if folder not in (home, *home.parents))]
    for folder in around:
        if holds_any(folder, (".maycall.toml", *VERSION_CONTROL)):
            return folder
    for folder in around:
        is_build_output = holds_any(folder, ("CMakeCache.txt", "meson-info"))
        if (
            holds_any(folder, ("compile_commands.json", "compile_flags.txt"))
            and not is_build_output
        ):
            return folder
    root = next((folder for folder in around if holds_any(folder, _BUILD_FILES)), start)
    while (
        root.parent in around[1:] and root != root.parent and holds_any(root.parent, _BUILD_FILES)
    ):
        root = root.parent
    return root
