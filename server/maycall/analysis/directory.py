"""Which of the bundles that are still packed may hold a name.

A kernel has millions of such pairs. Each takes eight bytes here: a hash of the name, then the
bundle's number. Two names with one hash only cause a file to be unpacked early.
"""

from typing import Final
from zlib import crc32

DEFINES: Final = "="  # before a name: the key of what defines it, rather than of what uses it

_BUCKETS: Final = 4096
_WIDTH: Final = 4


def hashed(keys: list[str]) -> bytes:
    return b"".join([_hash(key) for key in dict.fromkeys(keys)])


def _hash(key: str) -> bytes:
    return crc32(key.encode("utf-8", "replace")).to_bytes(_WIDTH, "little")


class Directory:
    def __init__(self) -> None:
        self._buckets: dict[int, bytearray] = {}

    def add(self, hashes: bytes, number: int) -> None:
        suffix = number.to_bytes(_WIDTH, "little")
        for start in range(0, len(hashes), _WIDTH):
            place = _bucket_of(hashes, start)
            bucket = self._buckets.get(place)
            if bucket is None:
                bucket = self._buckets[place] = bytearray()
            bucket.extend(hashes[start : start + _WIDTH] + suffix)

    def numbers(self, key: str) -> list[int]:
        wanted = _hash(key)
        bucket = self._buckets.get(_bucket_of(wanted, 0))
        found: list[int] = []
        if bucket is None:
            return found
        start = bucket.find(wanted)
        while start >= 0:
            if start % (2 * _WIDTH) == 0:
                found.append(int.from_bytes(bucket[start + _WIDTH : start + 2 * _WIDTH], "little"))
            start = bucket.find(wanted, start + 1)
        return found


def _bucket_of(hashes: bytes, start: int) -> int:
    return (hashes[start] << 8 | hashes[start + 1]) % _BUCKETS
