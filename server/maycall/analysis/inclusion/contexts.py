"""Which copy of a function a call enters."""

from collections.abc import Hashable
from typing import Final, Literal

from maycall import limits
from maycall.analysis.allocators import Allocators
from maycall.analysis.inclusion.instances import Instance
from maycall.analysis.inclusion.locations import Context, Value
from maycall.facts.model import NO_POINTER, Call, Function

Sensitivity = Literal["none", "callsite", "object"]

SHARED: Final[Context] = ()


class Contexts:
    def __init__(self, sensitivity: Sensitivity, depth: int, allocators: Allocators) -> None:
        self.sensitivity = sensitivity if depth > 0 else "none"
        self._depth = depth
        self._allocators = allocators
        self._numbers: dict[Hashable, int] = {}

    def receiver_of(self, call: Call, callee: Function) -> int | None:
        """The position of the argument whose targets choose the context, if one does."""
        if self.sensitivity != "object" or self._allocators.is_wrapper(callee.symbol):
            return None
        for position, argument in enumerate(call.arguments[: len(callee.parameters)]):
            if argument and call.kinds[position + 1] != NO_POINTER:
                return position
        return None

    def for_receiver(self, receiver: Value) -> Context:
        if isinstance(receiver, str):
            return (self._number(receiver),)
        root, owner, made_in = receiver.object
        # What a wrapper allocates is known by the calls that led to the wrapper.
        made_in, calls = self._split(made_in)
        return (*made_in, self._number((root, owner, calls)))[-self._depth :]

    def for_call(self, caller: Instance, call: Call, callee: Function) -> Context:
        if self._allocators.is_wrapper(callee.symbol):
            # Every analysis gives each call to a wrapper a heap object of its own.
            return (*caller.context, self._call(caller, call))[
                : self._depth + limits.WRAPPER_CONTEXT
            ]
        moves_pointers = callee.variadic or callee.kinds.strip(NO_POINTER)
        if self.sensitivity == "none" or not moves_pointers:
            return SHARED
        if self.sensitivity == "object":
            return self._split(caller.context)[0]
        return (*caller.context, self._call(caller, call))[-self._depth :]

    def _call(self, caller: Instance, call: Call) -> int:
        return ~self._number((caller.item, call))

    @staticmethod
    def _split(context: Context) -> tuple[Context, Context]:
        """Its receivers and its calls. Calls have the negative numbers."""
        return tuple(n for n in context if n >= 0), tuple(n for n in context if n < 0)

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))
