"""The value of an expression, as the lowering sees it."""

from typing import Final

from maycall.facts.names import (
    NOTHING,
    STRING,
)
from maycall.facts.types import (
    NUMBER_TYPE,
    CType,
)

ANY_SIGNATURE: Final = "?,*"
IF_DEFINED: Final = "!"  # the signature of an undeclared name that may not be a function at all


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
        self.is_of_system = False  # a member of a struct that a system header defines
        self.outcomes: Outcomes | None = None
        self.displaced = False  # moved by an unknown number of bytes


def number_value(number: int | None, type: CType = NUMBER_TYPE) -> Value:
    value = Value(type, NOTHING)
    value.number = number
    return value


def string_value(text: str, type: CType) -> Value:
    value = Value(type, STRING)
    value.literal = text
    return value
