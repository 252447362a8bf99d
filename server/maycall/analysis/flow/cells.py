"""Numbers for the cells, functions and members that the flow-sensitive analyses speak of.

A value is a number: a mark, a function, or the cell that a pointer points to. Numbers outlive
edits, so a summary made before one still means the same after it. They are handed out in a fixed
order, which makes the iteration of sets, and so the spending of budgets, the same in every run.
"""

from typing import Final, NamedTuple

from maycall.analysis.inclusion.locations import LOST, OUTSIDE, WHOLE
from maycall.facts.names import is_function

Values = frozenset[int]

NULL: Final = 0  # null, or never set
VAGUE: Final = 1  # the pre-analysis stood in, and it knows neither order nor null
FELL_BACK: Final = 2  # it stood in because a budget ran out
KEPT: Final = 3  # in a state: the cell may still hold what it held at the function's entry
HAVOC: Final = 4  # in a state: the cell may hold anything that it ever holds
FIRST_CELL: Final = 5
LOST_OBJECT: Final = 5  # the wildcards of the pre-analysis
OUTSIDE_OBJECT: Final = 6

MARKS: Final = frozenset(range(FIRST_CELL))
NO_VALUES: Final[Values] = frozenset()
ONLY_NULL: Final = frozenset({NULL})
ONLY_VAGUE: Final = frozenset({VAGUE})
ONLY_FELL_BACK: Final = frozenset({FELL_BACK})
FROM_OUTSIDE: Final = frozenset({VAGUE, OUTSIDE_OBJECT})

NO_OWNER: Final = -1

# A step of a path is a member's number, or a load.
LOAD: Final = -1
WHOLE_OBJECT: Final = 0
ARGUMENT: Final = 1  # the member of a parameter that holds what the caller passed for it


class Cell(NamedTuple):
    root: str  # as facts spell it, or a function's address
    owner: int = NO_OWNER  # the item that holds a local or allocates a heap object
    member: int = WHOLE_OBJECT


class Path(NamedTuple):
    """An object name, ready to evaluate: steps from a variable, or a value known beforehand."""

    root: int | None
    steps: tuple[int, ...] = ()
    known: Values = NO_VALUES


class Catalog:
    def __init__(self) -> None:
        self.cells = [Cell("")] * FIRST_CELL
        self.functions: set[int] = set()
        self.members = [WHOLE, "(argument)"]
        self._cell_numbers: dict[Cell, int] = {}
        self._member_numbers = {WHOLE: WHOLE_OBJECT}
        self._owner_numbers: dict[tuple[str, str, int], int] = {}
        self._stepped: dict[tuple[int, int], int] = {}
        self._bits: dict[int, int] = {}
        self.number(Cell(LOST.root))
        self.number(Cell(OUTSIDE.root))

    def number(self, cell: Cell) -> int:
        number = self._cell_numbers.get(cell)
        if number is None:
            number = self._cell_numbers[cell] = len(self.cells)
            self.cells.append(cell)
            if is_function(cell.root):
                self.functions.add(number)
        return number

    def member_number(self, member: str) -> int:
        number = self._member_numbers.setdefault(member, len(self.members))
        if number == len(self.members):
            self.members.append(member)
        return number

    def owner_number(self, file: str, symbol: str, ordinal: int) -> int:
        return self._owner_numbers.setdefault((file, symbol, ordinal), len(self._owner_numbers))

    def step(self, value: int, member: int) -> int:
        """The member of the object that a value points into. A mark leads to itself."""
        if value < FIRST_CELL:
            return value
        stepped = self._stepped.get((value, member))
        if stepped is None:
            is_code = value in self.functions
            stepped = NULL if is_code else self.number(self.cells[value]._replace(member=member))
            self._stepped[value, member] = stepped
        return stepped

    def bit(self, cell: int) -> int:
        """The cell's bit in masks of cells. The lowest bit belongs to none."""
        return 2 << self._bits.setdefault(cell, len(self._bits))
