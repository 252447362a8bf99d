"""TOML that knows its lines and survives a bad statement, neither of which `tomllib` offers.

The text is cut where a line starts a table or a key. A statement that does not parse is reported
and blanked, and the rest is parsed without it.
"""

import re
import tomllib
import unicodedata
from collections import Counter
from typing import NamedTuple

KeyPath = tuple[str | int, ...]  # ("edges", 2, "caller")

_MAX_ERRORS = 50
_STATEMENT_START = re.compile(
    r"""[ \t]*(?:(?P<brackets>\[\[?)[ \t]*["']?(?P<table>[\w-]*)"""
    r"""|["']?(?P<key>[\w-]+)[\w."' \t-]*=)"""
)
_LOOK_ALIKE = re.compile("[\\u00a0\\u200b\\u2018\\u2019\\u201c\\u201d\\u3000]")
_ERROR_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


class TomlError(NamedTuple):
    line: int
    message: str


class _Statement(NamedTuple):
    path: KeyPath
    start: int  # lines, from 0
    end: int
    opens_table: bool


class TomlDocument:
    def __init__(self, text: str) -> None:
        self.errors: list[TomlError] = []
        self._lines = text.split("\n")
        self._statements = _split_statements(self._lines)
        self.values = self._parse()

    def line_of(self, path: KeyPath) -> int:
        """The line, from 1, of the nearest thing to that key or element; 0 if there is none."""
        for length in range(len(path), 0, -1):
            for statement in self._statements:
                if statement.path[: length + 1] == path[:length]:
                    index = path[length] if length < len(path) else None
                    return self._line_of_element(statement, index) + 1
        within = (each.start + 1 for each in self._statements if each.path[: len(path)] == path)
        return next(within, 0)

    def _line_of_element(self, statement: _Statement, index: str | int | None) -> int:
        if not isinstance(index, int):
            return statement.start
        for last in range(statement.start, statement.end):
            so_far = "\n".join(self._lines[statement.start : last + 1])
            for ending in ("\n]", ""):
                parsed = _loads(so_far + ending)
                elements = next(iter(parsed.values()), None) if isinstance(parsed, dict) else None
                if isinstance(elements, list) and len(elements) > index:
                    return last
        return statement.start

    def _parse(self) -> dict[str, object]:
        if isinstance(whole := _loads("\n".join(self._lines)), dict):
            return whole
        for statement in self._statements:
            alone = _loads("\n".join(self._lines[statement.start : statement.end]))
            if isinstance(alone, TomlError):
                self._drop(statement, alone._replace(line=statement.start + alone.line))
        while len(self.errors) < _MAX_ERRORS:  # what is wrong only together: a key given twice
            if isinstance(whole := _loads("\n".join(self._lines)), dict):
                return whole
            self._drop(next(each for each in self._statements if whole.line <= each.end), whole)
        del self.errors[_MAX_ERRORS:]
        return {}

    def _drop(self, statement: _Statement, error: TomlError) -> None:
        """Where a stray line follows a whole statement, the statement stays."""
        self.errors.append(_with_hint(error, self._lines[error.line - 1]))
        before = _loads("\n".join(self._lines[statement.start : error.line - 1]))
        start = error.line - 1 if isinstance(before, dict) else statement.start
        end = statement.end
        if start == statement.start and statement.opens_table:  # its keys would join another
            tables = (each.start for each in self._statements if each.opens_table)
            end = next((line for line in tables if line > start), len(self._lines))
        self._lines[start:end] = [""] * (end - start)


def _loads(text: str) -> dict[str, object] | TomlError:
    try:
        return tomllib.loads(text)
    except RecursionError:
        return TomlError(1, "nested too deeply")
    except ValueError as error:
        place = _ERROR_PLACE.search(str(error))
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        return TomlError(line, _ERROR_PLACE.sub("", str(error)))


def _with_hint(error: TomlError, line: str) -> TomlError:
    """Text pasted from a web page holds characters that look right and are not."""
    if not (found := _LOOK_ALIKE.search(line)):
        return error
    hint = f"the line has a {unicodedata.name(found[0]).lower()}"
    return error._replace(message=f"{error.message} ({hint})")


def _split_statements(lines: list[str]) -> list[_Statement]:
    starts: dict[int, KeyPath] = {0: ()}
    table: KeyPath = ()
    repeats: Counter[str] = Counter()
    for number, line in enumerate(lines):
        if not (match := _STATEMENT_START.match(line)):
            continue
        name = match["table"]
        if name is not None:
            table = (name, repeats[name]) if match["brackets"] == "[[" else (name,)
            repeats[name] += 1
        starts[number] = (*table, match["key"]) if name is None else table
    ends = [*list(starts)[1:], len(lines)]
    return [
        _Statement(starts[start], start, end, lines[start].lstrip().startswith("["))
        for start, end in zip(starts, ends, strict=True)
    ]
