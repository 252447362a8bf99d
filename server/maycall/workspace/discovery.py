"""Finds the C files below a project's root.

A file is a source or a header unless the settings exclude it, or git ignores it and does not track
it. Either way an `#include` may still name it. Links are followed after everything else, so a
file that has several names is listed once, under its real one.
"""

import os
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path

from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.file_names import folders_above, is_in_superproject
from maycall.workspace.file_statuses import FileStatuses
from maycall.workspace.git_checkout import GitCheckout, read_lines
from maycall.workspace.ignore_rules import IgnoreRules
from maycall.workspace.other_code import may_hold_code

VERSION_CONTROL = (".git", ".hg", ".svn", ".jj")
_UNWALKED_FOLDERS = frozenset(
    {*VERSION_CONTROL, "CMakeFiles", "meson-private", "node_modules", "__pycache__", ".cache"}
)
_NEVER_INCLUDED = (
    *(".o", ".obj", ".a", ".lib", ".so", ".dll", ".exe", ".lo", ".ko", ".d", ".cmd", ".pyc"),
    *(".png", ".jpg", ".svg", ".pdf", ".gz", ".zip", ".html", ".md", ".rst", ".yaml", ".json"),
)


class FileRole(Enum):
    SOURCE = auto()
    HEADER = auto()
    OTHER_CODE = auto()  # C++, assembly or a template: its words are scanned
    INCLUDABLE = auto()  # ignored, excluded or of another kind: read only if an #include names it
    UNRELATED = auto()


@dataclass(frozen=True)
class Tree:
    sources: tuple[str, ...]
    headers: tuple[str, ...]
    other_code: tuple[str, ...]
    includable: frozenset[str]
    problems: tuple[Problem, ...]
    links: frozenset[str]  # those that lead out of the root
    _top: "_Folder" = field(compare=False, repr=False)
    _outer: "Tree | None" = field(default=None, compare=False, repr=False)

    @cached_property
    def hidden_folders(self) -> frozenset[str]:
        """Those with a dot before their name or that of one above, if they hold any file."""
        hidden = (file for file in self.includable if "/." in "/" + file.rpartition("../")[2])
        return frozenset(folder for file in hidden for folder in folders_above(file))

    def take_outside_change(self) -> bool:
        """Whether a walk may now differ, for a cause that a watcher of the root does not see."""
        shared = self._top.shared
        changes = [each.tracks_otherwise() for each in shared.checkouts.values()]
        changes.append(self._outer is not None and self._outer.take_outside_change())
        return bool(shared.statuses.take_changed()) or any(changes)

    def with_superproject(self, top: Path, excludes: Sequence[str]) -> "Tree":
        root = Path(self._top.path)
        up = "../" * len(root.relative_to(top).parts)
        outer = _Walk(_top_folder(top, excludes), skipped=str(root)).run()

        def both(own: Iterable[str], others: Iterable[str]) -> tuple[str, ...]:
            return (*own, *(up + file for file in others))

        return replace(
            self,
            sources=both(self.sources, outer.sources),
            headers=both(self.headers, outer.headers),
            other_code=both(self.other_code, outer.other_code),
            includable=frozenset(both(self.includable, outer.includable)),
            links=frozenset(both(self.links, outer.links)),
            _outer=outer,
        )

    def role_of(self, file: str) -> FileRole:
        """What a walk would make of a file with this name, which need not exist."""
        if self._outer and is_in_superproject(file):
            return self._outer.role_of(file.rpartition("../")[2])
        *folder_names, name = file.split("/")
        if os.path.isabs(file) or not _UNWALKED_FOLDERS.isdisjoint(folder_names):
            return FileRole.UNRELATED
        folder = self._top
        for folder_name in folder_names:
            folder = folder.child(folder_name)
            if _is_python_environment(folder.path) or folder.is_second_worktree():
                return FileRole.UNRELATED
            folder = folder.with_own_rules()
        return folder.role_of(name)


def discover(root: Path, excludes: Sequence[str] = ()) -> Tree:
    return _Walk(_top_folder(Path(os.path.abspath(root)), excludes)).run()


def role_by_name(name: str) -> FileRole:
    # `MAIN.C` is from DOS, while `Main.C` is C++.
    suffix = name[-2:].lower() if name.isupper() or name.endswith(".H") else name[-2:]
    if suffix in (".c", ".h") and not name.startswith(("._", ".#")):  # macOS's and Emacs's litter
        return FileRole.SOURCE if suffix == ".c" else FileRole.HEADER
    if name.endswith(_NEVER_INCLUDED):
        return FileRole.UNRELATED
    is_code = may_hold_code(name) and not name.startswith(".")
    return FileRole.OTHER_CODE if is_code else FileRole.INCLUDABLE


@dataclass(frozen=True)
class _Shared:
    """What the folders of one walk have in common."""

    root: Path
    statuses: FileStatuses = field(default_factory=FileStatuses)  # of what it read beyond the tree
    checkouts: dict[Path, GitCheckout] = field(default_factory=dict)

    def checkout_at(self, top: Path) -> GitCheckout:
        if top not in self.checkouts:
            self.checkouts[top] = GitCheckout(top, self.statuses)
        return self.checkouts[top]


@dataclass(frozen=True)
class _Folder:
    """A folder, and what decides which of its files are left out."""

    path: str
    prefix: str  # what the names of its files start with: "" or "src/"
    excludes: IgnoreRules
    ignores: IgnoreRules
    checkout: GitCheckout | None
    shared: _Shared
    is_excluded: bool = False
    is_ignored: bool = False
    is_second_name: bool = False  # reached through a link, and listed under another name

    def child(self, name: str) -> "_Folder":
        return _Folder(
            os.path.join(self.path, name),
            f"{self.prefix}{name}/",
            self.excludes.inside(name),
            self.ignores.inside(name),
            self.checkout,
            self.shared,
            self.is_excluded or self.excludes.ignores(name, is_folder=True),
            self.is_ignored or self.ignores.ignores(name, is_folder=True),
            self.is_second_name,
        )

    def with_own_rules(self) -> "_Folder":
        folder, path = self, Path(self.path)
        if not self.is_ignored and holds_any(path, (".git",)):
            checkout = self.shared.checkout_at(path)
            private = IgnoreRules().extended(checkout.private_patterns())
            folder = replace(self, checkout=checkout, ignores=private)
        patterns = read_lines(path / ".gitignore")
        if not self.prefix:
            patterns = _without_catch_all(patterns)
        return replace(folder, ignores=folder.ignores.extended(patterns))

    def is_second_worktree(self) -> bool:
        """It holds the same files again, on another branch."""
        path = Path(self.path)
        return os.path.isfile(path / ".git") and self.shared.checkout_at(path).is_second_worktree(
            self.checkout, self.shared.root
        )

    def role_of(self, name: str) -> FileRole:
        role = role_by_name(name)
        if role not in (FileRole.INCLUDABLE, FileRole.UNRELATED) and self._leaves_out(name):
            return FileRole.INCLUDABLE
        return role

    def _leaves_out(self, name: str) -> bool:
        if self.is_second_name or self.is_excluded or self.excludes.ignores(name):
            return True
        if self.is_ignored or self.ignores.ignores(name):
            return not (self.checkout and self.checkout.tracks(os.path.join(self.path, name)))
        return False


def _top_folder(root: Path, excludes: Sequence[str]) -> _Folder:
    """The root, under the rules of the checkout around it unless those ignore the root itself."""
    top = next((folder for folder in (root, *root.parents) if holds_any(folder, (".git",))), root)
    folder = _Folder(str(top), "", IgnoreRules(), IgnoreRules(), None, _Shared(root))
    for name in root.relative_to(top).parts:
        folder.shared.statuses.note(os.path.join(folder.path, ".gitignore"))
        folder = folder.with_own_rules().child(name)
    if folder.is_ignored:
        folder = replace(folder, ignores=IgnoreRules(), is_ignored=False)
    return replace(folder, prefix="", excludes=IgnoreRules().extended(excludes)).with_own_rules()


def _without_catch_all(patterns: list[str]) -> list[str]:
    """At a root, `/*` says what a repository is for (packaging, say), not what is build output."""
    return [pattern for pattern in patterns if pattern.strip() not in ("*", "/*", "**", "/**")]


class _Walk:
    def __init__(self, top: _Folder, skipped: str = "") -> None:
        self._top = top
        self._skipped = skipped
        self._leading_out: set[str] = set()
        self._real_root = Path(os.path.realpath(top.path))
        self._files: dict[FileRole, list[str]] = {role: [] for role in FileRole}
        self._problems: list[Problem] = []
        self._links: deque[tuple[_Folder, str]] = deque()
        self._outside: set[str] = set()  # real paths beyond the root that links have led to

    def run(self) -> Tree:
        self._walk(self._top)
        while self._links:
            self._follow(*self._links.popleft())
        sources, headers, other_code = (
            tuple(sorted(self._files[role]))
            for role in (FileRole.SOURCE, FileRole.HEADER, FileRole.OTHER_CODE)
        )
        includable = frozenset([*sources, *headers, *other_code, *self._files[FileRole.INCLUDABLE]])
        problems = tuple(sorted(self._problems))
        links = frozenset(self._leading_out)
        return Tree(sources, headers, other_code, includable, problems, links, self._top)

    def _walk(self, start: _Folder, through_link: bool = False) -> None:
        pending = [start]
        while pending:
            folder = pending.pop()
            if through_link and not folder.is_second_name:
                folder.shared.statuses.note(folder.path)
            entries = self._entries(folder)
            if folder is not self._top:
                if "pyvenv.cfg" in entries or folder.path == self._skipped:
                    continue
                if ".git" in entries and folder.is_second_worktree():
                    continue
                if ".gitignore" in entries or ".git" in entries:
                    folder = folder.with_own_rules()
            if through_link and not folder.is_second_name:
                folder = replace(folder, is_second_name=not self._claim(folder.path))
            pending += self._visit(folder, entries.values(), through_link)

    def _entries(self, folder: _Folder) -> dict[str, os.DirEntry[str]]:
        try:
            with os.scandir(folder.path) as scan:
                return dict(sorted((entry.name, entry) for entry in scan))
        except OSError as error:
            if not (folder.is_ignored or folder.is_excluded):
                name = folder.prefix.rstrip("/") or "."
                self._report(name, f"the folder cannot be read: {error.strerror}")
            return {}

    def _visit(
        self, folder: _Folder, entries: Iterable[os.DirEntry[str]], through_link: bool
    ) -> list[_Folder]:
        children = []
        for entry in entries:
            name = entry.name
            if name in _UNWALKED_FOLDERS:
                continue
            if _is_link(entry):
                if not folder.is_second_name:
                    self._links.append((folder, name))
            elif entry.is_dir():
                children.append(folder.child(name))
            else:
                self._add(folder, name, entry.is_file(), through_link)
        return children

    def _follow(self, folder: _Folder, name: str) -> None:
        path = os.path.join(folder.path, name)
        child, target = folder.child(name), Path(os.path.realpath(path))
        if not target.is_relative_to(self._real_root):
            self._leading_out.add(folder.prefix + name)
        if not os.path.isdir(path):
            self._add(folder, name, os.path.isfile(path), through_link=True)
            return
        is_loop = any(
            place.is_relative_to(target)
            for place in (self._real_root, Path(os.path.realpath(folder.path)))
        )
        if not (is_loop or child.is_ignored or child.is_excluded):
            self._walk(child, through_link=True)

    def _add(self, folder: _Folder, name: str, is_regular: bool, through_link: bool) -> None:
        file, role = folder.prefix + name, folder.role_of(name)
        is_indexed = role in (FileRole.SOURCE, FileRole.HEADER)
        if not is_regular or not (file.isascii() or _printable(file) == file):
            if is_indexed:
                cause = "its path is not valid Unicode" if is_regular else "not a regular file"
                self._report(file, f"not read: {cause}")
            return
        if is_indexed and through_link and not self._claim(os.path.join(folder.path, name)):
            role = FileRole.INCLUDABLE
        self._files[role].append(file)

    def _claim(self, path: str) -> bool:
        """Whether this is the first name found for what a link leads to."""
        real = os.path.realpath(path)
        if real in self._outside or Path(real).is_relative_to(self._real_root):
            return False
        self._outside.add(real)
        return True

    def _report(self, file: str, message: str) -> None:
        self._problems.append(Problem(_printable(file), 0, ProblemKind.UNREADABLE, message))


def _is_link(entry: os.DirEntry[str]) -> bool:
    if entry.is_symlink():
        return True
    if os.name != "nt" or not entry.is_dir():
        return False
    real_parent = os.path.realpath(os.path.dirname(entry.path))  # a junction is not a symlink
    return os.path.realpath(entry.path) != os.path.join(real_parent, entry.name)


def _is_python_environment(folder: str) -> bool:
    return holds_any(Path(folder), ("pyvenv.cfg",))


def holds_any(folder: Path, names: Iterable[str]) -> bool:
    return any(os.path.exists(folder / name) for name in names)


def _printable(file: str) -> str:
    return file.encode("utf-8", "replace").decode("utf-8")
