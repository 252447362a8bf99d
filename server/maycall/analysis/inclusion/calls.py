"""The call graph, grown while the constraints are solved.

A function gets its constraints when a call first reaches it in some context. Solving starts from
the functions that only outside code can call, and ends by entering, as if from outside, whichever
functions no call has reached.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Final

from maycall import limits
from maycall.analysis.inclusion.contexts import SHARED, Contexts
from maycall.analysis.inclusion.graph import Watcher
from maycall.analysis.inclusion.instances import Instance, Path
from maycall.analysis.inclusion.locations import Context
from maycall.analysis.inclusion.memory import LOST_BIT, OUTSIDE_BIT, Memory
from maycall.analysis.program import Site
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Solver
from maycall.facts.model import CARRIER, CODE, NO_POINTER, Assign, Call, Function, Item
from maycall.facts.names import RETURN, VARIADIC, symbol_of
from maycall.limits import InclusionBudget

ENTRY_NAMES: Final = ("main", "wmain", "WinMain", "wWinMain")


class CallGraphBuilder:
    def __init__(
        self, memory: Memory, contexts: Contexts, coarse: Solver, budget: InclusionBudget
    ) -> None:
        self.memory = memory
        self.contexts = contexts
        self.coarse = coarse
        self.instances: dict[Item, dict[Context, Instance]] = {}
        self.entries: set[Item] = set()
        self.merged: list[int] = []  # nodes where contexts that should be apart were not
        self.any_parameter = memory.graph.node()  # holds nothing; see `spread_any_parameter`
        self._survey = memory.survey
        self._graph = memory.graph
        self._clones_left = budget.cloned_facts
        self._unbuilt: deque[Instance] = deque()
        self._undispatched: list[Dispatch] = []
        self._handed_out = self._graph.node()
        self._graph.watch(self._handed_out, HandedOut(self))

    def solve(self, may_go_on: Callable[[], bool]) -> bool:
        """False if stopped early. Even then every function has its constraints."""
        finished = True
        for item in self._survey.items:
            if item.function is None:
                self._instance(item, SHARED)
        for roots in self._stages():
            for item in roots:
                self.enter(item)
                self._build(may_go_on)
            finished = finished and self._settle(may_go_on)
        return finished

    def instances_of(self, item: Item) -> Iterable[Instance]:
        """An item that is not in the program, such as a probe, has one with no constraints."""
        if item not in self.instances:
            self.instances[item] = {SHARED: Instance(self.memory, item, SHARED)}
        return self.instances[item].values()

    def unbound(self) -> Iterator[int]:
        """The nodes that calls still waiting for a receiver would have added to."""
        for dispatch in self._undispatched:
            yield from dispatch.affected()

    def enter(self, item: Item) -> None:
        """Let outside code call the function."""
        if item in self.entries or item.function is None:
            return
        self.entries.add(item)
        instance = self._instance(item, SHARED)
        for parameter in _pointer_parameters(item.function):
            self._graph.add(instance.node(parameter), OUTSIDE_BIT)
        if item.function.kinds.startswith(CODE):
            self._graph.connect(instance.node(RETURN), self._handed_out)

    def call(self, caller: Instance, call: Call, symbol: str) -> None:
        bodies = self._survey.definitions(symbol)
        if not bodies:
            self.call_outside(caller, call, symbol)
        for body in bodies:
            assert body.function is not None
            position = self.contexts.receiver_of(call, body.function)
            if position is None:
                self.bind(caller, call, body, self.contexts.for_call(caller, call, body.function))
            else:
                dispatch = Dispatch(self, caller, call, body, position)
                self._graph.watch(caller.node(call.arguments[position]), dispatch)
                self._undispatched.append(dispatch)

    def bind(
        self, caller: Instance, call: Call, body: Item, context: Context, receiver: int = -1
    ) -> Instance:
        """Pass the arguments, all but the one at position `receiver`, and take the result."""
        function = body.function
        assert function is not None
        callee = self._instance(body, context)
        callees = caller.callees.setdefault(call, set())
        if callee in callees:
            return callee
        callees.add(callee)
        if callee.context != context:
            self.note_merged(callee)
        for position, argument in enumerate(call.arguments):
            if position < len(function.parameters):
                parameter = function.parameters[position]
            else:
                parameter = VARIADIC if function.variadic else ""
            if not parameter or position == receiver:
                continue
            if argument:
                self._graph.connect(caller.node(argument), callee.node(parameter))
        if call.via:
            self._fill_from_library(call, callee, function)
        if call.result:
            self._graph.connect(callee.node(RETURN), caller.store(call.result))
        return callee

    def note_merged(self, instance: Instance) -> None:
        assert instance.item.function is not None
        names = (RETURN, *_pointer_parameters(instance.item.function))
        self.merged += map(instance.node, names)

    def call_outside(self, caller: Instance, call: Call, symbol: str) -> None:
        """Stand in for a function whose body is not here."""
        graph = self._graph
        if call.result:
            graph.add(caller.store(call.result), OUTSIDE_BIT)
        for argument, kind in zip(call.arguments, call.kinds[1:], strict=False):
            if not argument:
                continue
            if kind == CODE:
                if not any(isinstance(f, Call) and f.via == symbol for f in caller.item.facts):
                    graph.connect(caller.node(argument), self._handed_out)
            elif kind == CARRIER and call.result and call.kinds.startswith(CARRIER):
                graph.connect(caller.node(argument), caller.store(call.result))
            if argument.endswith(" &") and self._may_be_filled(argument[:-2]):
                graph.add(caller.store(argument[:-2]), OUTSIDE_BIT)

    def spread_any_parameter(self) -> None:
        """Lead `any_parameter` to all that a call not yet bound could pass to. It holds nothing."""
        by_receiver = self.contexts.sensitivity == "object"
        for item, instances in self.instances.items():
            if item.function and (item.function.symbol in self._survey.taken or by_receiver):
                for instance in instances.values():
                    for parameter in _pointer_parameters(item.function):
                        self._graph.connect(self.any_parameter, instance.node(parameter))

    def _may_be_filled(self, place: str) -> bool:
        step, members = Path.of(place).last_step, self._survey.members
        return not step or members.holds_pointer(members.canonical(step))

    def _fill_from_library(self, call: Call, callee: Instance, function: Function) -> None:
        """A library passes its own values for the parameters that its model leaves out."""
        for position, parameter in enumerate(function.parameters):
            passed = position < len(call.arguments) and call.arguments[position]
            if parameter and not passed and function.kinds[position + 1] != NO_POINTER:
                self._graph.add(callee.node(parameter), OUTSIDE_BIT)

    def _stages(self) -> Iterator[Iterable[Item]]:
        survey = self._survey
        functions = [(item, item.function) for item in survey.items if item.function]
        is_library = not any(survey.definitions(name) for name in ENTRY_NAMES)
        yield (
            item
            for item, function in functions
            if function.runs_itself
            or function.symbol in ENTRY_NAMES
            or (is_library and "@" not in function.symbol)
            or not (function.symbol in survey.called or function.symbol in survey.taken)
        )
        yield [
            item
            for item, function in functions
            if item not in self.instances and function.symbol not in survey.called
        ]
        yield (item for item, _ in functions if item not in self.instances)

    def _settle(self, may_go_on: Callable[[], bool]) -> bool:
        while True:
            self._build(may_go_on)
            if not self._graph.solve(may_go_on):
                self._build(may_go_on)
                return False
            if self._unbuilt:
                continue
            if not self._undispatched:
                return True
            waiting, self._undispatched = self._undispatched, []
            for dispatch in waiting:
                dispatch.bind_if_null()

    def _instance(self, item: Item, context: Context) -> Instance:
        instances = self.instances.setdefault(item, {})
        if context not in instances and context != SHARED and instances:
            if self._clones_left <= 0:
                context = SHARED
            self._clones_left -= len(item.facts) + 1
        if context not in instances:
            instances[context] = Instance(self.memory, item, context)
            self._unbuilt.append(instances[context])
        return instances[context]

    def _build(self, may_go_on: Callable[[], bool]) -> None:
        while self._unbuilt:
            self._graph.check(may_go_on)  # to be cancelled by: the budget does not stop building
            instance = self._unbuilt.popleft()
            for fact in instance.item.facts:
                if isinstance(fact, Assign):
                    instance.assign(fact)
                elif fact.is_direct:
                    self.call(instance, fact, symbol_of(fact.callee))
                else:
                    self._graph.watch(
                        instance.node(fact.callee), IndirectCall(self, instance, fact)
                    )


class IndirectCall(Watcher):
    """A call through a pointer, or by a library function. It watches the value called."""

    __slots__ = ("_builder", "_call", "_called", "_caller")

    def __init__(self, builder: CallGraphBuilder, caller: Instance, call: Call) -> None:
        self._builder = builder
        self._caller = caller
        self._call = call
        self._called: set[str] = set()

    def notice(self, gained: int) -> None:
        builder, caller, call = self._builder, self._caller, self._call
        memory = builder.memory
        functions = [str(function) for function in memory.decode(gained & memory.functions)]
        if gained & LOST_BIT:
            functions += sorted(builder.coarse.resolve(Site(caller.item, call)).functions)
        if gained & (OUTSIDE_BIT | LOST_BIT) and call.result:
            memory.graph.add(caller.store(call.result), gained & (OUTSIDE_BIT | LOST_BIT))
        memory.graph.steps += len(functions)
        for function in functions:
            symbol = symbol_of(function)
            if symbol not in self._called and may_bind(function, call.signature):
                self._called.add(symbol)
                builder.call(caller, call, symbol)

    def affected(self) -> Iterator[int]:
        yield self._builder.any_parameter
        if self._call.result:
            yield self._caller.store(self._call.result)


class Dispatch(Watcher):
    """A call that enters one context for each target of its receiver, which it watches."""

    __slots__ = ("_body", "_builder", "_call", "_caller", "_position")

    def __init__(
        self, builder: CallGraphBuilder, caller: Instance, call: Call, body: Item, position: int
    ) -> None:
        self._builder = builder
        self._caller = caller
        self._call = call
        self._body = body
        self._position = position

    def notice(self, gained: int) -> None:
        builder = self._builder
        if self.seen.bit_count() > limits.RECEIVERS:
            callee = self._enter(SHARED, gained)
            if (self.seen ^ gained).bit_count() <= limits.RECEIVERS:
                builder.note_merged(callee)
            return
        for receiver in builder.memory.decode(gained):
            self._enter(builder.contexts.for_receiver(receiver), builder.memory.bit(receiver))

    def bind_if_null(self) -> None:
        """A receiver that points nowhere chooses no context, and yet the function runs."""
        if not self.seen:
            self._enter(SHARED, 0)

    def affected(self) -> Iterator[int]:
        yield self._builder.any_parameter
        if self._call.result:
            yield self._caller.store(self._call.result)

    def _enter(self, context: Context, receivers: int) -> Instance:
        function = self._body.function
        assert function is not None
        callee = self._builder.bind(self._caller, self._call, self._body, context, self._position)
        parameter = function.parameters[self._position]
        if receivers and parameter:
            self._builder.memory.graph.add(callee.node(parameter), receivers)
        return callee


class HandedOut(Watcher):
    """Outside code may call every function whose address it is given."""

    __slots__ = ("_builder",)

    def __init__(self, builder: CallGraphBuilder) -> None:
        self._builder = builder

    def notice(self, gained: int) -> None:
        memory = self._builder.memory
        for function in memory.decode(gained & memory.functions):
            for body in memory.survey.definitions(symbol_of(str(function))):
                self._builder.enter(body)

    def affected(self) -> Iterable[int]:
        return (self._builder.any_parameter,)


def _pointer_parameters(function: Function) -> list[str]:
    kinds = function.kinds[1:]
    pairs = zip(function.parameters, kinds, strict=False)
    names = [parameter for parameter, kind in pairs if parameter and kind != NO_POINTER]
    return [*names, VARIADIC] if function.variadic else names
