"""Loads from memory: which stores may reach a member, or an object behind a pointer.

A load of a member takes the stores to that member whose object may be the load's, which asks where
two pointers point, which takes more steps backwards. `depth` counts how many more such questions
may be nested; at 0 every store counts.
"""

from collections.abc import Sequence
from typing import Final

from maycall import limits
from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.narrowing.escapes import Escapes
from maycall.analysis.narrowing.look_alikes import LookAlikes
from maycall.analysis.narrowing.marks import Marks
from maycall.analysis.narrowing.objects import OUTSIDE, Object, Objects, object_of
from maycall.analysis.narrowing.states import ANYWHERE, Found, Move, State, Supply
from maycall.analysis.program import Program, Site, place_of_item
from maycall.analysis.signatures import agree
from maycall.analysis.solver import Gap, Mark
from maycall.analysis.unification.policies import overlapping_steps
from maycall.analysis.unification.solver import UnificationSolver
from maycall.analysis.unseen import Unseen
from maycall.facts.model import CODE, Assign, Item
from maycall.facts.names import (
    ANY,
    STRING,
    UNKNOWN,
    UNKNOWN_RECORD,
    UNPLACED_STEP,
    is_function,
    is_local,
    record_of,
    spelling_of,
    subject_of,
)
from maycall.facts.scopes import short_hash

DEEPEST: Final = 3  # the depths that `limits.POINTEE_STEPS` has budgets for
_FIRST_SHAPE: Final = short_hash(CODE)  # of a function pointer at the start of a struct


class Memory:
    def __init__(self, unified: UnificationSolver, indexes: ItemIndexes) -> None:
        self.unified = unified
        self.program: Program = unified.program
        self.indexes = indexes
        self.chain: Sequence[Site] = ()
        self._shared: Memory | None = None
        self.escapes = Escapes(unified, indexes)
        self.unseen = Unseen(self.program)
        self.marks = Marks(self.escapes, self.unseen)
        self.look_alikes = LookAlikes(self.program)
        self._unplaced: dict[str, list[Move]] | None = None  # by the root of their object
        self._overlaps: dict[str, list[str]] | None = None
        self._supplies: dict[tuple[State, int], Supply] = {}
        self._pointees: dict[tuple[State, int], Found] = {}
        self._stores: dict[str, list[Move]] = {}

    def of(self, state: State, depth: int) -> Supply:
        raise NotImplementedError

    def read_at(self, item: Item, name: str, callers: int, position: int) -> State:
        """The state for a value as a fact reads it. Equal states share their work."""
        if not is_local(name):
            return State(None, name)
        if " " in name or len(item.facts) > limits.ORDERED_FACTS:
            return State(item, name, callers, ANYWHERE)
        is_reassigned = len(self.indexes.of(item).definitions.get(name, ())) > (
            0 if item.function and name in item.function.parameters else 1
        )
        return State(item, name, callers, position if is_reassigned else ANYWHERE)

    def places(self, pointer: State) -> list[State] | None:
        """The variables, allocations and members that a pointer may point to."""
        found = self.pointees(pointer, DEEPEST).places
        if found is None or State(None, OUTSIDE) in found:
            return None
        return self._direct_places(Supply(), found, DEEPEST)

    def _through_pointer(self, supply: Supply, state: State, depth: int) -> None:
        found = self.pointees(state._replace(name=state.name[:-2], position=ANYWHERE), depth)
        supply.cost += found.cost
        if not found.places:
            supply.lost = True
            return
        supply.moves = [Move(place, None, None) for place in found.places]
        for place in found.places:
            if " *" not in place.name:  # a struct read as its first member
                whole = object_of(place.item, place.name)
                is_mixed = len(found.places) > 1
                self._look_alike_stores(
                    supply, whole, {_FIRST_SHAPE}, subject_of(place.name), is_mixed, depth
                )

    def stores_to(self, subject: str) -> list[Move]:
        """The assignments that name a global or a member as their target."""
        if self._shared is not None:
            return self._shared.stores_to(subject)
        moves = self._stores.get(subject)
        if moves is None:
            moves = self._stores[subject] = []
            for item in sorted(self.program.items_about(subject), key=place_of_item):
                for position in self.indexes.of(item).definitions.get(subject, ()):
                    fact = item.facts[position]
                    if isinstance(fact, Assign):
                        moves.append(Move(self.read_at(item, fact.source, 0, position), item, fact))
        return moves

    def _same_storage(self, step: str) -> list[str]:
        if self._overlaps is None:
            self._overlaps = overlapping_steps(self.program.overlaps)
        steps = self._overlaps.get(step, [step])
        untyped = f".{UNKNOWN_RECORD}:{spelling_of(step)}"
        return steps if untyped == step else [*steps, untyped]

    def _member(self, supply: Supply, state: State, step: str, depth: int) -> None:
        steps = self._same_storage(step)
        steps = steps + [each for each in self.look_alikes.of(step) if each not in steps]
        if self._has_too_many_stores(steps):
            supply.lost = True
            return
        supply.marks += self.unseen.of_member(step)
        if record_of(step) == UNKNOWN_RECORD:
            supply.marks.append(Mark(Gap.UNKNOWN_TYPE, spelling_of(step), None))
        if state.name.startswith(ANY):
            supply.is_private = False
            supply.marks += self.marks.of_any_object(step)
            for each in steps:
                supply.moves += self.stores_to(each)
                self._indirect_stores(supply, state, each, depth)
            return
        objects = self._objects(supply, state, depth)
        if objects is None or not self._member_of(supply, state, objects, steps, depth):
            supply.moves.append(Move(State(None, f"{ANY} {step}"), None, None))

    def _has_too_many_stores(self, steps: list[str]) -> bool:
        program = self.program
        if any(program.is_widespread(step, limits.FILES_OF_DATA) for step in steps):
            if not any(program.shapes_of(step) for step in steps):  # it is no function pointer
                return True
        return sum(program.count_about(step, limits.STORES) for step in steps) > limits.STORES

    def _member_of(
        self, supply: Supply, state: State, objects: list[Object], steps: list[str], depth: int
    ) -> bool:
        """Take the stores that may be to these objects. Return whether those are all."""
        known, entries = Objects(objects), supply.entries.copy()
        step = subject_of(state.name)
        if marks := self.marks.of_objects(objects, step):
            supply.marks += marks
            return False
        if not known.roots or any(self.escapes.is_copied_as_bytes(record_of(s)) for s in steps):
            return False
        unfilled = set(known.roots)
        stores = [move for each in steps for move in self.stores_to(each)]
        supply.cost += len(stores) // 4
        for move in stores:
            unfilled.difference_update(self._take_if_aliased(supply, move, known, depth))
        for move in self._unplaced_stores(known) if self.program.slots(step) else []:
            target = _target_of(move)
            if known.may_include(object_of(target.item, target.name)):
                supply.moves.append(move)
        direct = len(supply.moves)
        for each in steps:
            self._indirect_stores(supply, state, each, depth)
        supply.is_private = all(each.is_private for each in objects)
        if known.has_outside:
            supply.marks += entries
            supply.is_entry = True
        empty = [each for each in objects if each.root in unfilled and each.root != OUTSIDE]
        for whole in empty:
            self._look_alike_stores(
                supply, whole, self.program.shapes_of(step), step, direct > 0, depth
            )
        if not supply.moves:
            return False
        # An object that nothing was seen to fill may have been filled by code that is not here.
        if self.escapes.is_exposed(record_of(step)):
            return all(each.is_static for each in empty)
        return len(supply.moves) > direct or all(
            each.is_static or each.is_on_stack for each in empty
        )

    def _unplaced_stores(self, known: Objects) -> list[Move]:
        """Initializers of these objects, in a file that lacks the definition of their struct."""
        if self._unplaced is None:
            self._unplaced = {}
            for move in self.stores_to(UNPLACED_STEP):
                target = _target_of(move)
                if " *" not in target.name:
                    root = object_of(target.item, target.name).root
                    self._unplaced.setdefault(root, []).append(move)
        return [move for root in known.roots for move in self._unplaced.get(root, [])]

    def _take_if_aliased(self, supply: Supply, move: Move, known: Objects, depth: int) -> list[str]:
        """Return the roots that the store is known to reach."""
        targets = None
        if supply.cost < 2 * limits.POINTEE_STEPS[depth] or not _has_pointer(move):
            targets = self._objects(supply, _target_of(move), depth)
        hits = [each.root for each in targets or () if known.may_include(each)]
        if targets is None or hits:
            supply.moves.append(move)
        return hits

    def _look_alike_stores(
        self, supply: Supply, whole: Object, shapes: set[str], step: str, is_mixed: bool, depth: int
    ) -> None:
        """The object may be another struct that starts alike, and came here as a `void *`.

        `is_mixed`: objects of the right type come too. Then this is more likely one container that
        holds two kinds, unless the other member is never read under its own name.
        """
        if not shapes or whole.root.startswith(STRING):
            return
        if not whole.owner and self.program.is_widespread(whole.root, limits.FILES_OF_A_GLOBAL):
            supply.lost = True
            return
        own_record = step[: step.rfind(":") + 1] or " "
        owners = [whole.owner] if whole.owner else self.program.items_about(whole.root)
        for item in sorted(owners, key=place_of_item):
            for other, positions in self.indexes.of(item).definitions.items():
                if not other.startswith(".") or other.startswith(own_record):
                    continue
                if shapes.isdisjoint(self.program.shapes_of(other)):
                    continue
                supply.cost += len(positions) // 4
                is_doubtful = is_mixed and self.look_alikes.is_read(other)
                if is_doubtful and not self._have_one_signature(step, other):
                    continue
                for position in positions:
                    fact = item.facts[position]
                    assert isinstance(fact, Assign)
                    move = Move(self.read_at(item, fact.source, 0, position), item, fact)
                    targets = self._objects(supply, _target_of(move), depth)
                    if not any(map(Objects([whole]).may_include, targets or ())):
                        continue
                    if not is_doubtful:
                        supply.moves.append(move)
                    elif fact.source and other not in self.look_alikes.of(step):
                        place = item.locate(fact.at)
                        supply.marks.append(Mark(Gap.LOOK_ALIKE, spelling_of(other), place))

    def _have_one_signature(self, step: str, other: str) -> bool:
        slots = self.program.slots
        return any(agree(a.signature, b.signature) for a in slots(step) for b in slots(other))

    def _indirect_stores(self, supply: Supply, state: State, subject: str, depth: int) -> None:
        stores = self.escapes.stores_through_address(
            state.item if is_local(subject) else None, subject
        )
        if stores is None:
            supply.lost = True
            return
        supply.cost += stores.cost
        supply.marks += stores.marks
        mine = self._objects(supply, state, depth) if stores.facts else None
        for item, fact in stores.facts:
            move = Move(State(item if is_local(fact.source) else None, fact.source), item, fact)
            theirs = None
            if mine is not None and supply.cost < 2 * limits.POINTEE_STEPS[depth]:
                theirs = self._objects(supply, _target_of(move), depth)
            if mine is None or theirs is None or any(map(Objects(mine).may_include, theirs)):
                supply.moves.append(move)

    def _objects(self, supply: Supply, place: State, depth: int) -> list[Object] | None:
        """The objects that a place may be; None if that is not known."""
        places = self._direct_places(supply, [place], depth)
        return None if places is None else [object_of(each.item, each.name) for each in places]

    def _direct_places(self, supply: Supply, places: list[State], depth: int) -> list[State] | None:
        """The same places, named without going through any pointer."""
        found: list[State] = []
        seen = set(places)
        pending = places.copy()
        cost = 0
        for state in pending:
            name = state.name
            star = name.rfind(" *")
            is_known = not name.startswith((ANY, UNKNOWN)) and len(name) < limits.OBJECT_NAME
            if is_known and star < 0:
                found.append(state)
                continue
            pointer = State(state.item, name[:star], state.callers)
            pointees = self.pointees(pointer, depth if is_known else 0)
            cost += pointees.cost
            if not pointees.places or cost > limits.POINTEE_STEPS[depth]:
                supply.cost += limits.POINTEE_STEPS[depth] // 8
                return None
            supply.entries += pointees.entries
            for pointee in pointees.places:
                inner = pointee._replace(name=pointee.name + name[star + 2 :])
                if inner not in seen:
                    seen.add(inner)
                    pending.append(inner)
        supply.cost += cost
        return found

    def pointees(self, pointer: State, depth: int) -> Found:
        if self._shared is not None and not pointer.callers:
            return self._shared.pointees(pointer, depth)
        if depth == 0:
            return Found(None, 0)
        found = self._pointees.get((pointer, depth))
        if found is None:
            found = self._pointees[pointer, depth] = self._search_pointees(pointer, depth)
        return found

    def _search_pointees(self, pointer: State, depth: int) -> Found:
        """A failure has a fixed cost, since where it stops depends on the order."""
        budget = limits.POINTEE_STEPS[depth]
        places: list[State] = []
        entries: list[Mark] = []
        seen = {pointer}
        pending = [pointer]
        cost = 1
        for state in pending:
            if state.name.endswith("&"):
                places.append(State(state.item, state.name[:-2], state.callers))
            elif state.name and not is_function(state.name):
                supply = self.of(state, depth - 1)
                cost += supply.cost
                if supply.lost or (supply.marks and not supply.is_entry) or cost > budget:
                    return Found(None, budget // 8)
                if supply.is_entry:
                    places.append(State(None, OUTSIDE))
                    entries += supply.marks
                for move in supply.moves:
                    if move.source not in seen:
                        seen.add(move.source)
                        pending.append(move.source)
        found = Found(places, cost)
        found.entries = entries
        return found


def _target_of(move: Move) -> State:
    assert isinstance(move.fact, Assign)
    target = move.fact.target
    return State(move.item if is_local(target) else None, target)


def _has_pointer(move: Move) -> bool:
    return isinstance(move.fact, Assign) and " *" in move.fact.target
