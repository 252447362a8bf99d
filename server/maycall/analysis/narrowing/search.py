"""A breadth-first walk backwards from one value, which is also the trail that explains it."""

from collections.abc import Callable

from maycall.analysis.narrowing.states import Move, State
from maycall.analysis.narrowing.suppliers import Suppliers
from maycall.analysis.solver import Mark
from maycall.facts.model import CARRIER, DATA, Assign
from maycall.facts.names import is_function, symbol_of


class Search:
    def __init__(self, start: State, is_unlinkable: Callable[[str], bool]) -> None:
        self.reached_by: dict[State, tuple[State, Move] | None] = {start: None}
        self.functions: list[State] = []
        self.marks: set[Mark] = set()
        self.marked: list[str] = []  # the addresses that are marks
        self.lost: list[State] = []  # where something else may supply the value too
        self.exhausted = False
        self.is_private = True
        self.passes_as_data = False
        self.shares_storage = False  # a union, or a member that is matched by name alone
        self._is_unlinkable = is_unlinkable
        self._unlinkable: dict[str, bool] = {}
        self._passed_over: list[State] = []

    def run(self, suppliers: Suppliers, depth: int, budget: int, wanted: set[str]) -> None:
        """With `wanted` symbols, stop at the first, and guess a way on where the trail is lost."""
        pending = list(self.reached_by)
        for state in pending:
            name = state.name
            if is_function(name):
                if suppliers.unseen.of_address(name) is None:
                    self.functions.append(state)
                else:
                    self.marked.append(name)
                if wanted and symbol_of(name) in wanted:
                    return
            elif name and not name.endswith("&"):
                supply = suppliers.of(state, depth)
                budget -= supply.cost
                if budget < 0:
                    self.exhausted = True
                    return
                if supply.lost:
                    self.lost.append(state)
                self.is_private = self.is_private and supply.is_private
                self.passes_as_data = self.passes_as_data or supply.is_untyped
                self.marks.update(supply.marks)
                moves = supply.moves
                if wanted:
                    moves = sorted(moves + suppliers.guessed_moves(state, supply), key=_place_of)
                for move in moves:
                    if move.source not in self.reached_by and self._may_bring_function(move):
                        self.reached_by[move.source] = (state, move)
                        pending.append(move.source)

    @property
    def met_other_program(self) -> bool:
        return any(state.name and state not in self.reached_by for state in self._passed_over)

    def _may_bring_function(self, move: Move) -> bool:
        if move.item is None:
            return True
        if isinstance(move.fact, Assign):
            if move.fact.kind == DATA:
                return False
            self.passes_as_data = self.passes_as_data or move.fact.kind == CARRIER
            target = move.fact.target
            self.shares_storage = self.shares_storage or ":|" in target or " .?:" in target
        file = move.item.file
        known = self._unlinkable.get(file)
        if known is None:
            known = self._unlinkable[file] = self._is_unlinkable(file)
        if known:
            self._passed_over.append(move.source)
        return not known


def _place_of(move: Move) -> tuple[str, int, int, str]:
    if move.item is None or move.fact is None:
        return "", 0, 0, move.source.name
    return move.item.file, move.item.line, move.fact.at, move.source.name
