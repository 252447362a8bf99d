"""`maycall index`: opening the session has built the cache, so this only says what it holds."""

from argparse import Namespace

from maycall.cli import json_shapes
from maycall.cli.session import Session
from maycall.queries.printable import counted


def run(session: Session, args: Namespace) -> None:
    program = session.workspace.program
    files, functions = len(program.files()), len(program.symbols())
    if args.json:
        session.console.json(json_shapes.document(files=files, functions=functions))
    else:
        amounts = f"{counted(functions, 'function')} in {counted(files, 'file')}"
        session.console.line(f"Indexed {amounts} of {session.workspace.root}")
