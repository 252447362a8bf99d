"""Lets long loops report often: an editor's hover waits for the next report of progress."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Pulse = Callable[[], object]  # may raise to cancel the work

_Element = TypeVar("_Element")


def no_pulse() -> None:
    """For work that nobody waits on."""


def paced(elements: Iterable[_Element], pulse: Pulse, interval: int) -> Iterator[_Element]:
    for count, element in enumerate(elements, 1):
        if count % interval == 0:
            pulse()
        yield element
