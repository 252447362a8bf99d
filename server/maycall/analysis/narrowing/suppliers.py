"""One step backwards: what supplies the value of an object name.

These are Andersen's rules read from right to left. A load of a member takes the stores to that
member whose object may be the load's, which asks where two pointers point, which takes more steps
backwards. `depth` counts how many more such questions may be nested; at 0 every store counts.

Each result is a pure function of the program and carries the cost of computing it afresh. So a
budget cuts a search at the same place whatever is remembered, and answers are reproducible.
"""

from collections.abc import Sequence
from typing import Final, NamedTuple

from maycall.analysis.item_index import ItemIndexes
from maycall.analysis.narrowing.control import reaching_definitions
from maycall.analysis.narrowing.escapes import Escapes
from maycall.analysis.narrowing.objects import OUTSIDE, Object, Objects, object_of
from maycall.analysis.program import Program, Site, place_of_item
from maycall.analysis.solver import Gap
from maycall.analysis.unification.policies import overlapping_steps
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Assign, Call, Fact, Item
from maycall.facts.names import (
    ANY,
    RETURN,
    UNKNOWN,
    UNKNOWN_RECORD,
    VARIADIC,
    function_address,
    is_function,
    is_local,
    record_of,
    spelling_of,
    symbol_of,
)

ANYWHERE: Final = -1
_OBJECT_BUDGETS: Final = (0, 300, 1500, 4000)  # for finding where one pointer points, by depth
_MOST_SUPPLIERS: Final = 20_000
_LONGEST_NAME: Final = 800


class State(NamedTuple):
    item: Item | None  # None for a name that means the same everywhere
    name: str
    callers: int = 0  # how much of the chain leads here
    position: int = ANYWHERE  # of the fact that reads it


class Move(NamedTuple):
    """The fact in `item` that gives the value of `source` to the state asked about."""

    source: State
    item: Item | None
    fact: Fact | None  # both are None where no code runs: a pointer is followed to its object


class Supply:
    def __init__(self) -> None:
        self.moves: list[Move] = []
        self.gaps: list[Gap] = []
        self.lost = False  # something else may supply it too
        self.is_entry = False  # a parameter of a function that only outside code can call
        self.is_private = True  # no code outside the workspace could
        self.cost = 1


class Found:
    """The places that a pointer may point to; None if that is not known."""

    def __init__(self, places: list[State] | None, cost: int) -> None:
        self.places = places
        self.cost = cost


class Suppliers:
    """Holds for one version of the program."""

    def __init__(self, unified: UnificationSolver, indexes: ItemIndexes) -> None:
        self.unified = unified
        self.program: Program = unified.program
        self.indexes = indexes
        self.chain: Sequence[Site] = ()
        self._shared: Suppliers | None = None
        self.escapes = Escapes(unified, indexes)
        self._overlaps: dict[str, list[str]] | None = None
        self._supplies: dict[tuple[State, int], Supply] = {}
        self._pointees: dict[tuple[State, int], Found] = {}
        self._stores: dict[str, list[Move]] = {}

    def under(self, chain: Sequence[Site]) -> "Suppliers":
        """The same for one chain of callers. States that it does not lead to stay shared."""
        narrowed = Suppliers(self.unified, self.indexes)
        narrowed.chain = chain
        narrowed.escapes = self.escapes
        narrowed._shared = self
        return narrowed

    def of(self, state: State, depth: int) -> Supply:
        if self._shared is not None and not state.callers:
            return self._shared.of(state, depth)
        supply = self._supplies.get((state, depth))
        if supply is None:
            supply = Supply()
            self._fill(supply, state, depth)
            supply.cost += len(supply.moves)
            self._supplies[state, depth] = supply
        return supply

    def read_at(self, item: Item, name: str, callers: int, position: int) -> State:
        """The state for a value as a fact reads it. Equal states share their work."""
        if not is_local(name):
            return State(None, name)
        is_reassigned = len(self.indexes.of(item).definitions.get(name, ())) > (
            0 if item.function and name in item.function.parameters else 1
        )
        return State(item, name, callers, position if is_reassigned else ANYWHERE)

    def places(self, pointer: State) -> list[State] | None:
        """The variables, allocations and members that a pointer may point to."""
        found = self.pointees(pointer, len(_OBJECT_BUDGETS) - 1).places
        if found is None or State(None, OUTSIDE) in found:
            return None
        return self._direct_places(Supply(), found, len(_OBJECT_BUDGETS) - 1)

    def guessed_moves(self, state: State, supply: Supply) -> list[Move]:
        """Where the trail is lost, the stores that unification joins with this name."""
        if not supply.lost:
            return []
        stores = self.escapes.stores_in_class(state.item, state.name, 100_000)
        return [
            Move(self.read_at(owner, fact.source, 0, ANYWHERE), owner, fact)
            for owner, fact in (stores.facts if stores else ())
        ]

    def _fill(self, supply: Supply, state: State, depth: int) -> None:
        name = state.name
        last = name[name.rfind(" ") + 1 :]
        if name.startswith(UNKNOWN):
            supply.gaps.append(Gap.NOT_FOLLOWED)
        elif name == OUTSIDE:
            supply.lost = True
        elif last == "*":
            self._through_pointer(supply, state, depth)
        elif last.startswith("."):
            self._member(supply, state, last, depth)
        elif last.startswith("^"):
            supply.lost = True
        elif state.item is not None:
            self._local(supply, state, state.item, depth)
        else:
            self._global(supply, state, depth)

    def _through_pointer(self, supply: Supply, state: State, depth: int) -> None:
        found = self.pointees(state._replace(name=state.name[:-2], position=ANYWHERE), depth)
        supply.cost += found.cost
        if not found.places:
            supply.lost = True
            return
        supply.moves = [Move(place, None, None) for place in found.places]

    def _global(self, supply: Supply, state: State, depth: int) -> None:
        root = state.name
        supply.moves = self.stores_to(root).copy()
        supply.is_private = "@" in root
        if not supply.is_private and root[0] != "$" and not self.program.variable_definitions(root):
            supply.gaps.append(Gap.OUTSIDE_VALUE)
        self._indirect_stores(supply, state, root, depth)

    def _local(self, supply: Supply, state: State, item: Item, depth: int) -> None:
        index = self.indexes.of(item)
        root = state.name
        positions = index.definitions.get(root, [])
        from_entry = True
        if state.position != ANYWHERE and root not in index.addresses and not root.endswith("]"):
            positions, from_entry = reaching_definitions(item, positions, state.position)
            supply.cost += len(item.facts) // 8
        for position in positions:
            fact = item.facts[position]
            if isinstance(fact, Call):
                self._result(supply, Site(item, fact))
            else:
                source = self.read_at(item, fact.source, state.callers, position)
                supply.moves.append(Move(source, item, fact))
        function = item.function
        if function is not None and root == VARIADIC:
            self._arguments(supply, state, item, len(function.parameters), True)
        elif function is not None and from_entry and root in function.parameters:
            self._arguments(supply, state, item, function.parameters.index(root), False)
        if root in index.addresses:
            self._indirect_stores(supply, state, root, depth)

    def _result(self, supply: Supply, site: Site) -> None:
        call = site.call
        if call.is_direct and self.escapes.allocators.is_wrapper(symbol_of(call.callee)):
            fresh = State(site.item, f"%${call.result} &")
            supply.moves.append(Move(fresh, site.item, call))
            return
        callees = [call.callee] if call.is_direct else sorted(self.unified.callable_at(site))
        supply.is_private = supply.is_private and call.is_direct
        definitions = [self.program.definitions(symbol_of(callee)) for callee in callees]
        if not definitions or not all(definitions):
            supply.gaps.append(Gap.OUTSIDE_VALUE)
        for items in definitions:
            supply.moves += [Move(State(item, RETURN), site.item, call) for item in items]

    def _arguments(self, supply: Supply, state: State, item: Item, number: int, rest: bool) -> None:
        assert item.function is not None
        symbol = item.function.symbol
        if state.callers:
            sites = [self.chain[state.callers - 1]]
        elif len(self.program.items_about(symbol)) > _MOST_SUPPLIERS // 10:
            supply.lost = True
            return
        else:
            sites = self._callers(symbol)
            supply.is_private = supply.is_private and "@" in symbol
            is_handed_out = self.escapes.is_handed_out(symbol)
            supply.is_entry = not sites and symbol not in self.unified.engine.labels
            if not sites or is_handed_out:
                supply.gaps.append(Gap.OUTSIDE_CALLER)
        for site in sites:
            call = site.call
            if call.via and number >= len(call.arguments):
                supply.gaps.append(Gap.OUTSIDE_CALLER)
            for argument in call.arguments[number : None if rest else number + 1]:
                if argument:
                    owner = site.item if is_local(argument) else None
                    source = State(owner, argument, max(0, state.callers - 1) if owner else 0)
                    supply.moves.append(Move(source, site.item, call))

    def _callers(self, symbol: str) -> list[Site]:
        address = function_address(symbol)
        sites = self.unified.sites_calling(symbol, True)
        for item in self.program.items_about(symbol):
            for position in self.indexes.of(item).calls.get(address, ()):
                call = item.facts[position]
                if isinstance(call, Call):
                    sites.append(Site(item, call))
        return sites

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
        if sum(len(self.program.items_about(each)) for each in steps) > _MOST_SUPPLIERS:
            supply.lost = True
            return
        if record_of(step) == UNKNOWN_RECORD:
            supply.gaps.append(Gap.UNKNOWN_TYPE)
        if not state.name.startswith(ANY):
            objects = self._objects(supply, state, depth)
            if objects is None or not self._member_of(supply, objects, step, steps, depth):
                supply.moves = [Move(State(None, f"{ANY} {step}"), None, None)]
                return
        else:
            supply.is_private = False
            for each in steps:
                supply.moves += self.stores_to(each)
        for each in steps:
            self._indirect_stores(supply, state, each, depth)

    def _member_of(
        self, supply: Supply, objects: list[Object], step: str, steps: list[str], depth: int
    ) -> bool:
        """Take the stores that may be to these objects, unless their bytes could have been copied."""
        if any(self.escapes.is_copied_as_bytes(record_of(each)) for each in steps):
            return False
        known = Objects(objects)
        if not known.roots:
            return False
        unfilled = {each.root for each in objects if not each.is_static}
        stores = [move for each in steps for move in self.stores_to(each)]
        supply.cost += len(stores) // 4
        for move in stores:
            targets = None
            if supply.cost < 2 * _OBJECT_BUDGETS[depth] or not _has_pointer(move):
                targets = self._objects(supply, _target_of(move), depth)
            hits = [each.root for each in targets or () if known.may_include(each)]
            if targets is None or hits:
                supply.moves.append(move)
            unfilled.difference_update(hits)
        supply.is_private = all(each.is_private for each in objects)
        if known.has_outside:
            supply.gaps.append(Gap.OUTSIDE_CALLER)
            supply.is_entry = True
        if unfilled or not supply.moves:
            is_plain = bool(supply.moves) and not self.escapes.is_exposed(record_of(step))
            is_plain = is_plain and all(
                each.is_on_stack for each in objects if each.root in unfilled
            )
            self._member_of_lookalike(supply, unfilled or set(known.roots), step)
            if not is_plain:  # they were filled in some way that was not seen
                supply.moves.append(Move(State(None, f"{ANY} {step}"), None, None))
        return True

    def _member_of_lookalike(self, supply: Supply, roots: set[object], step: str) -> None:
        """Nothing stores to this member of these objects: they may be of a look-alike type."""
        for other in self.program.members_named(spelling_of(step))[:50]:
            for move in self.stores_to(other) if other != step else ():
                if not _has_pointer(move):
                    target = _target_of(move)
                    if object_of(target.item, target.name).root in roots:
                        supply.moves.append(move)
        supply.is_private = False

    def _indirect_stores(self, supply: Supply, state: State, subject: str, depth: int) -> None:
        stores = self.escapes.stores_through_address(
            state.item if is_local(subject) else None, subject
        )
        if stores is None:
            supply.lost = True
            return
        supply.cost += stores.cost
        supply.gaps += stores.gaps
        mine = self._objects(supply, state, depth) if stores.facts else None
        for item, fact in stores.facts:
            move = Move(State(item if is_local(fact.source) else None, fact.source), item, fact)
            theirs = None
            if mine is not None and supply.cost < 2 * _OBJECT_BUDGETS[depth]:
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
            is_known = not name.startswith((ANY, UNKNOWN)) and len(name) < _LONGEST_NAME
            if is_known and star < 0:
                found.append(state)
                continue
            pointer = State(state.item, name[:star], state.callers)
            pointees = self.pointees(pointer, depth if is_known else 0)
            cost += pointees.cost
            if not pointees.places or cost > _OBJECT_BUDGETS[depth]:
                supply.cost += _OBJECT_BUDGETS[depth] // 8
                return None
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
        budget = _OBJECT_BUDGETS[depth]
        places: list[State] = []
        seen = {pointer}
        pending = [pointer]
        cost = 1
        for state in pending:
            if state.name.endswith("&"):
                places.append(State(state.item, state.name[:-2], state.callers))
            elif state.name and not is_function(state.name):
                supply = self.of(state, depth - 1)
                cost += supply.cost
                if supply.lost or (supply.gaps and not supply.is_entry) or cost > budget:
                    return Found(None, budget // 8)
                if supply.is_entry:
                    places.append(State(None, OUTSIDE))
                for move in supply.moves:
                    if move.source not in seen:
                        seen.add(move.source)
                        pending.append(move.source)
        return Found(places, cost)


def _target_of(move: Move) -> State:
    assert isinstance(move.fact, Assign)
    target = move.fact.target
    return State(move.item if is_local(target) else None, target)


def _has_pointer(move: Move) -> bool:
    return isinstance(move.fact, Assign) and " *" in move.fact.target
