"""The results of indexing, in the form that workers send and the cache keeps."""

from array import array
from collections.abc import Iterable
from hashlib import blake2b

from msgspec import Struct, msgpack

from maycall.analysis.bundles import Bundle
from maycall.facts.tails import Tail
from maycall.text.problems import Problem


class PackedReading(Struct, frozen=True, array_like=True, gc=False):
    """What one reading of a file gave."""

    file: str
    bundle: Bundle | None  # None if it gave no item
    problems: tuple[Problem, ...]
    inactive: tuple[int, ...]


class Inputs(Struct, frozen=True, array_like=True, gc=False):
    """All that a unit's result depends on, beside its options."""

    files: bytes  # the ids of those in the workspace
    outside: tuple[str, ...]  # system headers
    missing: tuple[str, ...]  # the spellings of includes that were not found


class UnitRecord(Struct, frozen=True, array_like=True, gc=False):
    file: str
    readings: bytes  # their ids; that of the tail is last
    inputs: Inputs
    stamp: int  # of the inputs as they were read
    content: int  # of the file itself
    problems: tuple[Problem, ...]
    stands_alone: bool  # it could be compiled by itself, even if another file includes it
    tail: Tail | None


class UnitResult(Struct, frozen=True, array_like=True, gc=False):
    record: UnitRecord
    readings: dict[int, bytes]  # those that the receiver may not have
    lowered: int


encode = msgpack.Encoder().encode
decode_reading = msgpack.Decoder(PackedReading).decode
decode_record = msgpack.Decoder(UnitRecord).decode
decode_result = msgpack.Decoder(UnitResult).decode


def id_of(data: bytes) -> int:
    """A 64-bit digest: ids are kept by the million, in arrays."""
    return int.from_bytes(blake2b(data, digest_size=8).digest(), signed=True)


def file_id(file: str) -> int:
    return id_of(file.encode(errors="replace"))


def pack_ids(ids: Iterable[int]) -> bytes:
    return array("q", ids).tobytes()


def unpack_ids(data: bytes) -> "array[int]":
    return array("q", data)
