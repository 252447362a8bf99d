"""Ends the server with the editor, even if another of its children holds the pipes open."""

import os
import sys
import threading

from maycall.lsp.inbox import Inbox

_SECONDS_BETWEEN_LOOKS = 1.0


def watch_editor(process: int, inbox: Inbox) -> None:
    def watch() -> None:
        while not inbox.closed.wait(_SECONDS_BETWEEN_LOOKS):
            if not _is_alive(process):
                inbox.close()

    # A server in a container or on another host cannot see the editor's process at all.
    if process > 0 and _is_alive(process):
        threading.Thread(target=watch, daemon=True).start()


def _is_alive(process: int) -> bool:
    if sys.platform == "win32":
        return True  # signal 0 is Ctrl-C there; the end of the pipe has to do
    try:
        os.kill(process, 0)
    except PermissionError:
        return True
    except (OSError, OverflowError):
        return False
    return True
