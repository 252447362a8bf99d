"""Every command and flag, with its help."""

import os
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from maycall import __version__
from maycall.analysis.registry import ANALYSES
from maycall.cli import arguments
from maycall.queries.printable import printable
from maycall.workspace.settings import MAX_CONTEXT_DEPTH

if TYPE_CHECKING:
    from argparse import _SubParsersAction

_Commands: TypeAlias = "_SubParsersAction[_Parser]"

WRONG_USAGE = 2

_EPILOG = """\
examples:
  maycall callees device.c:14               what may this call?
  maycall callers console_write             who may call this?
  maycall why device.c:14 console_write     how does it get there?

FILE is relative to the current folder or to the root. Lines and columns count
from 1. FILE:FUNCTION picks one of several functions with the same name.
`maycall COMMAND --help` says more.

exit status: 0 for an answer; 1 for no such function, call or path; 2 for wrong usage"""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        hint = f"`{self.prog} --help` shows the usage"
        self.exit(WRONG_USAGE, f"{self.prog}: error: {printable(message)}\n{hint}\n")


def parse(argv: Sequence[str]) -> Namespace:
    parser = build_parser()
    if "_ARGCOMPLETE" in os.environ:
        import argcomplete

        argcomplete.autocomplete(parser)
    if not argv:
        parser.print_help(sys.stderr)
        parser.exit(WRONG_USAGE)
    args = parser.parse_args(argv)
    if args.command == "graph":
        _check_graph(parser, args)
    return args


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="maycall",
        description="Follow C function pointers, with no build.",
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("-V", "--version", action="version", version=f"maycall {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    _add_call_queries(commands)
    _add_graph(commands)
    _add_analysis_queries(commands)
    _add_upkeep(commands)
    return parser


def _add_call_queries(commands: _Commands) -> None:
    sites = _query(
        commands, "sites", "every indirect call, with its targets", "", "device.c --json"
    )
    sites.add_argument("paths", nargs="*", metavar="PATH", help="only these files or folders")

    callees = _query(
        commands,
        "callees",
        "what a call, or a function, may call",
        "device.c:14",
        "device.c:14:22",
        "main",
    )
    callees.add_argument(
        "subject",
        type=arguments.place_or_function,
        metavar="FILE:LINE[:COL]|FUNCTION",
        help="the calls on a line, the call at a column, or all the calls in a function",
    )

    callers = _query(
        commands,
        "callers",
        "who may call a function, directly or through a pointer",
        "console_write",
        "commands.c:cmd_add --json",
    )
    _add_function(callers, "function", "FUNCTION", "a name, FILE:FUNCTION, or a FILE:LINE in it")

    why = _query(
        commands,
        "why",
        "the steps that carry a function's address to a call",
        "device.c:14 console_write",
    )
    why.add_argument("place", type=arguments.place, metavar="FILE:LINE[:COL]", help="the call")
    _add_function(why, "function", "FUNCTION", "a target: a name, FILE:FUNCTION or FILE:LINE")

    path = _query(
        commands,
        "path",
        "the shortest call chains from one function to another",
        "main sound_alarm",
        "main memory_write --limit 1",
    )
    _add_function(path, "source", "FROM", "the function where the chains start")
    _add_function(path, "goal", "TO", "the function where they end")
    _add_limit(path, 3, "chains")


def _add_graph(commands: _Commands) -> None:
    graph = _query(
        commands,
        "graph",
        "the call graph, or a part of it",
        "--from main --depth 2 | dot -Tsvg > calls.svg",
        "--to console_write --format mermaid",
        "--invocations --json",
    )
    graph.add_argument(
        "--format", choices=("dot", "mermaid", "graphml", "json"), help="(default: dot)"
    )
    for flag, dest, text in (
        ("--from", "sources", "only what this function leads to; may be repeated"),
        ("--to", "goals", "only what leads to this function; may be repeated"),
    ):
        graph.add_argument(
            flag,
            dest=dest,
            action="append",
            default=[],
            type=arguments.place_or_function,
            metavar="FUNCTION",
            help=text,
        )
    graph.add_argument(
        "--depth",
        type=arguments.whole_number(0),
        metavar="N",
        help="follow at most N calls from --from, or back from --to",
    )
    graph.add_argument(
        "--no-outside",
        action="store_true",
        help="leave out functions that the project does not define, such as printf",
    )
    graph.add_argument(
        "--invocations",
        action="store_true",
        help="the invocation graph of the context analysis: a node for each calling context",
    )


def _check_graph(parser: ArgumentParser, args: Namespace) -> None:
    if args.json and args.format not in (None, "json"):
        parser.error(f"--json contradicts --format {args.format}")
    if args.depth is not None and not (args.sources or args.goals):
        parser.error("--depth needs --from or --to")
    if args.invocations and args.analysis not in (None, "context"):
        parser.error(f"--invocations needs the context analysis, not {args.analysis}")


def _add_analysis_queries(commands: _Commands) -> None:
    points_to = _query(
        commands,
        "points-to",
        "what any pointer may point to",
        "device.c:14 dev",
        "device.c:14 'dev->ops' --analysis context",
    )
    points_to.add_argument(
        "place", type=arguments.place, metavar="FILE:LINE", help="where the pointer is read"
    )
    points_to.add_argument("expression", metavar="EXPRESSION", help="a C expression, quoted")

    compare = _query(
        commands,
        "compare",
        "analyses side by side: their targets, their time, and where they differ",
        "device.c:14",
        "--analysis unify --analysis andersen",
        many_analyses=True,
    )
    compare.add_argument(
        "subject",
        nargs="?",
        type=arguments.place_or_function,
        metavar="FILE:LINE[:COL]|FUNCTION",
        help="the calls to compare (default: every indirect call)",
    )
    _add_limit(compare, 10, "calls that differ", all_too=True)


def _add_upkeep(commands: _Commands) -> None:
    doctor = _query(
        commands, "doctor", "what was not understood, and what would mend it", "", "--all"
    )
    _add_limit(doctor, 10, "findings of each kind", all_too=True)

    index = _command(commands, "index", "build or refresh the cache", "", "--jobs 4")
    _add_indexing_flags(index)
    index.add_argument("--json", action="store_true", help="print JSON")

    serve = _command(commands, "serve", "run the language server on stdio", "--stdio")
    serve.add_argument(
        "--root", type=arguments.folder, metavar="DIR", help="the folder to start the server in"
    )
    serve.add_argument("--stdio", action="store_true", help="accepted, as it is the only transport")
    serve.add_argument("--clientProcessId", help=SUPPRESS)  # VS Code's client adds it

    completion = _command(
        commands,
        "completion",
        "print the script that completes commands and flags in a shell",
        "bash >> ~/.bashrc",
        "fish > ~/.config/fish/completions/maycall.fish",
    )
    completion.add_argument("shell", choices=("bash", "zsh", "fish", "powershell"))


def _command(commands: _Commands, name: str, summary: str, *examples: str) -> ArgumentParser:
    lines = (f"  maycall {name} {example}".rstrip() for example in examples)
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="\n".join(("examples:", *lines)),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )


def _query(
    commands: _Commands, name: str, summary: str, *examples: str, many_analyses: bool = False
) -> ArgumentParser:
    parser = _command(commands, name, summary, *examples)
    group = parser.add_argument_group("query options")
    group.add_argument("--json", action="store_true", help="print JSON")
    default = "repeat it to choose several; default: all" if many_analyses else "default: auto"
    group.add_argument(
        "--analysis",
        dest="analyses" if many_analyses else "analysis",
        action="append" if many_analyses else "store",
        choices=list(ANALYSES),
        metavar="NAME",
        help=f"{', '.join(ANALYSES)} ({default})",
    )
    group.add_argument(
        "--context-depth",
        type=arguments.whole_number(0, MAX_CONTEXT_DEPTH),
        metavar="N",
        help="how many calls or objects the callsite and object analyses tell apart (default: 1)",
    )
    _add_indexing_flags(parser)
    return parser


def _add_indexing_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("indexing options")
    group.add_argument(
        "--root",
        type=arguments.folder,
        metavar="DIR",
        help="the project (default: the one around the current folder)",
    )
    group.add_argument(
        "--jobs",
        type=arguments.whole_number(1),
        metavar="N",
        help="processes to index with (default: one for each core)",
    )
    group.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")


def _add_function(parser: ArgumentParser, dest: str, metavar: str, text: str) -> None:
    parser.add_argument(dest, type=arguments.place_or_function, metavar=metavar, help=text)


def _add_limit(parser: ArgumentParser, default: int, things: str, all_too: bool = False) -> None:
    parser.add_argument(
        "--limit",
        type=arguments.whole_number(1),
        default=default,
        metavar="N",
        help=f"show at most N {things} (default: {default})",
    )
    if all_too:
        parser.add_argument(
            "--all", dest="limit", action="store_const", const=None, help="show them all"
        )
