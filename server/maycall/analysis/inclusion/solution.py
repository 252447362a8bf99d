"""A solved constraint graph, and the questions that it answers."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from maycall.analysis.allocators import Allocators
from maycall.analysis.inclusion.calls import CallGraphBuilder
from maycall.analysis.inclusion.contexts import Contexts, Sensitivity
from maycall.analysis.inclusion.embedding import Embedding
from maycall.analysis.inclusion.graph import ConstraintGraph
from maycall.analysis.inclusion.instances import Instance, Path
from maycall.analysis.inclusion.locations import MemoryObject, Place, Value
from maycall.analysis.inclusion.memory import LOST_BIT, Access, Memory
from maycall.analysis.inclusion.survey import Survey
from maycall.analysis.program import Program, Site
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Progress, Solver
from maycall.facts.model import Item
from maycall.facts.names import symbol_of
from maycall.limits import InclusionBudget


class Solution:
    """Making one does all the solving. An exception from `progress` leaves nothing behind.

    A question is about every context of its item, unless it gives the `chain` of calls into it.
    """

    def __init__(
        self,
        program: Program,
        coarse: Solver,
        sensitivity: Sensitivity,
        depth: int,
        budget: InclusionBudget,
        progress: Progress,
    ) -> None:
        self._coarse = coarse
        totals = accumulate(len(item.facts) for item in program.items())
        fits = all(total <= budget.facts for total in totals)
        self.program = program if fits else Program()  # as much as deeper analyses may read
        self._survey = Survey(self.program, lambda: progress(0, budget.steps))
        self.members = self._survey.members
        self.graph = graph = ConstraintGraph()
        self._memory = Memory(graph, self._survey)
        contexts = Contexts(sensitivity, depth, Allocators(program))
        self._builder = CallGraphBuilder(self._memory, contexts, coarse, budget)
        self.entries = self._builder.entries  # the functions that outside code may call

        def may_go_on() -> bool:
            progress(min(graph.steps, budget.steps), budget.steps)
            return graph.steps < budget.steps

        self.complete = fits and self._builder.solve(may_go_on)
        self._solved_nodes = len(graph)
        self._unsettled = set() if self.complete else self._give_up()
        self._merged = graph.reached_from(self._builder.merged, lambda watcher: watcher.derived())
        graph.freeze()

    def values(self, item: Item, name: str, chain: Sequence[Site] = ()) -> frozenset[Value]:
        return self._decode(self._bits(item, name, chain))

    def named_values(self, item: Item, name: str) -> frozenset[Value]:
        """The same for a reader: `&s.inner` is that member, though it acts as `&s`."""
        return frozenset(self._memory.decode(self._bits(item, name)))

    def count(self, item: Item, name: str) -> int:
        """How many values the name has, at a small part of the cost of listing them."""
        return self._bits(item, name).bit_count()

    def functions(self, item: Item, name: str, chain: Sequence[Site] = ()) -> frozenset[str]:
        bits = self._bits(item, name, chain) & self._memory.functions
        return frozenset(map(str, self._memory.decode(bits)))

    def may_be(self, item: Item, name: str, value: Value, chain: Sequence[Site] = ()) -> bool:
        return bool(self._bits(item, name, chain) & self._memory.bit(value))

    def places(self, item: Item, name: str) -> frozenset[Place]:
        """The places that a name denotes."""
        path = Path.of(name)
        if not path.pointer:
            return frozenset(instance.place(path) for instance in self._instances(item))
        places = self._memory.places_in(self._bits(item, path.pointer))
        if not path.last_step:
            return frozenset(places)
        return frozenset(self.members.step(place, path.last_step) for place in places)

    def contents(self, place: Place) -> frozenset[Value]:
        port = self._memory.port(Access.READ, place)
        return self._decode(self._union([port]))

    def callees(self, site: Site) -> frozenset[str]:
        """The addresses of the functions that a call of any kind passes its arguments to."""
        item, call = site
        if call.is_direct:
            return frozenset({call.callee})
        functions = self.functions(item, call.callee)
        if self._bits(item, call.callee) & LOST_BIT or not self.is_settled(item, call.callee):
            functions |= self._coarse.resolve(site).functions
        return frozenset(function for function in functions if may_bind(function, call.signature))

    def bodies(self, site: Site) -> list[Item]:
        symbols = sorted({symbol_of(function) for function in self.callees(site)})
        return [body for symbol in symbols for body in self._survey.definitions(symbol)]

    def is_addressed(self, holder: MemoryObject) -> bool:
        return self._survey.is_exposed(holder)

    def is_single(self, place: Place) -> bool:
        """The place is one cell of memory (for a local, one in each activation of its function)."""
        return self.complete and self._embedding.is_single(place)

    def is_settled(self, item: Item, name: str) -> bool:
        """The name has all its values. It may not if the budget of steps ran out."""
        return self.complete or not self._touches(self._unsettled, item, name, ())

    def is_merged(self, item: Item, name: str, chain: Sequence[Site] = ()) -> bool:
        """The name's value came through a function whose contexts there was no budget for."""
        return bool(self._merged) and self._touches(self._merged, item, name, chain)

    @cached_property
    def _embedding(self) -> Embedding:
        return Embedding(self._survey, self.places)

    def _give_up(self) -> set[int]:
        """Drop the work that is left, and find every node that it could have added to."""
        seeds = [*self.graph.abandon(), *self._builder.unbound()]
        self._memory.spread_anywhere()
        self._builder.spread_any_parameter()
        return self.graph.reached_from(seeds, lambda watcher: watcher.affected())

    def _touches(self, influenced: set[int], item: Item, name: str, chain: Sequence[Site]) -> bool:
        nodes = (instance.node(name) for instance in self._instances(item, chain))
        return any(n >= self._solved_nodes or self.graph.find(n) in influenced for n in nodes)

    def _decode(self, bits: int) -> frozenset[Value]:
        values = self._memory.decode(bits)
        return frozenset(v if isinstance(v, str) else self.members.address(v) for v in values)

    def _bits(self, item: Item, name: str, chain: Sequence[Site] = ()) -> int:
        return self._union([instance.node(name) for instance in self._instances(item, chain)])

    def _union(self, nodes: list[int]) -> int:
        # A name that no fact holds has only now been given its nodes.
        self.graph.solve(lambda: True)
        bits = 0
        for node in nodes:
            bits |= self.graph.set_of(node)
        return bits

    def _instances(self, item: Item, chain: Sequence[Site] = ()) -> Iterable[Instance]:
        everywhere = self._builder.instances_of(item)
        if not chain:
            return everywhere
        reached = set(self._builder.instances_of(chain[0].item))
        for site in chain:
            callers = (instance for instance in reached if instance.item is site.item)
            reached = {callee for caller in callers for callee in caller.callees.get(site.call, ())}
        return [instance for instance in everywhere if instance in reached] or everywhere
