"""The macros that a compile command leaves open, though it decides all others.

The macro table holds them as patterns of names, so a recording that consulted them is replayed only
for a command that leaves the same names open.
"""

import re
from functools import lru_cache
from typing import Final

from maycall.preprocess.certainty import VARIES
from maycall.preprocess.table import Table, Writes

OPEN: Final = VARIES  # names that may be defined though nothing that was read defines them
RULED_OUT: Final = "#ruled out"  # but for these, which belong to other compilers and targets
BORROWED: Final = "#borrowed"  # names that this host's headers define in the target's place
EVERY_NAME: Final = ".*"


def is_open(macros: Table[str], name: str) -> bool:
    return _matches(macros.get(OPEN), name) and not _matches(macros.get(RULED_OUT), name)


def is_borrowed(macros: Table[str], name: str) -> bool:
    return _matches(macros.get(BORROWED), name)


def open_every_name(macros: Table[str]) -> None:
    """For a header that the build read and we cannot: it may have defined anything."""
    if macros.peek(OPEN) not in (None, EVERY_NAME):
        macros.apply(Writes({OPEN: EVERY_NAME}, []))


@lru_cache(maxsize=1 << 16)
def _matches(pattern: str | None, name: str) -> bool:
    return pattern is not None and re.fullmatch(pattern, name) is not None
