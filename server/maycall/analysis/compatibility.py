"""Which signatures a call accepts, among the tens of thousands that a large program has."""

from collections.abc import Collection, Iterable

from maycall.analysis.signatures import accepted_signatures, agree
from maycall.facts.model import Conversion


class Compatibility:
    def __init__(self, conversions: Iterable[Conversion]) -> None:
        self._conversions = set(conversions)
        self._accepted: dict[str, list[str]] = {}
        self._shapes: dict[str, str] = {}

    def set_conversions(self, conversions: Iterable[Conversion]) -> set[str]:
        """Returns the signatures of the calls that now accept others."""
        before, self._conversions = self._conversions, set(conversions)
        changed = {conversion.target for conversion in before ^ self._conversions}
        for called in changed:
            self._accepted.pop(called, None)
        return changed

    def fits(self, signature: str, called: str) -> bool:
        shape = self._shape(signature)
        for wanted in self._accepted_by(called):
            if _may_agree(shape, self._shape(wanted)) and agree(signature, wanted):
                return True
        return False

    def fitting(self, signatures: Collection[str], called: str) -> list[str]:
        return [signature for signature in signatures if self.fits(signature, called)]

    def accepting(self, signature: str, calls: Collection[str]) -> list[str]:
        return [called for called in calls if self.fits(signature, called)]

    def _accepted_by(self, called: str) -> list[str]:
        accepted = self._accepted.get(called)
        if accepted is None:
            accepted = self._accepted[called] = accepted_signatures(called, self._conversions)
        return accepted

    def _shape(self, signature: str) -> str:
        """Its codes with all pointers alike; empty if it could agree with other shapes."""
        shape = self._shapes.get(signature)
        if shape is None:
            is_open = "?" in signature or signature.endswith(("*", "...", "!"))
            codes = [code[:1].lower() for code in signature.split(",")]
            shape = self._shapes[signature] = "" if is_open else "".join(codes)
        return shape


def _may_agree(shape: str, other: str) -> bool:
    return shape == other or not shape or not other
