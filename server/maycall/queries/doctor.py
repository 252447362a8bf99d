"""What was not understood, how many answers it costs, and what would mend it."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from maycall.analysis.answers import Certainty
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.program import Site
from maycall.analysis.solver import Gap, Progress
from maycall.facts import names
from maycall.queries.callees import CallSite, describe_site
from maycall.queries.compiled import is_compiled
from maycall.text.problems import Problem, ProblemKind
from maycall.workspace.file_names import is_own
from maycall.workspace.workspace import Workspace

# Faults that the user should mend. The other kinds are ordinary in a tree that has not been built.
WARNED_OF = (ProblemKind.SETTINGS, ProblemKind.UNREADABLE, ProblemKind.LIMIT)
# How the tree was read, which is no fault at all.
INFORMATION = (ProblemKind.OTHER_CODE, ProblemKind.RIVAL_HEADERS)


class Cause(StrEnum):
    UNKNOWN_TYPE = "unknown-type"
    OUTSIDE_CALLER = "outside-caller"
    OUTSIDE_VALUE = "outside-value"
    NOT_FOLLOWED = "not-followed"
    NEVER_ASSIGNED = "never-assigned"


class UnresolvedPointer(NamedTuple):
    """A pointer whose calls list nothing, or only guesses. Each call is one answer lost."""

    calls: tuple[CallSite, ...]
    cause: Cause
    guessed: bool
    note: str | None
    remedy: str


class IncompleteCalls(NamedTuple):
    """Calls that list a target, and may lack others for one reason."""

    calls: tuple[CallSite, ...]
    note: str | None


class MissingHeader(NamedTuple):
    name: str
    includes: tuple[Problem, ...]
    cost: int  # calls through a member of an unknown struct, in the files that wanted the header
    remedy: str


class Fault(NamedTuple):
    problem: Problem
    remedy: str


class Diagnosis(NamedTuple):
    analysis: str
    build: str | None  # the compile database in use
    compiled: bool
    sites: int
    guessed: int  # calls that list only guesses
    incomplete: int  # calls whose lists are not complete, resolved or not
    unresolved: tuple[UnresolvedPointer, ...]  # the costliest first
    partly_resolved: tuple[IncompleteCalls, ...]  # likewise
    missing_headers: tuple[MissingHeader, ...]  # likewise
    faults: tuple[Fault, ...]  # bad settings, unreadable files, limits, then skipped syntax
    other_code: tuple[Problem, ...]
    rival_headers: tuple[Problem, ...]

    @property
    def unresolved_sites(self) -> int:
        return sum(len(pointer.calls) for pointer in self.unresolved)


_CAUSES = {  # in the order of blame
    **dict.fromkeys(
        (Gap.UNKNOWN_TYPE, Gap.MISSING_FILE, Gap.MISSING_ROWS, Gap.UNDECLARED, Gap.UNKNOWN_MACRO),
        Cause.UNKNOWN_TYPE,
    ),
    Gap.MISSING_CODE: Cause.UNKNOWN_TYPE,
    **dict.fromkeys(
        (Gap.OUTSIDE_CALLER, Gap.UNUSED_STATIC, Gap.NO_KNOWN_CALL), Cause.OUTSIDE_CALLER
    ),
    **dict.fromkeys(
        (Gap.OUTSIDE_VALUE, Gap.OUTSIDE_TABLE, Gap.UNREAD, Gap.FILLED, Gap.SYSTEM_STRUCT),
        Cause.OUTSIDE_VALUE,
    ),
    Gap.NEVER_SET: Cause.NEVER_ASSIGNED,
}
_CAUSE_REMEDIES = {
    Cause.UNKNOWN_TYPE: "supply the header that is missing (include_paths)",
    Cause.OUTSIDE_CALLER: "put the code that passes it under the root",
    Cause.OUTSIDE_VALUE: "put the C that sets it under the root",
    Cause.NOT_FOLLOWED: "keep the address in a pointer",
    Cause.NEVER_ASSIGNED: "if an excluded file or #if branch sets it, change excludes or defines",
}
_FAULT_REMEDIES = {  # in the order of the report
    ProblemKind.SETTINGS: "correct it; until then it is ignored",
    ProblemKind.UNREADABLE: "make it a readable C file, or add it to excludes",
    ProblemKind.LIMIT: "split or simplify the file, or add it to excludes",
    ProblemKind.SYNTAX: "put an unknown macro or keyword in defines; exclude what is not C",
}


def diagnose(
    workspace: Workspace, analysis: str | None = None, progress: Progress | None = None
) -> Diagnosis:
    graph = workspace.call_graph(analysis)
    sites = graph.sites(is_own)
    unresolved = []
    partly_resolved: dict[str | None, list[CallSite]] = {}
    for done, site in enumerate(sites):
        if progress:
            progress(done, len(sites))
        answer = graph.targets(site)
        if all(target.certainty is Certainty.GUESS for target in answer.targets):
            unresolved.append(site)
        elif not answer.complete:
            partly_resolved.setdefault(answer.note, []).append(describe_site(graph, site))
    groups = (IncompleteCalls(tuple(calls), note) for note, calls in partly_resolved.items())
    problems = workspace.problems()
    untyped = [site for site in sites if _lacks_type(site)]
    untyped += [
        s for s in unresolved if not _lacks_type(s) and _cause(graph, s) is Cause.UNKNOWN_TYPE
    ]
    return Diagnosis(
        analysis=graph.analysis,
        build=workspace.file_of(workspace.build_path) if workspace.build_path else None,
        compiled=is_compiled(),
        sites=len(sites),
        guessed=sum(bool(graph.targets(site).targets) for site in unresolved),
        incomplete=sum(not graph.targets(site).complete for site in sites),
        unresolved=_unresolved_pointers(graph, unresolved),
        partly_resolved=tuple(sorted(groups, key=lambda group: -len(group.calls))),
        missing_headers=_missing_headers(workspace, problems, untyped),
        faults=tuple(
            Fault(problem, remedy)
            for kind, remedy in _FAULT_REMEDIES.items()
            for problem in problems
            if problem.kind is kind
        ),
        other_code=tuple(each for each in problems if each.kind is ProblemKind.OTHER_CODE),
        rival_headers=tuple(each for each in problems if each.kind is ProblemKind.RIVAL_HEADERS),
    )


def _lacks_type(site: Site) -> bool:
    return f" .{names.UNKNOWN_RECORD}:" in site.call.callee


def _cause(graph: CallGraph, site: Site) -> Cause:
    if _lacks_type(site):
        return Cause.UNKNOWN_TYPE
    gaps = graph.targets(site).gaps
    otherwise = Cause.NOT_FOLLOWED if gaps else Cause.NEVER_ASSIGNED
    return next((cause for gap, cause in _CAUSES.items() if gap in gaps), otherwise)


def _unresolved_pointers(graph: CallGraph, sites: Iterable[Site]) -> tuple[UnresolvedPointer, ...]:
    groups: dict[tuple[str, object, Cause], list[Site]] = {}
    for site in sites:
        subject = names.subject_of(site.call.callee)
        scope = graph.procedure_of(site.item) if names.is_local(subject) else None
        groups.setdefault((subject, scope, _cause(graph, site)), []).append(site)
    pointers = []
    for (_, _, cause), group in groups.items():
        calls = tuple(describe_site(graph, site) for site in group)
        answer = graph.targets(group[0])
        remedy = f"{_CAUSE_REMEDIES[cause]}, or declare its targets under [[edges]]"
        pointers.append(UnresolvedPointer(calls, cause, bool(answer.targets), answer.note, remedy))
    return tuple(sorted(pointers, key=lambda each: (-len(each.calls), each.calls[0].location)))


def _missing_headers(
    workspace: Workspace, problems: Iterable[Problem], untyped: Iterable[Site]
) -> tuple[MissingHeader, ...]:
    includes: dict[str, list[Problem]] = {}
    wanted: dict[str, set[str]] = {}  # by the file that has the #include
    for problem in problems:
        if problem.kind is ProblemKind.MISSING_HEADER:
            includes.setdefault(problem.message, []).append(problem)
            wanted.setdefault(problem.file, set()).add(problem.message)
    lacked: dict[str, set[str]] = {}  # by unit
    for file, missing in wanted.items():
        for unit in workspace.includers(file) | {file}:
            lacked.setdefault(unit, set()).update(missing)
    costs: Counter[str] = Counter()
    for file, calls in Counter(site.location.file for site in untyped).items():
        # A file's own includes are likelier to define its structs than those of its headers.
        units = workspace.includers(file) | {file}
        suspects = wanted.get(file) or {name for unit in units for name in lacked.get(unit, ())}
        costs.update(dict.fromkeys(suspects, calls))
    remedy = "generate or install it, and add its folder to include_paths"
    if not workspace.build_path:
        remedy += " (or supply a compile_commands.json)"
    headers = (MissingHeader(name, tuple(at), costs[name], remedy) for name, at in includes.items())
    return tuple(sorted(headers, key=lambda each: (-each.cost, -len(each.includes), each.name)))
