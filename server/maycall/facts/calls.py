"""Lower a call: its fact, and the effect of a built-in or library function that has a model."""

import re
from typing import Final

from maycall.facts.library import CallbackModel
from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER, Call, Exposure, Role
from maycall.facts.names import (
    ANY,
    BYTES,
    NOTHING,
    UNKNOWN,
    UNKNOWN_RECORD,
    VARIADIC,
    address_of,
    dereference,
    function_address,
    is_function,
    record_of,
    symbol_of,
)
from maycall.facts.types import (
    FUNCTION,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    VOID,
    VOID_TYPE,
    CType,
)
from maycall.facts.values import ANY_SIGNATURE, Operations, Value, number_value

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
_SILENT_BUILT_INS: Final = ("__builtin_", "__atomic_", "__sync_", "__c11_")


class CallSite:
    def __init__(self, start: int, name_position: int, text: str) -> None:
        self.start = start
        self.name_position = name_position
        self.text = text


class Calls:
    def __init__(self, operations: Operations, models: dict[str, list[CallbackModel]]) -> None:
        self.operations = operations
        self.models = models

    def direct(self, callee: Value, arguments: list[Value], site: CallSite) -> Value:
        symbol = callee.name if callee.undeclared else symbol_of(callee.name)
        name = symbol.partition("@")[0]
        type = callee.type.target if callee.type.sort == POINTER else callee.type
        address = function_address(symbol)
        plain = name.removeprefix("__builtin_")
        for model in self.models.get(plain, []):
            self._call_back(model, arguments, site)
        modelled = None
        if plain in _EFFECTS:
            modelled = self._apply_effect(_EFFECTS[plain], arguments, site.start)
        elif callee.undeclared and name.startswith(_ATOMIC_PREFIXES):
            modelled = self._atomic(name, arguments, site.start)
        if name.startswith(_SILENT_BUILT_INS) and not plain.endswith("jmp"):
            return modelled or _unknown_result(name)
        if modelled is not None:
            self._emit(address, VOID_TYPE, [number_value(None)] * len(arguments), site, "")
            return modelled
        result = self._emit(address, type, arguments, site, "")
        return _guess_macro(name, arguments, result) if callee.undeclared else result

    def indirect(self, callee: Value, arguments: list[Value], site: CallSite) -> Value:
        pointer = self.operations.decay(callee)
        type = pointer.type.target if pointer.type.flow == CODE else OPAQUE_TYPE
        builder = self.operations.builder
        if pointer.mention < 0 <= pointer.position and callee.type.sort == OPAQUE:
            builder.mention(pointer.name, Role.USE, pointer.position)
        signature = type.signature() if type.sort == FUNCTION else ANY_SIGNATURE
        return self._emit(pointer.name, type, arguments, site, signature)

    def _emit(
        self, callee: str, type: CType, arguments: list[Value], site: CallSite, signature: str
    ) -> Value:
        builder = self.operations.builder
        returned = type.target if type.sort == FUNCTION or type.sort == VOID else OPAQUE_TYPE
        kinds = DATA if returned.sort == RECORD else returned.flow
        names: list[str] = []
        for index, argument in enumerate(arguments):
            passed = self._passed(argument, type, index)
            name = (
                NOTHING if passed.flow == NO_POINTER or passed.name.startswith(ANY) else passed.name
            )
            names.append(name)
            kinds += passed.flow if name else NO_POINTER
            if name and passed.origin is not passed.type and passed.type.sort == POINTER:
                self._note_exposure(passed, callee, index)
        result = NOTHING if kinds.startswith(NO_POINTER) else builder.temporary()
        start = builder.at(site.start)
        name_at = builder.at(site.name_position)
        builder.call(
            Call(callee, tuple(names), kinds, result, start, name_at, signature, site.text)
        )
        if returned.sort != RECORD:
            return Value(returned, result)
        copy = builder.temporary()
        self.operations.copy(copy, dereference(result), returned, site.start, False)
        return Value(returned, copy)

    def _passed(self, argument: Value, function: CType, index: int) -> Value:
        if argument.type.sort == RECORD:
            return self.operations.address(argument)
        if index < len(function.parameters):
            return self.operations.convert(argument, function.parameters[index])
        if argument.undeclared:
            return self.operations.convert(argument, OPAQUE_TYPE)
        return self.operations.decay(argument)

    def _note_exposure(self, passed: Value, callee: str, index: int) -> None:
        if passed.origin.sort != POINTER or not is_function(callee):
            return
        leaves = self.operations.scopes.pointers(passed.origin.target.innermost())
        steps = [
            leaf.step[leaf.step.rfind(" ") + 1 :] for leaf in leaves if leaf.type.sort == POINTER
        ]
        for record in dict.fromkeys([record_of(step) for step in steps]):
            self.operations.builder.expose(Exposure(record, symbol_of(callee), index))

    def _call_back(self, model: CallbackModel, arguments: list[Value], site: CallSite) -> None:
        if not 0 < model.callback <= len(arguments):
            return
        operations = self.operations
        holder = arguments[model.callback - 1]
        if model.member:
            callback = self._member_named(operations.pointee(holder), model.member)
        else:
            callback = operations.convert(holder, OPAQUE_TYPE).name
        if not callback or callback == UNKNOWN:
            return
        passed = [
            self._passed(arguments[number - 1], VOID_TYPE, 0)
            if 0 < number <= len(arguments)
            else number_value(None)
            for number in model.passes
        ]
        names = tuple([NOTHING if value.flow == NO_POINTER else value.name for value in passed])
        kinds = NO_POINTER + "".join([value.flow if value.name else NO_POINTER for value in passed])
        builder = operations.builder
        start = builder.at(site.start)
        name_at = builder.at(site.name_position)
        via = model.function
        builder.call(
            Call(callback, names, kinds, "", start, name_at, ANY_SIGNATURE, via, via, model.later)
        )

    def _member_named(self, whole: Value, name: str) -> str:
        if not whole.name:
            return NOTHING
        for leaf in self.operations.scopes.leaves(whole.type):
            if leaf.name == name:
                return whole.name + leaf.step
        return f"{whole.name} .{UNKNOWN_RECORD}:{name}"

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


def _unknown_result(name: str) -> Value:
    return Value(VOID_TYPE.pointer(), UNKNOWN) if "address" in name else number_value(None)


def _guess_macro(name: str, arguments: list[Value], result: Value) -> Value:
    """What an undeclared name most likely gives, if it is a macro from a missing header."""
    for argument in arguments:
        if argument.type.sort == RECORD and not argument.name:  # a type, as in `container_of`
            return Value(argument.type.pointer(), result.name)
    if name.isupper() and len(arguments) == 1 and arguments[0].type.decayed().flow == CODE:
        return arguments[0]
    return result
