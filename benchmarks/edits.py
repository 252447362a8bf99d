"""Seeded edits to a real tree, each with an indirect call that it may affect.

They are planned from an index of the tree, so that each one changes what it is named for.
"""

import random
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from editor import Place

from maycall.analysis.program import Site, place_of_item, sites_of
from maycall.analysis.unification.classes import EquivalenceClass
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Assign, Fact, Item
from maycall.facts.names import is_function, spelling_of, symbol_of
from maycall.workspace.file_names import is_absolute
from maycall.workspace.reading import read_source
from maycall.workspace.workspace import Workspace

_STATEMENT = re.compile(r"\s+(?!return\b|else\b)[\w.>*\[\]-]+(\s*=[^=]|\s*\()[^;{}\"/]*;\s*")
_SAMPLED_FILES = 2000
_SAMPLED_ITEMS = 60_000
_MOST_UNDONE_LATER = 4


class Kind(StrEnum):
    RETARGET = "retarget a function pointer"
    ASSIGNMENT = "delete or insert an assignment"
    CALL = "delete or insert a call"
    LINE = "insert or delete a blank line"
    LARGEST_CLASS = "the same in the largest class"


class Edit(NamedTuple):
    kind: Kind
    file: str
    line: int  # of the saved text, as is `call`
    text: str  # what replaces that line
    call: Place


class Plan(NamedTuple):
    edits: list[Edit]
    largest_class: int  # its number of names


class Change(NamedTuple):
    """An edit being made or undone. Its lines are those of the present text."""

    edit: Edit
    line: int
    old: str
    new: str
    call: Place


def plan_edits(root: Path, seed: int, count: int, suffix: str = "") -> Plan:
    """About `count` edits, as many of each kind, in the files whose names end so."""
    with Workspace(root) as workspace:
        workspace.index()
        return _Planner(workspace, random.Random(seed), suffix).plan(count)


class Typist:
    """Makes edits and undoes them a few edits later, so deletions have their insertions."""

    def __init__(self, root: Path, edits: Sequence[Edit], seed: int) -> None:
        self._root = root
        self._edits = edits
        self._random = random.Random(seed)
        self._saved: dict[str, list[str]] = {}
        self._made: dict[tuple[str, int], Edit] = {}

    def next_change(self) -> Change:
        edit = self._random.choice(self._edits)
        if self._random.randrange(_MOST_UNDONE_LATER + 1) < len(self._made):
            edit = self._random.choice(list(self._made.values()))
        old = new = self._saved_lines(edit.file)[edit.line - 1]
        if made := self._made.pop((edit.file, edit.line), None):
            edit, old = made, made.text
        else:
            self._made[edit.file, edit.line], new = edit, edit.text
        call = edit.call._replace(line=self._moved(edit.call.file, edit.call.line + 1) - 1)
        return Change(edit, self._moved(edit.file, edit.line), old, new, call)

    def is_edited(self, file: str) -> bool:
        return any(edit.file == file for edit in self._made.values())

    def text(self, file: str) -> str:
        lines = list(self._saved_lines(file))
        for edit in self._made.values():
            if edit.file == file:
                lines[edit.line - 1] = edit.text
        return "\n".join(lines)

    def _moved(self, file: str, line: int) -> int:
        above = (each for each in self._made.values() if each.file == file and each.line < line)
        return line + sum(edit.text.count("\n") for edit in above)

    def _saved_lines(self, file: str) -> list[str]:
        if file not in self._saved:
            self._saved[file] = read_source(self._root / file).split("\n")
        return self._saved[file]


class _Planner:
    def __init__(self, workspace: Workspace, generator: random.Random, suffix: str) -> None:
        solver = workspace.call_graph("unify").solver
        assert isinstance(solver, UnificationSolver)
        self._workspace = workspace
        self._solver = solver
        self._random = generator
        files = sorted(file for file in workspace.program.files() if file.endswith(suffix))
        files = generator.sample(files, min(len(files), _SAMPLED_FILES))
        written = (i for file in files for i in workspace.program.items_in(file) if i.file == file)
        items = [item for item in written if item.facts and self._is_own(item)]
        items.sort(key=place_of_item)
        self._items = generator.sample(items, min(len(items), _SAMPLED_ITEMS))
        self._sites = [site for item in self._items for site in sites_of(item, True)]
        if not self._sites:
            raise SystemExit("the tree has no indirect call")
        self._by_class: defaultdict[EquivalenceClass, list[Site]] = defaultdict(list)
        self._by_file: defaultdict[str, list[Site]] = defaultdict(list)
        for site in self._sites:
            self._by_file[site.item.file].append(site)
            for owner in self._classes(site.item, site.call):
                self._by_class[owner].append(site)

    def plan(self, count: int) -> Plan:
        facts = [(item, fact) for item in self._items for fact in item.facts]
        self._random.shuffle(facts)
        owners = (owner for item, fact in facts for owner in self._classes(item, fact))
        largest = max(owners, key=lambda owner: owner.size)
        edits: list[Edit] = []
        for kind in Kind:
            wanted = len(edits) + max(count // len(Kind), 1)
            for item, fact in facts:
                if kind is not Kind.LARGEST_CLASS or largest in self._classes(item, fact):
                    edits += self._edit(kind, item, fact)
                if len(edits) >= wanted:
                    break
        return Plan(edits, largest.size)

    def _is_own(self, item: Item) -> bool:
        return not is_absolute(item.file) and not item.file.startswith("<") and not item.included

    def _classes(self, item: Item, fact: Fact) -> list[EquivalenceClass]:
        nodes = (self._solver.node_of(item, name) for name in _names(fact) if not is_function(name))
        return [node.owner for node in nodes if node]

    def _edit(self, kind: Kind, item: Item, fact: Fact) -> Iterator[Edit]:
        if kind is Kind.RETARGET and not _addresses_taken(fact):
            return
        line = item.locate(fact.at).line
        source = self._workspace.text(item.file)
        old = source.line(line - 1)
        is_alone = source.line(line - 2).rstrip().endswith((";", "{", "}"))
        is_statement = is_alone and _STATEMENT.fullmatch(old) and old.count("(") == old.count(")")
        if kind is Kind.RETARGET:
            new = self._retargeted(item, fact, old)
        elif not is_statement or not item.function:
            return
        elif kind is Kind.LINE:
            new = "\n" + old
        elif kind is Kind.LARGEST_CLASS or (kind is Kind.ASSIGNMENT) == isinstance(fact, Assign):
            new = ";" if self._classes(item, fact) else old
        else:
            return
        if new != old and (call := self._affected_call(item, fact, line)):
            yield Edit(kind, item.file, line, new, call)

    def _retargeted(self, item: Item, fact: Fact, line: str) -> str:
        """To another function of the file, with the same signature if there is one."""
        symbol = symbol_of(_addresses_taken(fact)[0])
        program = self._workspace.program
        signatures = {
            each.function.signature for each in program.definitions(symbol) if each.function
        }
        others = sorted(
            (each.function.signature not in signatures, spelling_of(each.function.symbol))
            for each in program.items_in(item.file)
            if each.function and each.function.symbol != symbol and each.line <= item.line
        )
        name = re.escape(spelling_of(symbol))
        return re.sub(rf"(?<![.>])\b{name}\b(?!\s*[(=])", others[0][1], line) if others else line

    def _affected_call(self, item: Item, fact: Fact, line: int) -> Place | None:
        """One that shares a class with the fact, or else its file."""
        shared = (self._by_class.get(owner) for owner in self._classes(item, fact))
        sites = next(filter(None, shared), None) or self._by_file.get(item.file) or self._sites
        site = self._random.choice(sites)
        place = Place(*site.item.locate(site.call.name_at))
        return None if (place.file, place.line) == (item.file, line) else place


def _names(fact: Fact) -> list[str]:
    if isinstance(fact, Assign):
        return [name for name in (fact.target, fact.source) if name]
    return [name for name in (fact.callee, *fact.arguments) if name]


def _addresses_taken(fact: Fact) -> list[str]:
    return [name for name in _names(fact)[1:] if is_function(name)]
