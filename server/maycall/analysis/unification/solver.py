"""Keeps the engine's constraints equal to those of the program's items."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from maycall import limits
from maycall.analysis.compatibility import Compatibility
from maycall.analysis.program import Change, Program, Site, sites_of
from maycall.analysis.signatures import may_bind
from maycall.analysis.solver import Gap, Pointee, Resolution, Solver
from maycall.analysis.unification import differences
from maycall.analysis.unification.classes import EquivalenceClass, Hub, Label, Node, members
from maycall.analysis.unification.engine import Engine
from maycall.analysis.unification.policies import (
    Cells,
    FieldPolicy,
    add_constraints,
    remove_constraints,
)
from maycall.facts.marks import is_mark
from maycall.facts.model import Assign, Item
from maycall.facts.names import (
    UNKNOWN_RECORD,
    function_address,
    is_function,
    is_local,
    subject_of,
    symbol_of,
)
from maycall.facts.values import IF_DEFINED


class UnificationSolver(Solver):
    def __init__(self, program: Program, policy: FieldPolicy) -> None:
        self.program = program
        self.policy = policy
        self.changes = 0  # constraints added or removed
        self.compatibility = Compatibility(program.conversions, policy.shares_functions)
        self._addresses: dict[tuple[EquivalenceClass, str], frozenset[str]] = {}
        self._hub_sites: dict[str, dict[str, list[Site]]] = {}  # by file, then by cell
        self._join_overlaps()
        self._solve_afresh()

    def update(self, change: Change) -> None:
        for file in change.files:
            self._hub_sites.pop(file, None)
        outlines = [bundle.outline for bundle in (*change.old_bundles, *change.new_bundles)]
        if any(outline.conversions for outline in outlines):
            for signature in self.compatibility.set_conversions(self.program.conversions):
                self._addresses = {}
                self.engine.rebind(signature)
        if not self.policy.shares_functions:
            self._apply(differences.of_bundles(change.old_bundles, change.new_bundles))
        elif any(each.overlaps for each in outlines) and self._join_overlaps():
            self._solve_afresh()
        else:
            self._apply(differences.of_items(change.removed, change.added, self.policy))

    def _join_overlaps(self) -> bool:
        return self.policy.join_overlaps(self.program.overlaps)

    def _solve_afresh(self) -> None:
        self._addresses = {}
        self.engine = Engine(self.compatibility.fits, self.policy.crowd)
        if self.policy.shares_functions:
            self._apply(differences.of_items((), list(self.program.items()), self.policy))
        else:
            self._apply(differences.of_bundles((), self.program.bundles()))

    def _apply(self, changes: Iterable[differences.Difference]) -> None:
        relabelled = self.engine.relabelled
        for file, removed, added in changes:
            self.changes += len(removed) + len(added)
            add_constraints(self.engine, added, file)
            remove_constraints(self.engine, removed, file)
            self.engine.merge_joined()
        self.engine.settle()
        if relabelled != self.engine.relabelled:
            self._addresses = {}
        self.compatibility.learn(self.engine.signatures)

    def members_named(self, spelling: str) -> list[str]:
        """The member steps, of any struct, that are written so and that something sets or names."""
        steps = sorted(self.engine.members_named(spelling))
        return [step for step in steps if self.program.count_about(step, 0)]

    def node_of(self, item: Item | None, name: str) -> Node | None:
        cell = self.policy.path(name) if item is None else Cells(item, self.policy).of(name)
        return self.engine.find(cell)

    def values(self, item: Item, name: str) -> Resolution:
        return self._resolution(item, name, "")

    def resolve(self, site: Site, chain: Sequence[Site] = ()) -> Resolution:
        return self.resolve_name(site.item, site.call.callee, site.call.signature)

    def resolve_name(self, item: Item, name: str, called: str) -> Resolution:
        """A crowd holds most of the program's functions, so it gives only those that fit."""
        return self._resolution(item, name, called if self.is_in_crowd(item, name) else "")

    def is_in_crowd(self, item: Item, name: str) -> bool:
        node = None if is_function(name) else self.node_of(item, name)
        return node is not None and self.engine.is_crowded(node.owner)

    def callable_at(self, site: Site) -> frozenset[str]:
        """The part of the answer whose arguments the engine binds."""
        return self._resolution(site.item, site.call.callee, site.call.signature).functions

    def _resolution(self, item: Item, name: str, called: str) -> Resolution:
        if is_function(name):
            return Resolution(frozenset((name,)))
        node = self.node_of(item, name)
        functions = frozenset() if node is None else self._labels(node.owner, called)
        is_unknown = subject_of(name).startswith(f".{UNKNOWN_RECORD}:")
        return Resolution(functions, False, frozenset([Gap.UNKNOWN_TYPE] if is_unknown else []))

    def _labels(self, owner: EquivalenceClass, called: str) -> frozenset[str]:
        found = self._addresses.get((owner, called))
        if found is None:
            addresses = [label.address for label in self._fitting_labels(owner, called)]
            found = frozenset([address for address in addresses if not is_mark(address)])
            self._addresses[owner, called] = found
        return found

    def _fitting_labels(self, owner: EquivalenceClass, called: str) -> list[Label]:
        labels = owner.labels or {}
        signatures = self.compatibility.fitting(labels, called) if called else labels
        return [label for signature in signatures for label in labels[signature]]

    def marks_in(self, owner: EquivalenceClass, called: str) -> set[str]:
        """With them come the undeclared names that may stand for no function."""
        addresses = [label.address for label in self._fitting_labels(owner, called)]
        return {each for each in addresses if is_mark(each) or f"({IF_DEFINED}" in each}

    def named_cells(self, node: Node) -> list[str]:
        """The members and globals in the node's class."""
        names = [each.name for each in members(node)]
        return [name for name in names if not any(sign in name for sign in " %/(&$")]

    def cells_of_type(self, node: Node, called: str) -> set[str]:
        """All of a small class. Of a large one, those given or called with the very signature."""
        owner = node.owner
        if owner.size <= limits.SMALL_CLASS:
            return {each.name for each in members(node)}
        cells = {label.node.name for label in (owner.labels or {}).get(called, ())}
        return cells | {hub.node.name for hub in (owner.hubs or {}).get(called, ())} | {node.name}

    def is_labelled(self, address: str) -> bool:
        labels = self.engine.labels.get(symbol_of(address), ())
        return any(each.address == address for each in labels)

    def is_rare(self, called: str) -> bool:
        """Few enough calls have the signature for each to be tried as a function's caller."""
        return len(self.engine.hubs.get(called, ())) <= limits.CALLS_OF_A_SIGNATURE

    def hubs_through(self, cell: str) -> list[Hub]:
        """The calls through the cell itself, or through what it points to."""
        nodes = [self.engine.nodes[cell]] if cell in self.engine.nodes else []
        for node in nodes:
            nodes += node.children or []
        return [hub for node in nodes if node.extras for hub in node.extras.hubs.values()]

    def hubs_accepting(self, signatures: Iterable[str]) -> list[Hub]:
        """In any class, if their own signature is rare."""
        hubs = self.engine.hubs
        fitting = {each for own in signatures for each in self.compatibility.accepting(own, hubs)}
        return [hub for called in fitting if self.is_rare(called) for hub in hubs[called]]

    def sites_reaching(self, symbol: str) -> Iterable[Site]:
        return self.sites_calling(symbol, self.hubs_calling(symbol, False))

    def sites_calling(self, symbol: str, hubs: Iterable[Hub]) -> list[Site]:
        return [*self.sites_at(hubs), *self._modelled_calls(symbol)]

    def hubs_calling(self, symbol: str, strictly: bool) -> Collection[Hub]:
        hubs: dict[Hub, None] = {}
        labels = self.engine.labels.get(symbol, ())
        for label in {
            (each.node.owner, each.address, each.signature): each for each in labels
        }.values():
            calls = label.node.owner.hubs or {}
            if self.engine.is_crowded(label.node.owner):  # by arity alone, most calls would do
                for called in self.compatibility.accepting(label.signature, calls):
                    hubs.update(calls[called])
                continue
            for called, callers in calls.items():
                if self.compatibility.fits(label.signature, called) or (
                    not strictly and may_bind(label.address, called)
                ):
                    hubs.update(callers)
        return hubs

    def sites_at(self, hubs: Iterable[Hub]) -> list[Site]:
        found: dict[Site, None] = {}
        for hub in hubs:
            for file in hub.files:
                for site in self._sites_by_cell(file).get(hub.node.name, ()):
                    if site.call.signature == hub.signature:
                        found[site] = None
        return list(found)

    def _sites_by_cell(self, file: str) -> dict[str, list[Site]]:
        """A modelled call of a named function is under that function's address."""
        found = self._hub_sites.get(file)
        if found is None:
            found = self._hub_sites[file] = {}
            for item in self.program.items_in(file):
                for site in sites_of(item, True):
                    callee = site.call.callee
                    if not is_function(callee):
                        found.setdefault(Cells(item, self.policy).of(callee), []).append(site)
                    elif not site.call.is_direct:
                        found.setdefault(function_address(symbol_of(callee)), []).append(site)
        return found

    def _modelled_calls(self, symbol: str) -> Iterator[Site]:
        for file in {item.file for item in self.program.items_taking(symbol)}:
            sites = self._sites_by_cell(file).get(function_address(symbol), ())
            yield from (site for site in sites if site.item.file == file)

    def points_to(self, item: Item, name: str, position: int) -> frozenset[Pointee] | None:
        if not self.policy.shares_functions:
            return None
        if name.endswith("&"):
            return frozenset([_pointee(item, name)])
        found = {Pointee(address, None) for address in self.values(item, name).functions}
        pointed = self.node_of(item, name + " *")
        for owner in self.program.items() if pointed else ():
            for fact in owner.facts:
                for value in (fact.source,) if isinstance(fact, Assign) else fact.arguments:
                    node = self.node_of(owner, value[:-2]) if value.endswith("&") else None
                    if pointed and node and node.owner is pointed.owner and "*" not in value:
                        found.add(_pointee(owner, value))
        return frozenset(found)


def _pointee(item: Item, address: str) -> Pointee:
    return Pointee(address[:-2], item if is_local(address) else None)
