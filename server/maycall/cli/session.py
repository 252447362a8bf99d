"""An indexed workspace for one command, and the way from arguments to the things in it."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.cli.arguments import FunctionName, Place
from maycall.cli.console import Console
from maycall.queries import lookup
from maycall.queries.compiled import HINT, CompileHint
from maycall.queries.doctor import WARNED_OF
from maycall.queries.printable import counted
from maycall.text.problems import ProblemKind
from maycall.workspace.collector import collect_seldom
from maycall.workspace.root_search import find_root
from maycall.workspace.workspace import Workspace


class Session:
    def __init__(self, workspace: Workspace, console: Console, analysis: str | None) -> None:
        self.workspace = workspace
        self.console = console
        self.analysis = analysis  # None leaves it to the settings

    @cached_property
    def graph(self) -> CallGraph:
        return self.solved(self.analysis)

    def solved(self, analysis: str | None) -> CallGraph:
        graph = self.workspace.call_graph(analysis)
        with self.console.progress(f"solving ({graph.analysis})") as progress:
            graph.prepare(progress)
        return graph

    def file(self, spelling: str) -> str:
        return lookup.find_file(self.workspace, spelling, Path.cwd())

    def functions(self, subject: FunctionName | Place) -> list[Procedure]:
        graph = self.workspace.call_graph(self.analysis)
        if isinstance(subject, FunctionName):
            file = self.file(subject.file) if subject.file else None
            return lookup.find_functions(graph, subject.name, file)
        file = self.file(subject.file)
        if functions := lookup.functions_at(graph, file, subject.line):
            return functions
        raise lookup.NotFoundError(f"{file}:{subject.line} is not in a function")

    def sites(self, place: Place) -> list[Site]:
        graph = self.workspace.call_graph(self.analysis)
        file = self.file(place.file)
        return lookup.find_sites(self.workspace, graph, file, place.line, place.column)


@contextmanager
def open_session(args: Namespace, console: Console) -> Iterator[Session]:
    root = args.root or find_root(Path.cwd())
    depth = getattr(args, "context_depth", None)
    overrides = None if depth is None else {"context_depth": depth}
    collect_seldom()
    with Workspace(
        root,
        overrides=overrides,
        jobs=args.jobs,
        use_cache=not args.no_cache,
        with_superproject=not args.root,
    ) as workspace:
        _index(workspace, console)
        if args.command != "doctor":
            _report_problems(workspace, console)
        if not workspace.program.files():
            console.warning(f"found no C code in {root}; --root names another folder")
        yield Session(workspace, console, getattr(args, "analysis", None))


def _index(workspace: Workspace, console: Console) -> None:
    hint = CompileHint("command")
    with console.progress("indexing") as bar:

        def progress(done: int, total: int) -> None:
            if hint.is_due(workspace):
                bar.clear()
                console.remark(HINT)
            bar(done, total)

        workspace.index(progress)


def _report_problems(workspace: Workspace, console: Console) -> None:
    problems = workspace.problems()
    for problem in problems:
        if problem.kind in WARNED_OF:
            console.warning(str(problem))
    headers = {each.message for each in problems if each.kind is ProblemKind.MISSING_HEADER}
    skipped = Counter(each.file for each in problems if each.kind is ProblemKind.SYNTAX)
    findings = []
    if headers:
        findings.append(f"{counted(len(headers), 'header')} not found")
    if skipped:
        others = f" and {counted(len(skipped) - 1, 'other file')}" if len(skipped) > 1 else ""
        findings.append(f"syntax skipped in {skipped.most_common(1)[0][0]}{others}")
    if findings:
        console.remark(f"{'; '.join(findings)}; see `maycall doctor`")
