"""`maycall compare`: analyses side by side."""

from argparse import Namespace
from collections.abc import Iterator
from typing import NamedTuple

from maycall.analysis.answers import Procedure, Target
from maycall.analysis.declared import DECLARED
from maycall.analysis.program import Site
from maycall.analysis.registry import ANALYSES
from maycall.cli import json_shapes, wording
from maycall.cli.arguments import FunctionName, Place
from maycall.cli.console import Console, Row, Span, Style, Text
from maycall.cli.session import Session
from maycall.queries.compare import Comparison, Run, compare, run_analysis
from maycall.queries.lookup import NotFoundError
from maycall.queries.namesakes import labels
from maycall.queries.printable import counted
from maycall.workspace.file_names import is_own

_COLUMNS = (
    "analysis",
    "targets",
    "mean",
    "definite",
    "empty",
    "incomplete",
    "fell back",
    "seconds",
)
_NAMES_SHOWN = 8  # of the targets that set one analysis apart, when a whole tree is compared


class _Outcome(NamedTuple):
    """What analyses must share to be shown on one line."""

    targets: tuple[Target, ...]
    complete: bool
    note: str | None  # of an incomplete list


def run(session: Session, args: Namespace) -> None:
    analyses = list(dict.fromkeys(args.analyses or ANALYSES))
    if len(analyses) == 1:  # alone, it is set beside the default
        analyses = list(dict.fromkeys((session.workspace.settings.analysis, *analyses)))
    sites = _sites(session, args.subject)
    runs = []
    for analysis in analyses:
        with session.console.progress(analysis) as progress:
            runs.append(run_analysis(session.workspace, analysis, sites, progress))
    comparison = compare(session.workspace, sites, runs)
    shown = [index for index in range(len(sites)) if args.subject or comparison.differs(index)]
    if args.json:
        summaries = list(map(_json_summary, runs))
        details = [_json_site(comparison, index) for index in shown]
        session.console.json(json_shapes.document(analyses=summaries, sites=details))
        return
    _print_table(session.console, comparison)
    for index in shown[: args.limit]:
        session.console.line()
        session.console.rows(_rows(comparison, index, in_full=bool(args.subject)))
    if args.limit and len(shown) > args.limit:
        session.console.line(f"... and {len(shown) - args.limit} more; --all lists them")


def _sites(session: Session, subject: FunctionName | Place | None) -> list[Site]:
    graph = session.workspace.call_graph()
    if subject is None:
        return graph.sites(is_own)
    if isinstance(subject, Place):
        sites = session.sites(subject)
    else:
        sites = [site for each in session.functions(subject) for site in graph.calls_from(each)]
    if indirect := [
        site for site in sites if not site.call.is_direct and site.call.via != DECLARED
    ]:
        return indirect
    raise NotFoundError("no call is made through a pointer there, so the analyses cannot differ")


def _print_table(console: Console, comparison: Comparison) -> None:
    total = len(comparison.sites)
    differing = sum(map(comparison.differs, range(total)))
    console.line(f"The analyses differ at {differing} of {counted(total, 'call')}.")
    layout = "{:<12}" + "{:>11}" * (len(_COLUMNS) - 1)
    console.line(Span(layout.format(*_COLUMNS), Style.NAME))
    for each in comparison.runs:
        mean, share = each.targets / (total or 1), sum(each.fell_back) / (total or 1)
        counts = (each.targets, f"{mean:.1f}", each.definite, each.empty, each.incomplete)
        console.line(layout.format(each.analysis, *counts, f"{share:.1%}", f"{each.seconds:.2f}"))


def _rows(comparison: Comparison, index: int, in_full: bool) -> Iterator[Row]:
    """The targets that all the analyses list, then what each group of them adds."""
    site = comparison.sites[index]
    yield Row(site.location, [wording.code(site.expression), " in ", wording.name(site.caller)])
    groups: dict[_Outcome, list[str]] = {}
    for each in comparison.runs:
        label = each.analysis + (" (fell back)" if each.fell_back[index] else "")
        answer = each.answers[index]
        note = None if answer.complete else answer.note
        groups.setdefault(_Outcome(answer.targets, answer.complete, note), []).append(label)
    lists = [[target.function for target in outcome.targets] for outcome in groups]
    named = labels(function for functions in lists for function in functions)
    shared: set[Procedure] = set.intersection(*map(set, lists))
    if len(shared) <= _NAMES_SHOWN or len(groups) == 1:
        shared = set()  # short lists read best whole
    elif in_full:
        yield Row(None, ["  all: ", ", ".join(sorted(named[function] for function in shared))])
    for outcome, analyses in sorted(groups.items(), key=lambda group: len(group[0].targets)):
        own = [target for target in outcome.targets if target.function not in shared]
        is_agreed = len(groups) == 1 and not any(each.fell_back[index] for each in comparison.runs)
        heading = Span(f"  {'all' if is_agreed else ', '.join(analyses)}: ", Style.NAME)
        listed = _difference(len(shared), own, named, in_full)
        yield Row(None, [heading, *listed, *wording.note(outcome.note, outcome.complete)])


def _difference(shared: int, own: list[Target], named: dict[Procedure, str], in_full: bool) -> Text:
    if not own:
        return [f"the {shared} that all list" if shared else "nothing"]
    shown = own if in_full else own[:_NAMES_SHOWN]
    rest = f" and {len(own) - len(shown)} more" if len(shown) < len(own) else ""
    return [
        f"the {shared} that all list, and " if shared else "",
        *wording.target_list(shown, named),
        rest,
    ]


def _json_summary(each: Run) -> dict[str, object]:
    return {
        "name": each.analysis,
        "sites": len(each.answers),
        "targets": each.targets,
        "definite": each.definite,
        "empty": each.empty,
        "incomplete": each.incomplete,
        "fell_back": sum(each.fell_back),
        "seconds": round(each.seconds, 3),
    }


def _json_site(comparison: Comparison, index: int) -> dict[str, object]:
    answers = {
        each.analysis: {
            "note": each.answers[index].note,
            "complete": each.answers[index].complete,
            "fell_back": each.fell_back[index],
            "targets": list(map(json_shapes.target, each.answers[index].targets)),
        }
        for each in comparison.runs
    }
    call = json_shapes.call(comparison.sites[index])
    return json_shapes.extended(call, differs=comparison.differs(index), answers=answers)
