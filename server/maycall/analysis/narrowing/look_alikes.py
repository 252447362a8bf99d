"""Structs that start alike, so that an object of one may be read as another.

A direct cast between two structs is a fact (`Overlap`). Through `void *` there is no such cast, so
the evidence is weaker: both types lose their identity somewhere, and a function pointer of one
signature lies at the same place in both. Then they count as alike if their leading members have the
same names, or if one member is never set, or the other never read, under its own name.
"""

from maycall.analysis.program import Program
from maycall.analysis.signatures import agree
from maycall.facts.builder import LOADED, UNTYPED
from maycall.facts.model import Assign, Slot
from maycall.facts.names import record_of


class LookAlikes:
    """Holds for one version of the program."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._found: dict[str, list[str]] = {}

    def of(self, step: str) -> list[str]:
        """The members of other structs that a load of this one may read."""
        found = self._found.get(step)
        if found is None:
            slots = self._program.slots(step) if self._is_untyped(step) else set()
            pairs = [(own, other) for own in slots for other in self._program.slots(own.key)]
            is_view = bool(pairs) and not self._is_set(step)
            found = self._found[step] = sorted(
                {other.step for own, other in pairs if self._may_read(own, other, is_view)}
            )
        return found

    def is_read(self, step: str) -> bool:
        return self._program.has_items_about(LOADED + step)

    def _may_read(self, own: Slot, other: Slot, is_view: bool) -> bool:
        if record_of(other.step) == record_of(own.step) or not self._is_untyped(other.step):
            return False
        if not agree(own.signature, other.signature):
            return False
        # One name in common is chance, unless it is all that the shorter struct has.
        is_prefix = not own.is_first or (own.is_last and not other.is_last)
        is_named_alike = is_prefix and own.spelling == other.spelling
        return is_view or is_named_alike or not self.is_read(other.step)

    def _is_untyped(self, step: str) -> bool:
        return self._program.has_items_about(UNTYPED + record_of(step).partition("~")[0])

    def _is_set(self, step: str) -> bool:
        return any(
            isinstance(fact, Assign) and fact.source and fact.target.endswith(step)
            for item in self._program.items_about(step)
            for fact in item.facts
        )
