"""What one pass over the facts tells before any constraint is solved."""

from maycall.analysis.inclusion.locations import Members, MemoryObject, names_in
from maycall.analysis.inclusion.pacing import Pulse, no_pulse, paced
from maycall.analysis.program import Program, place_of_item
from maycall.facts.model import Call, Item
from maycall.facts.names import is_function, is_local, root_of, symbol_of


class Survey:
    def __init__(self, program: Program, pulse: Pulse = no_pulse) -> None:
        self.members = Members(program, pulse)
        # A fixed order, so that the budget runs out at the same point whatever the edits before.
        self.items = sorted(program.items(), key=place_of_item)
        self.called: set[str] = set()  # symbols that another function calls directly
        self.taken: set[str] = set()  # symbols whose address is taken
        self._addressed: set[tuple[str, Item | None]] = set()
        self._defined: set[str] = set()
        self._definitions: dict[str, list[Item]] = {}
        for item in paced(self.items, pulse, 50):
            self._read(item)

    def definitions(self, symbol: str) -> list[Item]:
        return self._definitions.get(symbol, [])

    def is_exposed(self, holder: MemoryObject) -> bool:
        """A pointer may lead to it: its address is taken here, or outside code can name it."""
        return (holder.root, holder.owner) in self._addressed or _is_external(holder.root)

    def is_defined_outside(self, holder: MemoryObject) -> bool:
        return _is_external(holder.root) and holder.root.removesuffix("[]") not in self._defined

    def _read(self, item: Item) -> None:
        own = item.function.symbol if item.function else ""
        if own:
            self._definitions.setdefault(own, []).append(item)
        self._defined.update(variable.root.removesuffix("[]") for variable in item.variables)
        for name in names_in(item):
            if name.endswith(" &") and " *" not in name:
                root = root_of(name)
                self._addressed.add((root, item if is_local(root) else None))
        for fact in item.facts:
            if not isinstance(fact, Call):
                values: tuple[str, ...] = (fact.source,)
            elif fact.is_direct:
                values = fact.arguments
                if symbol_of(fact.callee) != own:
                    self.called.add(symbol_of(fact.callee))
            else:
                values = (fact.callee, *fact.arguments)
            self.taken.update(symbol_of(value) for value in values if is_function(value))


def _is_external(root: str) -> bool:
    return not root.startswith(("%", "$")) and "@" not in root
