"""One step backwards: what supplies the value of an object name.

These are Andersen's rules read from right to left; `memory` has those for loads.

Each result is a pure function of the program and carries the cost of computing it afresh. So a
budget cuts a search at the same place whatever is remembered, and answers are reproducible.
"""

from collections.abc import Sequence

from maycall import limits
from maycall.analysis.narrowing.control import reaching_definitions
from maycall.analysis.narrowing.escapes import FRESH, PUTS_NO_FUNCTION
from maycall.analysis.narrowing.memory import Memory
from maycall.analysis.narrowing.objects import OUTSIDE
from maycall.analysis.narrowing.states import ANYWHERE, Move, State, Supply
from maycall.analysis.program import Site
from maycall.analysis.solver import Gap, Mark
from maycall.facts.model import CARRIER, CODE, DATA, Call, Item
from maycall.facts.names import (
    BYTES,
    RETURN,
    STRING,
    UNKNOWN,
    VARIADIC,
    address_of,
    is_local,
    symbol_of,
)


class Suppliers(Memory):
    """Holds for one version of the program."""

    def under(self, chain: Sequence[Site]) -> "Suppliers":
        """The same for one chain of callers. States that it does not lead to stay shared."""
        narrowed = Suppliers(self.unified, self.indexes)
        narrowed.chain = chain
        narrowed.escapes = self.escapes
        narrowed.unseen = self.unseen
        narrowed.marks = self.marks
        narrowed.look_alikes = self.look_alikes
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

    def guessed_moves(self, state: State, supply: Supply) -> list[Move]:
        """Where the trail is lost, the stores that unification joins with this name."""
        if not supply.lost:
            return []
        stores = self.escapes.stores_in_class(state.item, state.name, limits.TRAIL_CLASS)
        return [
            Move(self.read_at(owner, fact.source, 0, ANYWHERE), owner, fact)
            for owner, fact in (stores.facts if stores else ())
        ]

    def marks_of_pointer(self, state: State) -> list[Mark]:
        """For a value behind a pointer whose targets are not known: where that pointer is from."""
        if not state.name.endswith("*"):
            return []
        pending = [state._replace(name=state.name[:-2], position=ANYWHERE)]
        seen = set(pending)
        marks: list[Mark] = []
        for each in pending:
            if each.name == address_of(BYTES):
                marks.append(Mark(Gap.RAW_MEMORY, "", None))
            elif each.name and not each.name.endswith(("&", ")")):
                supply = self.of(each, 0)
                marks += supply.marks
                sources = [move.source for move in supply.moves if move.source not in seen]
                seen.update(sources)
                pending += sources
                if len(pending) > limits.HOLDERS:
                    marks = [Mark(Gap.RAW_MEMORY, "", None)] if self._is_raw(pending[0]) else []
                    marks += self.of(pending[0], 0).marks
                    break
        return [mark for mark in marks if not _is_fresh_memory(mark)]

    def _is_raw(self, pointer: State) -> bool:
        return any(move.source.name == address_of(BYTES) for move in self.of(pointer, 0).moves)

    def _fill(self, supply: Supply, state: State, depth: int) -> None:
        name = state.name
        last = name[name.rfind(" ") + 1 :]
        if name.startswith(UNKNOWN):
            supply.marks.append(Mark(Gap.NOT_FOLLOWED, "", None))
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

    def _global(self, supply: Supply, state: State, depth: int) -> None:
        root = state.name
        if root.startswith(STRING):
            supply.is_private = False
            return
        if self.program.is_widespread(root, limits.FILES_OF_A_GLOBAL):
            supply.lost = True
            return
        supply.moves = self.stores_to(root).copy()
        supply.is_private = "@" in root
        supply.marks += self.unseen.of_global(root)
        if root == BYTES:
            supply.marks.append(Mark(Gap.RAW_MEMORY, "", None))
        self._indirect_stores(supply, state, root, depth)

    def _local(self, supply: Supply, state: State, item: Item, depth: int) -> None:
        index = self.indexes.of(item)
        root = state.name
        supply.marks += self.unseen.of_local(item, root)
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
        if root in index.addresses or root.startswith(FRESH):
            self._indirect_stores(supply, state, root, depth)

    def _result(self, supply: Supply, site: Site) -> None:
        call = site.call
        if call.is_direct and self.escapes.allocators.is_wrapper(symbol_of(call.callee)):
            fresh = State(site.item, f"{FRESH}{call.result[1:]} &")
            supply.moves.append(Move(fresh, site.item, call))
            return
        callees = [call.callee] if call.is_direct else sorted(self.unified.callable_at(site))
        supply.is_private = supply.is_private and call.is_direct
        definitions = [self.program.definitions(symbol_of(callee)) for callee in callees]
        if not definitions:
            supply.marks.append(Mark(Gap.OUTSIDE_VALUE, call.text, site.location))
        elif not call.is_direct:
            supply.marks += self.marks.of_class(site.item, call.callee, call.signature)
        for callee, items in zip(callees, definitions, strict=True):
            if not items:
                supply.marks += self.unseen.of_undefined(symbol_of(callee), site.location)
            supply.moves += [Move(State(item, RETURN), site.item, call) for item in items]

    def _has_too_many_callers(self, symbol: str, kind: str) -> bool:
        if kind != CODE and self.program.is_widespread(symbol, limits.FILES_OF_DATA):
            return True
        most = limits.CALLERS_PASSING_DATA if kind == DATA else limits.CALLERS
        return self.program.count_about(symbol, most) > most

    def _arguments(self, supply: Supply, state: State, item: Item, number: int, rest: bool) -> None:
        assert item.function is not None
        symbol = item.function.symbol
        kind = CARRIER if rest else item.function.kinds[number + 1]
        supply.is_untyped = kind == CARRIER
        if state.callers:
            sites = [self.chain[state.callers - 1]]
        elif self._has_too_many_callers(symbol, kind):
            supply.lost = True
            return
        else:
            callers = self.escapes.callers(symbol)
            if callers is None:
                supply.lost = True
                return
            sites = callers
            supply.is_private = supply.is_private and "@" in symbol
            marks = self.marks.of_callers(item, bool(sites))
            is_unread = bool(self.unseen.of_function(symbol))
            supply.is_entry = not (sites or is_unread or symbol in self.unified.engine.labels)
            supply.marks += marks
        others = {
            len(each.function.parameters)
            for each in self.program.definitions(symbol)
            if each.function
        }
        others.discard(len(item.function.parameters))
        for site in sites:
            call = site.call
            if len(call.arguments) in others and not item.function.variadic:
                continue  # it is for another build's reading of the function
            if call.via and number >= len(call.arguments):
                supply.marks.append(Mark(Gap.OUTSIDE_CALLER, call.via, site.location))
            for argument in call.arguments[number : None if rest else number + 1]:
                if argument:
                    owner = site.item if is_local(argument) else None
                    source = State(owner, argument, max(0, state.callers - 1) if owner else 0)
                    supply.moves.append(Move(source, site.item, call))


def _is_fresh_memory(mark: Mark) -> bool:
    return mark.gap is Gap.OUTSIDE_VALUE and PUTS_NO_FUNCTION.search(mark.detail) is not None
