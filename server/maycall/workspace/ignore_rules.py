"""Patterns in the syntax of `.gitignore`, matched one folder at a time.

A rule is the list of names that a path has yet to match. Entering a folder advances every rule by
that name, so within a folder only a file's own name is tested, against one joined expression.
Matching each whole path against each pattern takes many seconds on a tree the size of Linux.
"""

import fnmatch
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

_ANY_FOLDERS = "**"
_WILD = frozenset("*?[")
_GLOB_PIECE = re.compile(r"\\(.)|\[([!^]?)(\]?(?:\[:\w+:\]|\\.|[^\]])*)\]")
_CLASSES = {
    "alnum": "0-9A-Za-z",
    "alpha": "A-Za-z",
    "blank": " \t",
    "cntrl": "\x01-\x1f\x7f",
    "digit": "0-9",
    "graph": '"-~!',
    "lower": "a-z",
    "print": " -~",
    "punct": '"-/:-@[-`{-~!',
    "space": " \t-\r",
    "upper": "A-Z",
    "xdigit": "0-9A-Fa-f",
}


class _Rule(NamedTuple):
    globs: tuple[str, ...]
    negated: bool
    folders_only: bool


class IgnoreRules:
    """The rules in force in one folder. Of those that match a name, the last decides."""

    def __init__(self, rules: Iterable[_Rule] = ()) -> None:
        self._rules = tuple(rules)
        self._here = [rule for rule in reversed(self._rules) if _ends_here(rule)]
        self._may_match = _matcher(tuple(rule.globs[-1] for rule in self._here))
        self._is_same_below = all(
            rule.globs[0] == _ANY_FOLDERS and len(rule.globs) == 2 for rule in self._rules
        )

    def extended(self, patterns: Iterable[str]) -> "IgnoreRules":
        added = [rule for pattern in patterns if (rule := _parse(pattern))]
        return IgnoreRules([*self._rules, *added]) if added else self

    def inside(self, folder_name: str) -> "IgnoreRules":
        if self._is_same_below:
            return self
        advanced = [after for rule in self._rules for after in _advance(rule, folder_name)]
        return IgnoreRules(reversed(dict.fromkeys(reversed(advanced))))

    def ignores(self, name: str, is_folder: bool = False) -> bool:
        if not self._may_match(name):
            return False
        for rule in self._here:
            if (is_folder or not rule.folders_only) and fnmatch.fnmatchcase(name, rule.globs[-1]):
                return not rule.negated
        return False

    def ignores_path(self, file: str) -> bool:
        *folders, name = file.split("/")
        rules = self
        for folder in folders:
            if rules.ignores(folder, is_folder=True):
                return True
            rules = rules.inside(folder)
        return rules.ignores(name)


def with_plain_classes(pattern: str) -> str:
    """Spells `[:digit:]` and the other POSIX classes as ranges, which Python understands."""
    return re.sub(r"\[:(\w+):\]", lambda name: _CLASSES.get(name[1], name[0]), pattern)


def _parse(pattern: str) -> _Rule | None:
    stripped = pattern.rstrip(" ")
    pattern = stripped + " " if stripped.endswith("\\") and stripped != pattern else stripped
    if pattern.startswith("#"):
        return None
    negated = pattern.startswith("!")
    pattern = pattern.removeprefix("!")
    names = [name for name in pattern.split("/") if name]
    if not names:
        return None
    if "/" not in pattern.rstrip("/"):
        names.insert(0, _ANY_FOLDERS)
    if names[-1] == _ANY_FOLDERS:
        names.append("*")
    globs = [
        _GLOB_PIECE.sub(_fnmatch_spelling, name)
        for name, before in zip(names, ["", *names], strict=False)
        if not name == before == _ANY_FOLDERS
    ]
    return _Rule(tuple(globs), negated, pattern.endswith("/"))


def _fnmatch_spelling(piece: re.Match[str]) -> str:
    if escaped := piece[1]:
        return f"[{escaped}]" if escaped in "*?[" else escaped
    members = re.sub(r"\\(.)", r"\1", with_plain_classes(piece[3]))
    if "\\]" in piece[3]:  # to `fnmatch` it is a member only at the start
        members = "]" + members.replace("]", "")
    return f"[{'!' if piece[2] else ''}{members}]"


def _ends_here(rule: _Rule) -> bool:
    return len(rule.globs) == (2 if rule.globs[0] == _ANY_FOLDERS else 1)


def _advance(rule: _Rule, folder_name: str) -> Iterator[_Rule]:
    globs = rule.globs
    if globs[0] == _ANY_FOLDERS:
        yield rule
        globs = globs[1:]
    if len(globs) > 1 and fnmatch.fnmatchcase(folder_name, globs[0]):
        yield rule._replace(globs=globs[1:])


@lru_cache(maxsize=256)
def _matcher(globs: tuple[str, ...]) -> Callable[[str], object]:
    """Most globs are a name or an ending, and compiling those would be much of a start."""
    names = {glob for glob in globs if _WILD.isdisjoint(glob)}
    endings = tuple(glob[1:] for glob in globs if glob[0] == "*" and _WILD.isdisjoint(glob[1:]))
    others = set(globs) - names - {"*" + each for each in endings}
    matches = re.compile("|".join(map(fnmatch.translate, others)) or "(?!)").match
    return lambda name: name in names or name.endswith(endings) or matches(name)
