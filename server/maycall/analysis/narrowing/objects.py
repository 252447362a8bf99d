"""Abstract objects: a variable or an allocation, and the members that lead into it."""

from typing import NamedTuple

from maycall.facts.model import Item
from maycall.facts.names import is_heap, is_local, record_of


class Object(NamedTuple):
    root: object  # a global's name, or a local's with its item
    members: dict[str, str]  # the step taken at each enclosing struct
    is_private: bool
    is_static_table: bool  # an object of static storage, which starts with null in every member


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
    if not is_local(root):
        return Object(root, members, "@" in root, True)
    assert item is not None
    owner = item if item.function is None else (item.file, item.function.symbol)
    return Object((owner, root), members, not is_heap(root), item.function is None)


def may_alias(first: Object, second: Object) -> bool:
    """The last steps are known to be the same storage; the paths to them must not part."""
    if first.root != second.root:
        return False
    return all(second.members.get(record, step) == step for record, step in first.members.items())
