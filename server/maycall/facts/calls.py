"""Lower a call: its fact, and the calls that a library function makes in turn."""

from typing import Final

from maycall.facts.intrinsics import Intrinsics
from maycall.facts.library import CallbackModel
from maycall.facts.model import CODE, DATA, NO_POINTER, Call, Exposure, Role
from maycall.facts.names import (
    ANY,
    NOTHING,
    STRING,
    UNKNOWN,
    UNKNOWN_RECORD,
    dereference,
    function_address,
    is_function,
    record_of,
    symbol_of,
)
from maycall.facts.operations import Operations
from maycall.facts.scopes import OF_THE_SYSTEM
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
from maycall.facts.values import ANY_SIGNATURE, Value, number_value

_SILENT_BUILT_INS: Final = ("__builtin_", "__atomic_", "__sync_", "__c11_")


class CallSite:
    def __init__(self, start: int, name_position: int, text: str) -> None:
        self.start = start
        self.name_position = name_position
        self.text = text
        self.to_system = False


class Calls:
    def __init__(self, operations: Operations, models: dict[str, list[CallbackModel]]) -> None:
        self.operations = operations
        self.intrinsics = Intrinsics(operations)
        self.models = models

    def direct(self, callee: Value, arguments: list[Value], site: CallSite) -> Value:
        symbol = callee.name if callee.undeclared else symbol_of(callee.name)
        name = symbol.partition("@")[0]
        type = callee.type.target if callee.type.sort == POINTER else callee.type
        address = function_address(symbol)
        plain = name.removeprefix("__builtin_")
        for model in self.models.get(plain, []):
            self._call_back(model, arguments, site)
        modelled = self.intrinsics.apply(name, callee.undeclared, arguments, site.start)
        if name.startswith(_SILENT_BUILT_INS) and not plain.endswith("jmp"):
            return modelled or _unknown_result(name)
        if modelled is not None:
            self._emit(address, VOID_TYPE, [number_value(None)] * len(arguments), site, "")
            return modelled
        declared = self.operations.scopes.symbol(name)
        site.to_system = (
            plain in self.models if declared is None else declared.number == OF_THE_SYSTEM
        )
        result = self._emit(address, type, arguments, site, "")
        return _guess_macro(name, arguments, result) if callee.undeclared else result

    def indirect(self, callee: Value, arguments: list[Value], site: CallSite) -> Value:
        pointer = self.operations.decay(callee)
        if pointer.name.startswith(STRING):  # an operand of assembly, given to an unknown macro
            return number_value(None)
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
            Call(
                callee,
                tuple(names),
                kinds,
                result,
                start,
                name_at,
                signature,
                site.text,
                "",
                False,
                site.to_system,
            )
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
