"""The doctor's findings as plain text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

from maycall.facts.model import Location
from maycall.queries.doctor import Diagnosis, Fault, MissingHeader, UnresolvedPointer
from maycall.queries.printable import counted, printable
from maycall.text.problems import Problem, ProblemKind

_Finding = TypeVar("_Finding")

_FAULT_TITLES = {
    ProblemKind.SETTINGS: "Wrong settings",
    ProblemKind.UNREADABLE: "Unreadable files",
    ProblemKind.LIMIT: "Files past a limit",
    ProblemKind.SYNTAX: "Skipped syntax",
}


class ReportLine(NamedTuple):
    text: str
    location: Location | None = None
    is_title: bool = False


def render(diagnosis: Diagnosis, limit: int | None = None) -> str:
    """The report, with each finding as `file:line:col: text`, and at most `limit` of a kind."""
    lines = (
        "{}:{}:{}: {}".format(*line.location, line.text) if line.location else line.text
        for line in report_lines(diagnosis, limit)
    )
    return "".join(printable(line) + "\n" for line in lines)


def report_lines(diagnosis: Diagnosis, limit: int | None = None) -> Iterator[ReportLine]:
    resolved = diagnosis.sites - diagnosis.unresolved_sites
    calls = counted(diagnosis.sites, "indirect call")
    yield ReportLine(f"Resolved {resolved} of {calls} with the {diagnosis.analysis} analysis.")
    if diagnosis.build:
        yield ReportLine(f"Compiler options come from {diagnosis.build}.")
    else:
        yield ReportLine("There is no compile database, so includes are found by name.")
    if not (diagnosis.unresolved or diagnosis.missing_headers or diagnosis.faults):
        yield ReportLine("Nothing needs mending.")
        return
    yield ReportLine("The settings that the remedies name go in .maycall.toml at the root.")
    yield from _section("Unresolved calls", diagnosis.unresolved, _unresolved_entry, limit)
    yield from _section("Missing headers", diagnosis.missing_headers, _header_entry, limit)
    for kind, faults in groupby(diagnosis.faults, lambda fault: fault.problem.kind):
        yield from _section(_FAULT_TITLES[kind], _by_file(faults, limit), _fault_entry, limit)


class _Entry(NamedTuple):
    location: Location
    text: str
    advice: tuple[str, ...]


def _section(
    title: str,
    findings: Sequence[_Finding],
    entry_of: Callable[[_Finding], _Entry],
    limit: int | None,
) -> Iterator[ReportLine]:
    if not findings:
        return
    yield ReportLine("")
    yield ReportLine(f"{title} ({len(findings)})", is_title=True)
    # Neighbours with one cause and remedy share its lines.
    for advice, group in groupby(map(entry_of, findings[:limit]), lambda entry: entry.advice):
        yield from (ReportLine(entry.text, entry.location) for entry in group)
        yield from (ReportLine(f"    {line}") for line in advice)
    if limit is not None and len(findings) > limit:
        yield ReportLine(f"... and {len(findings) - limit} more; `maycall doctor --all` lists them")


def _unresolved_entry(pointer: UnresolvedPointer) -> _Entry:
    first = pointer.calls[0]
    outcome = "has only guesses" if pointer.guessed else "has no target"
    text = f"{first.expression} {outcome} (costs {counted(len(pointer.calls), 'answer')})"
    cause = [f"cause: {pointer.note}"] if pointer.note else []
    return _Entry(first.location, text, (*cause, f"remedy: {pointer.remedy}"))


def _header_entry(header: MissingHeader) -> _Entry:
    includes = counted(len(header.includes), "include")
    cost = f"may cost {counted(header.cost, 'answer')}" if header.cost else "no known cost"
    text = f"{header.name} is not found ({includes}; {cost})"
    return _Entry(_location_of(header.includes[0]), text, (f"remedy: {header.remedy}",))


def _by_file(faults: Iterable[Fault], limit: int | None) -> list[list[Fault]]:
    """A short report gives skipped syntax one line a file, so that no file crowds out the rest."""
    groups: dict[object, list[Fault]] = {}
    for fault in faults:
        is_folded = limit is not None and fault.problem.kind is ProblemKind.SYNTAX
        groups.setdefault(fault.problem.file if is_folded else fault, []).append(fault)
    return sorted(groups.values(), key=len, reverse=True)


def _fault_entry(faults: list[Fault]) -> _Entry:
    problem, remedy = faults[0]
    others = f" (and {len(faults) - 1} more in this file)" if faults[1:] else ""
    return _Entry(_location_of(problem), problem.message + others, (f"remedy: {remedy}",))


def _location_of(problem: Problem) -> Location:
    return Location(problem.file, max(problem.line, 1), 1)
