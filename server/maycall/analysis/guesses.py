"""Targets by member name or by signature, for calls where the code that would tell is missing."""

from collections.abc import Collection

from maycall.analysis.program import Site
from maycall.analysis.registrations import handed_out
from maycall.analysis.signatures import agree
from maycall.analysis.solver import Gap
from maycall.analysis.unification.classes import members
from maycall.analysis.unification.solver import UnificationSolver
from maycall.facts.model import Role
from maycall.facts.names import (
    AS_DATA,
    UNKNOWN_RECORD,
    UNPLACED_STEP,
    root_of,
    signatures_of,
    spelling_of,
    subject_of,
    symbol_of,
)

_MOST_BY_SIGNATURE = 50  # a longer list of guesses tells a reader nothing
_MOST_EXAMINED = 500  # to see where each is passed unpacks its files
_LARGEST_CLASS = 100


class Guesses:
    """Holds for one version of the program."""

    def __init__(self, unified: UnificationSolver) -> None:
        self.unified = unified
        self.program = unified.program
        self._handed_out: dict[str, bool] = {}
        self._returning: dict[tuple[str, bool], set[str]] = {}

    def for_site(self, site: Site, gaps: Collection[Gap], found_any: bool) -> set[str]:
        """Function addresses."""
        subject = subject_of(site.call.callee)
        signature = site.call.signature
        guessed: set[str] = set()
        if subject.startswith(f".{UNKNOWN_RECORD}:"):
            for step in self.unified.members_named(spelling_of(subject)):
                if len(guessed) <= _MOST_BY_SIGNATURE:
                    guessed |= self._held_by(step)
        if found_any or guessed:
            return guessed
        if subject.startswith(".") and (unplaced := self._held_by(UNPLACED_STEP)):
            guessed = {each for each in unplaced if _fits_exactly(each, signature)}
        if signature.startswith("?"):
            return guessed
        if Gap.NOT_FOLLOWED in gaps:
            guessed |= self._by_signature(signature)
        elif gaps:
            is_outside = Gap.OUTSIDE_VALUE in gaps or Gap.UNKNOWN_TYPE in gaps
            guessed |= self._coming_back(signature, is_outside)
        return guessed if len(guessed) <= _MOST_BY_SIGNATURE else set()

    def candidate_sites(self, symbol: str) -> list[Site]:
        """The calls that could list the function as a guess."""
        signatures = {
            signatures_of(mention.name)[0]
            for item in self.program.items_taking(symbol)
            for mention in item.mentions
            if mention.role == Role.USE and mention.name.startswith(symbol + "(")
        }
        if not signatures:
            return []
        engine = self.unified.engine
        steps = self._steps_holding(symbol)
        if UNPLACED_STEP not in steps:
            signatures = {each for each in signatures if self._may_be_guessed(symbol, each)}
        names = {spelling_of(step) for step in steps}
        hubs = [hub for hub in engine.hubs if hub.signature in signatures] if signatures else []
        for hub in engine.hubs if names else ():
            if hub.node.name.startswith(f".{UNKNOWN_RECORD}:"):
                if UNPLACED_STEP in steps or spelling_of(root_of(hub.node.name)) in names:
                    hubs.append(hub)
        return self.unified.sites_at(hubs)

    def _coming_back(self, signature: str, is_outside: bool) -> set[str]:
        found = self._returning.get((signature, is_outside))
        if found is None:
            alike = self._by_signature(signature)
            examines = is_outside and len(alike) <= _MOST_EXAMINED
            found = {each for each in alike if self._may_come_back(symbol_of(each), examines)}
            self._returning[signature, is_outside] = found
        return found

    def _steps_holding(self, symbol: str) -> set[str]:
        """Those for which `_held_by` has the function."""
        engine = self.unified.engine
        steps: set[str] = set()
        for label in engine.labels.get(symbol, ()):
            is_small = label.node.owner.size <= _LARGEST_CLASS
            nodes = members(label.node) if is_small else [label.node]
            steps.update(node.name for node in nodes if node.name[0] == "." and not node.step)
        return steps

    def _may_be_guessed(self, symbol: str, signature: str) -> bool:
        """Not if every list of guesses by signature that has it is too long to give."""
        alike = self._by_signature(signature)
        if len(alike) <= _MOST_BY_SIGNATURE:
            return True
        is_too_long = len(self._coming_back(signature, False)) > _MOST_BY_SIGNATURE
        return not is_too_long and self._may_come_back(symbol, True)

    def _may_come_back(self, symbol: str, is_outside: bool) -> bool:
        """Whether the address is given to outside code, or travels as plain data."""
        if any(label.signature == AS_DATA for label in self.unified.engine.labels.get(symbol, ())):
            return True
        if is_outside and symbol not in self._handed_out:
            self._handed_out[symbol] = bool(handed_out(self.program, symbol))
        return is_outside and self._handed_out[symbol]

    def _held_by(self, step: str) -> set[str]:
        node = self.unified.engine.find(step)
        if node is None:
            return set()
        owner = node.owner
        if owner.size > _LARGEST_CLASS:  # the member's own stores say more than a class this large
            return {label.address for label in (node.extras.labels.values() if node.extras else ())}
        return {label.address for labels in (owner.labels or {}).values() for label in labels}

    def _by_signature(self, signature: str) -> set[str]:
        labels = self.unified.engine.by_signature.get(signature, ())
        return {label.address for label in labels if signatures_of(label.address)[0] == signature}


def _fits_exactly(address: str, signature: str) -> bool:
    own = signatures_of(address)[0]
    return own != "!" and agree(own, signature)
