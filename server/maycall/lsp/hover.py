"""Hover: a call's targets, the pointers that call a function, or what a data pointer points to."""

import json
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeVar
from urllib.parse import quote

from lsprotocol import types

from maycall import limits
from maycall.analysis.answers import Certainty, Procedure, Target
from maycall.facts.model import Location
from maycall.lsp.markup import Markup
from maycall.lsp.session import Session
from maycall.lsp.view import INACTIVE, View, view_at
from maycall.queries import hover as query
from maycall.queries.callees import CallKind
from maycall.queries.callers import Callers, IncomingCall
from maycall.queries.completeness import joined, warning
from maycall.queries.definition import Callees
from maycall.queries.namesakes import labels
from maycall.queries.points_to import PointedObject
from maycall.queries.printable import counted

MOST_LISTED = 20
_MOST_CALLS = 5  # that one use of a macro makes

_Entry = TypeVar("_Entry")


def hover(
    session: Session, params: types.TextDocumentPositionParams
) -> Generator[None, None, types.Hover | None]:
    if (found := view_at(session, params)) is None:
        return None
    view, cursor = found
    yield from view.resolve_calls_to(query.functions_meant(cursor))
    kind = types.MarkupKind(
        session.capabilities.preferred(
            "textDocument.hover.contentFormat", types.MarkupKind, types.MarkupKind.Markdown.value
        )
    )
    markup = Markup(is_markdown=kind is types.MarkupKind.Markdown)
    paragraphs = list(_Writer(view, markup).write(query.hover(view.workspace, view.graph, cursor)))
    # While indexing, silence about a name would read as "there is nothing to know".
    is_unknown = view.workspace.busy and cursor.identifier and not view.options.companion
    if view.is_early and (paragraphs or is_unknown):
        paragraphs.insert(0, _warning(markup, view.caveat))
    elif view.caveat and paragraphs:
        paragraphs.append(markup.text(f"maycall: {view.caveat}"))
    if not paragraphs:
        return None
    contents = types.MarkupContent(kind, "\n\n".join(paragraphs))
    return types.Hover(contents, view.range(cursor.location))


def _warning(markup: Markup, note: str | None) -> str:
    heading, colon, cause = warning(note).partition(":")
    return f"⚠ {markup.strong(heading.capitalize() + colon)}{markup.text(cause)}"


class _Writer:
    """Each method yields paragraphs."""

    def __init__(self, view: View, markup: Markup) -> None:
        self._view = view
        self._markup = markup

    def write(self, found: query.Hover) -> Iterator[str]:
        for callees in found.callees[:_MOST_CALLS]:
            yield from self._callees(callees)
        if hidden := found.callees[_MOST_CALLS:]:
            yield f"… and {counted(len(hidden), 'more call')}"
            notes = [each.answer.note for each in hidden if not each.answer.complete]
            yield from self._note(joined(notes), not notes)
        for callers in found.callers:
            yield from self._callers(callers)
        if found.data:
            yield from self._data(found.data)
        if found.is_inactive:
            yield self._markup.text(f"maycall: {INACTIVE}")

    def _callees(self, callees: Callees) -> Iterator[str]:
        answer = self._view.answer(callees.answer)
        targets = answer.targets
        subject = self._markup.code(callees.expression)
        verb = "call" if callees.site else "hold"
        if not targets:
            yield f"{subject} has no known target"
        elif len(targets) == 1 and targets[0].certainty is Certainty.DEFINITE:
            yield f"{subject} {verb}s 1 function:"
        else:
            yield f"{subject} may {verb} {counted(len(targets), 'function')}:"
        named = labels(target.function for target in targets)

        def write(target: Target) -> str:
            function = target.function
            entry = self._entry(function.name, function.location, target.certainty)
            if function.location is None:
                entry += " (outside the workspace)"
            if callees.site and self._view.options.command_links and self._markup.is_markdown:
                has_namesake = named[function] != function.name
                entry += " " + self._why_link(callees.location, function, has_namesake)
            return entry

        # A long list scrolls, and would hide a warning below it.
        entries, note = self._list(targets, write), self._note(answer.note, answer.complete)
        yield from (*entries, *note) if answer.complete else (*note, *entries)

    def _why_link(self, call: Location, function: Procedure, has_namesake: bool) -> str:
        view, place = self._view, self._view.position(call)
        arguments: list[object] = [view.uri(call.file), place.line, place.character, function.name]
        if has_namesake and function.location:
            definition = view.location(function.location)
            arguments.append(view.session.connection.converter.unstructure(definition))
        return self._markup.link("why?", f"command:maycall.why?{quote(json.dumps(arguments), '')}")

    def _callers(self, callers: Callers) -> Iterator[str]:
        subject = self._markup.code(callers.function.name)
        unnamed = [call for call in callers.calls if call.site.kind is not CallKind.DIRECT]
        count = len(callers.calls) - len(unnamed)
        direct = f"directly in {counted(count, 'place')}" if count else ""
        if not callers.has_direct:
            direct = f"named in over {limits.HOVER_FILES} files"
        note = self._note(callers.note, callers.complete)
        if unnamed:
            also = f" (and {direct})" if direct else ""
            places = counted(len(unnamed), "place")
            yield f"{subject} may be called through a pointer in {places}{also}:"
            yield from note
            yield from self._list(unnamed, self._incoming_call)
        if callers.registrations:
            yield f"{subject} is registered with outside code, which may call it:"
            yield from self._list(
                callers.registrations, lambda each: self._entry(each.receiver, each.site.location)
            )
        if not unnamed and not callers.registrations:
            if self._view.options.companion and (callers.complete or self._view.is_early):
                return
            is_sure = callers.complete and not self._view.is_early
            directly = f", and {direct}" if direct else ""
            yield f"{subject} is called through no {'' if is_sure else 'known '}pointer{directly}"
        if not unnamed:
            yield from note

    def _incoming_call(self, call: IncomingCall) -> str:
        site = call.site
        inside = f" in {self._markup.code(site.caller.name)}" if site.caller else ""
        entry = self._entry(site.expression, site.location, call.certainty, inside)
        return f"via {entry}" if site.kind is CallKind.LIBRARY else entry

    def _data(self, pointer: query.DataPointer) -> Iterator[str]:
        subject, objects = self._markup.code(pointer.expression), pointer.answer.objects
        if objects:
            yield f"{subject} may point to {counted(len(objects), 'object')}:"
            yield from self._list(objects, self._object)
        elif self._view.options.companion:
            return
        else:
            yield f"{subject} points to no known object"
        yield from self._note(pointer.answer.note)

    def _object(self, found: PointedObject) -> str:
        kind = self._markup.text(found.description.removeprefix(found.name))
        return self._entry(found.name, found.location, found.certainty, kind)

    def _entry(
        self,
        name: str,
        location: Location | None,
        certainty: Certainty = Certainty.POSSIBLE,
        detail: str = "",
    ) -> str:
        entry = self._markup.code(name)
        if location and self._view.options.file_links:
            entry = self._markup.link(entry, f"{self._view.uri(location.file)}#L{location.line}")
        entry += detail
        if location:
            entry += self._markup.text(f" — {location.file}:{location.line}")
        certainty = self._view.certainty(certainty)
        return entry if certainty is Certainty.POSSIBLE else f"{entry} ({certainty})"

    def _list(self, entries: Sequence[_Entry], write: Callable[[_Entry], str]) -> Iterator[str]:
        lines = [f"- {write(entry)}" for entry in entries[:MOST_LISTED]]
        if len(entries) > MOST_LISTED:
            lines.append(f"- … and {len(entries) - MOST_LISTED} more")
        if lines:
            yield "\n".join(lines)

    def _note(self, note: str | None, complete: bool = True) -> Iterator[str]:
        if self._view.is_early:  # the hover's one warning says so
            return
        if not complete:
            yield _warning(self._markup, note)
        elif note:
            yield self._markup.text(f"Note: {note}")
