"""The checkout around a git submodule, which supplies most of the submodule's callbacks.

The submodule stays the root, and its files are named and read as if it stood alone. The other files
are named through the top of the superproject: `../app/main.c`, for a submodule in `lib`.
"""

import os
from pathlib import Path
from typing import NamedTuple

from maycall.workspace.file_names import join_path
from maycall.workspace.git_checkout import read_lines
from maycall.workspace.git_config import config_entries
from maycall.workspace.ignore_rules import IgnoreRules
from maycall.workspace.settings import SETTINGS_FILE, Settings, load_settings

SUBMODULES_FILE = ".gitmodules"


class Superproject(NamedTuple):
    path: Path
    levels: int  # above the submodule
    settings: Settings


def find_superproject(root: Path) -> Superproject | None:
    """The outermost, short of any folder above the first that has a settings file."""
    top = root
    while not os.path.lexists(top / SETTINGS_FILE) and (parent := _parent_checkout(top)):
        on_the_way = [each for each in top.parents if each.is_relative_to(parent)]
        top = next((each for each in on_the_way if os.path.lexists(each / SETTINGS_FILE)), parent)
    if top == root:
        return None
    inner = root.relative_to(top)
    settings, _ = load_settings(top)
    if IgnoreRules().extended(settings.excludes).ignores_path(f"{inner.as_posix()}/"):
        return None
    return Superproject(top, len(inner.parts), settings)


def _parent_checkout(folder: Path) -> Path | None:
    parent = next((each for each in folder.parents if os.path.exists(each / ".git")), None)
    is_home = parent == Path(os.path.expanduser("~"))  # its dotfiles are no project
    if parent is None or is_home or not os.path.exists(folder / ".git"):
        return None
    entries = config_entries(read_lines(parent / SUBMODULES_FILE))
    paths = {join_path("", value) for key, value in entries if key.endswith(".path")}
    return parent if folder.relative_to(parent).as_posix() in paths else None
