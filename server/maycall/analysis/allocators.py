"""Find the functions that only wrap an allocator, so that each call of one is its own object."""

from maycall import limits
from maycall.analysis.item_index import ItemIndex
from maycall.analysis.program import Program
from maycall.facts.model import Assign, Call, Item
from maycall.facts.names import RETURN, is_heap, is_local, root_of, symbol_of


class Allocators:
    """Holds for one version of the program."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[tuple[str, int], bool] = {}

    def is_wrapper(self, symbol: str, depth: int = 0) -> bool:
        """It returns new memory, in which it stores nothing, and keeps no pointer to it."""
        known = self._known.get((symbol, depth))
        if known is None:
            definitions = self._program.definitions(symbol)
            known = len(definitions) > 0 and depth < limits.WRAPPER_DEPTH
            known = known and all(self._returns_fresh(item, depth) for item in definitions)
            self._known[symbol, depth] = known
        return known

    def _returns_fresh(self, item: Item, depth: int) -> bool:
        assert item.function
        if len(item.facts) > limits.WRAPPER_FACTS:
            return False
        index = ItemIndex(item)
        holders = [RETURN]
        allocates = False
        for holder in holders:
            if holder in item.function.parameters or holder in index.addresses:
                return False
            for position in index.definitions.get(holder, ()):
                fact = item.facts[position]
                if isinstance(fact, Call):
                    if not fact.is_direct or not self.is_wrapper(symbol_of(fact.callee), depth + 1):
                        return False
                    allocates = True
                elif is_heap(fact.source):
                    allocates = True
                elif fact.source and (" " in fact.source or not is_local(fact.source)):
                    return False
                elif fact.source and fact.source not in holders:
                    holders.append(fact.source)
        return allocates and not any(self._escapes(fact, holders) for fact in item.facts)

    def _escapes(self, fact: Assign | Call, holders: list[str]) -> bool:
        if isinstance(fact, Assign):
            touches = root_of(fact.source) in holders or root_of(fact.target) in holders
            return touches and fact.target not in holders
        if fact.is_direct and not self._program.definitions(symbol_of(fact.callee)):
            return False
        return any(root_of(argument) in holders for argument in fact.arguments)
