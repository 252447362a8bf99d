"""Whether a function could be the one that a call through a pointer reaches.

A signature lists codes for the result and the parameters: `v` void, `i` an integer, `d` floating,
`r` a struct, `P` `void *`, `ptag` a pointer to that struct, `p-x` another pointer, `?` unknown.
It ends in `...` if the function is variadic, and in `*` if it has no prototype.
"""

from collections.abc import Iterable
from functools import lru_cache

from maycall.facts.model import Conversion
from maycall.facts.names import AS_DATA, signatures_of


def may_bind(address: str, call: str) -> bool:
    """Loose: the number of parameters alone."""
    return any(same_arity(signature, call) for signature in signatures_of(address))


def accepted_signatures(call: str, conversions: Iterable[Conversion]) -> list[str]:
    """The call's own, and those that the program converts to it.

    A conversion from a generic type, such as `void (*)(void)`, is the way back from storage, and
    says nothing of what was stored.
    """
    return [call] + [
        conversion.source
        for conversion in conversions
        if conversion.target == call and not _is_generic(conversion.source)
    ]


def _is_generic(signature: str) -> bool:
    return signature == "v" or signature.endswith("*")


@lru_cache(maxsize=1 << 18)
def agree(first: str, second: str) -> bool:
    if first == second or "!" in (first, second):
        return True
    if first == AS_DATA:
        return False
    ones = first.split(",")
    others = second.split(",")
    if ones[-1] == "*" or others[-1] == "*":
        # Code without prototypes leaves `int` implied, and passes what it likes.
        return ones[0] in "vi" or others[0] in "vi" or _codes_agree(ones[0], others[0])
    fixed = [len(each) - (each[-1] == "...") for each in (ones, others)]
    shorter = ones if fixed[0] < fixed[1] else others
    if fixed[0] != fixed[1] and shorter[-1] != "...":
        return False
    return all(_codes_agree(one, other) for one, other in zip(ones, others, strict=False))


def same_arity(first: str, second: str) -> bool:
    if first == "!" or first.endswith(("*", "...")) or second.endswith(("*", "...")):
        return True
    return first.count(",") == second.count(",")


def _codes_agree(one: str, other: str) -> bool:
    if one == other or one in ("?", "...") or other in ("?", "..."):
        return True
    return "P" in (one, other) and one[0] in "pP" and other[0] in "pP"
