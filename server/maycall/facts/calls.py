"""Lower a call: its fact, and the calls that a library function makes in turn."""

import re
from typing import Final

from maycall.facts.intrinsics import Intrinsics
from maycall.facts.library import CallbackModel
from maycall.facts.marks import UNKNOWN_MACRO
from maycall.facts.model import (
    CODE,
    DATA,
    NO_POINTER,
    Call,
    Exposure,
    Role,
    fill_bit,
)
from maycall.facts.names import (
    ANY,
    NOTHING,
    STRING,
    UNKNOWN,
    UNKNOWN_RECORD,
    dereference,
    function_address,
    is_function,
    is_local,
    symbol_of,
)
from maycall.facts.operations import Operations
from maycall.facts.scopes import OF_THE_SYSTEM
from maycall.facts.types import (
    ARRAY,
    FUNCTION,
    INTEGER,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    VOID,
    VOID_TYPE,
    CType,
)
from maycall.facts.values import ANY_SIGNATURE, Value, number_value
from maycall.facts.words import DELIVERS
from maycall.preprocess.tokens import PAINTED

_SILENT_BUILT_INS: Final = ("__builtin_", "__atomic_", "__sync_", "__c11_")
# What the name of something undeclared says that it does with its arguments.
_ONLY_READS: Final = re.compile(
    r"(?i)(?:^|_)(?:countof|array_?(?:size|len|length)|n_?elements|assert|unused|(?:un)?likely)(?:_|$)"
)


class CallSite:
    def __init__(self, start: int, name_position: int, text: str) -> None:
        self.start = start
        self.name_position = name_position
        self.text = text
        self.to_system = False
        self.fills = 0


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
        # Such a name is a macro that is known, in a reading for a build that may not exist.
        is_elsewhere_macro = callee.undeclared and callee.position & PAINTED != 0
        only_reads = callee.undeclared and _ONLY_READS.search(name) is not None
        is_unmodelled = plain not in self.models and not is_elsewhere_macro and not only_reads
        if is_unmodelled:
            read_only = 0 if declared is None else declared.read_only
            site.fills = _fillable(name, type, arguments, read_only)
            self._note_fills(symbol, type, arguments, site)
        result = self._emit(address, type, arguments, site, "")
        if callee.undeclared and is_unmodelled:
            self._doubt_arguments(name, arguments, site)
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
        self.operations.position = site.start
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
                site.fills,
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

    def _note_fills(self, symbol: str, type: CType, arguments: list[Value], site: CallSite) -> None:
        for index, argument in enumerate(arguments):
            # A callee that is declared to take the struct is a holder of it.
            is_typed = index < len(type.parameters) and type.parameters[index].target.sort == RECORD
            if site.fills & fill_bit(index) and not is_typed:
                self.operations.note_fill(
                    self.operations.decay(argument), symbol, index, site.start
                )

    def _doubt_arguments(self, name: str, arguments: list[Value], site: CallSite) -> None:
        """An undeclared name may be a macro from a missing header, and assign to its arguments."""
        operations = self.operations
        # One in lower case that assigns, as `xchg` and `for_each` do, assigns to the first.
        for argument in arguments if name.isupper() or "swap" in name else arguments[:1]:
            if argument.position < 0 or not argument.name or is_function(argument.name):
                continue
            if argument.type.flow == CODE or argument.type.sort in (RECORD, ARRAY):
                operations.mark(argument, UNKNOWN_MACRO, name, site.start)
            elif name.isupper() and argument.type.sort == POINTER and _is_variable(argument):
                if argument.type.target.sort == RECORD:
                    operations.builder.assign(argument.name, UNKNOWN, DATA, site.start, True)

    def _note_exposure(self, passed: Value, callee: str, index: int) -> None:
        if passed.origin.sort != POINTER or not is_function(callee):
            return
        for record in self.operations.records_in(passed, ""):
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


def _fillable(name: str, function: CType, arguments: list[Value], read_only: int) -> int:
    """See `Call.fills`. What goes beside a callback is its context, and is only handed back."""
    fills = 0
    has_callback = any(each.type.decayed().flow == CODE for each in arguments)
    has_format = function.variadic and any(each.literal for each in arguments)
    for index in range(
        min(len(function.parameters), len(arguments)) if has_format else len(arguments)
    ):
        argument = arguments[index]
        type = argument.type.decayed()
        if not argument.name or type.sort != POINTER or type.flow == CODE or argument.literal:
            continue
        if argument.origin.decayed().leads_to_code() and argument.flow != CODE:
            is_filled = True
        else:
            is_filled = not has_callback and _is_buffer(name, function, arguments, index)
        if is_filled and not read_only >> index & 1:
            fills |= fill_bit(index)
    return fills


def _is_buffer(name: str, function: CType, arguments: list[Value], index: int) -> bool:
    """As against a handle, which the callee keeps or compares but cannot know the inside of."""
    argument = arguments[index]
    if argument.name.endswith("&") or argument.type.sort == ARRAY:
        return True
    if index >= len(function.parameters):
        return DELIVERS.search(name) is not None
    pointee = function.parameters[index].target
    is_sized = index + 1 < len(arguments) and arguments[index + 1].type.sort == INTEGER
    return is_sized and (pointee.sort == VOID or pointee.is_byte())


def _is_variable(value: Value) -> bool:
    return is_local(value.name) and " " not in value.name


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
