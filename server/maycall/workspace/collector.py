"""An index is millions of long-lived objects with few cycles: Python's collector is held back."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def collect_seldom() -> None:
    """For a process that keeps nearly all that it builds."""
    gc.set_threshold(600_000, 50, 1000)
    gc.enable()


@contextmanager
def rare_collections() -> Iterator[None]:
    """What a large step has built is never looked at again: that would stall an edit."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_count()[0] > 100_000:
            gc.freeze()
        if was_enabled:
            gc.enable()
