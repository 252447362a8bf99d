"""What there is to say about the call, pointer or function under the cursor."""

import re
from typing import NamedTuple

from maycall.analysis.answers import Procedure
from maycall.analysis.call_graph import CallGraph
from maycall.facts.model import Location
from maycall.queries.callers import Callers, callers_of
from maycall.queries.cursor import Cursor
from maycall.queries.definition import Callees, possible_callees
from maycall.queries.hints import is_ubiquitous
from maycall.queries.nearness import distance, rank
from maycall.queries.points_to import PointsTo, points_to
from maycall.workspace.workspace import Workspace

# `a[i]->b.` backwards. A search forwards for what ends at the cursor is quadratic in a long line.
_OBJECTS_REVERSED = re.compile(r"(?:\s*(?:\.|>-)\s*(?:\][^\[\]]*\[)*\w*[^\W\d]\b)*")
# A keyword, a type or a macro: knowing that spares reading the file again for a probe.
_DECLARES_OR_CALLS = re.compile(r"\s*[({]|\s+\w|\s+\*+[\w(]")
# Strings and comments. One that is open runs on past the end of what is searched.
_TEXT = re.compile(
    r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|/\*.*?\*/|(?P<open>["']|//|/\*|^\s*(?:#|\*+\s))"""
)


class DataPointer(NamedTuple):
    expression: str
    answer: PointsTo


class Hover(NamedTuple):
    callees: list[Callees]
    callers: list[Callers]  # nearest and most certain first
    data: DataPointer | None
    is_inactive: bool  # a conditional excludes the line, so nothing is known of it


def hover(workspace: Workspace, graph: CallGraph, cursor: Cursor) -> Hover:
    callees = possible_callees(graph, cursor, search_line=False)
    callers = [_callers(graph, each, cursor.location.file) for each in functions_meant(cursor)]
    if cursor.functions or cursor.pointers or not cursor.identifier:
        return Hover(callees, callers, None, is_inactive=False)
    file, line, _ = cursor.location
    if not callees and workspace.is_inactive(file, line):
        return Hover([], [], None, is_inactive=True)
    return Hover(callees, callers, _data_pointer(workspace, graph, cursor), is_inactive=False)


def functions_meant(cursor: Cursor) -> list[Procedure]:
    """A macro's name stands for every function in its body, and means one only if it is alone."""
    is_alone = len(cursor.functions) == 1 and not cursor.calls and not cursor.pointers
    return [each for each in cursor.functions if is_alone or each.name == cursor.identifier]


def _callers(graph: CallGraph, function: Procedure, file: str) -> Callers:
    callers = callers_of(graph, function, not is_ubiquitous(graph, function))
    calls = sorted(
        callers.calls, key=lambda call: (rank(call.certainty), distance(call.site.location, file))
    )
    return callers._replace(calls=tuple(calls))


def _data_pointer(workspace: Workspace, graph: CallGraph, cursor: Cursor) -> DataPointer | None:
    file, line, _ = cursor.location
    expression = _expression(workspace, cursor.location, cursor.identifier)
    if expression is None:
        return None
    answer = points_to(
        workspace, file, line, expression, graph.analysis, fall_back=False, numbers=False
    )
    return DataPointer(expression, answer) if answer else None


def _expression(workspace: Workspace, start: Location, identifier: str) -> str | None:
    """The identifier with the objects that it is a member of; None where it cannot be a pointer."""
    line = workspace.text(start.file).line(start.line - 1)
    before = line[: start.column - 1]
    after = line[start.column - 1 + len(identifier) :]
    if _DECLARES_OR_CALLS.match(after) or any(text["open"] for text in _TEXT.finditer(before)):
        return None
    backwards = _OBJECTS_REVERSED.match(before[::-1])
    objects = backwards[0][::-1] if backwards else ""
    if before.removesuffix(objects).rstrip().endswith((".", "->")):
        return None
    return objects + identifier
