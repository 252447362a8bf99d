"""The facts of one top-level item: all that later layers know of C.

Names are object names (see `names`). Every `at` is relative to the item, so typing above an item
moves it without changing its facts; `Item.locate` gives the absolute location.

Facts carry scalars only. A struct copy is one assignment for each pointer in it. A struct argument
or result travels as its address, and the receiver copies it at once. Library models are already
applied: `memcpy` is assignments, `malloc` a heap object, and `qsort` a call `via` it.
"""

from array import array
from collections.abc import Sequence
from enum import IntEnum
from typing import Final, NamedTuple

from msgspec import Struct, msgpack

from maycall.preprocess.tokens import COLUMN_BITS, LINE_BITS

# What kind of value an assignment or an argument moves.
CODE: Final = "f"  # a function pointer
CARRIER: Final = "v"  # may be or lead to one with no member between: void *, uintptr_t, fn **
DATA: Final = "p"  # any other pointer
NO_POINTER: Final = "-"

EXIT: Final = 1  # the block where a function ends; it starts in block 0


class Location(NamedTuple):
    file: str  # relative to the root, with `/`
    line: int  # from 1
    column: int  # in characters, from 1


class Assign(Struct, frozen=True, array_like=True, gc=False, tag=0):
    target: str
    source: str
    kind: str
    at: int
    weak: bool = False  # may leave the old value in place, as a compare-and-swap does


class Call(Struct, frozen=True, array_like=True, gc=False, tag=1):
    callee: str  # the value called: a function's address if the call is direct
    arguments: tuple[str, ...]
    kinds: str  # of the result, then of each argument
    result: str  # the temporary that receives a pointer result, or the empty name
    at: int  # where the call expression starts, or the outermost macro that holds it is used
    name_at: int  # the identifier that names the callee: `read` in `file->ops->read(...)`
    signature: str = ""  # of an indirect call
    text: str = ""  # the callee expression of an indirect call, after preprocessing
    via: str = ""  # the library function that makes this call, for a modelled callback
    later: bool = False  # a modelled callback runs at any later time: a thread, a signal handler
    to_system: bool = False  # a system header declares the callee, or a model describes it
    fills: int = 0  # a bit for each argument whose pointee an outside callee may overwrite

    @property
    def is_direct(self) -> bool:
        return not self.via and self.callee.endswith("()")

    @property
    def is_through_pointer(self) -> bool:
        return not self.via and not self.callee.endswith("()")


def fill_bit(argument: int) -> int:
    """Arguments past the width of a packed integer share its last bit."""
    return 1 << min(argument, 61)


Fact = Assign | Call


class Role(IntEnum):
    DECLARE = 0
    SET = 1
    USE = 2  # a pointer is read or called through; a function's address is taken


class Mention(Struct, frozen=True, array_like=True, gc=False):
    """An identifier that names a function, or a variable or member that holds function pointers.

    A direct call is a `Call` and a definition is a `Function`; neither is a mention too.
    """

    name: str  # the object name of the expression that ends at this identifier
    role: Role
    at: int


class Overlap(Struct, frozen=True, array_like=True, gc=False):
    """Two member steps that a cast or a union makes the same storage."""

    first: str
    second: str
    kind: str


class Slot(Struct, frozen=True, array_like=True, gc=False):
    """Where a function pointer lies in its struct. Structs that start alike share shapes."""

    step: str
    name: str
    shape: str  # the sorts of the members up to it
    spelling: str  # their names, hashed
    signature: str
    is_first: bool
    is_last: bool

    @property
    def key(self) -> str:
        """The same for all slots that may lie alike."""
        return f"{{{self.shape} {self.signature.count(',')}"


class Conversion(Struct, frozen=True, array_like=True, gc=False):
    """A function pointer of one signature is converted to another."""

    source: str
    target: str


class Exposure(Struct, frozen=True, array_like=True, gc=False):
    """A struct is passed as plain memory, so the callee could copy bytes over its members."""

    record: str
    callee: str
    argument: int  # from 0


class Fill(Struct, frozen=True, array_like=True, gc=False):
    """A struct with function pointers is passed as a buffer, as it is to `read`."""

    record: str
    root: str  # of the object; empty if that is behind a pointer
    callee: str
    argument: int  # from 0
    at: int


class HolderKind(IntEnum):
    TYPE = 0  # a typedef of the struct, or a struct that embeds it
    VARIABLE = 1  # declared `extern`: the struct, or a pointer to it
    FUNCTION = 2  # declared to return the struct or a pointer to it, or to take one for writing


class Holder(Struct, frozen=True, array_like=True, gc=False):
    """A name by which code that is missing or unread could make or change a struct."""

    tag: str
    kind: HolderKind
    name: str
    at: int


class Unread(Struct, frozen=True, array_like=True, gc=False):
    """The words of some code that was not read (see `words`)."""

    what: str  # in words for the user: "C++", "skipped syntax"
    keys: tuple[str, ...]
    places: tuple[int, ...]  # the `at` of each


class Function(Struct, frozen=True, array_like=True, gc=False):
    symbol: str  # its name, with the suffix of a static root if it is static
    signature: str
    parameters: tuple[str, ...]  # the locals that receive the arguments
    kinds: str  # of the result, then of each parameter
    at: int
    variadic: bool = False
    weak: bool = False
    alias_of: str = ""  # the symbol that it stands for; its facts are a call to that
    runs_itself: bool = False  # a constructor, destructor or interrupt handler


class Variable(Struct, frozen=True, array_like=True, gc=False):
    """The definition of an external variable."""

    root: str
    weak: bool  # or tentative: another definition may stand beside it


_encode = msgpack.Encoder().encode
_decode_facts = msgpack.Decoder(tuple[Fact, ...]).decode
_decode_mentions = msgpack.Decoder(tuple[Mention, ...]).decode


def pack(records: Sequence[Fact] | Sequence[Mention]) -> bytes:
    return _encode(records) if records else b""


class Block(NamedTuple):
    facts: tuple[Fact, ...]
    successors: list[int]


class Item(Struct, array_like=True, gc=False, eq=False):
    """A function definition or a declaration. Items compare by identity.

    One piece of text gives several items when includers or conditionals read it differently.
    Facts and mentions stay packed until they are asked for: in a large tree, most never are.
    """

    file: str
    line: int
    last_line: int
    function: Function | None
    packed_facts: bytes
    packed_core: bytes
    control: bytes  # the raw material of `blocks`; empty for straight-line code
    packed_mentions: bytes
    overlaps: tuple[Overlap, ...]
    slots: tuple[Slot, ...]
    conversions: tuple[Conversion, ...]
    exposures: tuple[Exposure, ...]
    variables: tuple[Variable, ...]
    fills: tuple[Fill, ...]
    holders: tuple[Holder, ...]
    unread: tuple[Unread, ...]
    subjects: tuple[str, ...]  # of what it sets, mentions, calls, exposes or takes the address of
    requires: tuple[str, ...]  # external functions of the workspace that it needs in every build
    included: tuple[str, ...]  # files that are included in its middle
    conditional: bool  # it stands under a conditional that nothing decides
    unpacked: tuple[Fact, ...] | None = None

    @property
    def facts(self) -> tuple[Fact, ...]:
        """In the order of evaluation."""
        if self.unpacked is None:
            self.unpacked = _decode_facts(self.packed_facts) if self.packed_facts else ()
        return self.unpacked

    def core_facts(self) -> tuple[Fact, ...]:
        """The indirect calls, and the facts that move a value of kind `CODE` or `CARRIER`."""
        return _decode_facts(self.packed_core) if self.packed_core else ()

    @property
    def mentions(self) -> tuple[Mention, ...]:
        return _decode_mentions(self.packed_mentions) if self.packed_mentions else ()

    def locate(self, at: int) -> Location:
        column = (at & ((1 << COLUMN_BITS) - 1)) + 1
        line = (at >> COLUMN_BITS) & ((1 << LINE_BITS) - 1)
        included = at >> (COLUMN_BITS + LINE_BITS)
        if included:
            return Location(self.included[included - 1], line, column)
        return Location(self.file, self.line + line, column)

    def blocks(self) -> list[Block]:
        """Build the control-flow graph. Block 0 is the entry, and block `EXIT` has no facts."""
        spans, edges = self.spans()
        blocks = [Block(self.facts[span.start : span.stop], []) for span in spans]
        for source, target in edges:
            blocks[source].successors.append(target)
        return blocks

    def spans(self) -> tuple[list[range], list[tuple[int, int]]]:
        """The positions of each block's facts, and the edges between blocks.

        `control` holds the number of blocks, the bounds of each, then the edges.
        """
        if not self.control:
            return [range(len(self.facts)), range(0)], [(0, EXIT)]
        numbers = array("I", self.control)
        end = 1 + 2 * numbers[0]
        spans = list(map(range, numbers[1:end:2], numbers[2:end:2]))
        return spans, list(zip(numbers[end::2], numbers[end + 1 :: 2], strict=True))
