"""Runs the analysis that the settings choose, while `auto` answers in its place."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from maycall.analysis.call_graph import CallGraph
from maycall.analysis.solver import Solver
from maycall.lsp.connection import Connection
from maycall.lsp.progress import WorkDone
from maycall.lsp.project import STAND_IN, Project

_ALWAYS_READY = (STAND_IN, "unify")


class _Solved(NamedTuple):
    graph: CallGraph
    version: int
    settings: object


class _AbandonedError(Exception):
    pass


class DeepAnalysis:
    def __init__(self, connection: Connection, shows_progress: bool) -> None:
        self._connection = connection
        self._shows_progress = shows_progress
        self._solved: dict[Project, _Solved] = {}
        self._cancelled: dict[Project, object] = {}  # the settings under which it was
        self._running: tuple[Project, WorkDone] | None = None

    def graph(self, project: Project) -> tuple[CallGraph, str | None]:
        """The best graph that can answer at once, and what to say if it is not the chosen one."""
        workspace = project.workspace
        if self._is_ready(project):
            return workspace.call_graph(), None
        state = "was cancelled" if self._is_cancelled(project) else "is not ready yet"
        caveat = (
            f"the {workspace.settings.analysis} analysis {state}: this answer is from {STAND_IN}"
        )
        return workspace.call_graph(STAND_IN), caveat

    def is_wanted(self, project: Project) -> bool:
        if not project.is_usable or project.failure:
            return False
        return not self._is_ready(project) and not self._is_cancelled(project)

    def run(
        self, project: Project, serve_one: Callable[[], bool], is_over: Callable[[], bool]
    ) -> None:
        """Solve, and call `serve_one` meanwhile for as long as it finds something to do."""
        workspace = project.workspace
        title = f"Running the {workspace.settings.analysis} analysis"
        indicator = WorkDone(
            self._connection, title, supported=self._shows_progress, cancellable=True
        )

        def check() -> None:
            if project.is_changed or project.is_closed or self._is_cancelled(project) or is_over():
                raise _AbandonedError

        def pause(done: int, total: int) -> None:
            indicator.report(done, total)
            check()
            while serve_one():
                check()

        graph = workspace.call_graph()
        self._running, project.is_held = (project, indicator), True
        try:
            with _no_full_collections():
                graph.prepare(pause)
            self._solved[project] = _Solved(graph, workspace.program.version, workspace.settings)
        except _AbandonedError:
            pass
        finally:
            self._running, project.is_held = None, False
            indicator.end("Cancelled" if self._is_cancelled(project) else None)

    def cancel(self, token: object) -> None:
        if self._running and self._running[1].token == token:
            project = self._running[0]
            self._cancelled[project] = project.workspace.settings

    def forget(self, project: Project) -> None:
        self._solved.pop(project, None)
        self._cancelled.pop(project, None)

    def _is_cancelled(self, project: Project) -> bool:
        if self._cancelled.get(project) != project.workspace.settings:
            self._cancelled.pop(project, None)
        return project in self._cancelled

    def _is_ready(self, project: Project) -> bool:
        workspace = project.workspace
        if workspace.settings.analysis in _ALWAYS_READY:
            self._solved.pop(project, None)
            return True
        solved = self._solved.get(project)
        if solved is None or solved.settings != workspace.settings:
            return False
        follows_edits = type(solved.graph.solver).prepare is Solver.prepare
        is_current = follows_edits or solved.version == workspace.program.version
        return is_current and solved.graph is workspace.call_graph()


@contextmanager
def _no_full_collections() -> Iterator[None]:
    """A solver's heap only grows, and each walk of all of it would keep a hover waiting."""
    thresholds = gc.get_threshold()
    gc.set_threshold(*thresholds[:2], 1 << 30)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
