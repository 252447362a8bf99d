"""The editor's folders and open files, and which project each file belongs to."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from lsprotocol import types

from maycall.lsp.connection import Connection
from maycall.lsp.deep import DeepAnalysis
from maycall.lsp.documents import Document
from maycall.lsp.inbox import Inbox
from maycall.lsp.options import Capabilities, read_options
from maycall.lsp.project import Project, real_path
from maycall.lsp.uris import path_of_uri, uri_of_path, uri_within
from maycall.lsp.waiting import WaitingRequests
from maycall.lsp.watcher import Watcher
from maycall.workspace.reading import UnreadableError, read_source

_WATCHES = "workspace.didChangeWatchedFiles.dynamicRegistration"


class Session:
    def __init__(
        self,
        connection: Connection,
        inbox: Inbox,
        capabilities: Capabilities,
        initial_options: object,
    ) -> None:
        self.connection = connection
        self.capabilities = capabilities
        self.encoding = capabilities.position_encoding()
        self.initial_options = initial_options
        self.options = read_options(initial_options)
        self.projects: list[Project] = []
        self.deep = DeepAnalysis(connection, self.shows_progress)
        self.waiting = WaitingRequests(connection, self.shows_progress)
        self.may_wait = True  # false while a request that has waited is run again
        self.revision = 0  # counts the changes that may alter an answer
        self.withheld: set[str] = set()  # methods that `initialize` did not offer
        self.has_told_caveat = False
        self.editor_watches = capabilities.has(_WATCHES)
        self.configurations = 0  # counts the editor's changes of settings
        self._inbox = inbox
        self._documents: dict[Path, Document] = {}
        self._paths: dict[str, Path] = {}  # by URI, of the open files
        self._readers: dict[Path, list[Project]] = {}  # the projects that an open file is fed to
        self._unsaved: set[Path] = set()

    @property
    def shows_progress(self) -> bool:
        return self.capabilities.has("window.workDoneProgress")

    def add_folder(self, uri: str) -> None:
        name = path_of_uri(uri)
        if name is None or self._folder_named(uri):
            return
        project = Project(uri, Path(name), self.options)
        if project.root.is_dir():
            self.projects.append(project)
            self._assign_documents()
        else:
            self.connection.show(types.MessageType.Warning, f"{name} is not a folder")

    def remove_folder(self, uri: str) -> None:
        if project := self._folder_named(uri):
            self._retire(project)
            self._assign_documents()

    def watch(self, project: Project) -> None:
        if project.watcher or project.is_closed:
            return
        project.watcher = Watcher(
            project.watched,
            recursive=project.only is None,
            changed=lambda paths: self._inbox.put(partial(self.files_changed, paths)),
            failed=partial(self.connection.show, types.MessageType.Warning),
            is_late=project.was_replaced,
        )

    def check_disk(self, is_asked: bool) -> None:
        for project in self.projects:
            was_changed = project.is_changed
            if project.check_disk(is_asked):
                if project.watcher:
                    project.watcher.close()
                    project.watcher = None
                self.watch(project)
            self.revision += project.is_changed and not was_changed

    def open(self, uri: str, text: str) -> None:
        if path := self.path_of(uri):
            document = self._documents[path] = Document(uri, path, text)
            self._paths[uri] = path
            if document.text != _saved_text(path):
                self._unsaved.add(path)
            self._readers.pop(path, None)
            self._assign_documents()

    def change(self, uri: str, changes: Iterable[types.TextDocumentContentChangeEvent]) -> None:
        path = self.path_of(uri)
        if path is None or (document := self._documents.get(path)) is None:
            return
        for change in changes:
            document.apply(change, self.encoding)
        self._unsaved.add(path)
        self._feed(path, document)

    def close_document(self, uri: str) -> None:
        path = self.path_of(uri)
        if path is None or path not in self._documents:
            return
        self._paths.pop(uri, None)
        others = [other for other, same in self._paths.items() if same == path]
        if others:  # it is still open under another name, through a symbolic link
            self._documents[path].uri = others[0]
            return
        self._feed(path, None)
        del self._documents[path], self._readers[path]
        self._unsaved.discard(path)
        self._assign_documents()

    def files_changed(self, paths: Iterable[Path]) -> None:
        paths = list(paths)
        for project in self.projects:
            project.record_disk(paths)
        if any(project.is_changed for project in self.projects):
            self.revision += 1

    def path_of(self, uri: str) -> Path | None:
        """The one path that stands for the file, however the editor spells it."""
        if uri in self._paths:
            return self._paths[uri]
        name = path_of_uri(uri)
        if name is None:
            return None
        spelt = Path(name)
        real = real_path(spelt)
        if not any(project.holds(real) for project in self.projects):
            # A link that leads out of the folder: the workspace knows the file by the link.
            for project in self.projects:
                if not project.only and spelt.is_relative_to(project.spelt):
                    return project.root / spelt.relative_to(project.spelt)
        return real

    def uri_of(self, project: Project, path: Path) -> str:
        if document := self._documents.get(path):
            return document.uri
        if path.is_relative_to(project.root):
            return uri_within(project.uri, path.relative_to(project.root).as_posix())
        return uri_of_path(path.as_posix())

    def project_of(self, path: Path) -> Project | None:
        readers = self._readers.get(path) or self._projects_reading(path)
        return readers[0] if readers else None

    def close(self) -> None:
        for project in list(self.projects):
            self._retire(project)

    def _folder_named(self, uri: str) -> Project | None:
        name = path_of_uri(uri)
        root = real_path(Path(name)) if name else None
        return next((each for each in self.projects if each.root == root and not each.only), None)

    def _projects_reading(self, path: Path) -> list[Project]:
        """Those that hold the file, innermost first, then those that only include it."""
        holders = [project for project in self.projects if project.holds(path)]
        if any(not project.only for project in holders):
            holders = [project for project in holders if not project.only]
        holders.sort(key=lambda project: -len(project.root.parts))
        others = (each for each in self.projects if not each.holds(path) and each.includes(path))
        return [*holders, *others]

    def _assign_documents(self) -> None:
        self.revision += 1
        for path, document in self._documents.items():
            before = self._readers.get(path, [])
            self._readers[path] = self._projects_reading(path) or [self._add_lone_file(document)]
            for project in self._readers[path]:
                if project not in before:
                    project.record_buffer(path, document, differs=path in self._unsaved)
        in_use = [project for readers in self._readers.values() for project in readers]
        for project in [each for each in self.projects if each.only and each not in in_use]:
            self._retire(project)

    def _add_lone_file(self, document: Document) -> Project:
        folder = document.path.parent
        spelt = Path(path_of_uri(document.uri) or document.path).parent
        if real_path(spelt) != folder:
            spelt = folder
        project = Project(uri_of_path(spelt.as_posix()), spelt, self.options, only=document.path)
        self.projects.append(project)
        if folder.is_dir():
            self.watch(project)
        return project

    def _feed(self, path: Path, document: Document | None) -> None:
        self.revision += 1
        readers = self._readers[path]
        # A project may have come to include the file since it was opened.
        readers.extend(
            [each for each in self.projects if each not in readers and each.includes(path)]
        )
        for project in readers:
            project.record_buffer(path, document, differs=path in self._unsaved)

    def _retire(self, project: Project) -> None:
        self.revision += 1
        self.projects.remove(project)
        self.deep.forget(project)
        project.close()


def _saved_text(path: Path) -> str | None:
    try:
        return read_source(path)
    except UnreadableError:
        return None
