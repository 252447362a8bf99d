"""The marks that a search meets at a parameter, at a member, or in a class that stands in."""

from maycall import limits
from maycall.analysis.narrowing.escapes import Escapes
from maycall.analysis.narrowing.objects import OUTSIDE, Object
from maycall.analysis.program import place_of_item
from maycall.analysis.solver import Gap, Mark
from maycall.analysis.unification.classes import EquivalenceClass
from maycall.analysis.unseen import Unseen
from maycall.facts.model import CODE, Item
from maycall.facts.names import UNKNOWN_RECORD, record_of, root_of, spelling_of
from maycall.facts.words import ASSIGNED


class Marks:
    """Holds for one version of the program."""

    def __init__(self, escapes: Escapes, unseen: Unseen) -> None:
        self.escapes = escapes
        self.unseen = unseen
        self.unified = escapes.unified
        self.program = escapes.program
        self._classes: dict[tuple[EquivalenceClass, str], list[Mark]] = {}

    def of_callers(self, item: Item, has_callers: bool) -> list[Mark]:
        """Why the item's function may be called with arguments that are not seen."""
        assert item.function is not None
        symbol = item.function.symbol
        if marks := self.unseen.of_function(symbol) or self.calling_holders(symbol):
            return marks
        if site := self.escapes.handover(symbol):
            return [Mark(Gap.OUTSIDE_CALLER, spelling_of(symbol), site.location)]
        gap = Gap.UNUSED_STATIC if "@" in symbol else Gap.OUTSIDE_CALLER
        gap = Gap.NO_KNOWN_CALL if symbol in self.unified.engine.labels else gap
        return (
            [] if has_callers else [Mark(gap, spelling_of(symbol), item.locate(item.function.at))]
        )

    def calling_holders(self, symbol: str) -> list[Mark]:
        """Unread code calls through a pointer that may hold the function."""
        cells: set[str] = set()
        for label in self.unified.engine.labels.get(symbol, ()):
            is_small = label.node.owner.size <= limits.SMALL_CLASS
            cells.update(self.unified.named_cells(label.node) if is_small else [label.node.name])
        for cell in sorted(cells):
            is_member = cell.startswith(".")
            if (
                marks := self.unseen.calling_member(cell)
                if is_member
                else self.unseen.calling_variable(cell)
            ):
                return marks
        return []

    def of_class(self, item: Item, name: str, called: str) -> list[Mark]:
        """Where the trail is lost: those of the cells that unification joins with the name."""
        node = self.unified.node_of(item, name)
        if node is None:
            return []
        found = self._classes.get((node.owner, called))
        if found is None:
            found = self._classes[node.owner, called] = []
            for address in sorted(self.unified.marks_in(node.owner, called)):
                found += self.unseen.of_address(address) or []
            for cell in sorted(self.unified.cells_of_type(node, called)):
                found += self._of_cell(cell)
        return found

    def of_any_object(self, step: str) -> list[Mark]:
        """For a member of an object that is not known."""
        fills = [mark for _, mark in self.escapes.fills_of(record_of(step))[:1]]
        return fills + self.unseen.of_record(step, True) if self.program.slots(step) else []

    def of_objects(self, objects: list[Object], step: str) -> list[Mark]:
        """Unseen code may have put any function there that it has been given."""
        marks: list[Mark] = []
        if self.program.slots(step):
            roots = {each.root for each in objects}
            fills = self.escapes.fills_of(record_of(step))
            marks += [mark for root, mark in fills if not root or root in roots][:1]
            marks += self.unseen.of_record(step, False)
        for each in objects:
            if each.owner is not None:
                marks += self.unseen.of_local(each.owner, root_of(each.root), ASSIGNED)
            elif each.root != OUTSIDE:
                marks += self.unseen.of_global(each.root, ASSIGNED)
        return marks

    def _of_cell(self, cell: str) -> list[Mark]:
        if " " in cell or "%" in cell or "(" in cell:
            return []
        if cell.startswith("."):
            is_unknown = record_of(cell) == UNKNOWN_RECORD
            unknown = [Mark(Gap.UNKNOWN_TYPE, spelling_of(cell), None)] if is_unknown else []
            return unknown + self.unseen.of_member(cell) + self.of_any_object(cell)
        symbol, slash, position = cell.rpartition("/")
        if not slash:
            return [] if cell.startswith("&") else self.unseen.of_global(cell)
        definitions = sorted(self.program.definitions(symbol), key=place_of_item)
        if position == "0":
            return [] if definitions else self.unseen.of_undefined(symbol, None)
        if not definitions or not self._is_code_parameter(definitions[0], int(position)):
            return []
        is_called = symbol in self.unified.engine.labels or self.program.direct_calls_to(symbol)
        return self.of_callers(definitions[0], bool(is_called))

    def _is_code_parameter(self, item: Item, position: int) -> bool:
        assert item.function is not None
        if item.function.kinds[position : position + 1] == CODE:
            return True
        return bool(self.unseen.of_function(item.function.symbol))
