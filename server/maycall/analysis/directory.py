"""Which of the bundles that are still packed may hold a name.

A kernel has millions of such pairs. Each takes eight bytes here: a hash of the name, then the
bundle's number. Two names with one hash only cause a file to be unpacked early.
"""

from array import array
from typing import Final
from zlib import crc32

DEFINES: Final = "="  # before a name: the key of what defines it, rather than of what uses it

_BUCKET_BITS: Final = 12
_NUMBER_BITS: Final = 32
_ENTRY: Final = 8  # bytes


def hashed(keys: list[str]) -> bytes:
    return array("I", [_hash(key) for key in dict.fromkeys(keys)]).tobytes()


def _hash(key: str) -> int:
    return crc32(key.encode("utf-8", "replace"))


class Directory:
    def __init__(self) -> None:
        self._buckets = [array("Q") for _ in range(1 << _BUCKET_BITS)]

    def add(self, hashes: bytes, number: int) -> None:
        for each in array("I", hashes):
            self._bucket(each).append(each >> _BUCKET_BITS << _NUMBER_BITS | number)

    def numbers(self, key: str) -> set[int]:
        whole = _hash(key)
        bucket = self._bucket(whole)
        entries = bucket.tobytes()
        wanted = array("I", [whole >> _BUCKET_BITS]).tobytes()
        found: set[int] = set()
        start = entries.find(wanted)
        while start >= 0:
            entry = bucket[start // _ENTRY]
            if entry >> _NUMBER_BITS == whole >> _BUCKET_BITS:
                found.add(entry & ((1 << _NUMBER_BITS) - 1))
            start = entries.find(wanted, start + 1)
        return found

    def _bucket(self, whole: int) -> "array[int]":
        return self._buckets[whole & ((1 << _BUCKET_BITS) - 1)]
