"""Inlay hints and code lenses. Each yields after every call that it resolves."""

from collections.abc import Generator

from lsprotocol import types

from maycall.analysis.answers import Certainty, Procedure
from maycall.facts.model import Location
from maycall.lsp.hover import MOST_LISTED
from maycall.lsp.session import Session
from maycall.lsp.view import View, view_of_file
from maycall.queries.definition import Callees, callees_of
from maycall.queries.hints import end_of_callee, functions_in, has_address_taken, hinted_sites
from maycall.queries.printable import counted

SHOW_CALLERS = "maycall.showCallers"

_MOST_POINTERS_NAMED = 2


def inlay_hints(
    session: Session, params: types.InlayHintParams
) -> Generator[None, None, list[types.InlayHint] | None]:
    found = view_of_file(session, params.text_document.uri)
    if found is None or not found[0].options.inlay_hints:
        return None
    view, file = found
    text = view.workspace.text(file)
    hints: dict[tuple[Location, str], types.InlayHint] = {}  # a macro may repeat one call
    first, last = params.range.start.line + 1, params.range.end.line + 1
    for site in hinted_sites(view.graph, file, first, last):
        yield
        callees = callees_of(view.graph, site)
        place, label = end_of_callee(site, text), _label(callees)
        hints[place, label] = types.InlayHint(
            position=view.position(place),
            label=f"→ {label}{'…' if view.caveat else ''}",
            tooltip=_tooltip(view, callees),
            padding_left=True,
            padding_right=True,
        )
    return list(hints.values())


def code_lenses(
    session: Session, params: types.CodeLensParams
) -> Generator[None, None, list[types.CodeLens] | None]:
    found = view_of_file(session, params.text_document.uri)
    if found is None or not found[0].options.code_lens:
        return None
    view, file = found
    lenses = []
    for function in functions_in(view.graph, file):
        yield
        if function.location and has_address_taken(view.graph, function):
            data = {"uri": params.text_document.uri, "symbol": function.symbol}
            lenses.append(types.CodeLens(view.range(function.location), data=data))
    return lenses


def resolve_lens(session: Session, lens: types.CodeLens) -> Generator[None, None, types.CodeLens]:
    data = lens.data if isinstance(lens.data, dict) else {}
    uri, symbol = str(data.get("uri")), str(data.get("symbol"))
    command = types.Command("no longer in the code", "")
    if found := view_of_file(session, uri):
        view, file = found
        for function in view.graph.resolve_symbol(symbol, file):
            if function.location and function.location.file == file:
                yield from view.resolve_calls_to([function])
                title = _title(view, function) + ("…" if view.caveat else "")
                command = types.Command(title, SHOW_CALLERS, arguments=[uri, lens.range.start])
                break
    return types.CodeLens(lens.range, command, lens.data)


def _label(callees: Callees) -> str:
    targets = callees.answer.targets
    if not targets:
        return "no known target"
    label = targets[0].function.name if len(targets) == 1 else counted(len(targets), "target")
    return f"{label}?" if targets[0].certainty is Certainty.GUESS else label


def _tooltip(view: View, callees: Callees) -> str | None:
    targets, note, _ = callees.answer
    names = ", ".join(target.function.name for target in targets[:MOST_LISTED])
    if len(targets) > MOST_LISTED:
        names += f" and {len(targets) - MOST_LISTED} more"
    return "\n".join(filter(None, [names, view.note(note)])) or None


def _title(view: View, function: Procedure) -> str:
    calls = [each.site.call for each in view.graph.callers(function, direct=False)]
    if calls:
        ways = list(dict.fromkeys(call.via or call.text for call in calls))
        more = ", …" if len(ways) > _MOST_POINTERS_NAMED else ""
        named = ", ".join(ways[:_MOST_POINTERS_NAMED]) + more
        return f"{counted(len(calls), 'indirect call')} via {named}"
    if receivers := sorted({each.receiver for each in view.graph.registrations(function)}):
        return f"registered with {', '.join(receivers)}"
    return "address taken, but no call found"
