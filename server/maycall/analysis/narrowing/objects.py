"""Abstract objects: a variable or an allocation, and the members that lead into it."""

from typing import Final

from maycall.facts.model import Item
from maycall.facts.names import is_heap, is_local, record_of

# What outside code passes to an entry point: anything that outlives a call, so no local variable.
OUTSIDE: Final = "$outside"


class Object:
    def __init__(self, root: str, members: dict[str, str], owner: Item | None) -> None:
        is_temporary = owner is not None and owner.function is not None
        self.root = root  # unique in the program
        self.members = members  # the step taken at each enclosing struct
        self.owner = owner  # of a local or an allocation
        self.is_static = not is_temporary  # it starts with null in every member
        self.is_on_stack = is_temporary and not is_heap(root)
        self.is_private = "@" in root if owner is None else not is_heap(root)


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
        return Object(root, members, None)
    # Every reading of a function has the same locals.
    scope = item.function.symbol if item.function else item.line
    return Object(f"{root} {item.file} {scope}", members, item)


class Objects:
    def __init__(self, objects: list[Object]) -> None:
        self.roots: dict[str, list[Object]] = {}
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
