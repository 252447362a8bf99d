"""The functions and function pointers of one file, and the functions of a workspace by name."""

import heapq
import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from maycall import limits
from maycall.analysis.program import Program
from maycall.facts.model import Item, Location, Role
from maycall.facts.names import is_function, spelling_of, subject_of
from maycall.queries.cursor import identifier_at
from maycall.text.lines import SourceText


class SymbolKind(Enum):
    FUNCTION = auto()
    VARIABLE = auto()
    MEMBER = auto()


class Symbol(NamedTuple):
    name: str
    kind: SymbolKind
    location: Location
    first_line: int
    last_line: int


class Matches(NamedTuple):
    closest: list[Symbol]
    left_out: int  # names that match too


def symbols_in(program: Program, file: str, text: SourceText) -> list[Symbol]:
    found = {
        (symbol.location, symbol.name): symbol
        for item in program.items_in(file)
        for symbol in (_function(item) if item.function else _pointers(item, text))
        if symbol.location.file == file and symbol.name
    }
    return [found[key] for key in sorted(found)]


def symbols_matching(program: Program, query: str) -> Matches:
    """Functions whose names hold the query's letters in order, the closest names first."""
    query = "".join(query.lower().split())
    # Each gap excludes the letter that ends it, so a match never backtracks.
    letters = re.compile("".join(f"[^{re.escape(c)}@]*+{re.escape(c)}" for c in query), re.I)

    def closeness(symbol: str) -> tuple[bool, bool, int, str]:
        name = spelling_of(symbol).lower()
        return not name.startswith(query), query not in name, len(name), symbol

    matching = list(filter(letters.match, program.symbols()))
    closest = heapq.nsmallest(limits.WORKSPACE_SYMBOLS, matching, key=closeness)
    found = {
        (symbol.location, symbol.name): symbol
        for name in closest
        for item in sorted(program.definitions(name), key=lambda item: (item.file, item.line))
        for symbol in _function(item)
    }
    return Matches(list(found.values()), len(matching) - len(closest))


def _function(item: Item) -> Iterator[Symbol]:
    if item.function:
        location = item.locate(item.function.at)
        whole = (item.line, item.last_line) if location.file == item.file else (location.line,) * 2
        yield Symbol(spelling_of(item.function.symbol), SymbolKind.FUNCTION, location, *whole)


def _pointers(item: Item, text: SourceText) -> Iterator[Symbol]:
    for mention in item.mentions:
        if mention.role == Role.DECLARE and not is_function(mention.name):
            subject, location = subject_of(mention.name), item.locate(mention.at)
            name = spelling_of(subject)
            if name == "|":
                name = identifier_at(text, location)[1]
            kind = SymbolKind.MEMBER if subject.startswith(".") else SymbolKind.VARIABLE
            yield Symbol(name, kind, location, location.line, location.line)
