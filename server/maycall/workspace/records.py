"""The results of indexing, in the form that workers send and the cache keeps."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from typing import TypeVar

from msgspec import Struct, msgpack

from maycall.analysis.bundles import Bundle
from maycall.facts.tails import Tail
from maycall.text.problems import Problem

_Member = TypeVar("_Member")


class PackedReading(Struct, frozen=True, array_like=True, gc=False):
    """What one reading of a file gave."""

    file: str
    bundle: Bundle | None  # None if it gave no item
    problems: tuple[Problem, ...]
    inactive: tuple[int, ...]


class Inputs(Struct, frozen=True, array_like=True, gc=False):
    """All that a unit's result depends on, beside its options."""

    files: bytes  # the ids of those in the workspace
    outside: tuple[str, ...]  # system headers, and the rivals of those that were read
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


def joined_results(results: Sequence[UnitResult], stamp_of: Callable[[Inputs], int]) -> UnitResult:
    """One result for a unit that was read in several ways. It keeps no tail."""
    records = [result.record for result in results]
    inputs = Inputs(
        pack_ids(_union(unpack_ids(each.inputs.files) for each in records)),
        _union(each.inputs.outside for each in records),
        _union(each.inputs.missing for each in records),
    )
    record = UnitRecord(
        records[0].file,
        pack_ids(_union(unpack_ids(each.readings) for each in records)),
        inputs,
        stamp_of(inputs),
        records[0].content,
        _union(each.problems for each in records),
        any(each.stands_alone for each in records),
        None,
    )
    readings = {number: data for each in results for number, data in each.readings.items()}
    return UnitResult(record, readings, sum(each.lowered for each in results))


def _union(groups: Iterable[Iterable[_Member]]) -> tuple[_Member, ...]:
    return tuple(dict.fromkeys(member for group in groups for member in group))


def id_of(data: bytes) -> int:
    """A 64-bit digest: ids are kept by the million, in arrays."""
    return int.from_bytes(blake2b(data, digest_size=8).digest(), signed=True)


def file_id(file: str) -> int:
    return id_of(file.encode(errors="replace"))


def pack_ids(ids: Iterable[int]) -> bytes:
    return array("q", ids).tobytes()


def unpack_ids(data: bytes) -> "array[int]":
    return array("q", data)
