"""What any pointer may point to."""

import re
from enum import StrEnum
from typing import NamedTuple

from maycall.analysis.answers import Certainty
from maycall.analysis.call_graph import CallGraph
from maycall.analysis.solver import Pointee, Progress
from maycall.facts import names
from maycall.facts.model import Assign, Item, Location
from maycall.workspace.workspace import Workspace

FALLBACK_ANALYSIS = "andersen"


class ObjectKind(StrEnum):
    FUNCTION = "function"
    GLOBAL = "global"
    LOCAL = "local"
    HEAP = "heap"
    STRING = "string"
    UNKNOWN = "unknown"


class PointedObject(NamedTuple):
    name: str  # such as `screen.ops` or `heap object`
    kind: ObjectKind
    function: str | None  # that holds a local, or allocates a heap object
    location: Location | None  # where it is defined or allocated
    certainty: Certainty

    @property
    def description(self) -> str:
        """The name and what it is, such as `screen (local of main)`."""
        if self.kind is ObjectKind.LOCAL and self.function:
            return f"{self.name} (local of {self.function})"
        if self.kind is ObjectKind.HEAP and self.function:
            return f"{self.name} (allocated in {self.function})"
        if self.kind in (ObjectKind.FUNCTION, ObjectKind.GLOBAL):
            return f"{self.name} ({self.kind})"
        return self.name


class PointsTo(NamedTuple):
    analysis: str  # the one that answered
    objects: tuple[PointedObject, ...]
    note: str | None


def points_to(
    workspace: Workspace,
    file: str,
    line: int,
    expression: str,
    analysis: str | None = None,
    progress: Progress | None = None,
    fall_back: bool = True,
    numbers: bool = True,
) -> PointsTo | None:
    """What the expression may point to at a line (from 1); None if it is not a pointer there.

    Where the analysis does not track that pointer, Andersen's answers instead. That solves the
    whole program, so a caller who cannot wait turns `fall_back` off and gets a note.
    Without `numbers`, what has no pointer type counts only if it is seen to hold an address.
    """
    probe = workspace.probe(file, line, expression)
    if probe is None:
        return None
    graph = workspace.call_graph(analysis)
    notes = []
    pointees = graph.solver.points_to(probe.item, probe.name, probe.position)
    if pointees is None:
        untracked = f"the {graph.analysis} analysis does not track this pointer"
        if fall_back and graph.analysis != FALLBACK_ANALYSIS:
            untracked += f", so this answer is from {FALLBACK_ANALYSIS}"
            graph = workspace.call_graph(FALLBACK_ANALYSIS)
            graph.prepare(progress or (lambda done, total: None))
            pointees = graph.solver.points_to(probe.item, probe.name, probe.position)
        notes.append(untracked)
    if pointees is not None and not pointees:
        notes.append("nothing here gives it an address: it is null, unset, or set by outside code")
    objects = {
        found
        for pointee in pointees or ()
        for found in _objects(workspace, graph, pointee, probe.item.file)
    }
    if not (objects or probe.is_pointer or numbers):
        return None
    return PointsTo(graph.analysis, tuple(sorted(objects, key=_order)), "; ".join(notes) or None)


def _order(found: PointedObject) -> tuple[int, str, Location, str, str]:
    place = found.location or Location("", 0, 0)
    rank = list(ObjectKind).index(found.kind)
    return rank, found.name, place, found.function or "", found.certainty


def _objects(
    workspace: Workspace, graph: CallGraph, pointee: Pointee, file: str
) -> list[PointedObject]:
    certainty = Certainty.DEFINITE if pointee.definite else Certainty.POSSIBLE
    if names.is_function(pointee.name):
        functions = graph.resolve_symbol(names.symbol_of(pointee.name), file)
        kind = ObjectKind.FUNCTION
        return [PointedObject(f.name, kind, None, f.location, certainty) for f in functions]
    root, *steps = pointee.name.split(" ")
    kind, name, location = _describe_root(workspace, root, pointee.owner)
    owner = pointee.owner.function if pointee.owner and names.is_local(root) else None
    function = names.spelling_of(owner.symbol) if owner else None
    return [PointedObject(_spell(name, steps), kind, function, location, certainty)]


def _describe_root(
    workspace: Workspace, root: str, owner: Item | None
) -> tuple[ObjectKind, str, Location | None]:
    if root == names.STRING:
        return ObjectKind.STRING, "a string literal", None
    if root.startswith("$"):
        return ObjectKind.UNKNOWN, "memory that was not followed", None
    if names.is_heap(root):
        return ObjectKind.HEAP, "heap object", _first_use(owner, root)
    if root.startswith(names.VARIADIC):
        return ObjectKind.LOCAL, "variadic arguments", _first_use(owner, root)
    name = names.spelling_of(root)
    if not names.is_local(root):
        return ObjectKind.GLOBAL, name, _global_definition(workspace, root)
    if owner is None or root == names.RETURN or name[:1].isdigit():
        return ObjectKind.LOCAL, "unnamed object", _first_use(owner, root)
    return ObjectKind.LOCAL, name, _first_spelling(workspace, owner, name, owner.line)


def _spell(name: str, steps: list[str]) -> str:
    for step in steps:
        if step == "*":
            name = f"(*{name})"
        elif step.startswith("^"):
            name = f"(container of {name})"
        elif step.startswith(".") and (member := names.spelling_of(step)).isidentifier():
            name += f".{member}"
    return name


def _first_use(item: Item | None, root: str) -> Location | None:
    if item is None:
        return None
    for fact in item.facts:
        if isinstance(fact, Assign):
            used: tuple[str, ...] = (fact.target, fact.source)
        else:
            used = (fact.result, *fact.arguments)
        if root in map(names.root_of, used):
            return item.locate(fact.at)
    return Location(item.file, item.line, 1)


def _global_definition(workspace: Workspace, root: str) -> Location | None:
    program, name = workspace.program, names.spelling_of(root)
    if defining := sorted(
        program.variable_definitions(root), key=lambda item: (item.file, item.line)
    ):
        return _first_spelling(workspace, defining[0], name, defining[0].line)
    if "@" not in root:
        return None
    # Facts do not say where a static variable is defined, but that is before its first use.
    user = min(program.items_about(root), key=lambda item: (item.file, item.line), default=None)
    return _first_spelling(workspace, user, name, 1) if user else None


def _first_spelling(workspace: Workspace, item: Item, name: str, start: int) -> Location:
    """Where the name first stands as a declarator would, up to the end of the item."""
    text = workspace.text(item.file)
    declarator = re.compile(rf"(?<![\w.>])(?<!struct ){re.escape(name)}(?=\s*(?:[][;,=)]|$))")
    for line in range(start, item.last_line + 1):
        if match := declarator.search(text.line(line - 1)):
            return Location(item.file, line, match.start() + 1)
    return Location(item.file, item.line, 1)
