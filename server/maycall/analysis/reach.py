"""What each file brings into a program with it, as bit sets over the files that have rivals."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from maycall import limits
from maycall.analysis.components import strong_components

_MOST_CHECKED = 4  # with more files changed than this, each is not worth a walk of its own


class Reach(NamedTuple):
    brought: int
    rivals: int  # of those, and not brought
    clashes: int = 0  # brought together with a rival


NO_REACH = Reach(0, 0)


class Reaches:
    def __init__(self) -> None:
        self.of: dict[str, Reach] = {}
        self.requires: dict[str, frozenset[str]] = {}
        self.redone = 0  # files whose reach was worked out
        self._required_by: dict[str, set[str]] = {}
        self._own: dict[str, Reach] = {}

    def update(
        self, requires: Mapping[str, frozenset[str]], rivalries: Iterable[list[str]] | None
    ) -> None:
        """`requires` has the files that changed. `rivalries` is None if they are as before."""
        for file, after in requires.items():
            before = self.requires.get(file, frozenset())
            self.requires[file] = after
            for other in before - after:
                self._required_by[other].discard(file)
            for other in after - before:
                self._required_by.setdefault(other, set()).add(file)
        if rivalries is not None:
            self._own, self.of = _numbered(rivalries), {}
            self._redo(self.requires)
        elif len(requires) > _MOST_CHECKED or not all(map(self._brings_the_same, requires)):
            self._redo(closure(requires, self._required_by))

    def trusted(self, file: str) -> Reach:
        """Many clashes show that what it requires was guessed wrongly, as across architectures."""
        reach = self.of.get(file, NO_REACH)
        if reach.clashes and reach.clashes.bit_count() > limits.LINKAGE_CLASHES:
            return self._own.get(file, NO_REACH)
        return reach

    def _brings_the_same(self, file: str) -> bool:
        """In a large cycle it nearly always does, and then so does all that requires it."""
        brought = 0
        for each in closure([file], self.requires).intersection(self._own) if self._own else ():
            brought |= self._own[each].brought
        return brought == self.of.get(file, NO_REACH).brought

    def _redo(self, files: Collection[str]) -> None:
        """With each file come all that require it."""
        if not self._own:
            return
        self.redone += len(files)
        among = frozenset(files)
        for component in strong_components({f: self.requires[f] & among for f in files}):
            inside = set(component)
            outside = {each for file in component for each in self.requires[file]} - inside
            parts = [self._own[file] for file in component if file in self._own]
            parts += {self.of[file] for file in outside if file in self.of}
            brought = rivals = clashes = 0
            for part in parts:
                brought |= part.brought
                rivals |= part.rivals
                clashes |= part.clashes
            reach = Reach(brought, rivals & ~brought, clashes | (rivals & brought))
            self.of.update(dict.fromkeys(component, reach))


def closure(start: Iterable[str], edges: Mapping[str, Iterable[str]]) -> set[str]:
    found = set(start)
    latest = found
    while latest:
        latest = set[str]().union(*[edges.get(file, ()) for file in latest]) - found
        found |= latest
    return found


def _numbered(rivalries: Iterable[list[str]]) -> dict[str, Reach]:
    bits: dict[str, int] = {}
    rivals: dict[str, int] = {}
    for files in rivalries:
        together = 0
        for file in files:
            together |= bits.setdefault(file, 1 << len(bits))
        for file in files:
            rivals[file] = rivals.get(file, 0) | together
    return {file: Reach(bit, rivals[file] & ~bit) for file, bit in bits.items()}
