"""Conversions, and the storage that they show two types to share."""

from maycall.facts.builder import ItemBuilder
from maycall.facts.marks import NUMBER
from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER, Conversion, Overlap, Slot
from maycall.facts.names import (
    AS_DATA,
    BYTES,
    NOTHING,
    SECTION,
    UNKNOWN,
    address_of,
    dereference,
    function_address,
    is_function,
)
from maycall.facts.scopes import Layout, Member, Scopes, short_hash
from maycall.facts.sections import is_script_symbol, section_of
from maycall.facts.types import (
    ARRAY,
    FUNCTION,
    INTEGER,
    OPAQUE,
    POINTER,
    RECORD,
    VOID,
    CType,
    tag_of,
)
from maycall.facts.values import ANY_SIGNATURE, IF_DEFINED, Value, number_value


class Casts:
    def __init__(self, scopes: Scopes, builder: ItemBuilder) -> None:
        self.scopes = scopes
        self.builder = builder
        self.position = 0  # of the last cast or store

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

    def convert(self, value: Value, type: CType) -> Value:
        """A cast, written or implied."""
        value = self.decay(value)
        if value.undeclared:
            value = guess_function(value, type)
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
        if type.sort == POINTER and value.name:
            self._note_untyped(value.type, type)
        if type.flow in (CARRIER, DATA) and value.type.flow == CODE and is_function(value.name):
            result.name = f"{value.name[:-1]}|{AS_DATA})"
        if type.sort == POINTER:
            self._convert_to_pointer(value, result)
        return result

    def _note_untyped(self, source: CType, target: CType) -> None:
        if source.key != target.key:
            for type in (source, target):
                if type.sort == POINTER and type.target.sort == RECORD:
                    self.builder.note_untyped(tag_of(type.target))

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
        # 1 and -1 are marks, such as `SIG_IGN`.
        is_number = not value.name and value.number not in (1, -1) and value.type.sort == INTEGER
        # Copies of a `char *` or an `int` are not followed, though the last of them is.
        is_narrow = value.name != NOTHING and (value.flow == DATA or value.flow == NO_POINTER)
        if is_number or is_narrow or value.name == UNKNOWN:
            result.name = self.builder.temporary()
            mark = self.builder.mark_value(NUMBER, "", result.type.target.signature())
            position = value.position if value.position >= 0 else self.position
            self.builder.assign(result.name, mark, CODE, position, True)
            if is_narrow and value.name != UNKNOWN:
                self.builder.assign(result.name, value.name, CODE, position, True)
        if value.origin.flow != CODE:
            return
        own = value.origin.target.signature()
        wanted = result.type.target.signature()
        if own == wanted:
            return
        if is_function(value.name):
            result.name = f"{value.name[:-1]}|{wanted})"
        else:
            self.builder.conversions.append(Conversion(own, wanted))

    def _reinterpret(self, pointer: Value, source: CType, target: CType) -> str:
        """The pointer's name once the memory that it points to is read as another type."""
        place = dereference(pointer.name)
        holds_code = target.leads_to_code() or (target.sort == POINTER and target.flow == CARRIER)
        viewed = self.builder.byte_views.get(pointer.name, pointer).name
        if viewed.startswith(SECTION) and source.sort != RECORD:
            return viewed  # its bounds may be declared with any type
        if source.sort == INTEGER and is_script_symbol(place) and place.startswith("_"):
            return section_of("", target)
        if source.sort == INTEGER and source.flow == NO_POINTER:
            return address_of(BYTES) if holds_code else pointer.name
        if source.sort == RECORD and target.flow == CODE:
            return self._any_code_member(place, source, pointer.position)
        if pointer.displaced:
            return pointer.name
        steps = self._first_member_steps(source, target, set())
        if steps is not None:
            return address_of(place + steps)
        steps = self._first_member_steps(target, source, set())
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

    def _first_member_steps(self, outer: CType, inner: CType, seen: set[str]) -> str | None:
        layout = self.scopes.layout(outer)
        if layout is None or outer.key in seen:
            return None
        seen.add(outer.key)
        for member in layout.members if layout.is_union else layout.members[:1]:
            type = member.type.innermost()
            if type.key == inner.key or (type.sort == POINTER and inner.sort == POINTER):
                return member.step
            steps = self._first_member_steps(type, inner, seen)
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
        """The members of an embedded struct count as the outer one's: a view may list them flat."""
        if not any(member.type.innermost().flow == CODE for member in layout.members):
            return
        shape = spelling = ""
        for member in layout.members:
            type = member.type.innermost()
            if layout.is_union:
                shape = spelling = ""
            for leaf in self.scopes.leaves(type) or [member]:
                shape = short_hash(shape + _sort_of(leaf.type.innermost()))
                spelling = short_hash(spelling + leaf.name)
            if type.flow == CODE and member.step:
                signature = type.target.signature()
                ends = (member is layout.members[0], member is layout.members[-1])
                slot = Slot(
                    member.step[1:], member.name, shape, spelling, signature, ends[0], ends[1]
                )
                self.builder.slots.append(slot)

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


def _sort_of(type: CType) -> str:
    return CODE if type.flow == CODE else str(type.sort)


def enclosing(place: str, steps: str) -> str:
    """The object that reaches `place` by the member steps."""
    for step in reversed(steps.split()):
        place = place[: -len(step) - 1] if place.endswith(" " + step) else f"{place} ^{step[1:]}"
    return place


def guess_function(value: Value, type: CType) -> Value:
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
