"""The phrases that several commands share in their text."""

from collections.abc import Mapping, Sequence

from maycall.analysis.answers import Certainty, Procedure, Target
from maycall.cli.console import Span, Style, Text
from maycall.queries.callees import CallKind, CallSite
from maycall.queries.completeness import warning
from maycall.queries.namesakes import labels


def name(function: Procedure | None) -> Span:
    return Span(function.name if function else "top-level code", Style.NAME)


def code(text: str) -> Span:
    return Span(text, Style.CODE)


def note(text: str | None, complete: bool) -> Text:
    """Only the note of an incomplete list is a warning."""
    if not complete:
        return [Span(f" [{warning(text)}]", Style.WARNING)]
    return [Span(f" [{text}]", Style.FAINT)] if text else []


def marks(target: Target) -> Text:
    """What sets a target apart from an ordinary, possible one."""
    if target.certainty is Certainty.GUESS:
        return [Span(" (guess)", Style.WARNING)]
    return [Span(" (definite)", Style.FAINT)] if target.certainty is Certainty.DEFINITE else []


def target_list(targets: Sequence[Target], named: Mapping[Procedure, str] | None = None) -> Text:
    """`named` holds the labels of a longer list that this one is a part of."""
    named = named or labels(target.function for target in targets)
    text: list[str | Span] = []
    for target in targets:
        text += [", " if text else "", named[target.function], *marks(target)]
    return text


def call(site: CallSite, callee: Procedure, certainty: Certainty, label: str = "") -> Text:
    """Such as `device_write may call console_write through dev->ops->write`."""
    verb = " calls " if certainty is Certainty.DEFINITE else " may call "
    text: list[str | Span] = [name(site.caller), verb, Span(label or callee.name, Style.NAME)]
    if site.kind is not CallKind.DIRECT:
        text += [" via " if site.kind is CallKind.LIBRARY else " through ", code(site.expression)]
    return [*text, *marks(Target(callee, certainty))] if certainty is Certainty.GUESS else text
