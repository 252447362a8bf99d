"""The doctor's findings as plain text."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from maycall.facts.model import Location
from maycall.queries.compiled import HOW_TO_COMPILE
from maycall.queries.completeness import INCOMPLETE
from maycall.queries.doctor import (
    WARNED_OF,
    Diagnosis,
    Fault,
    IncompleteCalls,
    MissingHeader,
    UnresolvedPointer,
)
from maycall.queries.printable import counted, printable
from maycall.text.problems import Problem, ProblemKind

_FAULT_TITLES = {
    ProblemKind.SETTINGS: "Wrong settings",
    ProblemKind.UNREADABLE: "Unreadable files",
    ProblemKind.LIMIT: "Files past a limit",
    ProblemKind.SYNTAX: "Skipped syntax",
}
_OTHER_CODE = "Only their words are scanned. A list that they could add to is not complete."
_RIVALS = "To choose one, add its folder to include_paths, or supply a compile_commands.json."
_FOLDERS_NAMED = 3
_LONGEST_UNFOLDED = 10  # entries of a section that only informs


class ReportLine(NamedTuple):
    text: str
    location: Location | None = None
    is_title: bool = False


class _Entry(NamedTuple):
    location: Location
    text: str
    advice: tuple[str, ...]
    size: int = 1  # how many of the things that the section's title counts


class _Section(NamedTuple):
    title: str
    noun: str
    entries: Sequence[_Entry]


def render(diagnosis: Diagnosis, limit: int | None = None) -> str:
    """The report, with each finding as `file:line:col: text`, and at most `limit` of a kind."""
    lines = (
        "{}:{}:{}: {}".format(*line.location, line.text) if line.location else line.text
        for line in report_lines(diagnosis, limit, folds=True)
    )
    return "".join(printable(line) + "\n" for line in lines)


def report_lines(diagnosis: Diagnosis, limit: int | None, *, folds: bool) -> Iterator[ReportLine]:
    """With `folds`, a long section that only informs has a line for each folder or choice."""
    yield from map(ReportLine, _figures(diagnosis))
    yield from map(ReportLine, _set_up(diagnosis))
    for section in (*_findings(diagnosis, limit), *_information(diagnosis, folds)):
        if section.entries:
            yield from _section_lines(section, limit)


def _figures(diagnosis: Diagnosis) -> Iterator[str]:
    sites, unresolved, guessed = diagnosis.sites, diagnosis.unresolved_sites, diagnosis.guessed
    calls = counted(sites, "indirect call")
    yield f"Resolved {sites - unresolved} of {calls} with the {diagnosis.analysis} analysis."
    if unresolved:
        kinds = f"{guessed} with only guesses, {unresolved - guessed} with no target"
        yield f"Unresolved: {unresolved} ({kinds}){_whereabouts(diagnosis.unresolved)}."
    if diagnosis.incomplete:
        resolved = sum(len(group.calls) for group in diagnosis.partly_resolved)
        kinds = f"{resolved} resolved, {diagnosis.incomplete - resolved} unresolved"
        yield f"Not complete: {diagnosis.incomplete} of {counted(sites, 'list')} ({kinds})."
    elif sites:
        yield "Every list is complete."


def _whereabouts(pointers: Iterable[UnresolvedPointer]) -> str:
    """Plug-ins, tests and vendored code often hold most of them, and the rest is healthy."""
    folders = Counter(_folder(call.location.file) for each in pointers for call in each.calls)
    if len(folders) == 1:
        return ""
    named = folders.most_common(_FOLDERS_NAMED)
    parts = [f"{count} in {folder}" for folder, count in named]
    if rest := folders.total() - sum(count for _, count in named):
        parts.append(f"{rest} elsewhere")
    return ": " + ", ".join(parts)


def _set_up(diagnosis: Diagnosis) -> Iterator[str]:
    if diagnosis.build:
        yield f"Compiler options come from {diagnosis.build}."
    else:
        yield "There is no compile database, so includes are found by name."
    if diagnosis.compiled:
        yield "maycall is compiled."
    else:
        yield f"maycall is plain Python. For speed, {HOW_TO_COMPILE}."
    findings = (diagnosis.unresolved, diagnosis.missing_headers, diagnosis.faults)
    if not any(findings) and not diagnosis.incomplete:
        yield "Nothing needs mending."
        return
    if not any(fault.problem.kind in WARNED_OF for fault in diagnosis.faults):
        yield "No setting is wrong, and no file is unreadable or past a limit."
    if any(findings):
        yield "The settings that the remedies name go in .maycall.toml at the root."


def _findings(diagnosis: Diagnosis, limit: int | None) -> Iterator[_Section]:
    yield _Section("Unresolved calls", "call", list(map(_unresolved_entry, diagnosis.unresolved)))
    entries = list(map(_incomplete_entry, diagnosis.partly_resolved))
    yield _Section(f"Resolved calls whose lists {INCOMPLETE}", "call", entries)
    yield _Section("Missing headers", "header", list(map(_header_entry, diagnosis.missing_headers)))
    for kind, faults in groupby(diagnosis.faults, lambda fault: fault.problem.kind):
        entries = list(map(_fault_entry, _by_file(faults, limit)))
        yield _Section(_FAULT_TITLES[kind], "place", entries)


def _information(diagnosis: Diagnosis, folds: bool) -> Iterator[_Section]:
    def entries(
        problems: Sequence[Problem], key: Callable[[Problem], Hashable], more: str, advice: str
    ) -> list[_Entry]:
        groups: dict[Hashable, list[Problem]] = {}
        is_folded = folds and len(problems) > _LONGEST_UNFOLDED
        for problem in problems:
            groups.setdefault(key(problem) if is_folded else problem, []).append(problem)
        ordered = sorted(groups.values(), key=len, reverse=True)
        return [_folded_entry(group, more, advice) for group in ordered]

    files = entries(diagnosis.other_code, _kind_in_folder, "in this folder", _OTHER_CODE)
    yield _Section("For information: files that are not read as C", "file", files)
    includes = entries(diagnosis.rival_headers, lambda each: each.message, "like it", _RIVALS)
    yield _Section("For information: includes with rival headers", "include", includes)


def _section_lines(section: _Section, limit: int | None) -> Iterator[ReportLine]:
    title, noun, entries = section
    yield ReportLine("")
    yield ReportLine(f"{title} ({sum(entry.size for entry in entries)})", is_title=True)
    # Neighbours with one cause and remedy share its lines.
    for advice, group in groupby(entries[:limit], lambda entry: entry.advice):
        yield from (ReportLine(entry.text, entry.location) for entry in group)
        yield from (ReportLine(f"    {line}") for line in advice)
    if limit is not None and (rest := sum(entry.size for entry in entries[limit:])):
        yield ReportLine(f"... and {counted(rest, noun)} more; `maycall doctor --all` lists them")


def _unresolved_entry(pointer: UnresolvedPointer) -> _Entry:
    first, count = pointer.calls[0], len(pointer.calls)
    outcome = "has only guesses" if pointer.guessed else "has no target"
    text = f"{first.expression} {outcome} ({counted(count, 'call')})"
    cause = [f"cause: {pointer.note}"] if pointer.note else []
    return _Entry(first.location, text, (*cause, f"remedy: {pointer.remedy}"), count)


def _incomplete_entry(group: IncompleteCalls) -> _Entry:
    first, *others = group.calls
    text = first.expression + (f" (and {counted(len(others), 'other call')})" if others else "")
    return _Entry(first.location, text, (f"cause: {group.note}",), len(group.calls))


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
    problems = [fault.problem for fault in faults]
    return _folded_entry(problems, "in this file", f"remedy: {faults[0].remedy}")


def _folded_entry(problems: list[Problem], more: str, advice: str) -> _Entry:
    first, *others = problems
    text = first.message + (f" (and {len(others)} more {more})" if others else "")
    return _Entry(_location_of(first), text, (advice,), len(problems))


def _kind_in_folder(problem: Problem) -> tuple[str, str]:
    return _folder(problem.file), problem.message


def _folder(file: str) -> str:
    return (file.rpartition("/")[0] or ".") + "/"


def _location_of(problem: Problem) -> Location:
    return Location(problem.file, max(problem.line, 1), 1)
