"""The server, with an index that is unfinished for as long as the file `GATE` exists.

The file holds the seconds that a request may wait.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from maycall import limits
from maycall.lsp.server import serve
from maycall.workspace.workspace import Workspace

is_busy = Workspace.busy.fget


def is_held_or_busy(workspace):
    with suppress(FileNotFoundError, ValueError):
        limits.INDEX_WAIT = float(Path(os.environ["GATE"]).read_text())
        time.sleep(0.001)
    return os.path.exists(os.environ["GATE"]) or is_busy(workspace)


if __name__ == "__main__":
    Workspace.busy = property(is_held_or_busy)
    raise SystemExit(serve())
