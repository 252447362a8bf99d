"""Watches a folder, for an editor that does not."""

import threading
from collections.abc import Callable
from pathlib import Path

import watchfiles

_LONGEST_BATCH_MS = 500
_QUIET_MS = 50


class Watcher:
    """Both callbacks run on the watcher's own thread."""

    def __init__(
        self,
        folder: Path,
        *,
        recursive: bool,
        changed: Callable[[list[Path]], None],
        failed: Callable[[str], None],
    ) -> None:
        self._stop = threading.Event()
        batches = watchfiles.watch(
            folder,
            watch_filter=None,
            debounce=_LONGEST_BATCH_MS,
            step=_QUIET_MS,
            stop_event=self._stop,
            recursive=recursive,
            ignore_permission_denied=True,
        )

        def watch() -> None:
            try:
                for changes in batches:
                    changed([Path(name) for _, name in changes])
            except (OSError, RuntimeError, UnicodeError) as error:
                failed(
                    f"cannot watch {folder} ({error}), so only files that you save are read again"
                )

        self._thread = threading.Thread(target=watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
