"""The constraints that follow a pointer, and so gain edges as the pointer gains targets."""

from collections.abc import Iterable

from maycall import limits
from maycall.analysis.inclusion.graph import Watcher
from maycall.analysis.inclusion.locations import LOST, OUTSIDE, WHOLE, MemoryObject, Place
from maycall.analysis.inclusion.memory import Access, Memory

# Past these numbers of targets, a pointer is taken to point to any object that has the member.


class Dereference(Watcher):
    """`node = *p`, `*p = node`, or the same with `p->member`. It watches `p`."""

    __slots__ = ("_access", "_by_type", "_member", "_memory", "_node")

    def __init__(self, memory: Memory, access: Access, member: str, node: int) -> None:
        self._memory = memory
        self._access = access
        self._member = member
        self._node = node
        self._by_type = False

    def notice(self, gained: int) -> None:
        memory, member = self._memory, self._member
        if not member:
            memory.join_all(self._access, gained & memory.storage, WHOLE, self._node)
        elif gained & memory.outside:
            self._join_by_type(OUTSIDE)
        elif self._by_type:
            return
        elif gained & memory.wildcards or self.seen.bit_count() > limits.ACCESSED_OBJECTS:
            self._join_by_type(LOST)
        else:
            memory.join_all(self._access, memory.objects_in(gained), member, self._node)

    def affected(self) -> Iterable[int]:
        return (self._node if self._access is Access.READ else self._memory.anywhere(self._member),)

    def derived(self) -> Iterable[int]:
        return (self._node,) if self._access is Access.READ else ()

    def _join_by_type(self, wildcard: MemoryObject) -> None:
        self._by_type = True
        self._memory.join(self._access, Place(wildcard, self._member), self._node)


class MemberAddress(Watcher):
    """`node = &p->member`, or with no member the object that `p` points into. It watches `p`."""

    __slots__ = ("_member", "_memory", "_node")

    def __init__(self, memory: Memory, member: str, node: int) -> None:
        self._memory = memory
        self._member = member
        self._node = node

    def notice(self, gained: int) -> None:
        memory, member = self._memory, self._member
        if not member:
            bits = memory.objects_in(gained)
        elif gained & memory.outside:
            bits = memory.bit(Place(OUTSIDE, member))
        elif self.seen & memory.wildcards or self.seen.bit_count() > limits.ADDRESSED_OBJECTS:
            bits = memory.bit(Place(LOST, member))
        else:
            bits = 0
            for place in memory.places_in(gained):
                bits |= memory.bit(Place(place.object, member))
        if bits:
            memory.graph.add(self._node, bits)

    def affected(self) -> Iterable[int]:
        return (self._node,)

    def derived(self) -> Iterable[int]:
        return (self._node,)


class RawCopy(Watcher):
    """`memcpy` of bytes whose type is not known: any member may move. One watches each pointer."""

    __slots__ = ("_memory", "_source", "_target", "_watches_source")

    def __init__(self, memory: Memory, target: int, source: int, watches_source: bool) -> None:
        self._memory = memory
        self._target = target
        self._source = source
        self._watches_source = watches_source

    def notice(self, gained: int) -> None:
        memory = self._memory
        targets, sources = memory.graph.set_of(self._target), memory.graph.set_of(self._source)
        if not self._watches_source:
            targets = gained
        elif self._is_wide(self.seen ^ gained):
            return
        if self._is_wide(sources):
            originals = [LOST]
        else:
            originals = [place.object for place in memory.places_in(sources)]
        memory.graph.steps += targets.bit_count() * len(originals)
        for target in memory.places_in(targets):
            for original in originals:
                memory.copy_members(original, target.object)

    def affected(self) -> Iterable[int]:
        return (self._memory.anywhere(WHOLE),)

    def _is_wide(self, sources: int) -> bool:
        return bool(sources & self._memory.wildcards) or sources.bit_count() > limits.COPIED_OBJECTS
