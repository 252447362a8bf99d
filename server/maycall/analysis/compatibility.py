"""Which signatures a call accepts, among the tens of thousands that a large program has."""

from collections.abc import Collection, Iterable
from itertools import islice
from typing import Final

from maycall.analysis.signatures import accepted_signatures, agree, same_arity
from maycall.facts.model import Conversion

_FEW: Final = 100  # signatures, which are simply tried in turn
_WILD: Final = ("P", "?", "...")


class Compatibility:
    def __init__(self, conversions: Iterable[Conversion], by_arity: bool) -> None:
        """`by_arity`: only the number of parameters counts."""
        self._conversions = set(conversions)
        self._by_arity = by_arity
        self._accepted: dict[str, list[str]] = {}
        self._index = _SignatureIndex()
        self._fitting: dict[str, list[str]] = {}  # both of these among all that are indexed
        self._accepting: dict[str, list[str]] = {}

    def set_conversions(self, conversions: Iterable[Conversion]) -> set[str]:
        """Returns the signatures of the calls that now accept others."""
        before, self._conversions = self._conversions, set(conversions)
        changed = {conversion.target for conversion in before ^ self._conversions}
        if changed:
            self._accepted, self._fitting, self._accepting = {}, {}, {}
        return changed

    def learn(self, signatures: Collection[str]) -> None:
        """All that `fitting` and `accepting` may be given. It only ever grows, at its end."""
        if not self._by_arity and len(signatures) > self._index.size:
            for signature in islice(signatures, self._index.size, None):
                self._index.add(signature)
            self._fitting, self._accepting = {}, {}

    def fits(self, signature: str, called: str) -> bool:
        if self._by_arity:
            return same_arity(signature, called)
        return any(agree(signature, wanted) for wanted in self._accepted_by(called))

    def fitting(self, signatures: Collection[str], called: str) -> list[str]:
        if self._by_arity or len(signatures) <= _FEW:
            return [each for each in signatures if self.fits(each, called)]
        found = self._fitting.get(called)
        if found is None:
            near = {
                each for wanted in self._accepted_by(called) for each in self._index.near(wanted)
            }
            found = self._fitting[called] = [each for each in near if self.fits(each, called)]
        return [each for each in found if each in signatures]

    def accepting(self, signature: str, calls: Collection[str]) -> list[str]:
        if self._by_arity or len(calls) <= _FEW:
            return [each for each in calls if self.fits(signature, each)]
        found = self._accepting.get(signature)
        if found is None:
            near = {*self._index.near(signature), *[each.target for each in self._conversions]}
            found = [each for each in near if self.fits(signature, each)]
            self._accepting[signature] = found
        return [each for each in found if each in calls]

    def _accepted_by(self, called: str) -> list[str]:
        accepted = self._accepted.get(called)
        if accepted is None:
            accepted = self._accepted[called] = accepted_signatures(called, self._conversions)
        return accepted


class _SignatureIndex:
    def __init__(self) -> None:
        self.size = 0
        self._open: list[str] = []  # those with no fixed number of parameters
        self._fixed: dict[int, dict[str, list[str]]] = {}  # by that number, then by the first

    def add(self, signature: str) -> None:
        self.size += 1
        if _is_open(signature):
            self._open.append(signature)
        else:
            by_first = self._fixed.setdefault(signature.count(","), {})
            by_first.setdefault(_first_parameter(signature), []).append(signature)

    def near(self, signature: str) -> list[str]:
        """All that agree with it, and some others."""
        first, count = _first_parameter(signature), signature.count(",")
        found = self._open.copy()
        for number, by_first in self._fixed.items():
            if number == count or _is_open(signature):
                for code in by_first if first in _WILD else {first, "P", "?"}:
                    found += by_first.get(code, [])
        return found


def _is_open(signature: str) -> bool:
    return signature.endswith(("*", "...", "!"))


def _first_parameter(signature: str) -> str:
    codes = signature.split(",", 2)
    return "?" if len(codes) == 1 or signature.endswith("*") else codes[1]
