"""The functions of the program, the calls that the pre-analysis allows, and the entry points."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Final, NamedTuple

import networkx

from maycall.analysis.flow.budget import Meter
from maycall.analysis.flow.cells import Catalog
from maycall.analysis.inclusion.calls import ENTRY_NAMES
from maycall.analysis.inclusion.locations import names_in
from maycall.analysis.inclusion.solution import Solution
from maycall.analysis.program import Program, Site, place_of_item, sites_of
from maycall.facts.model import EXIT, Call, Function, Item
from maycall.facts.names import is_function, symbol_of

SETJMP: Final = frozenset(
    {"setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "__builtin_setjmp", "getcontext"}
)
_LONGJMP: Final = frozenset(
    {"longjmp", "_longjmp", "siglongjmp", "__longjmp_chk", "__builtin_longjmp"}
)
_NEVER_RETURN: Final = _LONGJMP | {
    *("abort", "exit", "_exit", "_Exit", "quick_exit", "pthread_exit", "thrd_exit"),
    *("__assert_fail", "__builtin_trap", "__builtin_unreachable"),
}


class Statement(NamedTuple):
    routine: int
    position: int  # among the function's facts


class Routines:
    """A routine is one definition of a function, known by its number."""

    def __init__(
        self, program: Program, solution: Solution, catalog: Catalog, meter: Meter
    ) -> None:
        self.numbers = _number_items(program, catalog)
        self.owners = {number: item for item, number in self.numbers.items()}
        self.functions: dict[int, Function] = {
            number: item.function for item, number in self.numbers.items() if item.function
        }
        self.callees: dict[Statement, tuple[int, ...]] = {}
        self.callers: dict[int, list[Statement]] = {routine: [] for routine in self.functions}
        self._statements: dict[tuple[int, int], Statement] = {}
        self._graph: networkx.DiGraph[int] = networkx.DiGraph()
        self._graph.add_nodes_from(self.functions)
        started_later = self._link(solution, meter)

        condensed = networkx.condensation(self._graph)
        top_down = networkx.topological_sort(condensed)
        # Callees come before their callers.
        self.components = [sorted(condensed.nodes[node]["members"]) for node in top_down][::-1]
        self.ranks = {r: rank for rank, members in enumerate(self.components) for r in members}

        self.mains = [r for r, function in self.functions.items() if function.symbol in ENTRY_NAMES]
        at_any_time = started_later | self._run_by_outside_code(solution)
        self.exported = self._exported(at_any_time)
        # These are entered with any memory.
        self.entries = sorted({*at_any_time, *self.exported, *self._with_hidden_callers(solution)})
        # A test's `main` shows one order in which to call a library. Its users have others.
        programs = {self.owners[main].file for main in self.mains}
        if programs:
            at_any_time |= {r for r in self.exported if self.owners[r].file not in programs}
        self.unordered = _closure(at_any_time, self._graph.successors)
        self.jumps_at_any_time = any(
            call.is_direct and symbol_of(call.callee) in _LONGJMP
            for routine in _closure(started_later, self._graph.successors)
            for _, call in self.calls(routine)
        )
        self._never_returning: set[int] = set()
        for component in self.components:
            meter.spend(len(component))
            self._never_returning.update(r for r in component if not self._may_return(r))

    def calls(self, routine: int) -> Iterator[tuple[Statement, Call]]:
        for position, fact in enumerate(self.owners[routine].facts):
            if isinstance(fact, Call):
                yield Statement(routine, position), fact

    def site(self, statement: Statement) -> Site:
        item = self.owners[statement.routine]
        call = item.facts[statement.position]
        assert isinstance(call, Call)
        return Site(item, call)

    def statement(self, site: Site) -> Statement | None:
        routine = self.numbers.get(site.item)
        if routine not in self.functions:
            return None
        # One macro can make equal calls, so a call is looked for by identity first.
        equal = (statement for statement, call in self.calls(routine) if call == site.call)
        return self._statements.get((routine, id(site.call))) or next(equal, None)

    def called_by(self, routine: int) -> Iterable[int]:
        return self._graph.successors(routine)

    def with_callers(self, routines: Iterable[int]) -> set[int]:
        return _closure(routines, self._graph.predecessors)

    def is_recursive(self, routine: int) -> bool:
        cycle = self.components[self.ranks[routine]]
        return len(cycle) > 1 or self._graph.has_edge(routine, routine)

    def never_returns(self, statement: Statement, call: Call) -> bool:
        if not call.is_direct:
            return False
        if callees := self.callees[statement]:
            return self._never_returning.issuperset(callees)
        return symbol_of(call.callee) in _NEVER_RETURN

    def _link(self, solution: Solution, meter: Meter) -> set[int]:
        """Record every call, and return the routines that some call starts for later."""
        started_later: set[int] = set()
        for routine in self.functions:
            for statement, call in self.calls(routine):
                bodies = solution.bodies(Site(self.owners[routine], call))
                callees = tuple(sorted({self.numbers[body] for body in bodies}))
                meter.spend(1 + len(callees))
                self.callees[statement] = callees
                self._statements[routine, id(call)] = statement
                if call.later:
                    started_later.update(callees)
                    continue
                for callee in callees:
                    self.callers[callee].append(statement)
                    self._graph.add_edge(routine, callee)
        return started_later

    def _run_by_outside_code(self, solution: Solution) -> set[int]:
        """Constructors, interrupt handlers, and callbacks of code that has no model."""
        taken = {symbol_of(name) for item in self.numbers for name in _functions_taken(item)}
        return {
            routine
            for routine, function in self.functions.items()
            if function.runs_itself
            or (function.symbol in taken and self.owners[routine] in solution.entries)
        }

    def _exported(self, at_any_time: set[int]) -> list[int]:
        """The external functions that no program here uses: all of them, in a library."""
        roots = [*self.mains, *at_any_time] if self.mains else []
        used = _closure(roots, self._graph.successors)
        return [
            r
            for r, function in self.functions.items()
            if r not in used and "@" not in function.symbol
        ]

    def _with_hidden_callers(self, solution: Solution) -> Iterator[int]:
        """Functions that most likely run, called by a macro or by code that was not understood.

        Compilers warn of an unused static function, so one is rare except in a header.
        """
        for item, number in self.numbers.items():
            if not item.function:
                bodies = (body for site in sites_of(item) for body in solution.bodies(site))
                yield from map(self.numbers.__getitem__, bodies)
            elif item in solution.entries and item.file.endswith(".c"):
                if not self.callers[number] and number not in self.mains:
                    yield number

    def _may_return(self, routine: int) -> bool:
        last = {id(call) for s, call in self.calls(routine) if self.never_returns(s, call)}
        if not last:
            return True
        blocks = self.owners[routine].blocks()

        def successors(block: int) -> list[int]:
            is_cut = any(id(fact) in last for fact in blocks[block].facts)
            return [] if is_cut else blocks[block].successors

        return EXIT in _closure([0], successors)


def _number_items(program: Program, catalog: Catalog) -> dict[Item, int]:
    items = (item for item in program.items() if item.function or item.facts)
    seen: Counter[tuple[str, str]] = Counter()
    numbers: dict[Item, int] = {}
    for item in sorted(items, key=place_of_item):
        name = item.file, item.function.symbol if item.function else ""
        numbers[item] = catalog.owner_number(*name, seen[name])
        seen[name] += 1
    return numbers


def _functions_taken(item: Item) -> Iterable[str]:
    names = Counter(filter(is_function, names_in(item)))
    return names - Counter(f.callee for f in item.facts if isinstance(f, Call) and f.is_direct)


def _closure(start: Iterable[int], neighbours: Callable[[int], Iterable[int]]) -> set[int]:
    found = set(start)
    work = list(found)
    while work:
        for neighbour in neighbours(work.pop()):
            if neighbour not in found:
                found.add(neighbour)
                work.append(neighbour)
    return found
