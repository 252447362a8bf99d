"""Object names: the places and values that facts speak of.

An object name is a root followed by steps, joined by spaces. It is a string because millions are
made, hashed and stored. `&dev->ops->read` is `%dev * .device~id:ops * .ops~open:read &`.

Roots
    `%x`, `%x'2`     a local or parameter of the item's function (the second `x` declared in it)
    `%7`             a temporary, or a compound literal
    `%return`        the function's result
    `%...`           all its variadic arguments
    `%$7`            a heap object, one for each allocating call in the function
    `x`, `x@1f3a`    an external variable; a static one, with a hash of the file that declares it
    `f(i,P)`         the address of function `f`, with the signature that it is mentioned under
    `$unknown`       a value that was not followed; `$string`, `$bytes`, `$any`: see below
    the empty name   a value that points nowhere: null, or a plain number

Steps
    `*`              the object that the value points to; pointer arithmetic stays within it
    `.record:field`  a member. The scalar members of a union share the one step `.record:|`
    `^record:field`  the object that has this one as that member (`container_of`, a downcast)
    `&`              the address of the object; always last

An array is one object: its root or member step ends in `[]`, and it stands for all its elements.
"""

from typing import Final

NOTHING: Final = ""
UNKNOWN: Final = "$unknown"
STRING: Final = "$string"  # the characters of every string literal
BYTES: Final = "$bytes"  # every pointer that is kept in a raw byte buffer
ANY: Final = "$any"  # the root of a name that means a member of every object of its type
SECTION: Final = "$section:"  # starts the global that points to each object in a linker section
RETURN: Final = "%return"
VARIADIC: Final = "%..."
AS_DATA: Final = "@"  # among a mention's signatures: it is cast to `void *` or to an integer
UNKNOWN_RECORD: Final = "?"  # the record in the step of a member whose struct was never seen
UNPLACED_STEP: Final = ".?:?"  # where a positional value goes if its member cannot be told


def dereference(value: str) -> str:
    if value.endswith(" &"):
        return value[:-2]
    if not value or is_function(value):
        return value
    return value + " *"


def address_of(place: str) -> str:
    if place.endswith(" *"):
        return place[:-2]
    if not place or is_function(place):
        return place
    return place + " &"


def root_of(name: str) -> str:
    return name.partition(" ")[0]


def is_local(name: str) -> bool:
    return name.startswith("%")


def is_heap(root: str) -> bool:
    return root.startswith("%$")


def is_function(name: str) -> bool:
    return name.endswith(")")


def function_address(symbol: str, signature: str = "") -> str:
    return f"{symbol}({signature})"


def symbol_of(function: str) -> str:
    return function.partition("(")[0]


def signatures_of(function: str) -> list[str]:
    """The function's declared signature, then any that this mention casts it to."""
    return function[function.index("(") + 1 : -1].split("|")


def subject_of(name: str) -> str:
    """What the name is filed under: its last member step, or else its root or function symbol."""
    member = name.rfind(" .")
    if member >= 0:
        return root_of(name[member + 1 :])
    return symbol_of(name) if is_function(name) else root_of(name)


def record_of(step: str) -> str:
    return step[1 : step.rindex(":")]


def spelling_of(subject: str) -> str:
    """The identifier that a root, symbol or member step was written as."""
    if subject.startswith((".", "^")):
        subject = subject[subject.rindex(":") + 1 :]
    return subject.lstrip("%").partition("@")[0].partition("'")[0].removesuffix("[]")
