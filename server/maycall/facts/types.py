"""C types, as far as pointers need them. Qualifiers and sizes are dropped.

A type names a struct by its tag, and the members are looked up apart from it. So two types are
equal when their `key`s are, and a type does not change when a struct gains a member.
"""

from sys import intern
from typing import Final
from zlib import crc32

from maycall.facts.model import CARRIER, CODE, DATA, NO_POINTER

VOID: Final = 0
INTEGER: Final = 1
FLOATING: Final = 2
POINTER: Final = 3
ARRAY: Final = 4
FUNCTION: Final = 5
RECORD: Final = 6
OPAQUE: Final = 7  # its declaration is missing

ANY_LENGTH: Final = -1
_LONGEST_KEY: Final = 1000


class CType:
    def __init__(self, sort: int, key: str, flow: str, target: "CType | None" = None) -> None:
        self.sort = sort
        self.key = key  # for a record, the name that its layout is found under
        self.flow = flow  # the kind of value that it holds
        self.target: CType = self if target is None else target  # pointee, element or result
        self.length = ANY_LENGTH
        self.parameters: list[CType] = []
        self.prototyped = False
        self.variadic = False
        self._signature = ""
        self._pointer: CType | None = None

    def pointer(self) -> "CType":
        if self._pointer is None:
            self._pointer = CType(POINTER, "*" + self.key, self._flow_of_pointer(), self)
        return self._pointer

    def innermost(self) -> "CType":
        """The type itself, or for an array that of its elements."""
        element = self
        while element.sort == ARRAY:
            element = element.target
        return element

    def decayed(self) -> "CType":
        if self.sort == ARRAY:
            return self.target.pointer()
        return self.pointer() if self.sort == FUNCTION else self

    def leads_to_code(self) -> bool:
        """A function pointer, or an array of them or a pointer to one, to any depth."""
        inner = self
        while inner.sort == ARRAY or inner.sort == POINTER:
            inner = inner.target
        return inner.sort == FUNCTION

    def is_byte(self) -> bool:
        return self.sort == INTEGER and self.key.endswith("char")

    def signature(self) -> str:
        """See `analysis.signatures` for how to read it."""
        if not self._signature:
            codes = [self.target._code()] + [parameter._code() for parameter in self.parameters]
            if not self.prototyped:
                codes.append("*")
            elif self.variadic:
                codes.append("...")
            self._signature = ",".join(codes)
        return self._signature

    def _flow_of_pointer(self) -> str:
        inner = self.innermost()
        if inner.sort == FUNCTION:
            return CODE
        if inner.sort == INTEGER:
            return CARRIER if inner.flow == CARRIER and "long" in inner.key else DATA
        return CARRIER if inner.sort == VOID or inner.flow in (CODE, CARRIER) else DATA

    def _code(self) -> str:
        if self.sort != POINTER:
            return "vidpppr?"[self.sort]
        pointee = self.target.innermost()
        if pointee.sort == VOID or pointee.sort == OPAQUE:
            return "P"
        if pointee.sort == RECORD:
            return "p" + tag_of(pointee)
        return "p-c" if pointee.is_byte() else "p-" + "vidppfr?"[pointee.sort]


def array_of(element: CType, length: int) -> CType:
    array = CType(ARRAY, f"[{length}]{element.key}", NO_POINTER, element)
    array.length = length
    return array


def function_of(result: CType, parameters: list[CType], prototyped: bool, variadic: bool) -> CType:
    listed = ",".join([parameter.key for parameter in parameters])
    if len(listed) > _LONGEST_KEY:  # typedefs that each use the last twice would double it
        listed = f"{crc32(listed.encode('utf-8', 'replace')):x}"
    mark = "..." if variadic else "" if prototyped else "?"
    function = CType(FUNCTION, f"({listed}{mark}){result.key}", NO_POINTER, result)
    function.parameters = parameters
    function.prototyped = prototyped
    function.variadic = variadic
    return function


def record_named(tag: str) -> CType:
    return CType(RECORD, intern("+" + tag), NO_POINTER)


def tag_of(record: CType) -> str:
    """An anonymous struct goes by the name of its typedef, variable or member."""
    return record.key[1:].partition("#")[0]


VOID_TYPE: Final = CType(VOID, "void", NO_POINTER)
OPAQUE_TYPE: Final = CType(OPAQUE, "?", CARRIER)
NUMBER_TYPE: Final = CType(INTEGER, "number", NO_POINTER)  # the result of arithmetic
VA_LIST_TYPE: Final = VOID_TYPE.pointer().pointer()

_ARITHMETIC: Final[dict[str, CType]] = {}


def arithmetic(key: str, carries: bool = False) -> CType:
    """`carries`: programs keep pointers in integers of this type."""
    name = key + "^" if carries else key
    found = _ARITHMETIC.get(name)
    if found is None:
        sort = FLOATING if key in ("float", "double", "long double") else INTEGER
        found = _ARITHMETIC[name] = CType(sort, name, CARRIER if carries else NO_POINTER)
    return found


INT_TYPE: Final = arithmetic("int")
CHAR_TYPE: Final = arithmetic("char")

# These hold with or without system headers, so answers do not depend on them.
STANDARD_TYPEDEFS: Final = {
    **dict.fromkeys(("size_t", "uintmax_t", "ino_t", "dev_t"), arithmetic("unsigned long")),
    **dict.fromkeys(("ssize_t", "ptrdiff_t", "off_t", "time_t", "intmax_t"), arithmetic("long")),
    **dict.fromkeys(("uintptr_t", "uint64_t"), arithmetic("unsigned long", True)),
    **dict.fromkeys(("intptr_t", "int64_t"), arithmetic("long", True)),
    **dict.fromkeys(("__builtin_va_list", "va_list", "__gnuc_va_list"), VA_LIST_TYPE),
    **dict.fromkeys(("int32_t", "pid_t", "wchar_t", "__int128_t", "__uint128_t"), INT_TYPE),
    "uint32_t": arithmetic("unsigned int", True),
    "uint16_t": arithmetic("unsigned short"),
    "int16_t": arithmetic("short"),
    "uint8_t": arithmetic("unsigned char"),
    "int8_t": arithmetic("signed char"),
    "bool": arithmetic("_Bool"),
}
