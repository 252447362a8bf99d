"""A folder of C, kept indexed as it is edited. Not thread-safe: one owner calls everything."""

import os
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

from msgspec.structs import replace

from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Program
from maycall.analysis.registry import Solvers
from maycall.analysis.solver import Progress
from maycall.facts import unit_state
from maycall.facts.model import Item
from maycall.text.decoding import normalize_newlines
from maycall.text.lines import SourceText
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.build import Build
from maycall.workspace.build_hints import MAKEFILES, likely_macros
from maycall.workspace.clangd_config import CLANGD_FILE
from maycall.workspace.collector import rare_collections
from maycall.workspace.compile_database import COMMANDS_FILE, FLAGS_FILE
from maycall.workspace.database_search import configured_folders
from maycall.workspace.discovery import FileRole, Tree, discover, role_by_name
from maycall.workspace.file_names import FileNames, is_absolute
from maycall.workspace.header_edits import HeaderEditor
from maycall.workspace.index import Index
from maycall.workspace.reading import UnreadableError
from maycall.workspace.settings import SETTINGS_FILE, load_settings
from maycall.workspace.superproject import SUBMODULES_FILE, Superproject, find_superproject
from maycall.workspace.unwatched import Unwatched

_REDONE_AT_ONCE = 8  # more includers than this are left to `step`
_KEPT_TEXTS = 256


class Probe(NamedTuple):
    item: Item
    name: str
    position: int
    is_pointer: bool


class Workspace:
    def __init__(
        self,
        root: Path,
        *,
        overrides: Mapping[str, object] | None = None,
        jobs: int | None = None,
        use_cache: bool = True,
        only: Path | None = None,
        with_superproject: bool = False,
    ) -> None:
        self.root = Path(os.path.abspath(root))
        self.program = Program()
        self._overrides = overrides
        self._with_superproject = with_superproject
        self.superproject: Superproject | None = None
        self._jobs = jobs
        self._use_cache = use_cache
        self._only = only
        self._buffers: dict[str, str] = {}
        self._edited: dict[str, None] = {}
        self._changed_on_disk: set[str] = set()
        self._texts: OrderedDict[str, SourceText] = OrderedDict()
        self._solvers: Solvers | None = None
        self._graphs: dict[str, CallGraph] = {}
        self._tree: Tree | None = None
        self._listed: set[str] = set()  # the files that are indexed whether open or not
        self._must_discover = True
        self._must_configure = False
        self._configured: frozenset[str] = frozenset()  # folders with a database of their own
        self._load_settings()
        self.units = self._new_index()
        self._unwatched = Unwatched(self.units)
        self._changed_outside: set[str] = set()  # names that came or went in outside folders
        self._header_editor = HeaderEditor(self.units)
        self._changed_folders: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        self.units.close()

    @property
    def build_path(self) -> Path | None:
        return self.units.build.path

    @property
    def busy(self) -> bool:
        is_waiting = (
            self._must_discover or self._must_configure or self._edited or self._changed_on_disk
        )
        return bool(is_waiting or self._changed_outside) or self.units.busy

    @property
    def progress(self) -> tuple[int, int]:
        return self.units.done, self.units.done + self.units.remaining

    def index(self, progress: Progress | None = None) -> None:
        while self.busy:
            self.step(0.1)
            if progress:
                progress(*self.progress)

    def step(self, wait: float = 0.05) -> None:
        """Do a short slice of the background work."""
        with rare_collections():
            self._take_changes()
            self.units.step(wait)
            self._publish()

    def refresh(self) -> None:
        """Apply every edit so far, leaving to `step` only work that is long."""
        with rare_collections():
            self._take_changes()
            self.units.finish_if_few(_REDONE_AT_ONCE)
            self._publish()

    def set_buffer(self, path: Path, text: str) -> None:
        file = self.file_of(path)
        text = normalize_newlines(text).removeprefix("\ufeff")
        if self._buffers.get(file) != text:
            self._buffers[file] = text
            self._note_edit(file)

    def close_buffer(self, path: Path) -> None:
        file = self.file_of(path)
        if self._buffers.pop(file, None) is not None:
            self._note_edit(file)

    def files_changed(self, paths: Iterable[Path]) -> None:
        gone: set[str] = set()
        for path in paths:
            file = self.file_of(path)
            if self._holds_settings(path):
                self._must_configure = True
            if os.path.isdir(path):
                self._must_discover = True
                self._changed_folders.add(file)
            elif path.name == ".gitignore":
                self._must_discover = True
            elif self._tree is None or is_absolute(file):
                self._changed_on_disk.update([file] if self.units.includers(file) else [])
            elif not os.path.isfile(path):
                gone.add(file)
            elif file in self._tree.includable:
                self._changed_on_disk.add(file)
            elif role_by_name(path.name) is not FileRole.UNRELATED:
                self._must_discover |= self._tree.role_of(file) is not FileRole.UNRELATED
            else:  # of a kind that is seldom included
                self._changed_on_disk.update([file] if self.units.includers(file) else [])
        if gone and self._tree:
            self._must_discover |= any(_within(gone, self._tree.includable))

    def check_unwatched(self) -> bool:
        """Look for changes that no watcher of the root reports. Returns whether there are any."""
        if self._unwatched.index is not self.units:
            self._unwatched = Unwatched(self.units)
        files, names = self._unwatched.take_changes(self._tree.links if self._tree else ())
        must_configure = bool(self.units.build.statuses.take_changed())
        must_discover = self._tree is not None and self._tree.take_outside_change()
        self._changed_on_disk.update(files)
        self._changed_outside |= names
        self._must_configure |= must_configure
        self._must_discover |= must_discover
        return bool(files or names) or must_configure or must_discover

    def is_source_folder(self, path: Path) -> bool:
        """Whether sources in this folder would be indexed, or were before it went."""
        if self._tree is None:
            return False
        folder = self.file_of(path)
        if os.path.isdir(path):
            return self._tree.role_of(f"{folder}/a.c") is FileRole.SOURCE
        return folder in self._tree.hidden_folders

    def reconfigure(self, overrides: Mapping[str, object] | None) -> None:
        self._must_configure = self._must_configure or overrides != self._overrides
        self._overrides = overrides

    def file_of(self, path: Path) -> str:
        return self._names.file_of(str(path))

    def path_of(self, file: str) -> Path:
        return Path(self._names.path_of(file))

    def text(self, file: str) -> SourceText:
        text = self._texts.get(file)
        if text is None:
            try:
                known = self._buffers.get(file)
                text = SourceText(self.units.contents.peek(file) if known is None else known)
            except UnreadableError:
                text = SourceText("")
            self._texts[file] = text
            if len(self._texts) > _KEPT_TEXTS:
                self._texts.popitem(last=False)
        return text

    def problems(self) -> list[Problem]:
        found = {*self._settings_problems, *self.units.build.problems, *self._unknown_edges()}
        return self.units.problems_with(found.union(self._tree.problems if self._tree else ()))

    def includers(self, file: str) -> set[str]:
        return set(self.units.includers(file))

    def is_inactive(self, file: str, line: int) -> bool:
        """Whether a conditional excludes the line, however the file is read."""
        spans = [reading.inactive for reading in self.units.holdings.readings_of(file).values()]
        excluded = any(
            each[n] <= line <= each[n + 1] for each in spans for n in range(0, len(each), 2)
        )
        return excluded and not any(
            _touches(item, file, line) for item in self.program.items_in(file)
        )

    def probe(self, file: str, line: int, expression: str) -> Probe | None:
        """The object name of a C expression, as it would be read at the start of that line."""
        unit = file if file in self.units.records else min(self.units.includers(file), default=None)
        probe = unit_state.Probe(file, line, expression)
        if unit is not None:
            self.units.indexer.probe(unit, self.units.build.options_for(unit), probe)
        if probe.result is None or probe.result.item is None:
            return None
        lowered = probe.result.item
        for item in self.program.items_in(file):
            if (item.line, item.function, item.facts) == (
                lowered.line,
                lowered.function,
                lowered.facts,
            ):
                found = probe.result
                return Probe(item, found.name, found.position, found.is_pointer)
        return None

    def call_graph(self, analysis: str | None = None) -> CallGraph:
        name = analysis or self.settings.analysis
        if name not in self._graphs:
            with rare_collections():
                if self._solvers is None:
                    self._solvers = Solvers(self.program, self.settings.context_depth)
                    self._solvers.linkage.set_built(
                        frozenset(self.units.build.files), self.units.is_read_by_build
                    )
                self._graphs[name] = CallGraph(
                    self._solvers, name, self.settings.edges, self._missing_headers
                )
        return self._graphs[name]

    def remembered(self, question: object, compute: Callable[[], bytes]) -> bytes:
        """A costly answer, from the cache if it was given for the same files and settings."""
        if self.units.cache is None or self.busy or self._buffers:
            return compute()
        key = self.units.digest() + repr((question, self.settings)).encode(errors="replace")
        return self.units.cache.answer(key, compute)

    def _unknown_edges(self) -> Iterator[Problem]:
        names = {name for edge in self.settings.edges for name in (edge.caller, edge.callee)}
        for name in names if not self.busy else ():
            if not self.call_graph("auto").procedures_matching(name):
                message = f"an edge names `{name}`, which is no function in this workspace"
                yield Problem(SETTINGS_FILE, 0, ProblemKind.SETTINGS, message)

    def _missing_headers(self, file: str) -> list[str]:
        """Its own, or else those of the first unit that reads it."""
        unit = file if file in self.units.records else min(self.units.includers(file), default="")
        problems = self.units.records[unit].problems if unit else ()
        missing = [each for each in problems if each.kind is ProblemKind.MISSING_HEADER]
        return [each.message for each in [each for each in missing if each.file == file] or missing]

    def _new_index(self) -> Index:
        return Index(self.root, self.settings, self._new_build(), self._jobs, self._use_cache)

    def _new_build(self) -> Build:
        around, outer = self.superproject, None
        if around:
            outer = Build(around.path, around.settings, self._configured, self._names)
        return Build(self.root, self.settings, self._configured, self._names, outer)

    def _load_settings(self) -> None:
        self.settings, self._settings_problems = load_settings(self.root, self._overrides)
        self.superproject = find_superproject(self.root) if self._with_superproject else None
        if self.superproject:
            models = dict.fromkeys(self.settings.models + self.superproject.settings.models)
            self.settings = replace(self.settings, models=tuple(models))
        self._names = self._new_names()

    def _new_names(self) -> FileNames:
        return FileNames(self.root, self.superproject.levels if self.superproject else 0)

    def _reload_build(self) -> None:
        old, new = self.units.build, self._new_build()
        self.units.set_build(new)
        self._header_editor = HeaderEditor(self.units)
        # Builds rewrite their database often, and mostly with the same files in it.
        if (new.files, new.outer_files) != (old.files, old.outer_files):
            self._solvers, self._graphs = None, {}
            self._must_discover = True

    def _holds_settings(self, path: Path) -> bool:
        """Whether it is the settings file or describes the build, or is a folder with such."""
        if path.name in (SETTINGS_FILE, COMMANDS_FILE, FLAGS_FILE, CLANGD_FILE, SUBMODULES_FILE):
            return True
        if path.name in MAKEFILES and path.parent == self.root:
            return likely_macros(self.root) != self.units.build.hints
        if path == self.root:
            return True
        if self._names.path_of(str(path)) in self.units.build.statuses:
            return True
        if self.build_path and (path == self.build_path or path in self.build_path.parents):
            return True
        return os.path.isfile(path / COMMANDS_FILE)

    def _note_edit(self, file: str) -> None:
        self._edited[file] = None
        self._texts.pop(file, None)

    def _take_changes(self) -> None:
        if self._must_configure:
            self._configure()
        edited, self._edited = self._edited, {}
        opened_or_closed = [
            f for f in edited if (f in self._buffers) != (f in self.units.contents.buffers)
        ]
        if self._must_discover:
            self._discover()
        elif any(file not in self._listed for file in opened_or_closed):
            self._set_files()
        changed = self._changed_on_disk.union(edited) - self._buffers.keys()
        self._changed_on_disk = set()
        for file in changed:
            self._texts.pop(file, None)
            self._header_editor.forget(file)
        self.units.read_again(changed)
        if self._changed_outside:
            names, self._changed_outside = self._changed_outside, set()
            self.units.look_again(names)
        for file in edited:
            if file in self._buffers:
                self._apply_edit(file, self._buffers[file])
        self.units.index_open()

    def _apply_edit(self, file: str, text: str) -> None:
        index = self.units
        if file not in index.contents.buffers:
            saved = index.contents.hash_of(file)
            index.set_text(file, text)
            if saved != index.contents.hash_of(file):
                index.queue(index.includers(file))
        elif others := [unit for unit in index.includers(file) if unit != file]:
            stale = self._header_editor.edit(file, text, others)
            index.queue(stale)
            if len(stale) == len(others):
                index.index_now(stale[0])
        else:
            index.set_text(file, text)
        index.queue([file] if index.is_unit(file) else [])

    def _configure(self) -> None:
        self._must_configure = False
        old_settings, old_superproject = self.settings, self.superproject
        if self._tree:
            self._configured = configured_folders(self.root, self._tree.sources)
        self._load_settings()
        if self.settings.models != old_settings.models:
            self._solvers, self._graphs = None, {}
            self.units.close()
            self.units.release_all()
            self._publish()
            self.units = self._new_index()
            self._header_editor = HeaderEditor(self.units)
            self._edited.update(dict.fromkeys(self._buffers))
        else:
            self._reload_build()
        if (self.settings, self.superproject) != (old_settings, old_superproject):
            self._solvers, self._graphs = None, {}
            self._must_discover = True

    def _discover(self) -> None:
        self._names = self._new_names()
        old = self._tree
        self._tree = discover(self.root, self.settings.excludes) if self._only is None else None
        if self._tree and (around := self.superproject):
            self._tree = self._tree.with_superproject(around.path, around.settings.excludes)
        configured = configured_folders(self.root, self._tree.sources if self._tree else ())
        if configured != self._configured:
            self._configured = configured
            self._reload_build()
        self._must_discover = False
        folders, self._changed_folders = self._changed_folders, set()
        if old and self._tree:
            self._changed_on_disk |= old.includable ^ self._tree.includable
            self._changed_on_disk.update(_within(folders, old.includable) if folders else ())
        self._set_files()

    def _set_files(self) -> None:
        """An open C file is indexed wherever it is, even if it is ignored or not yet saved."""
        tree = self._tree
        built = self.units.build.files + self.units.build.outer_files if tree else ()
        self._listed = {*tree.sources, *tree.headers, *tree.other_code, *built} if tree else set()
        extra = {*self._buffers, *([self.file_of(self._only)] if self._only else [])} - self._listed
        roles = {file: role_by_name(file.rpartition("/")[2]) for file in extra}
        sources = [*(tree.sources if tree else ()), *built]
        headers = [*tree.headers, *tree.other_code] if tree else []
        sources += [file for file, role in roles.items() if role is FileRole.SOURCE]
        headers += [file for file, role in roles.items() if role is FileRole.HEADER]
        self.units.set_files(sources, headers, tree.includable if tree else frozenset())

    def _publish(self) -> None:
        old, new = self.units.holdings.take_changes()
        if not old and not new:
            return
        change = self.program.replace(old, new)
        if self._solvers is not None:
            self._solvers.update(change)
        for graph in self._graphs.values() if change.files else ():
            graph.update(change)


def _within(places: set[str], files: Iterable[str]) -> Iterator[str]:
    """The files that are one of the places, or lie below one."""
    for file in files:
        above = file
        while above and above not in places:
            above = above.rpartition("/")[0]
        if above or "." in places:
            yield file


def _touches(item: Item, file: str, line: int) -> bool:
    places = [item.locate(each.at) for each in (*item.facts, *item.mentions)]
    return any(place.line == line and place.file == file for place in places)
