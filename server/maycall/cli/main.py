"""The entry point. Every spawned worker imports this module, so it imports next to nothing."""

import os
import sys
from collections.abc import Sequence

INTERRUPTED = 130


def run_and_exit() -> None:
    """The command. Freeing a large index object by object would take longer than the answer."""
    status = main()
    sys.stderr.flush()
    os._exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    # A spawned worker starts as `python -c`, which would import from the current folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        from maycall.cli.dispatch import run

        try:
            return run(sys.argv[1:] if argv is None else argv)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has what it wanted. Keep the interpreter's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
