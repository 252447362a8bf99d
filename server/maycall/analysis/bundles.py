"""Items as they are sent and kept: packed together, under an outline of what they hold.

The outlines are enough to unify and link the whole program. So a large tree starts without
unpacking an item, and a question unpacks only the files that it leads to.
"""

import zlib
from collections.abc import Iterable, Sequence
from typing import Final

from msgspec import Raw, Struct, msgpack

from maycall.analysis.directory import DEFINES, hashed
from maycall.analysis.unification.policies import Constraint, FieldPolicy, constraints_of
from maycall.facts.model import Conversion, Function, Item, Overlap
from maycall.facts.names import spelling_of

_SEPARATOR: Final = "\n"


class Outline(Struct, frozen=True, array_like=True, gc=False):
    """It holds no position. Lists of names are joined, to be one object until they are needed."""

    keys: bytes  # for the `Directory`
    constraints: bytes  # under the default field policy
    statics: str  # the symbols of the functions that are defined
    externals: str
    firm: str  # those that are defined in every build, and not weakly
    required: str
    conversions: tuple[Conversion, ...]
    overlaps: tuple[Overlap, ...]
    has_sites: bool  # an indirect or modelled call
    has_splices: bool  # a file is included in the middle of an item


class Bundle(Struct, frozen=True, array_like=True, gc=False, eq=False):
    """Some items of one file. Bundles compare by identity, and may have items in common."""

    file: str
    outline: Outline
    items: bytes
    is_compressed: bool


_encode = msgpack.Encoder().encode
_split_items = msgpack.Decoder(list[Raw]).decode
_decode_constraints = msgpack.Decoder(list[Constraint]).decode
decode_item = msgpack.Decoder(Item).decode


def pack_items(items: Sequence[Item]) -> bytes:
    return _encode(items)


def packed_items(bundle: Bundle) -> list[bytes]:
    data = zlib.decompress(bundle.items) if bundle.is_compressed else bundle.items
    return list(map(bytes, _split_items(data)))


def unpack_constraints(packed: bytes) -> list[Constraint]:
    return _decode_constraints(packed) if packed else []


def split_names(joined: str) -> list[str]:
    return joined.split(_SEPARATOR) if joined else []


def outline_of(items: Sequence[Item]) -> Outline:
    constraints, has_sites = constraints_of(items, FieldPolicy())
    functions = [item.function.symbol for item in items if item.function]
    firm = [item.function.symbol for item in items if item.function and is_firm(item)]
    defined = [*functions, *map(spelling_of, functions)]
    defined += [
        item.function.alias_of for item in items if item.function and item.function.alias_of
    ]
    defined += [variable.root for item in items for variable in item.variables]
    defined += [key for item in items for slot in item.slots for key in (slot.step, slot.key)]
    defined += [arity_key(item.function) for item in items if item.function]
    subjects = [subject for item in items for subject in item.subjects]
    return Outline(
        hashed(subjects + [DEFINES + name for name in defined]),
        _encode(constraints) if constraints else b"",
        _joined(symbol for symbol in functions if "@" in symbol),
        _joined(symbol for symbol in functions if "@" not in symbol),
        _joined(symbol for symbol in firm if "@" not in symbol),
        _joined(symbol for item in items for symbol in item.requires),
        tuple({each: None for item in items for each in item.conversions}),
        tuple({each: None for item in items for each in item.overlaps}),
        has_sites,
        any(item.included for item in items),
    )


def arity_key(function: Function) -> str:
    return key_of_arity(len(function.parameters))


def key_of_arity(parameters: int) -> str:
    return f"({parameters}"


def is_firm(item: Item) -> bool:
    return item.function is not None and not item.function.weak and not item.conditional


def _joined(names: Iterable[str]) -> str:
    return _SEPARATOR.join(dict.fromkeys(names))
