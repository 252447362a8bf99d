"""Marks: values that stand for callees which the front end could not see.

A mark is spelt as a function's address, `$mark:cause:detail@scope(signature)`, so that every solver
carries it as it carries functions. A call that one reaches is not complete.
"""

import re
from typing import Final

from maycall.facts.names import function_address, symbol_of

MARK: Final = "$mark:"

# Causes. The detail names the file, the macro or the member.
MISSING_INCLUDE: Final = "include"  # a file that is included in this table or body is missing
MISSING_ROWS: Final = "rows"  # an unknown macro stands for entries of this table
UNKNOWN_MACRO: Final = "macro"  # it is given to a name that nothing declares
SKIPPED_ENTRY: Final = "skipped"  # an entry of this initializer could not be parsed
SYSTEM_STRUCT: Final = "system"  # a member of a struct that a system header defines
NUMBER: Final = "number"  # made from a number, or by assembly

_NOT_IN_A_NAME: Final = re.compile(r"[\s()|@]")
_NULL_WORDS: Final = ("NULL", "NIL", "NONE", "FALSE", "SIG_", "ZERO")


def mark_value(cause: str, detail: str, scope: str, signature: str) -> str:
    return function_address(f"{MARK}{cause}:{_NOT_IN_A_NAME.sub('_', detail)}@{scope}", signature)


def may_name_a_function(undeclared: str) -> bool:
    """Whether a value for a function pointer looks like a macro for one, and not for null."""
    return undeclared.isupper() and not any(word in undeclared for word in _NULL_WORDS)


def is_mark(address: str) -> bool:
    return address.startswith(MARK)


def cause_and_detail(mark: str) -> tuple[str, str]:
    cause, _, detail = symbol_of(mark)[len(MARK) :].partition(":")
    return cause, detail.rpartition("@")[0]
