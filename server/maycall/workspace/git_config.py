"""Reads git's configuration files, in the syntax and order that the `git-config` page describes."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from maycall.workspace.file_names import absolute_path
from maycall.workspace.ignore_rules import IgnoreRules

ReadLines = Callable[[Path], list[str]]
Entry = tuple[str, str]  # such as ("core.excludesfile", "~/.ignore")

_INCLUDE_DEPTH = 10  # git's own
_VALUE = r'(?:[^\n"\\#;]|\\[\s\S]|"(?:[^\n"\\]|\\[\s\S])*+")*+'
_SYNTAX = re.compile(
    rf'[#;].*|\[([\w.-]+)(?:\s+"((?:[^\n"\\]|\\.)*)")?\]|([A-Za-z][\w-]*)[ \t]*(?:=({_VALUE}))?'
)
_ESCAPES = {"\n": "", "n": "\n", "t": "\t", "b": "\b"}


def user_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")) / "git"


def shared_config_files() -> list[Path]:
    """The system's and the user's, which come before a repository's own."""
    system = [os.environ.get("GIT_CONFIG_SYSTEM", "/etc/gitconfig")]
    usual = [str(user_folder() / "config"), os.path.expanduser("~/.gitconfig")]
    user = [os.environ["GIT_CONFIG_GLOBAL"]] if "GIT_CONFIG_GLOBAL" in os.environ else usual
    return list(map(Path, user if os.environ.get("GIT_CONFIG_NOSYSTEM") else system + user))


def read_config(path: Path, git_folder: Path, read_lines: ReadLines) -> Iterator[Entry]:
    """With the entries of the files that it includes, each of those once."""
    seen: set[str] = set()

    def read(path: Path, depth: int) -> Iterator[Entry]:
        if depth > _INCLUDE_DEPTH or absolute_path(path) in seen:
            return
        seen.add(absolute_path(path))
        for key, value in config_entries(read_lines(path)):
            if _is_include(key, path.parent, git_folder):
                yield from read(path.parent / expanded(value), depth + 1)
            else:
                yield key, value

    return read(path, 0)


def config_entries(lines: list[str]) -> Iterator[Entry]:
    """Sections and names are in lower case, and a subsection stands between them as written."""
    section = ""
    for match in _SYNTAX.finditer("\n".join(lines)):
        if match[1]:
            section = ".".join(filter(None, [match[1].lower(), match[2]]))
        elif match[3]:
            value = re.sub(r'(?s)\\(.)|"', _unescaped, (match[4] or "").strip())
            yield f"{section}.{match[3].lower()}", value


def expanded(path: str) -> str:
    return path if "\0" in path else os.path.expanduser(path)


def _unescaped(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[1], match[1]) if match[1] else ""


def _is_include(key: str, folder: Path, git_folder: Path) -> bool:
    """Of the conditions on an include, only the repository's place is followed."""
    condition = re.fullmatch(r"includeif\.gitdir(/i)?:(.+)\.path", key)
    if condition is None:
        return key == "include.path"
    pattern = expanded(condition[2]).replace(os.sep, "/")
    if pattern.startswith("./"):
        pattern = absolute_path(folder) + pattern[1:]
    pattern = pattern if os.path.isabs(pattern) else "**/" + pattern
    pattern += "**" if pattern.endswith("/") else ""
    place = absolute_path(git_folder).lstrip("/")
    if condition[1]:
        pattern, place = pattern.lower(), place.lower()
    return IgnoreRules().extended([pattern]).ignores_path(place)
