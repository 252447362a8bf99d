"""The constraints that a change takes from each file, and those that it gives."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from maycall.analysis.bundles import Bundle, unpack_constraints
from maycall.analysis.unification.policies import Constraint, FieldPolicy, constraints_of
from maycall.facts.model import Item


class Difference(NamedTuple):
    file: str
    removed: list[Constraint]
    added: list[Constraint]


def of_bundles(old: Sequence[Bundle], new: Sequence[Bundle]) -> Iterator[Difference]:
    """From their outlines. A bundle that has only moved has the same bytes there."""
    changes: defaultdict[str, Counter[bytes]] = defaultdict(Counter)
    for bundles, step in ((old, -1), (new, 1)):
        for bundle in bundles:
            if bundle.outline.constraints:
                changes[bundle.file][bundle.outline.constraints] += step
    for file, counts in changes.items():
        removed: list[Constraint] = []
        added: list[Constraint] = []
        for packed, count in counts.items():
            if count:
                (added if count > 0 else removed).extend(unpack_constraints(packed) * abs(count))
        yield _net(file, removed, added)


def of_items(old: Sequence[Item], new: Sequence[Item], policy: FieldPolicy) -> Iterator[Difference]:
    changes: defaultdict[str, tuple[list[Item], list[Item]]] = defaultdict(lambda: ([], []))
    for side, items in enumerate(_without_moved(old, new)):
        for item in items:
            changes[item.file][side].append(item)
    for file, sides in changes.items():
        removed, added = (
            [each for item in items for each in constraints_of([item], policy)[0]]
            for items in sides
        )
        yield _net(file, removed, added)


def _net(file: str, removed: list[Constraint], added: list[Constraint]) -> Difference:
    if not removed or not added:
        return Difference(file, removed, added)
    before, after = Counter(removed), Counter(added)
    return Difference(file, list((before - after).elements()), list((after - before).elements()))


def _without_moved(old: Sequence[Item], new: Sequence[Item]) -> tuple[list[Item], list[Item]]:
    """Leave out the items that only changed their lines."""
    if not old or not new:
        return list(old), list(new)
    removed: dict[tuple[object, ...], list[Item]] = {}
    for item in old:
        removed.setdefault(_likeness(item), []).append(item)
    added: list[Item] = []
    for item in new:
        if alike := removed.get(_likeness(item)):
            alike.pop()
        else:
            added.append(item)
    return [item for items in removed.values() for item in items], added


def _likeness(item: Item) -> tuple[object, ...]:
    return item.file, item.function, item.packed_facts, item.overlaps
