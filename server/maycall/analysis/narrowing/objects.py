"""Abstract objects: a variable or an allocation, and the members that lead into it."""

from typing import Final, NamedTuple

from maycall.facts.model import Item
from maycall.facts.names import is_heap, is_local, record_of

# What outside code passes to an entry point: anything that outlives a call, so no local variable.
OUTSIDE: Final = "$outside"


class Object(NamedTuple):
    root: object  # a global's name, or a local's with its function
    members: dict[str, str]  # the step taken at each enclosing struct
    is_private: bool  # outside code cannot name it
    is_static: bool  # it starts with null in every member
    is_on_stack: bool
    owner: Item | None = None


def object_of(item: Item | None, place: str) -> Object:
    """`place` goes through no pointer."""
    root, *steps = place.split(" ")
    members: dict[str, str] = {}
    for step in steps:
        record = record_of(step)
        while record in members:  # a cast back to an enclosing struct leaves what was inside
            members.popitem()
        if step.startswith("."):
            members[record] = step
    if item is None or not is_local(root):
        return Object(root, members, "@" in root, True, False)
    if item.function is None:
        return Object((item, root), members, True, True, False, item)
    is_variable = not is_heap(root)
    return Object(
        (item.file, item.function.symbol, root), members, is_variable, False, is_variable, item
    )


class Objects:
    def __init__(self, objects: list[Object]) -> None:
        self.roots: dict[object, list[Object]] = {}
        for each in objects:
            self.roots.setdefault(each.root, []).append(each)
        self.has_outside = self.roots.pop(OUTSIDE, None) is not None
        self._has_lasting = any(not each.is_on_stack for each in objects)

    def may_include(self, other: Object) -> bool:
        """The last steps are known to be the same storage; the paths to them must not part."""
        if other.root == OUTSIDE:
            return self._has_lasting
        if self.has_outside and not other.is_on_stack:
            return True
        return any(
            all(other.members.get(record, step) == step for record, step in each.members.items())
            for each in self.roots.get(other.root, ())
        )
