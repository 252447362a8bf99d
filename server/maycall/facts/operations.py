"""What C's operators do to values: the meaning of an expression, apart from its syntax."""

from typing import Final

from msgspec.structs import replace

from maycall.facts.casts import Casts, enclosing, guess_function
from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER, Fill, Role
from maycall.facts.names import (
    ANY,
    SECTION,
    UNKNOWN,
    UNKNOWN_RECORD,
    address_of,
    dereference,
    is_function,
    record_of,
    root_of,
)
from maycall.facts.scopes import Member
from maycall.facts.types import (
    FUNCTION,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    VOID,
    CType,
)
from maycall.facts.values import Value, number_value
from maycall.preprocess.conditions import apply_operator

_KEEPS_POINTER: Final = frozenset(("+", "-", "|", "&", "^"))
_SYSTEM_BUFFERS: Final = (":iov_base", ":aio_buf", ":msg_control")  # POSIX reads into them
_LARGEST_CONSTANT: Final = 1 << 62


class Operations(Casts):
    def address(self, value: Value) -> Value:
        if value.type.sort == FUNCTION:
            return self.decay(value)
        if value.undeclared:
            return value
        return Value(value.type.pointer(), address_of(value.name))

    def pointee(self, pointer: Value) -> Value:
        pointer = self.decay(pointer)
        type = pointer.type.target if pointer.type.sort == POINTER else OPAQUE_TYPE
        is_code = type.sort == FUNCTION
        value = Value(type, pointer.name if is_code else dereference(pointer.name))
        value.position = pointer.position
        value.mention = pointer.mention
        return value

    def element(self, row: Value) -> Value:
        """A member of an unknown struct is taken to be an array, so that it matches one by name."""
        last = row.name[row.name.rfind(" ") + 1 :]
        return row if last.startswith(f".{UNKNOWN_RECORD}:") else self.pointee(row)

    def member(self, whole: Value, name: str, position: int) -> Value:
        layout = self.scopes.layout(whole.type)
        member = None if layout is None else self.scopes.member(layout, name)
        base = whole.name or ANY  # `((T *)0)->member`, as in `offsetof`
        if is_function(base):
            base = UNKNOWN + " *"
        if member is None:
            value = Value(OPAQUE_TYPE, f"{base} .{UNKNOWN_RECORD}:{name}")
        else:
            value = Value(member.type, base + member.step)
            if layout is not None and layout.is_union and member.type.innermost().is_byte():
                self.builder.byte_views[address_of(value.name)] = self.address(whole)
            value.is_of_system = layout is not None and layout.is_outside
        self.note_identifier(value, position)
        return value

    def mark(self, place: Value, cause: str, detail: str, position: int) -> None:
        """Say of each function pointer in the place that it may hold what was not seen."""
        type = place.type.innermost()
        if not place.name or place.name.startswith(ANY):
            return
        for leaf in self.scopes.pointers(type) if type.sort == RECORD else [Member("", type, "")]:
            if leaf.type.flow == CODE:
                mark = self.builder.mark_value(cause, detail, leaf.type.target.signature())
                self.builder.assign(place.name + leaf.step, mark, CODE, position, True)

    def note_identifier(self, value: Value, position: int) -> None:
        value.position = position
        if value.type.leads_to_code():
            value.mention = len(self.builder.mentions)
            self.builder.mention(value.name, Role.USE, position)

    def arithmetic(self, operator: str, left: Value, right: Value) -> Value:
        if left.number is not None and right.number is not None and not (left.name or right.name):
            number = apply_operator(operator, left.number, right.number)
            return number_value(number if abs(number) < _LARGEST_CONSTANT else None)
        if operator not in _KEEPS_POINTER:
            return number_value(None)
        left = self.decay(left)
        right = self.decay(right)
        if operator == "-" and right.type.sort == POINTER:
            return number_value(None)
        if operator != "-" and _pointer_rank(right) > _pointer_rank(left):
            left, right = right, left
        if left.flow == NO_POINTER or left.undeclared:
            return number_value(None)
        result = Value(left.type, left.name)
        result.flow = left.flow
        result.position = left.position
        result.mention = left.mention
        if operator == "+" and is_function(left.name) and right.number is None:
            result.name = self.builder.temporary()  # an offset from one function leads to another
            for source in (left.name, UNKNOWN):
                self.builder.assign(result.name, source, CODE, max(left.position, 0), True)
        if right.name.startswith(ANY) and left.name:
            steps = dereference(right.name)[len(ANY) :]
            place = dereference(left.name)
            result.name = address_of(enclosing(place, steps) if operator == "-" else place + steps)
            result.origin = OPAQUE_TYPE
        else:
            result.origin = left.origin
            result.displaced = left.displaced or left.origin is not left.type
        return result

    def store(self, target: Value, value: Value, position: int, weak: bool = False) -> Value:
        """Assign, and give the value of the assignment."""
        self._note_set(target, value)
        self.position = position
        type = target.type
        if type.sort == RECORD or (type.sort == OPAQUE and value.type.sort == RECORD):
            record = type if type.sort == RECORD else value.type
            if value.type.sort == RECORD or value.type.sort == OPAQUE:
                self.copy(target.name, value.name, record, position, weak)
            return target
        if type.is_byte() and target.name.endswith("*") and value.name.endswith("*"):
            self.builder.assign(target.name, value.name, DATA, position, True)  # a hand-made memcpy
            return value
        value = self.convert(value, type)
        if target.name.startswith(ANY) or value.name.startswith(ANY):
            return value
        if type.sort == POINTER and (type.target.sort == VOID or type.target.is_byte()):
            self._note_byte_view(target, value, position)
        if type.sort == POINTER or (value.flow != NO_POINTER and value.name):
            kind = value.flow if value.flow != NO_POINTER else type.flow
            self.builder.assign(target.name, value.name, kind, position, weak)
        return target if root_of(value.name) == root_of(target.name) else value

    def note_fill(self, pointer: Value, callee: str, argument: int, position: int) -> None:
        """The callee may overwrite the pointee, which matters if that holds function pointers."""
        pointer = self.builder.byte_views.get(pointer.name, pointer)
        is_named = pointer.name.endswith("&") and "*" not in pointer.name
        root = root_of(pointer.name) if is_named else ""
        for record in self.records_in(pointer, CODE):
            self.builder.fill(Fill(record, root, callee, argument, self.builder.at(position)))

    def records_in(self, pointer: Value, kind: str) -> list[str]:
        """Those with a pointer of that kind (any, if it is empty) inside the pointee."""
        if pointer.origin.sort != POINTER:
            return []
        steps = [
            leaf.step[leaf.step.rfind(" ") + 1 :]
            for leaf in self.scopes.pointers(pointer.origin.target.innermost())
            if leaf.type.sort == POINTER and (not kind or leaf.type.flow == kind)
        ]
        return list(dict.fromkeys([record_of(step) for step in steps]))

    def _note_byte_view(self, target: Value, pointer: Value, position: int) -> None:
        pointer = self.builder.byte_views.get(pointer.name, pointer)
        origin = pointer.origin
        is_struct = origin.sort == POINTER and origin.target.innermost().sort == RECORD
        if not is_struct and not pointer.name.startswith(SECTION):
            return
        if " " not in target.name:
            self.builder.byte_views[target.name] = pointer
        elif target.name.endswith(_SYSTEM_BUFFERS):
            self.note_fill(pointer, target.name[target.name.rfind(":") + 1 :], 0, position)

    def _note_set(self, target: Value, value: Value) -> None:
        mentions = self.builder.mentions
        if 0 <= target.mention < len(mentions):
            mentions[target.mention] = replace(mentions[target.mention], role=Role.SET)
        elif target.position >= 0 and value.type.decayed().flow == CODE:
            self.builder.mention(target.name, Role.SET, target.position)

    def copy(self, target: str, source: str, record: CType, position: int, weak: bool) -> None:
        if not target or not source or is_function(source) or is_function(target):
            return
        for leaf in self.scopes.pointers(record):
            self.builder.assign(
                target + leaf.step, source + leaf.step, leaf.type.flow, position, weak
            )

    def hold(
        self, temporary: Value | None, value: Value, position: int, weak: bool
    ) -> Value | None:
        """Put one of several alternatives in the temporary that they share, made on first need."""
        value = self.decay(value)
        if value.undeclared:
            value = guess_function(value, OPAQUE_TYPE)
        is_pointer = value.type.sort == POINTER or value.type.sort == RECORD
        if not is_pointer and (value.flow == NO_POINTER or not value.name):
            return temporary
        if temporary is None:
            temporary = Value(value.type, self.builder.temporary())
            temporary.flow = value.flow
        elif _type_rank(value) > _type_rank(temporary):
            temporary = Value(value.type, temporary.name)
        elif value.flow == CARRIER and value.name and temporary.flow == DATA:
            temporary.flow = CARRIER
        self.store(Value(value.type, temporary.name), value, position, weak)
        if value.literal:
            temporary.literal = f"{temporary.literal} {value.literal}".strip()
        return temporary


def _pointer_rank(value: Value) -> int:
    if value.type.sort == POINTER:
        return 3
    if value.origin.sort == POINTER and not value.name.startswith(ANY):
        return 2
    return 1 if value.flow != NO_POINTER and value.name and not value.undeclared else 0


def _type_rank(value: Value) -> int:
    if value.type.sort != POINTER:
        return 3 if value.type.sort == RECORD else 0
    return 1 if value.type.target.sort == VOID else 2
