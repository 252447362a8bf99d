"""The ends of the edges of a generalized points-to graph.

An end is a value of `flow.cells` or, as a negative number, a term.

- An upwards exposed term is a variable and an indirection list, read in the memory at the
  function's entry. The list `* .next *` on `p` is the paper's `p'` with indlist `[*, next]`. It
  names the caller's invisible variables as Emami's symbolic names do: `*` on `p` is her `1_p`.
- A fresh term is a local or heap cell made during this run of the function, with the calls that it
  was returned through. Objects from one allocation are thereby told apart by their callers.

The plain number of a local or heap cell comes from the pre-analysis, and means any of its copies.
"""

from typing import NamedTuple

from maycall import limits
from maycall.analysis.flow.cells import LOAD


class Term(NamedTuple):
    cell: int
    steps: tuple[int, ...]  # the indirection list; of a fresh cell, the calls
    is_fresh: bool = False

    def then(self, step: int) -> "Term":
        """One more step of an indirection list. A place is known by its last member alone."""
        is_replaced = step != LOAD and self.steps[-1] != LOAD
        return Term(self.cell, (*(self.steps[:-1] if is_replaced else self.steps), step))

    def returned_through(self, call: int) -> "Term":
        if call in self.steps or len(self.steps) == limits.HEAP_CALLS:
            return self
        return Term(self.cell, (*self.steps, call), is_fresh=True)


class Terms:
    def __init__(self) -> None:
        self._terms: list[Term] = []
        self._numbers: dict[Term, int] = {}

    def __getitem__(self, number: int) -> Term:
        # The hashes of -1 and -2 are equal, so numbering starts below them.
        return self._terms[-3 - number]

    def number(self, term: Term) -> int:
        number = self._numbers.get(term)
        if number is None:
            number = self._numbers[term] = -3 - len(self._terms)
            self._terms.append(term)
        return number

    def is_exposed(self, value: int) -> bool:
        return value < 0 and not self[value].is_fresh
