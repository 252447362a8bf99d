"""One workspace folder, or one lone file, and the changes that it has yet to take in."""

import time
from collections.abc import Iterable
from pathlib import Path

from maycall.lsp.documents import Document
from maycall.lsp.options import Options
from maycall.lsp.watcher import Watcher
from maycall.workspace.file_statuses import FolderIdentity
from maycall.workspace.workspace import Workspace

STAND_IN = "auto"  # answers until a deeper analysis is ready

# A request that arrives during a step waits this long at most for the step's worker.
_STEP_WAIT = 0.01
_INPUT_SUFFIXES = (
    *(".c", ".h", ".maycall.toml", ".clangd", ".gitmodules"),
    *("compile_commands.json", "compile_flags.txt"),
)
_IDLE_CHECK = 1.0  # seconds between checks of what no watcher covers
_QUICK_CHECK = 0.005  # one that takes no longer also comes before every request
_CHECK_SHARE = 0.05  # of the time, that longer ones may take


class Project:
    """Recording a change is free, and `sync` applies them all. So a burst costs one update."""

    def __init__(self, uri: str, spelt: Path, options: Options, only: Path | None = None) -> None:
        self.uri = uri  # of the folder, as the editor spells it
        self.spelt = spelt  # the same as a path, which may lead through a symbolic link
        self.root = real_path(spelt)
        self.only = only
        self.options = options
        self.watcher: Watcher | None = None
        self.watched = self.root  # the folder that changes are reported for
        self.was_replaced = False  # the root is a new folder, which no earlier watcher sees
        self.is_changed = False  # a recorded change may alter an answer
        self.is_held = False  # an analysis is reading the workspace, so nothing may alter it
        self.is_closed = False
        self.failure: str | None = None  # of background work, which then waits for a change
        self._workspace: Workspace | None = None
        self._overrides = options.overrides
        self._buffers: dict[Path, Document | None] = {}
        self._disk: set[Path] = set()
        self._identity = FolderIdentity(str(self.root))
        self._checked_at = self._check_took = 0.0

    @property
    def key(self) -> str:
        return str(self.only or self.root)

    @property
    def workspace(self) -> Workspace:
        if self._workspace is None:
            self._overrides = self.options.overrides
            self._workspace = Workspace(
                self.root,
                overrides=self._overrides,
                only=self.only,
                with_superproject=self.only is None,
            )
        return self._workspace

    @property
    def is_usable(self) -> bool:
        return self._workspace is not None and not self.is_closed

    @property
    def has_work(self) -> bool:
        if self.is_held or self.failure:
            return False
        return self._has_records or self._workspace is None or self._workspace.busy

    def holds(self, path: Path) -> bool:
        return path == self.only if self.only else path.is_relative_to(self.root)

    def includes(self, path: Path) -> bool:
        workspace = self._workspace
        return workspace is not None and bool(workspace.includers(workspace.file_of(path)))

    def record_buffer(self, path: Path, document: Document | None, *, differs: bool) -> None:
        self._buffers[path] = document
        self._note_change(differs)

    def record_disk(self, paths: Iterable[Path]) -> None:
        for path in paths:
            is_inside = path.is_relative_to(self.watched)
            is_input = is_inside and path.name.lower().endswith(_INPUT_SUFFIXES)
            # A build writes many files, and they should not make a long analysis start again.
            matters = is_input or self.includes(path)
            if matters or (is_inside and not self._is_litter(path)):
                self._disk.add(path)
                self._note_change(matters)

    def check_disk(self, is_asked: bool) -> bool:
        """Record the changes that no watcher reports. Returns whether it needs a new watcher."""
        start = time.monotonic()
        wait = self._check_took / _CHECK_SHARE if self._check_took > _QUICK_CHECK else 0.0
        wait = wait if is_asked else max(wait, _IDLE_CHECK)
        if self._workspace is None or start < self._checked_at + wait:
            return False
        self._note_change(self._workspace.check_unwatched())
        self._checked_at = time.monotonic()
        self._check_took = self._checked_at - start
        around, before = self._workspace.superproject, self.watched
        self.watched = around.path if around else self.root
        self.was_replaced = self._identity.take_change()
        if self.was_replaced:
            self._disk.update([self.root, self.watched])
            self._note_change(True)
        return self.was_replaced or self.watched != before

    def record_options(self, options: Options) -> None:
        self.options = options
        self._note_change(options.overrides != self._overrides)

    def sync(self) -> None:
        if self.is_held:
            return
        workspace = self.workspace
        if not self._has_records:
            return
        buffers, self._buffers = self._buffers, {}
        disk, self._disk = self._disk, set()
        self.is_changed = False
        for path, document in buffers.items():
            if document:
                workspace.set_buffer(path, document.text)
            else:
                workspace.close_buffer(path)
        if self.options.overrides != self._overrides:
            self._overrides = self.options.overrides
            workspace.reconfigure(self._overrides)
        if disk:
            workspace.files_changed(sorted(disk))
        workspace.refresh()

    def advance(self) -> None:
        """Do one short slice of the work that is waiting."""
        if self._has_records or self._workspace is None:
            self.sync()
        else:
            self._workspace.step(_STEP_WAIT)
        if not self.workspace.busy:
            self.workspace.call_graph(STAND_IN)  # solve now, not in the first hover

    def close(self) -> None:
        self.is_closed = True
        self._identity.close()
        if self.watcher:
            self.watcher.close()
        if self._workspace:
            self._workspace.close()

    @property
    def _has_records(self) -> bool:
        return self.is_changed or bool(self._buffers or self._disk)

    def _note_change(self, matters: bool) -> None:
        if matters:
            self.is_changed = True
            self.failure = None

    def _is_litter(self, path: Path) -> bool:
        """What git, clangd and editors write as they work. A new file costs a walk of the tree."""
        parts = path.relative_to(self.watched).parts
        if any(part.startswith(".") and part != ".gitignore" for part in parts):
            return self._workspace is None or not self._workspace.is_source_folder(path)
        return path.name.endswith(("~", "#", ".tmp", ".log"))


def real_path(path: Path) -> Path:
    try:
        return path.resolve()
    except (OSError, RuntimeError):  # a loop of links
        return path
