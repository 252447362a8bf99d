"""Parses the command line, runs the command, and turns its outcome into an exit code."""

import os
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from maycall.cli.console import Console
from maycall.cli.parser import parse

ANSWERED = 0
NOT_FOUND = 1


def run(argv: Sequence[str]) -> int:
    console = Console()
    args = parse(argv)
    if args.command == "serve":
        return _serve(args)
    if args.command == "completion":
        return _print_completion(args.shell)
    return _answer(args, console)


def _serve(args: Namespace) -> int:
    from maycall.lsp.server import serve

    if args.root:
        os.chdir(args.root)
    return serve()


def _print_completion(shell: str) -> int:
    from argcomplete.shell_integration import shellcode

    print(shellcode(["maycall"], shell=shell))
    return ANSWERED


def _answer(args: Namespace, console: Console) -> int:
    from maycall.cli.session import open_session
    from maycall.queries.lookup import NotFoundError

    command = import_module(f"maycall.cli.commands.{args.command.replace('-', '_')}")
    try:
        with open_session(args, console) as session:
            command.run(session, args)
    except NotFoundError as error:
        console.error(error.message)
        if error.suggestions:
            console.remark(f"did you mean: {', '.join(error.suggestions)}")
        return NOT_FOUND
    return ANSWERED
