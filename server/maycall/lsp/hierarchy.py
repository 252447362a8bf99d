"""The call hierarchy: the protocol's own, and the richer one behind `maycall/calls`."""

from collections.abc import Generator, Iterable
from typing import Literal, NamedTuple

import attrs
from lsprotocol import types

from maycall.analysis.answers import Certainty, Procedure
from maycall.facts.model import Location
from maycall.lsp import item_data
from maycall.lsp.session import Session
from maycall.lsp.view import View, view_at
from maycall.queries.completeness import INCOMPLETE, warning
from maycall.queries.cursor import Cursor, Pointer, enclosing_function, name_location
from maycall.queries.hierarchy import Branch, Expansion, Node, Note, incoming, outgoing, roots
from maycall.queries.lookup import expression_of
from maycall.queries.printable import counted

_STALE = "this item is no longer in the code: open the hierarchy again"


@attrs.define
class ItemParams:
    item: types.CallHierarchyItem


@attrs.define
class CallsParams:
    item: types.CallHierarchyItem
    direction: Literal["incoming", "outgoing"]
    ignore_context: bool = False


class _Expanded(NamedTuple):
    view: View
    node: Node
    expansion: Expansion


def prepare(
    session: Session, params: types.TextDocumentPositionParams, *, nearby: bool = False
) -> list[types.CallHierarchyItem] | None:
    if (found := view_at(session, params)) is None:
        return None
    view, cursor = found
    nodes = roots(cursor) or _roots_of_calls(view, cursor)
    if not nodes and nearby and (function := enclosing_function(view.graph, cursor.location)):
        nodes = [Node(function)]
    if not nodes:
        view.wait_for_index()
        view.tell(view.inactive_note(cursor))
    return [_item(view, node, cursor.location, is_root=True) for node in nodes] or None


def prepare_nearby(
    session: Session, params: types.TextDocumentPositionParams
) -> list[types.CallHierarchyItem]:
    return prepare(session, params, nearby=True) or []


def incoming_calls(
    session: Session, params: ItemParams
) -> Generator[None, None, list[types.CallHierarchyIncomingCall]]:
    if (found := (yield from _expand(session, params.item, up=True, tells=True))) is None:
        return []
    view, _, expansion = found
    return [
        types.CallHierarchyIncomingCall(
            _branch_item(view, branch), _ranges(view, branch.sites, branch.node.subject.location)
        )
        for branch in expansion.branches
    ]


def outgoing_calls(
    session: Session, params: ItemParams
) -> Generator[None, None, list[types.CallHierarchyOutgoingCall]]:
    if (found := (yield from _expand(session, params.item, up=False, tells=True))) is None:
        return []
    view, node, expansion = found
    return [
        types.CallHierarchyOutgoingCall(
            _branch_item(view, branch), _ranges(view, branch.sites, node.subject.location)
        )
        for branch in expansion.branches
    ]


def calls(session: Session, params: CallsParams) -> Generator[None, None, object]:
    up = params.direction == "incoming"
    if (
        found := (
            yield from _expand(
                session, params.item, up=up, tells=False, in_context=not params.ignore_context
            )
        )
    ) is None:
        stale = {"text": _STALE, "complete": False, "via": None, "site": None}
        return {"note": _STALE, "complete": False, "notes": [stale], "calls": []}
    view, _, expansion = found
    notes = [] if view.is_early else expansion.notes
    notes = [*notes, Note(view.caveat, not view.is_early)] if view.caveat else notes
    return {
        "note": view.note(expansion.note),
        "complete": expansion.complete and not view.is_early,
        "notes": [_json_note(view, note) for note in notes],
        "calls": [
            {
                "item": _branch_item(view, branch),
                "id": item_data.identity(branch.node.subject),
                "kind": branch.kind.value,
                "via": branch.via,
                "certainty": view.certainty(branch.certainty).value,
                "registers": branch.registers,
                "sites": [view.location(site) for site in branch.sites],
            }
            for branch in expansion.branches
        ],
    }


def _json_note(view: View, note: Note) -> dict[str, object]:
    return {
        "text": note.text if note.complete else warning(note.text),
        "complete": note.complete,
        "via": expression_of(note.call.call) if note.call else None,
        "site": view.location(name_location(note.call)) if note.call else None,
    }


def _expand(
    session: Session,
    item: types.CallHierarchyItem,
    *,
    up: bool,
    tells: bool,
    in_context: bool = True,
) -> Generator[None, None, _Expanded | None]:
    data = item_data.decode(item.data)
    project = next((each for each in session.projects if data and each.key == data.project), None)
    if data is None or project is None:
        return None
    view = View(session, project)
    if tells:
        view.wait_for_index()
    if (node := item_data.node_of(view.graph, data)) is None:
        return None
    if not in_context:
        node = Node(node.subject)
    if up and isinstance(node.subject, Procedure):
        yield from view.resolve_calls_to([node.subject])
    expansion = (incoming if up else outgoing)(view.graph, node)
    if tells:
        _tell(view, node, expansion, up=up, is_root=data.is_root)
    return _Expanded(view, node, expansion)


def _tell(view: View, node: Node, expansion: Expansion, *, up: bool, is_root: bool) -> None:
    """Every tree ends in leaves and in outside functions, so those are worth no message."""
    subject = node.subject
    if expansion.complete or not (up or subject.location):
        view.tell(expansion.note if is_root and not expansion.branches else None)
        return
    name = subject.spelling if isinstance(subject, Pointer) else subject.name
    incomplete = [note for note in expansion.notes if not note.complete]
    cause = expansion._replace(notes=incomplete[:1]).note
    others = f" (and {counted(len(incomplete) - 1, 'other call')})" if incomplete[1:] else ""
    listed = "callers" if up else "callees"
    view.tell(f"the {listed} of {name} {warning(cause)}{others}", complete=False)


def _roots_of_calls(view: View, cursor: Cursor) -> list[Node]:
    """On the punctuation of `(*f)(x)`, or on `ops` in `ops->read(x)`: the pointer called."""
    names = dict.fromkeys(map(name_location, cursor.calls))
    return [node for name in names for node in roots(view.cursor(name))]


def _branch_item(view: View, branch: Branch) -> types.CallHierarchyItem:
    marks = (
        [f"{'registers with' if branch.registers else 'via'} {branch.via}"] if branch.via else []
    )
    if branch.certainty is Certainty.GUESS:
        marks.append("guess")
    if not branch.complete:
        marks.append(f"list {INCOMPLETE}")
    return _item(view, branch.node, branch.sites[0], marks)


def _item(
    view: View, node: Node, seen_at: Location, marks: Iterable[str] = (), *, is_root: bool = False
) -> types.CallHierarchyItem:
    """A function outside the workspace has no place of its own, and takes `seen_at`."""
    subject = node.subject
    location = subject.location or seen_at
    whole = selection = view.range(location)
    if isinstance(subject, Pointer):
        name = subject.spelling
        kind = types.SymbolKind.Field if " ." in subject.name else types.SymbolKind.Variable
    else:
        name, kind = subject.name, types.SymbolKind.Function
        for item in view.graph.items_of(subject)[:1]:
            if item.file == location.file:
                whole = view.lines(location, item.line, item.last_line)
    place = location.file if subject.location else "outside the workspace"
    details = filter(None, [*marks, place, view.shown_note(None, True) if is_root else None])
    return types.CallHierarchyItem(
        name=name,
        kind=kind,
        uri=view.uri(location.file),
        range=whole,
        selection_range=selection,
        detail=" · ".join(details),
        data=item_data.encode(node, view.project.key, is_root=is_root),
    )


def _ranges(view: View, sites: Iterable[Location], caller: Location | None) -> list[types.Range]:
    """These must lie in the caller's file. A call in a file that it includes shows at its name."""
    places = (site if not caller or site.file == caller.file else caller for site in sites)
    return [view.range(place) for place in dict.fromkeys(places)]
