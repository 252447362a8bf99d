"""Targets by member name or by signature, for calls where the code that would tell is missing.

Only a list that is not complete has guesses, so the bounds on their number hide no miss.
"""

from collections.abc import Collection

from maycall import limits
from maycall.analysis.narrowing.solver import NarrowingSolver
from maycall.analysis.program import Site
from maycall.analysis.signatures import agree
from maycall.analysis.solver import Gap, Mark
from maycall.analysis.unification.classes import members
from maycall.facts.marks import is_mark
from maycall.facts.model import Function, Item
from maycall.facts.names import (
    AS_DATA,
    UNKNOWN_RECORD,
    UNPLACED_STEP,
    function_address,
    signatures_of,
    spelling_of,
    subject_of,
    symbol_of,
)
from maycall.facts.words import NAMED, SKIPPED

_FROM_ANYWHERE = frozenset({Gap.NOT_FOLLOWED, Gap.RAW_MEMORY, Gap.FILLED})
_FROM_OUTSIDE = frozenset({Gap.OUTSIDE_VALUE, Gap.UNDECLARED, Gap.UNKNOWN_TYPE, Gap.UNKNOWN_MACRO})
_LACKS_ROWS = frozenset({Gap.MISSING_FILE, Gap.MISSING_ROWS})


class Guesses:
    """Holds for one version of the program."""

    def __init__(self, narrowing: NarrowingSolver) -> None:
        self.unified = narrowing.unified
        self.program = narrowing.unified.program
        self._narrowing = narrowing
        self._returning: dict[tuple[str, bool], set[str]] = {}
        self._named: dict[str, set[str]] = {}
        self._orphans: dict[str, bool] = {}
        self._unreferenced: dict[int, list[tuple[Item, Function]]] = {}

    def for_site(self, site: Site, marks: Collection[Mark], found_any: bool) -> set[str]:
        """Function addresses."""
        guessed = self._by_member_name(site)
        if self.unified.is_rare(site.call.signature):
            gaps = {mark.gap for mark in marks}
            guessed |= self._by_type(site, gaps, found_any or bool(guessed))
            files = {m.location.file for m in marks if m.gap is Gap.UNREAD and m.location}
            named = {each for file in files for each in self._named_in(file)}
            named = {each for each in named if signatures_of(each)[0] == site.call.signature}
            guessed |= named if len(named) <= limits.GUESSES else set()
        return {each for each in guessed if not is_mark(each)}

    def candidate_sites(self, symbol: str) -> list[Site]:
        """Every call that could list the function as a guess."""
        engine = self.unified.engine
        signatures = {label.signature for label in engine.labels.get(symbol, ())}
        is_named = self.program.has_items_about(NAMED + symbol)
        for item in self.program.definitions(symbol):
            if item.function and (is_named or self._is_unreferenced(item.function)):
                signatures.add(item.function.signature)
        hubs = self.unified.hubs_accepting(signatures)
        for name in {spelling_of(step) for step in self._steps_holding(symbol)}:
            for step in (f".{UNKNOWN_RECORD}:{name}", f".{UNKNOWN_RECORD}:{name}[]"):
                hubs += self.unified.hubs_through(step)
        return self.unified.sites_at(hubs)

    def is_orphan(self, symbol: str) -> bool:
        """Its address reaches no call of its signature, so it is called in some way not seen."""
        known = self._orphans.get(symbol)
        if known is None:
            is_called = bool(self.unified.hubs_calling(symbol, True))
            is_handed_out = self._narrowing.suppliers.escapes.handover(symbol) is not None
            is_defined = self.program.is_defined(symbol)
            known = self._orphans[symbol] = is_defined and not is_called and not is_handed_out
        return known

    def _by_member_name(self, site: Site) -> set[str]:
        subject = subject_of(site.call.callee)
        guessed: set[str] = set()
        if subject.startswith(f".{UNKNOWN_RECORD}:"):
            for step in self.unified.members_named(spelling_of(subject)):
                if len(guessed) <= limits.GUESSES:
                    guessed |= self._held_by(step)
        return guessed

    def _by_type(self, site: Site, gaps: set[Gap], found_any: bool) -> set[str]:
        signature = site.call.signature
        is_typed = not signature.startswith("?")
        guessed: set[str] = set()
        if is_typed and gaps & _FROM_ANYWHERE:
            guessed = self._by_signature(signature)
            if found_any and len(guessed) <= limits.EXAMINED_GUESSES:
                guessed = {each for each in guessed if self.is_orphan(symbol_of(each))}
        elif not found_any:
            if subject_of(site.call.callee).startswith("."):
                guessed = {each for each in self._held_by(UNPLACED_STEP) if _fits(each, signature)}
            if is_typed and gaps:
                guessed |= self._coming_back(signature, bool(gaps & _FROM_OUTSIDE))
        guessed = guessed if len(guessed) <= limits.GUESSES else set()
        is_indexed = "*" in site.call.callee  # so what is undeclared may be a table
        lacks_table = bool(gaps & {Gap.OUTSIDE_TABLE, Gap.MISSING_CODE}) or (
            Gap.UNDECLARED in gaps and is_indexed
        )
        if gaps & _LACKS_ROWS or (lacks_table and not found_any and not guessed):
            rows = self._missing_rows(site)
            if len(rows) <= (limits.GUESSED_ROWS if is_typed else limits.GUESSES):
                guessed |= rows
        return guessed

    def _named_in(self, file: str) -> set[str]:
        """The functions whose addresses the file's unread code takes."""
        if file not in self._named:
            items = self.program.items_in(file)
            # Skipped syntax is mostly a line being typed, and its words are those around it.
            unread = [each for item in items for each in item.unread if each.what != SKIPPED]
            keys = {key for each in unread for key in each.keys}
            symbols = [key.removeprefix(NAMED) for key in keys if key.startswith(NAMED)]
            defined = [item for symbol in symbols for item in self.program.definitions(symbol)]
            functions = [item.function for item in defined if item.function]
            self._named[file] = {function_address(f.symbol, f.signature) for f in functions}
        return self._named[file]

    def _missing_rows(self, site: Site) -> set[str]:
        """The functions that fit, and that nothing else refers to."""
        arguments = len(site.call.arguments)
        if arguments not in self._unreferenced:
            items = self.program.definitions_taking(arguments)
            self._unreferenced[arguments] = [
                (item, item.function)
                for item in items
                if item.function and self._is_unreferenced(item.function)
            ]
        called = site.call.signature
        passed = site.call.kinds[1:]
        return {
            function_address(function.symbol, function.signature)
            for item, function in self._unreferenced[arguments]
            if ("@" not in function.symbol or item.file == site.item.file)
            and (function.signature == called or _may_take(function, called, passed))
        }

    def _is_unreferenced(self, function: Function) -> bool:
        if function.symbol == "main" or function.runs_itself or function.alias_of:
            return False
        if function.symbol in self.unified.engine.labels:
            return False
        if self.program.is_widespread(function.symbol, limits.FILES_OF_DATA):
            return False
        symbols = [function.symbol, *self.program.aliases_of(function.symbol)]
        return len(symbols) == 1 and not self.program.direct_calls_to(function.symbol)

    def _coming_back(self, signature: str, is_outside: bool) -> set[str]:
        found = self._returning.get((signature, is_outside))
        if found is None:
            alike = self._by_signature(signature)
            examines = is_outside and len(alike) <= limits.EXAMINED_GUESSES
            found = {each for each in alike if self._may_come_back(symbol_of(each), examines)}
            self._returning[signature, is_outside] = found
        return found

    def _steps_holding(self, symbol: str) -> set[str]:
        """Those for which `_held_by` has the function."""
        steps: set[str] = set()
        for label in self.unified.engine.labels.get(symbol, ()):
            is_small = label.node.owner.size <= limits.GUESSED_CLASS
            nodes = members(label.node) if is_small else [label.node]
            steps.update(node.name for node in nodes if node.name[0] == "." and not node.step)
        return steps

    def _may_come_back(self, symbol: str, is_outside: bool) -> bool:
        """Whether the address is given to outside code, or travels as plain data."""
        if any(label.signature == AS_DATA for label in self.unified.engine.labels.get(symbol, ())):
            return True
        return is_outside and self._narrowing.suppliers.escapes.handover(symbol) is not None

    def _held_by(self, step: str) -> set[str]:
        node = self.unified.engine.find(step)
        if node is None:
            return set()
        owner = node.owner
        if owner.size > limits.GUESSED_CLASS:  # the member's own stores say more than such a class
            return {label.address for label in (node.extras.labels.values() if node.extras else ())}
        return {label.address for labels in (owner.labels or {}).values() for label in labels}

    def _by_signature(self, signature: str) -> set[str]:
        labels = self.unified.engine.by_signature.get(signature, ())
        return {label.address for label in labels if signatures_of(label.address)[0] == signature}


def _fits(address: str, signature: str) -> bool:
    own = signatures_of(address)[0]
    return own != "!" and agree(own, signature)


def _may_take(function: Function, called: str, passed: str) -> bool:
    """Where a type is unknown in part, no pointer may at least be passed for a number."""
    is_vague = "?" in called or "?" in function.signature or "*" in called + function.signature
    if not is_vague or not agree(function.signature, called):
        return False
    wanted = function.kinds[1:]
    return all(given == "-" or kind != "-" for given, kind in zip(passed, wanted, strict=False))
