"""The language server's process: its streams, its threads and its end."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time

from maycall.lsp.connection import Connection, claim_standard_streams
from maycall.lsp.inbox import Inbox
from maycall.lsp.scheduler import Scheduler

# The reading thread waits this long for the interpreter's lock while the owner computes.
_SWITCH_INTERVAL = 0.001
_SECONDS_TO_END = 5.0


def serve() -> int:
    """Speak LSP on stdin and stdout until the editor leaves. Returns the exit status."""
    incoming, outgoing = claim_standard_streams()
    logging.basicConfig(level=logging.WARNING, format="maycall: %(message)s", stream=sys.stderr)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    inbox = Inbox()
    connection = Connection(inbox, outgoing)
    signal.signal(signal.SIGTERM, lambda _number, _frame: inbox.close())
    threading.Thread(target=connection.listen, args=(incoming,), daemon=True).start()
    scheduler = Scheduler(connection, inbox)
    threading.Thread(target=_end_if_stuck, args=(inbox, scheduler), daemon=True).start()
    scheduler.run()
    gc.freeze()  # the system frees a large index far faster than a last collection would
    return scheduler.exit_status


def _end_if_stuck(inbox: Inbox, scheduler: Scheduler) -> None:
    """Nobody is left to wait for an answer, so long work must not keep the process alive."""
    inbox.closed.wait()
    time.sleep(_SECONDS_TO_END)
    for worker in multiprocessing.active_children():
        worker.kill()
    os._exit(scheduler.exit_status)
