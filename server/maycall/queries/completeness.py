"""Why a list may be incomplete, for the answers that rest on many lists."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from maycall.analysis.answers import Answer, Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.notes import place_text
from maycall.analysis.program import Site
from maycall.facts.model import Location
from maycall.queries.callers import callers_of
from maycall.queries.lookup import expression_of
from maycall.queries.printable import counted

INCOMPLETE = "may be incomplete"


class IncompleteList(NamedTuple):
    """The targets of one call in a function, or the calls or the callers of a function."""

    function: Procedure
    subject: str  # such as "the targets of ops->read"
    location: Location | None
    note: str | None

    def __str__(self) -> str:
        place = f" at {self.location.file}:{self.location.line}" if self.location else ""
        return f"{self.subject}{place} {warning(self.note)}"


def warning(note: str | None) -> str:
    """The note of an incomplete list, opening with the words that set it apart from a remark."""
    opening = f"{INCOMPLETE}: "
    return opening + note.replace(opening, "") if note else INCOMPLETE


def shown_note(note: str | None, complete: bool) -> str | None:
    return note if complete else warning(note)


def joined(notes: Iterable[str | None]) -> str | None:
    """One note with each distinct clause of these."""
    clauses = (clause for note in notes if note for clause in note.split("; "))
    return "; ".join(dict.fromkeys(clauses)) or None


def summary(lists: Sequence[IncompleteList]) -> str | None:
    if not lists:
        return None
    others = f" (and {counted(len(lists) - 1, 'other list')})" if lists[1:] else ""
    return f"{lists[0]}{others}"


def incomplete_targets(caller: Procedure, site: Site, answer: Answer) -> IncompleteList:
    subject = f"the targets of {expression_of(site.call)}"
    return IncompleteList(caller, subject, site.location, answer.note)


def unread_parts(graph: CallGraph, function: Procedure) -> Iterator[IncompleteList]:
    """Code in its body that is not read may make calls, which then have no list at all."""
    parts = {
        f"{part.what} is not read{place_text(item.locate(min(part.places)))}"
        for item in graph.items_of(function)
        for part in item.unread
    }
    if parts:
        subject = f"the calls of {function.name}"
        yield IncompleteList(function, subject, function.location, joined(sorted(parts)))


def incomplete_calls_in(graph: CallGraph, function: Procedure) -> Iterator[IncompleteList]:
    yield from unread_parts(graph, function)
    for site in graph.calls_from(function):
        if not (answer := graph.targets(site)).complete:
            yield incomplete_targets(function, site, answer)


def incomplete_callers(graph: CallGraph, function: Procedure) -> Iterator[IncompleteList]:
    if not (callers := callers_of(graph, function)).complete:
        subject = f"the callers of {function.name}"
        yield IncompleteList(function, subject, function.location, callers.note)
