"""What C's operators do to values: the meaning of an expression, apart from its syntax."""

from typing import Final

from msgspec.structs import replace

from maycall.facts.builder import ItemBuilder
from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER, Conversion, Overlap, Role, Slot
from maycall.facts.names import (
    ANY,
    AS_DATA,
    BYTES,
    NOTHING,
    STRING,
    UNKNOWN,
    UNKNOWN_RECORD,
    address_of,
    dereference,
    function_address,
    is_function,
    root_of,
)
from maycall.facts.scopes import Layout, Member, Scopes
from maycall.facts.types import (
    ARRAY,
    FUNCTION,
    INTEGER,
    NUMBER_TYPE,
    OPAQUE,
    OPAQUE_TYPE,
    POINTER,
    RECORD,
    VOID,
    CType,
)
from maycall.preprocess.conditions import apply_operator

ANY_SIGNATURE: Final = "?,*"
IF_DEFINED: Final = "!"  # the signature of an undeclared name that may not be a function at all

_KEEPS_POINTER: Final = frozenset(("+", "-", "|", "&", "^"))
_MOST_SLOTS: Final = 16
_LARGEST_CONSTANT: Final = 1 << 62


class Outcomes:
    """The blocks from which a condition comes out true, and false, before they meet in `joined`."""

    def __init__(self, when_true: list[int], when_false: list[int], joined: int) -> None:
        self.when_true = when_true
        self.when_false = when_false
        self.joined = joined


class Value:
    """For an lvalue `name` is the object; for a scalar it is also the value held there."""

    def __init__(self, type: CType, name: str) -> None:
        self.type = type
        self.name = name
        self.flow = type.flow  # survives casts: an integer made from a pointer still holds it
        self.origin = type  # the type before any casts to `void *`, `char *` or an integer
        self.number: int | None = None
        self.literal = ""  # the text of a string literal, or of each that it may be
        self.position = -1  # of the identifier that ends the expression
        self.mention = -1  # the index of that identifier's mention
        self.undeclared = False
        self.outcomes: Outcomes | None = None
        self.displaced = False  # moved by an unknown number of bytes


def number_value(number: int | None, type: CType = NUMBER_TYPE) -> Value:
    value = Value(type, NOTHING)
    value.number = number
    return value


class Operations:
    def __init__(self, scopes: Scopes, builder: ItemBuilder) -> None:
        self.scopes = scopes
        self.builder = builder

    def decay(self, value: Value) -> Value:
        sort = value.type.sort
        if sort != ARRAY and sort != FUNCTION:
            return value
        decayed = Value(
            value.type.decayed(), address_of(value.name) if sort == ARRAY else value.name
        )
        decayed.literal = value.literal
        decayed.position = value.position
        return decayed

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
        self.note_identifier(value, position)
        return value

    def note_identifier(self, value: Value, position: int) -> None:
        value.position = position
        if value.type.leads_to_code():
            value.mention = len(self.builder.mentions)
            self.builder.mention(value.name, Role.USE, position)

    def convert(self, value: Value, type: CType) -> Value:
        """A cast, written or implied."""
        value = self.decay(value)
        if value.undeclared:
            value = _guess_function(value, type)
        if type.sort == RECORD or type.sort == ARRAY:
            return value if value.type.sort == RECORD else Value(type, NOTHING)
        if value.type.sort == RECORD:
            return Value(type, NOTHING)
        if value.type is type:
            return value
        result = Value(type, value.name)
        result.number = value.number
        result.literal = value.literal
        result.position = value.position
        if type.sort != POINTER or type.target.sort == VOID or type.target.is_byte():
            result.flow = value.flow
            result.origin = value.origin
            result.displaced = value.displaced
        if type.flow == CARRIER and value.type.flow == CODE and is_function(value.name):
            result.name = f"{value.name[:-1]}|{AS_DATA})"
        if type.sort == POINTER:
            self._convert_to_pointer(value, result)
        return result

    def _convert_to_pointer(self, value: Value, result: Value) -> None:
        pointee = result.type.target
        if value.number == 0:
            result.flow = result.type.flow
        elif result.type.flow == CODE:
            self._convert_to_code(value, result)
        elif value.flow == NO_POINTER or (value.type.sort == INTEGER and not value.name):
            result.name = UNKNOWN
            result.flow = result.type.flow
        elif value.flow == CODE:
            result.flow = CODE
        elif value.origin.sort == POINTER and pointee.sort != VOID and not pointee.is_byte():
            source = value.origin.target.innermost()
            if source.key != pointee.innermost().key and value.name:
                result.name = self._reinterpret(value, source, pointee.innermost())

    def _convert_to_code(self, value: Value, result: Value) -> None:
        if not value.name and value.number not in (1, -1) and value.type.sort == INTEGER:
            result.name = UNKNOWN  # 1 and -1 are marks, such as `SIG_IGN`
        if value.origin.flow != CODE:
            return
        source = value.origin.target.signature()
        target = result.type.target.signature()
        if source == target:
            return
        if is_function(value.name):
            result.name = f"{value.name[:-1]}|{target})"
        else:
            self.builder.conversions.append(Conversion(source, target))

    def _reinterpret(self, pointer: Value, source: CType, target: CType) -> str:
        """The pointer's name once the memory that it points to is read as another type."""
        place = dereference(pointer.name)
        holds_code = target.leads_to_code() or (target.sort == POINTER and target.flow == CARRIER)
        if source.is_byte():
            return address_of(BYTES) if holds_code else pointer.name
        if source.sort == RECORD and target.flow == CODE:
            return self._any_code_member(place, source, pointer.position)
        if pointer.displaced:
            return pointer.name
        steps = self._first_member_steps(source, target, 0)
        if steps is not None:
            return address_of(place + steps)
        steps = self._first_member_steps(target, source, 0)
        if steps is not None:
            return address_of(enclosing(place, steps))
        if source.sort == RECORD and target.sort == RECORD:
            self.overlap(self.scopes.leaves(source), self.scopes.leaves(target), False)
        return pointer.name

    def _any_code_member(self, place: str, record: CType, position: int) -> str:
        """A struct read as a row of function pointers, by index or by byte offset."""
        members = [leaf for leaf in self.scopes.pointers(record) if leaf.type.flow == CODE]
        pointer = self.builder.temporary()
        for leaf in members:
            source = address_of(place + leaf.step)
            self.builder.assign(pointer, source, CARRIER, max(position, 0), True)
        return pointer if members else address_of(BYTES)

    def _first_member_steps(self, outer: CType, inner: CType, depth: int) -> str | None:
        layout = self.scopes.layout(outer)
        if layout is None or depth > 8:
            return None
        for member in layout.members if layout.is_union else layout.members[:1]:
            type = member.type.innermost()
            if type.key == inner.key or (type.sort == POINTER and inner.sort == POINTER):
                return member.step
            steps = self._first_member_steps(type, inner, depth + 1)
            if steps is not None:
                return member.step + steps
        return None

    def overlap(self, first: list[Member], second: list[Member], by_name: bool) -> None:
        """Record that the common initial sequence of two structs is the same storage."""
        pairs: list[tuple[Member, Member]] = []
        for left, right in zip(first, second, strict=False):
            sorts = (left.type.sort, right.type.sort)
            if (sorts[0] != sorts[1] and OPAQUE not in sorts) or (
                by_name and left.name != right.name
            ):
                break
            pairs.append((left, right))
        # A base is matched whole, and its methods may take the derived type. Siblings part earlier.
        is_base = len(pairs) == min(len(first), len(second)) and not by_name
        for left, right in pairs:
            if left.type.flow != right.type.flow and CODE in (left.type.flow, right.type.flow):
                if DATA in (left.type.flow, right.type.flow):
                    return
            elif left.type.flow == CODE and left.type.key != right.type.key:
                if not is_base:
                    return
            if left.type.sort == POINTER or right.type.sort == POINTER:
                self.overlap_members(left, right)

    def note_slots(self, layout: Layout) -> None:
        shape = ""
        for member in layout.members[:_MOST_SLOTS]:
            shape += member.type.flow if member.type.flow == CODE else str(member.type.sort)
            if member.type.flow == CODE and member.step:
                self.builder.slots.append(Slot(member.step[1:], shape))

    def overlap_members(self, left: Member, right: Member) -> None:
        first = left.step[left.step.rfind(" ") + 1 :]
        second = right.step[right.step.rfind(" ") + 1 :]
        if first == second:
            return
        kind = DATA if DATA in (left.type.flow, right.type.flow) else CARRIER
        self.builder.overlaps.append(Overlap(min(first, second), max(first, second), kind))
        if left.type.flow == CODE and right.type.flow == CODE:
            one = left.type.target.signature()
            other = right.type.target.signature()
            if one != other:
                self.builder.conversions += [Conversion(one, other), Conversion(other, one)]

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
        type = target.type
        if type.sort == RECORD or (type.sort == OPAQUE and value.type.sort == RECORD):
            record = type if type.sort == RECORD else value.type
            if value.type.sort == RECORD or value.type.sort == OPAQUE:
                self.copy(target.name, value.name, record, position, weak)
            return target
        value = self.convert(value, type)
        if target.name.startswith(ANY) or value.name.startswith(ANY):
            return value
        if type.sort == POINTER or (value.flow != NO_POINTER and value.name):
            kind = value.flow if value.flow != NO_POINTER else type.flow
            self.builder.assign(target.name, value.name, kind, position, weak)
        return target if root_of(value.name) == root_of(target.name) else value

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
            value = _guess_function(value, OPAQUE_TYPE)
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
            temporary.literal = f"{temporary.literal} {value.literal}".strip()[:200]
        return temporary


def enclosing(place: str, steps: str) -> str:
    """The object that reaches `place` by the member steps."""
    for step in reversed(steps.split()):
        place = place[: -len(step) - 1] if place.endswith(" " + step) else f"{place} ^{step[1:]}"
    return place


def string_value(text: str, type: CType) -> Value:
    value = Value(type, STRING)
    value.literal = text
    return value


def _guess_function(value: Value, type: CType) -> Value:
    """An undeclared name is a function from a missing header, or a constant from one."""
    name = value.name
    if name == "NULL" or name == "nullptr":
        return number_value(0)
    if type.flow == CODE and not name.isupper():
        return Value(type, function_address(name, ANY_SIGNATURE))
    if type.flow == CODE or (type.flow == CARRIER and not name.isupper()):
        guess = Value(type, function_address(name, IF_DEFINED))
        guess.flow = CODE
        return guess
    return Value(type, UNKNOWN if type.sort == POINTER else NOTHING)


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
