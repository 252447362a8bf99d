"""The call graph as a networkx graph, updated by the difference that edits make."""

from collections.abc import Iterable
from typing import Protocol

import networkx

from maycall.analysis.answers import Answer, Caller, Procedure
from maycall.analysis.linkage import Linkage
from maycall.analysis.program import Change, Site
from maycall.facts.model import Item


class _Answers(Protocol):
    linkage: Linkage

    def procedures(self) -> list[Procedure]: ...
    def procedure_of(self, item: Item) -> Procedure | None: ...
    def calls_from(self, procedure: Procedure) -> list[Site]: ...
    def targets(self, site: Site) -> Answer: ...


class KeptDigraph:
    def __init__(self, answers: _Answers) -> None:
        self.graph: networkx.DiGraph[Procedure] = networkx.DiGraph()
        self.redone = 0  # functions whose edges were found again
        self._answers = answers
        self._indirect: set[Procedure] = set()  # whose edges any change may alter
        self._stale_files: set[str] = set()
        self._stale_symbols: set[str] = set()
        self._linkage_version = -1

    def note(self, change: Change) -> None:
        self._stale_files.update(change.files)
        for item in (*change.removed, *change.added):
            if item.function:
                self._stale_symbols.add(item.function.symbol)

    def current(self) -> "networkx.DiGraph[Procedure]":
        linkage = self._answers.linkage
        linkage.unlinkable_with("")
        if self._linkage_version != linkage.version:
            self._redo(None)
        elif self._stale_files:
            renamed = [each for each in self.graph if each.symbol in self._stale_symbols]
            callers = {caller for each in renamed for caller in self.graph.predecessors(each)}
            self._redo(self._indirect | callers)
        self._linkage_version = linkage.version
        self._stale_files, self._stale_symbols = set(), set()
        return self.graph

    def _redo(self, stale: set[Procedure] | None) -> None:
        defined = self._answers.procedures()
        kept = set(defined)
        self.graph.remove_nodes_from(
            [each for each in self.graph if each.location and each not in kept]
        )
        self._indirect &= kept
        self.graph.add_nodes_from(defined)
        for procedure in defined:
            is_edited = (
                procedure.location is not None and procedure.location.file in self._stale_files
            )
            if stale is None or is_edited or procedure in stale:
                self._set_edges(procedure, self._answers.calls_from(procedure))
        unused = [
            each for each in self.graph if not each.location and not self.graph.in_degree(each)
        ]
        self.graph.remove_nodes_from(unused)

    def _set_edges(self, procedure: Procedure, sites: Iterable[Site]) -> None:
        self.redone += 1
        calls: dict[Procedure, list[Caller]] = {}
        for site in sites:
            if not site.call.is_direct:
                self._indirect.add(procedure)
            for target in self._answers.targets(site).targets:
                calls.setdefault(target.function, []).append(Caller(site, target.certainty))
        gone = [(procedure, each) for each in self.graph.successors(procedure) if each not in calls]
        self.graph.remove_edges_from(gone)
        for callee, callers in calls.items():
            self.graph.add_edge(procedure, callee, calls=callers)
