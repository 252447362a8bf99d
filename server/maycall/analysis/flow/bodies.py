"""The control-flow graph of a function, cut down to the statements of a slice."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Final, NamedTuple

import networkx

from maycall.analysis.flow.cells import (
    ARGUMENT,
    FROM_OUTSIDE,
    LOAD,
    LOST_OBJECT,
    NO_VALUES,
    ONLY_VAGUE,
    OUTSIDE_OBJECT,
    Path,
    Values,
)
from maycall.analysis.flow.routines import SETJMP, Statement
from maycall.analysis.flow.slicing import Read, Slice, argument_indexes, argument_read, result_read
from maycall.analysis.flow.state import EVERY_CELL
from maycall.analysis.program import Site
from maycall.facts.model import CARRIER, CODE, EXIT, Assign, Call
from maycall.facts.names import RETURN, VARIADIC, is_function, symbol_of

ENTRY_NODE: Final = 0


class Move(NamedTuple):
    target: Path
    source: Path
    weak: bool = False


class Invoke(NamedTuple):
    position: int
    callee: Path
    bodies: dict[int, tuple[int, ...]]  # of each function that it may call; none if it is not here
    arguments: tuple[Path | None, ...]  # None for one that does not matter
    result: int | None  # the cell that receives it, if that matters
    unfollowed_result: Values  # what it returns if it is not followed
    is_lost: bool  # it may reach unknown code
    is_later: bool
    pointer: Path | None  # where the callee is loaded from, if it cannot change during the call

    def targets(self, values: Values) -> list[int]:
        """The functions that it calls if the callee has these values."""
        if LOST_OBJECT in values:
            return list(self.bodies)
        return sorted(values & self.bodies.keys())

    def passed(self, indexes: slice) -> list[Path]:
        """The arguments for one parameter. A library passes its own if its model has none."""
        return [path for path in self.arguments[indexes] if path] or [Path(None, (), FROM_OUTSIDE)]


class Interrupt(NamedTuple):
    """Part of a call runs, and then `longjmp` leaves it."""

    modifies: int


class Probe(NamedTuple):
    value: Path


Operation = Move | Invoke | Interrupt | Probe | None


class Body(NamedTuple):
    """Nodes are numbered in reverse postorder."""

    operations: tuple[Operation, ...]
    successors: tuple[tuple[int, ...], ...]
    joins: frozenset[int]
    exit: int | None  # None if it never returns
    arguments: dict[int, slice]  # which of the caller's arguments each argument cell takes
    result: Path | None


class Bodies:
    """Builds each graph when it is first needed."""

    def __init__(self, chosen: Slice) -> None:
        self.slice = chosen
        self._built: dict[int, Body] = {}

    def __getitem__(self, routine: int) -> Body:
        if routine not in self._built:
            self._built[routine] = _Builder(self.slice, routine).build()
        return self._built[routine]


class _Builder:
    def __init__(self, chosen: Slice, routine: int) -> None:
        self._slice = chosen
        self._memory = chosen.memory
        self._routines = chosen.routines
        self._routine = routine
        self._item = chosen.routines.owners[routine]
        self._function = chosen.routines.functions[routine]
        self._graph: networkx.DiGraph[int] = networkx.DiGraph()
        self._operations: list[Operation] = []
        self._landings: list[int] = []  # the points just after each `setjmp`
        self._interruptions: list[tuple[int, int]] = []  # a point, and what may then be written
        calls = (call for _, call in chosen.routines.calls(routine))
        self._sets_jump = any(symbol_of(call.callee) in SETJMP for call in calls)

    def build(self) -> Body:
        arguments: dict[int, slice] = {}
        last = self._add(None)
        for parameter in filter(None, (*self._function.parameters, VARIADIC)):
            cell = self._memory.variable(self._item, parameter)
            if cell in self._slice.tracked:
                passed = self._memory.catalog.step(cell, ARGUMENT)
                arguments[passed] = argument_indexes(self._function.parameters, parameter)
                last = self._add(Move(Path(cell), Path(passed, (LOAD,))), last)
        end = self._add_blocks(last)
        self._add_jumps()
        self._skip_empty_nodes(end)

        order = list(networkx.dfs_postorder_nodes(self._graph, ENTRY_NODE))[::-1]
        numbers = {node: number for number, node in enumerate(order)}
        result = None
        if (self._routine, RETURN) in self._slice.reads:
            result = self._slice.value_path(result_read(self._routine, self._function.kinds))
        return Body(
            tuple(self._operations[node] for node in order),
            tuple(tuple(sorted(numbers[n] for n in self._graph[node])) for node in order),
            frozenset(numbers[node] for node in order if self._graph.in_degree(node) > 1),
            numbers.get(end),
            arguments,
            result,
        )

    def _add(self, operation: Operation, after: int | None = None) -> int:
        node = len(self._operations)
        self._operations.append(operation)
        self._graph.add_node(node)
        if after is not None:
            self._graph.add_edge(after, node)
        return node

    def _add_blocks(self, entry: int) -> int:
        spans, edges = self._item.spans()
        heads = [self._add(None) for _ in spans]
        tails = [self._add_block(span, head) for span, head in zip(spans, heads, strict=True)]
        tails = [self._add_probe(Statement(self._routine, ~n), end) for n, end in enumerate(tails)]
        self._graph.add_edge(entry, heads[0])
        self._graph.add_edges_from((tails[source], heads[target]) for source, target in edges)
        end = Statement(self._routine, len(self._item.facts))
        return self._add(None, self._add_probe(end, tails[EXIT]))

    def _add_block(self, span: range, last: int) -> int:
        for position in span:
            statement, fact = Statement(self._routine, position), self._item.facts[position]
            last = self._add_probe(statement, last)
            if isinstance(fact, Assign):
                last = self._add_assignment(statement, fact, last)
                continue
            last = self._add_call(statement, fact, range(span.start, position), last)
            if self._routines.never_returns(statement, fact):
                last = self._add(None)
        return last

    def _add_probe(self, statement: Statement, last: int) -> int:
        probe = self._slice.scope.probe
        if probe is None or probe[0] != statement:
            return last
        return self._add(
            Probe(self._slice.value_path(Read(self._routine, probe[1], CARRIER))), last
        )

    def _is_needed(self, statement: Statement) -> bool:
        return not self._slice.tracked.isdisjoint(self._slice.writes.get(statement, ()))

    def _add_assignment(self, statement: Statement, fact: Assign, last: int) -> int:
        if not self._is_needed(statement):
            return last
        source = self._slice.value_path(Read(self._routine, fact.source, fact.kind))
        last = self._add(Move(self._target(fact.target), source, fact.weak), last)
        if self._routines.jumps_at_any_time:
            self._interruptions.append((last, 0))
        return last

    def _target(self, name: str) -> Path:
        """The path to a store's cells. The pre-analysis stands in for a pointer not followed."""
        if "*" in name:
            pointer = Read(self._routine, name[: name.rindex(" *")], CARRIER)
            if self._slice.value_path(pointer).root is None:
                return Path(None, known=self._memory.cells(self._item, name) | ONLY_VAGUE)
        return self._memory.place_path(self._item, name)

    def _add_call(self, statement: Statement, call: Call, before: range, last: int) -> int:
        if self._sets_jump:
            self._interruptions.append((last, self._modifies(statement)))
        if self._is_invoked(statement, call):
            invoke = self._invoke(statement, call, before)
            if call.via and not call.later:
                last = self._add(None, last)
                self._graph.add_edge(self._add(invoke, last), last)
            else:
                last = self._add(invoke, last)
        for argument, member in sorted(self._slice.handed_over.get(statement, ())):
            last = self._add(self._outside_write(argument, member), last)
        if call.is_direct and symbol_of(call.callee) in SETJMP:
            last = self._add(None, last)
            self._landings.append(last)
        return last

    def _outside_write(self, argument: str, member: int) -> Move:
        pointer = self._slice.value_path(Read(self._routine, argument, CARRIER))
        written = ONLY_VAGUE
        if argument.endswith(" &"):
            written |= self._memory.wildcards(self._item, argument[:-2]) & {OUTSIDE_OBJECT}
        target = pointer._replace(steps=(*pointer.steps, member))
        return Move(target, Path(None, known=written), weak=True)

    def _modifies(self, call: Statement) -> int:
        mask = EVERY_CELL if self._slice.is_lost(call) else 0
        for callee in self._routines.callees[call]:
            mask |= self._slice.modifies.get(callee, 0)
        return mask

    def _is_invoked(self, statement: Statement, call: Call) -> bool:
        if not call.is_direct or self._is_needed(statement):
            return True
        callees = self._routines.callees[statement]
        return self._slice.scope.across_calls and not self._slice.active.isdisjoint(callees)

    def _invoke(self, statement: Statement, call: Call, before: range) -> Invoke:
        racing = 0
        for nested in self._calls_in_arguments(call, before):
            racing |= self._modifies(nested)

        def operand(read: Read) -> Path | None:
            if (read.routine, read.name) not in self._slice.reads or (call.via and not read.name):
                return None
            # C does not say whether it is read before or after the calls among the arguments.
            if racing and racing & self._slice.mask_read(read):
                return Path(None, known=self._slice.at_any_time(read))
            return self._slice.value_path(read)

        reads = (argument_read(self._routine, call, i) for i in range(len(call.arguments)))
        called = Read(self._routine, call.callee, CODE)
        callee = operand(called) or Path(None, known=self._slice.at_any_time(called))
        result, unfollowed = None, NO_VALUES
        if self._is_needed(statement):
            result = self._memory.variable(self._item, call.result)
            unfollowed = self._slice.at_any_time(Read(self._routine, call.result, call.kinds[0]))
        is_steady = callee.root is not None and self._routine not in self._routines.unordered
        return Invoke(
            statement.position,
            callee,
            self._bodies(statement, call),
            tuple(map(operand, reads)),
            result,
            unfollowed,
            self._slice.is_lost(statement),
            call.later,
            Path(callee.root, callee.steps[:-1]) if is_steady and callee.steps else None,
        )

    def _calls_in_arguments(self, call: Call, before: range) -> Iterator[Statement]:
        facts = self._item.facts
        for position in takewhile(lambda earlier: facts[earlier].at > call.at, reversed(before)):
            if isinstance(facts[position], Call):
                yield Statement(self._routine, position)

    def _bodies(self, statement: Statement, call: Call) -> dict[int, tuple[int, ...]]:
        if not self._slice.scope.across_calls:
            return {}
        callees = self._routines.callees[statement]
        if is_function(call.callee):
            return {self._memory.function(call.callee): callees}
        by_symbol: dict[str, tuple[int, ...]] = {}
        for callee in callees:
            symbol = self._routines.functions[callee].symbol
            by_symbol[symbol] = (*by_symbol.get(symbol, ()), callee)
        return {
            self._memory.function(address): by_symbol.get(symbol_of(address), ())
            for address in sorted(self._memory.solution.callees(Site(self._item, call)))
        }

    def _add_jumps(self) -> None:
        """Any call that follows a `setjmp` may end in a `longjmp` back to it."""
        for landing in self._landings:
            later = networkx.descendants(self._graph, landing) | {landing}
            for node, modifies in dict.fromkeys(self._interruptions):
                if node in later:
                    jump = self._add(Interrupt(modifies) if modifies else None, node)
                    self._graph.add_edge(jump, landing)

    def _skip_empty_nodes(self, end: int) -> None:
        graph = self._graph
        for node, operation in enumerate(self._operations):
            if operation is not None or node in (ENTRY_NODE, end):
                continue
            sources = [source for source in graph.pred[node] if source != node]
            targets = [target for target in graph.succ[node] if target != node]
            if len(sources) * len(targets) <= len(sources) + len(targets):
                graph.remove_node(node)
                graph.add_edges_from((source, target) for source in sources for target in targets)
