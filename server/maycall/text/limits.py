"""Limits on what one file may ask of the front end. `docs/limits.md` states them for users."""

from typing import Final

NESTING: Final = 256  # brackets, statements, declarators or macro calls inside each other
INCLUDE_DEPTH: Final = 200
SELF_INCLUSION: Final = 3  # readings of one file that are open at once
INCLUDES: Final = 100_000  # files read for one translation unit, repeats counted
EXPANSION: Final = 2_000_000  # tokens made by one use of a macro
FILE_EXPANSION: Final = 40_000_000  # tokens made by all the uses in one file


class LimitError(Exception):
    """The message names the limit."""
