"""Inlay hints and code lenses. Each yields after every call that it resolves."""

from collections.abc import Generator

from lsprotocol import types

from maycall.analysis.answers import Answer, Certainty, Procedure
from maycall.facts.model import Location
from maycall.lsp.hover import MOST_LISTED
from maycall.lsp.session import Session
from maycall.lsp.view import View, view_of_file
from maycall.queries.callers import Callers, callers_of
from maycall.queries.definition import callees_of
from maycall.queries.hints import end_of_callee, functions_in, has_address_taken, hinted_sites
from maycall.queries.namesakes import labels
from maycall.queries.printable import counted

SHOW_CALLERS = "maycall.showCallers"

_MOST_POINTERS_NAMED = 2
_MAYBE_MORE = ", maybe more"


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
        answer = view.answer(callees_of(view.graph, site).answer)
        place, label = end_of_callee(site, text), _label(answer)
        hints[place, label] = types.InlayHint(
            position=view.position(place),
            label=f"→ {label}{'…' if view.caveat else ''}",
            tooltip=_tooltip(view, answer),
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
                command = _command(view, function, [uri, lens.range.start])
                break
    return types.CodeLens(lens.range, command, lens.data)


def _label(answer: Answer) -> str:
    targets = answer.targets
    if not targets:
        return "no target" if answer.complete else "no known target"
    label = targets[0].function.name if len(targets) == 1 else counted(len(targets), "target")
    guess = "?" if targets[0].certainty is Certainty.GUESS else ""
    return label + guess + ("" if answer.complete else _MAYBE_MORE)


def _tooltip(view: View, answer: Answer) -> str | None:
    named = list(labels(target.function for target in answer.targets).values())
    names = ", ".join(named[:MOST_LISTED])
    if len(named) > MOST_LISTED:
        names += f" and {len(named) - MOST_LISTED} more"
    return "\n".join(filter(None, [names, view.shown_note(answer.note, answer.complete)])) or None


def _command(view: View, function: Procedure, arguments: list[object]) -> types.Command:
    callers = callers_of(view.graph, function, direct=False)
    title = _title(callers, callers.complete and not view.is_early) + ("…" if view.caveat else "")
    tooltip = view.shown_note(callers.note, callers.complete)
    return types.Command(title, SHOW_CALLERS, tooltip=tooltip, arguments=arguments)


def _title(callers: Callers, complete: bool) -> str:
    if callers.calls:
        ways = list(dict.fromkeys(call.site.expression for call in callers.calls))
        others = len(ways) - _MOST_POINTERS_NAMED
        named = ", ".join(ways[:_MOST_POINTERS_NAMED])
        named += f" and {counted(others, 'other')}" if others > 0 else ""
        title = f"{counted(len(callers.calls), 'indirect call')} via {named}"
        return title if complete else title + _MAYBE_MORE
    if receivers := sorted({each.receiver for each in callers.registrations}):
        return f"registered with {', '.join(receivers)}, which may call it"
    return "address taken, but no call found"
