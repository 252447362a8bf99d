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
        is_late: bool = False,
    ) -> None:
        """`is_late`: the folder may be filling, so report all of it once the watch is in place."""
        self._stop = threading.Event()
        batches = watchfiles.watch(
            folder,
            watch_filter=None,
            debounce=_LONGEST_BATCH_MS,
            step=_QUIET_MS,
            stop_event=self._stop,
            recursive=recursive,
            rust_timeout=_LONGEST_BATCH_MS,
            yield_on_timeout=True,
            ignore_permission_denied=True,
        )

        def watch() -> None:
            try:
                for number, changes in enumerate(batches):
                    missed = [folder] if is_late and number == 0 else []
                    if paths := [*missed, *(Path(name) for _, name in changes)]:
                        changed(paths)
            except (OSError, RuntimeError, UnicodeError) as error:
                if not folder.exists():
                    return  # it is watched again when it is back
                failed(
                    f"cannot watch {folder} ({error}), so only files that you save are read again"
                )

        self._thread = threading.Thread(target=watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
