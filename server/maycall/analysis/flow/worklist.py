"""The interprocedural worklist algorithm of Horváth et al.

It starts at the entry points and builds the call graph as it goes. Each call is two nodes. The
call node finds its targets in the pointer information known so far, and is a predecessor of their
entries; the return node is a successor of their exits. A function has one state at each point,
whoever calls it.

The paper carries all the information through every node. Here a state holds only what its function
has written, and an entry takes from the call nodes only the cells that the function reads. So what
a callee leaves alone goes straight from the call node to the return node, unmixed with what other
callers hold.
"""

from collections import defaultdict
from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

from maycall.analysis.flow.bodies import ENTRY_NODE, Bodies, Interrupt, Invoke, Move, Probe
from maycall.analysis.flow.budget import Meter, OutOfStepsError
from maycall.analysis.flow.cells import (
    ARGUMENT,
    HAVOC,
    KEPT,
    LOAD,
    NO_VALUES,
    ONLY_NULL,
    WHOLE_OBJECT,
    Path,
    Values,
)
from maycall.analysis.flow.routines import Statement
from maycall.analysis.flow.state import EVERY_CELL, ONLY_HAVOC, ONLY_KEPT, State, merge
from maycall.facts.names import is_heap


class Findings(NamedTuple):
    callees: dict[Statement, Values]  # of each call that an entry point reaches
    probed: Values | None


class _Node(NamedTuple):
    rank: int  # in a round, callers are worked on before their callees
    routine: int
    number: int
    is_return: bool = False


class _Exit(NamedTuple):
    state: State  # less the function's own variables
    result: Values


def propagate(bodies: Bodies, meter: Meter) -> Findings:
    """Raises OutOfStepsError if the meter runs out."""
    return _Worklist(bodies, meter).run()


class _Worklist:
    def __init__(self, bodies: Bodies, meter: Meter) -> None:
        self._slice = chosen = bodies.slice
        self._memory = chosen.memory
        self._catalog = chosen.memory.catalog
        self._bodies = bodies
        self._meter = meter
        routines = chosen.routines
        across_calls = chosen.scope.across_calls
        self._mains = set(routines.mains if across_calls else ())
        self._entry_points = set(routines.entries if across_calls else chosen.active)

        # Work goes in rounds, so that a function gathers its callers' news before it runs again.
        self._queue: list[tuple[int, _Node]] = []
        self._round = 0
        self._current = _Node(-len(routines.components), 0, ENTRY_NODE)
        self._queued: set[_Node] = set()
        self._states: dict[int, list[State | None]] = {}  # before each node of each function found
        self._entries: defaultdict[int, dict[int, Values]] = defaultdict(dict)
        self._readers: defaultdict[tuple[int, int], set[_Node]] = defaultdict(set)
        self._call_nodes: defaultdict[int, set[_Node]] = defaultdict(set)
        self._exits: dict[int, _Exit] = {}
        self._callees: dict[Statement, Values] = {}
        self._probed: Values | None = None

    def run(self) -> Findings:
        for routine in sorted((self._mains | self._entry_points) & self._slice.active):
            self._discover(routine)
        while self._queue:
            self._round, node = heappop(self._queue)
            self._current = node
            self._queued.remove(node)
            state = self._states[node.routine][node.number]
            if state is not None:
                self._meter.spend(1 + len(state.edges) // 8)
                self._visit(node, state)
            if self._meter.is_exhausted:
                raise OutOfStepsError
        return Findings(self._callees, self._probed)

    def _schedule(self, node: _Node) -> None:
        if node not in self._queued:
            self._queued.add(node)
            is_passed = node[:2] < self._current[:2]
            heappush(self._queue, (self._round + is_passed, node))

    def _discover(self, routine: int) -> None:
        if routine not in self._states:
            size = len(self._bodies[routine].operations)
            self._meter.spend(size)
            self._states[routine] = [State({}), *[None] * (size - 1)]
            for cell in self._bodies[routine].arguments:
                self._demand(routine, cell)
            self._schedule(_Node(-self._slice.routines.ranks[routine], routine, ENTRY_NODE))

    def _visit(self, node: _Node, state: State) -> None:
        body = self._bodies[node.routine]
        operation = body.operations[node.number]
        after: State | None = state
        if isinstance(operation, Move):
            after = self._move(node, state, operation)
        elif isinstance(operation, Invoke):
            if not node.is_return:
                self._call(node, state, operation)
                return
            after = self._return(node, state, operation)
        elif isinstance(operation, Interrupt):
            after = state.with_havoc(operation.modifies, self._slice.mask_of)
        elif isinstance(operation, Probe):
            self._probed = self._evaluate(node, state, operation.value)
        elif node.number == body.exit:
            self._leave(node, state, body.result)
        if after is None:
            return
        states = self._states[node.routine]
        for successor in body.successors[node.number]:
            old = states[successor]
            new = merge(old, after, self._slice.mask_of) if successor in body.joins else after
            if new is not old and new != old:
                states[successor] = new
                self._schedule(_Node(node.rank, node.routine, successor))

    def _move(self, node: _Node, state: State, move: Move) -> State | None:
        cells = self._evaluate(node, state, move.target)
        if not cells:
            return None  # until the pointer is known, it is not known what the store kills
        return self._store(state, cells, self._evaluate(node, state, move.source), move.weak)

    def _store(self, state: State, cells: Values, values: Values, weak: bool) -> State:
        edges = dict(state.edges)
        cells -= ONLY_NULL  # a store through null does not go on
        for cell in cells & self._slice.tracked:
            is_private = cell in self._slice.private
            is_one = self._memory.is_single(cell) if is_private else self._memory.is_unique(cell)
            if is_one and len(cells) == 1 and not weak:
                edges[cell] = values
            else:
                edges[cell] = values | state.held(cell, self._slice.mask_of)
        return State(edges, state.havoc)

    def _call(self, node: _Node, state: State, invoke: Invoke) -> None:
        functions = self._evaluate(node, state, invoke.callee)
        self._callees[Statement(node.routine, invoke.position)] = functions
        passed: dict[tuple[int, int], Values] = {}  # evaluated once for all the targets

        def argument(indexes: slice) -> Values:
            key = indexes.start, indexes.stop
            if key not in passed:
                paths = invoke.passed(indexes)
                passed[key] = NO_VALUES.union(*(self._evaluate(node, state, p) for p in paths))
            return passed[key]

        for function in () if invoke.is_later else invoke.targets(functions):
            for callee in invoke.bodies[function]:
                self._discover(callee)
                self._call_nodes[callee].add(node)
                self._enter(node, state, argument, callee)
        self._schedule(node._replace(is_return=True))

    def _enter(
        self, node: _Node, state: State, argument: Callable[[slice], Values], callee: int
    ) -> None:
        entry = self._entries[callee]
        arguments = self._bodies[callee].arguments
        self._meter.spend(1 + len(entry))
        for cell in list(entry):
            is_argument = cell in arguments
            values = argument(arguments[cell]) if is_argument else self._load(node, state, cell)
            if not values <= entry[cell]:
                entry[cell] |= values
                for reader in self._readers[callee, cell]:
                    self._schedule(reader)

    def _leave(self, node: _Node, state: State, result: Path | None) -> None:
        returned = self._evaluate(node, state, result) if result else ONLY_NULL
        # A struct result travels as the address of a variable, which the caller then copies.
        objects = {self._catalog.step(value, WHOLE_OBJECT) for value in returned}
        edges = {
            cell: values
            for cell, values in state.edges.items()
            if not self._is_born_with(node.routine, cell)
            or self._catalog.step(cell, WHOLE_OBJECT) in objects
        }
        outcome = _Exit(State(edges, state.havoc), returned)
        if self._exits.get(node.routine) != outcome:
            self._exits[node.routine] = outcome
            for call_node in self._call_nodes[node.routine]:
                self._schedule(call_node._replace(is_return=True))

    def _return(self, node: _Node, state: State, invoke: Invoke) -> State | None:
        if invoke.is_later:
            return state
        functions = self._callees[Statement(node.routine, invoke.position)]
        targets = [invoke.bodies[function] for function in invoke.targets(functions)]
        callees = {callee for bodies in targets for callee in bodies}
        exits = [self._exits[callee] for callee in callees if callee in self._exits]
        if invoke.is_lost or not all(targets) or (functions and not targets):
            unfollowed = State({}, EVERY_CELL if invoke.is_lost else 0)
            exits.append(_Exit(unfollowed, invoke.unfollowed_result))
        mask_of = self._slice.mask_of
        written: State | None = None
        for outcome in exits:
            self._meter.spend(1 + len(outcome.state.edges) // 2)
            written = merge(written, outcome.state, mask_of)
        if written is None:
            return None
        state = state.with_havoc(written.havoc, mask_of)
        edges = dict(state.edges)
        for cell, values in written.edges.items():
            is_kept = KEPT in values
            edges[cell] = (values - ONLY_KEPT) | state.held(cell, mask_of) if is_kept else values
        after = State(edges, state.havoc)
        if invoke.result is None:
            return after
        result = NO_VALUES.union(*(outcome.result for outcome in exits))
        return self._store(after, frozenset({invoke.result}), result, weak=False)

    def _evaluate(self, node: _Node, state: State, path: Path) -> Values:
        values = path.known if path.root is None else frozenset({path.root})
        for step in path.steps:
            self._meter.spend(len(values) // 4)
            if step == LOAD:
                values = NO_VALUES.union(*(self._load(node, state, cell) for cell in values))
            else:
                values = frozenset(self._catalog.step(value, step) for value in values)
        return values

    def _load(self, node: _Node, state: State, cell: int) -> Values:
        if cell not in self._slice.tracked:
            return self._slice.stand_in(cell)
        values = state.held(cell, self._slice.mask_of)
        if HAVOC in values:
            return (values - ONLY_HAVOC - ONLY_KEPT) | self._memory.contents(cell)
        if KEPT in values:
            return (values - ONLY_KEPT) | self._at_entry(node, cell)
        return values

    def _is_born_with(self, routine: int, cell: int) -> bool:
        """Whether the cell is a variable that lives just as long as one run of the routine."""
        root, owner, _ = self._catalog.cells[cell]
        if owner != routine or is_heap(root) or self._memory.is_static(cell):
            return False
        return cell in self._slice.private or not self._slice.routines.is_recursive(routine)

    def _at_entry(self, node: _Node, cell: int) -> Values:
        """What the call nodes have brought so far. The node runs again when they bring more."""
        is_argument = self._catalog.cells[cell].member == ARGUMENT
        if not is_argument and self._is_born_with(node.routine, cell):
            return ONLY_NULL
        self._readers[node.routine, cell].add(node)
        if cell not in self._entries[node.routine]:
            self._demand(node.routine, cell)
        return self._entries[node.routine][cell]

    def _demand(self, routine: int, cell: int) -> None:
        _, owner, member = self._catalog.cells[cell]
        values = NO_VALUES
        if routine in self._entry_points or (member == ARGUMENT and routine in self._mains):
            values = self._memory.contents(cell)
        elif routine in self._mains and not self._is_born_with(owner, cell):
            values = self._slice.stores.initial(cell)
        self._entries[routine][cell] = values
        for call_node in self._call_nodes[routine]:
            self._schedule(call_node)
