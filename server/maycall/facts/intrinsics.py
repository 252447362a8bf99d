"""What compiler built-ins and libc's memory functions do with pointers, as assignments."""

import re
from typing import Final

from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER
from maycall.facts.names import (
    BYTES,
    VARIADIC,
    address_of,
    dereference,
    function_address,
    is_function,
)
from maycall.facts.operations import Operations
from maycall.facts.types import (
    POINTER,
    RECORD,
    VOID,
    VOID_TYPE,
    CType,
)
from maycall.facts.values import ANY_SIGNATURE, Value, number_value

THREAD_LOCAL: Final = "$thread_local[]"

# What each built-in and libc function does with pointers. `__builtin_` is dropped before look-up.
_EFFECTS: Final = {
    **dict.fromkeys(
        "malloc calloc alloca _alloca aligned_alloc memalign valloc mmap strdup strndup".split(),
        "allocate",
    ),
    **dict.fromkeys(("realloc", "reallocarray", "reallocf"), "reallocate"),
    **dict.fromkeys(
        "memcpy memmove mempcpy __memcpy_chk __memmove_chk __mempcpy_chk".split(), "copy"
    ),
    **dict.fromkeys(("free", "bzero", "memcmp", "munmap", "va_end", "prefetch"), "ignore"),
    **dict.fromkeys(("memset", "expect", "assume_aligned", "launder"), "pass"),
    **dict.fromkeys(("dlsym", "dlvsym", "GetProcAddress"), "look up"),
    **dict.fromkeys(("pthread_getspecific", "tss_get", "TlsGetValue"), "get local"),
    **dict.fromkeys(("pthread_setspecific", "tss_set", "TlsSetValue"), "set local"),
    **dict.fromkeys(("va_start", "c23_va_start"), "start arguments"),
    **dict.fromkeys(("va_copy", "__va_copy"), "copy arguments"),
    "va_arg": "next argument",
    "bcopy": "copy back",
    "bsearch": "search",
    "posix_memalign": "allocate into",
}
_ATOMIC: Final = re.compile(
    r"(?:__atomic_|__c11_atomic_|atomic_|__sync_(?:val_|bool_|lock_)?|_?Interlocked)"
    r"(load|store|init|exchange|test_and_set|compare_exchange|compare_and_swap|Exchange"
    r"|CompareExchange)(_n|_strong|_weak|Pointer)?(?:_explicit)?"
)
_ATOMIC_PREFIXES: Final = (
    "__atomic_",
    "__c11_",
    "atomic_",
    "__sync_",
    "Interlocked",
    "_Interlocked",
)


class Intrinsics:
    def __init__(self, operations: Operations) -> None:
        self.operations = operations

    def apply(
        self, name: str, is_undeclared: bool, arguments: list[Value], position: int
    ) -> Value | None:
        """The call's value, or None if the function has no model here."""
        effect = _EFFECTS.get(name.removeprefix("__builtin_"))
        if effect is None and is_undeclared and name.endswith(("memcpy", "memmove")):
            effect = "copy"  # another platform's, or a library's whose header is missing
        if effect is not None:
            return self._apply_effect(effect, arguments, position)
        if is_undeclared and name.startswith(_ATOMIC_PREFIXES):
            return self._atomic(name, arguments, position)
        return None

    def _apply_effect(self, effect: str, arguments: list[Value], position: int) -> Value | None:
        operations = self.operations
        builder = operations.builder
        memory = VOID_TYPE.pointer()
        if effect == "allocate":
            return Value(memory, address_of(builder.heap_object()))
        if not arguments:
            return None
        first = arguments[0]
        if effect == "ignore":
            return number_value(None)
        if effect == "pass":
            return operations.decay(first)
        if effect == "get local":
            return Value(memory, THREAD_LOCAL)
        if effect == "start arguments":
            builder.assign(first.name, address_of(VARIADIC), CARRIER, position)
            return number_value(None)
        if effect == "allocate into":
            fresh = Value(memory, address_of(builder.heap_object()))
            operations.store(operations.pointee(first), fresh, position)
            return number_value(None)
        if effect == "reallocate":
            old = operations.decay(first)
            grown = Value(memory, builder.temporary())
            builder.assign(grown.name, address_of(builder.heap_object()), DATA, position)
            operations.store(grown, old, position, True)
            return grown
        return (
            self._apply_binary(effect, first, arguments[1], position)
            if len(arguments) > 1
            else None
        )

    def _apply_binary(
        self, effect: str, first: Value, second: Value, position: int
    ) -> Value | None:
        operations = self.operations
        if effect == "next argument":
            argument = dereference(first.name)
            is_record = second.type.sort == RECORD
            return Value(second.type, dereference(argument) if is_record else argument)
        if effect == "copy arguments":
            operations.builder.assign(first.name, second.name, CARRIER, position)
        elif effect == "set local":
            operations.store(Value(VOID_TYPE.pointer(), THREAD_LOCAL), second, position, True)
        elif effect == "search":
            return operations.convert(second, VOID_TYPE.pointer())
        elif effect == "look up":
            return self._look_up(second.literal.split(), position)
        elif effect == "copy back":
            self._copy_memory(operations.decay(second), operations.decay(first), position)
        else:
            self._copy_memory(operations.decay(first), operations.decay(second), position)
            return operations.convert(first, VOID_TYPE.pointer())
        return number_value(None)

    def _look_up(self, names: list[str], position: int) -> Value | None:
        if not names or not all(name.isidentifier() for name in names):
            return None
        builder = self.operations.builder
        found = Value(VOID_TYPE.pointer(), builder.temporary())
        for name in names:
            builder.assign(found.name, function_address(name, ANY_SIGNATURE), CODE, position, True)
        return found

    def _copy_memory(self, to: Value, source: Value, position: int) -> None:
        if not to.name or not source.name or is_function(source.name):
            return
        operations = self.operations
        target_type = _pointed_to(to)
        source_type = _pointed_to(source)
        target = dereference(to.name)
        origin = dereference(source.name)
        weak = not to.name.endswith("&")
        if target_type.sort == RECORD or source_type.sort == RECORD:
            if target_type.sort == RECORD and source_type.sort == RECORD:
                self._copy_records(target, target_type, origin, source_type, position)
            else:
                record = target_type if target_type.sort == RECORD else source_type
                operations.copy(target, origin, record, position, True)
            return
        kinds = {_copied_kind(target_type), _copied_kind(source_type)} - {NO_POINTER}
        if not kinds:
            return
        if target_type.is_byte() or source_type.is_byte():
            if DATA not in kinds:
                bytes_target = BYTES if target_type.is_byte() else target
                bytes_source = BYTES if source_type.is_byte() else origin
                operations.builder.assign(bytes_target, bytes_source, CARRIER, position, True)
            if target_type.sort != VOID and source_type.sort != VOID and DATA not in kinds:
                return
        untyped = POINTER not in (target_type.sort, source_type.sort)
        kind = CODE if CODE in kinds else DATA if DATA in kinds else CARRIER
        operations.builder.assign(target, origin, kind, position, weak or untyped)

    def _copy_records(
        self, target: str, target_type: CType, source: str, source_type: CType, position: int
    ) -> None:
        """Member by member, in order: the length may cover only some, so nothing is replaced."""
        operations = self.operations
        if target_type.key == source_type.key:
            operations.copy(target, source, target_type, position, True)
            return
        sources = operations.scopes.leaves(source_type)
        for to, leaf in zip(operations.scopes.leaves(target_type), sources, strict=False):
            if to.type.sort == POINTER and leaf.type.sort == POINTER:
                place = Value(to.type, target + to.step)
                operations.store(place, Value(leaf.type, source + leaf.step), position, True)

    def _atomic(self, name: str, arguments: list[Value], position: int) -> Value | None:
        match = _ATOMIC.fullmatch(name)
        if match is None or not arguments:
            return None
        operations = self.operations
        action: str = match[1]
        cell = operations.pointee(arguments[0])
        operands = arguments[1:]
        if name.startswith("__atomic_") and not match[2] and action != "test_and_set":
            # The generic forms take every operand, and give their result, by address.
            operands = [operations.pointee(operand) for operand in operands[:2]]
            if action == "load" and operands:
                return operations.store(operands[0], cell, position)
            if action == "exchange" and len(operands) > 1:
                operations.store(operands[1], cell, position)
        elif action == "compare_exchange" and operands:
            operands[0] = operations.pointee(operands[0])
        if action == "load" or not operands:
            return cell
        old = operations.hold(None, cell, position, False) or number_value(None)
        if action == "compare_exchange":
            operations.store(operands[0], cell, position, True)
        compares = action.startswith("compare") and len(operands) > 1
        operations.store(cell, operands[1 if compares else 0], position, "ompare" in action)
        return old


def _pointed_to(pointer: Value) -> CType:
    return pointer.origin.target.innermost() if pointer.origin.sort == POINTER else VOID_TYPE


def _copied_kind(type: CType) -> str:
    return CARRIER if type.sort == VOID else type.flow
