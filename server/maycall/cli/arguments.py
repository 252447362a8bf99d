"""The values that arguments take. They are checked before any indexing starts."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

# Read from the right, so that a file may hold a drive letter. Compilers print a last colon.
_PLACE = re.compile(r"(?P<file>.+?):(?P<line>[0-9]{1,9})(?::(?P<column>[0-9]{1,9}))?:?", re.DOTALL)
_FUNCTION = re.compile(r"(?:(?P<file>.+):)?(?P<name>(?!\d)[\w$]+)(?:\(\))?", re.DOTALL)


class Place(NamedTuple):
    file: str  # as the user spelt it
    line: int
    column: int | None


class FunctionName(NamedTuple):
    file: str | None  # as the user spelt it
    name: str


def place(text: str) -> Place:
    match = _PLACE.fullmatch(text)
    if not match:
        raise ArgumentTypeError(f"expected FILE:LINE or FILE:LINE:COL, not '{text}'")
    found = Place(
        match["file"], int(match["line"]), int(match["column"]) if match["column"] else None
    )
    if 0 in (found.line, found.column):
        raise ArgumentTypeError(f"lines and columns count from 1, so there is no '{text}'")
    return found


def function_name(text: str) -> FunctionName:
    match = _FUNCTION.fullmatch(text)
    if not match:
        raise ArgumentTypeError(f"expected FUNCTION or FILE:FUNCTION, not '{text}'")
    return FunctionName(match["file"], match["name"])


def place_or_function(text: str) -> Place | FunctionName:
    if _PLACE.fullmatch(text):
        return place(text)
    if _FUNCTION.fullmatch(text):
        return function_name(text)
    raise ArgumentTypeError(f"expected FUNCTION, FILE:FUNCTION or FILE:LINE[:COL], not '{text}'")


def folder(text: str) -> Path:
    if not os.path.isdir(text):
        raise ArgumentTypeError(f"'{text}' is not a folder")
    return Path(text).resolve()


def whole_number(least: int, most: int | None = None) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not re.fullmatch("[0-9]{1,9}", text) or not least <= int(text) <= (most or int(text)):
            span = f"from {least} to {most}" if most else f"from {least} up"
            raise ArgumentTypeError(f"expected a whole number {span}, not '{text}'")
        return int(text)

    return convert
