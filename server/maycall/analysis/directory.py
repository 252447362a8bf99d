"""Which of the bundles that are still packed may hold a name.

A kernel has millions of such pairs. Each takes eight bytes here: a hash of the name, then the
bundle's number. Two names with one hash only cause a file to be unpacked early.
"""

from array import array
from collections import deque
from typing import Final
from zlib import crc32

DEFINES: Final = "="  # before a name: the key of what defines it, rather than of what uses it

_BUCKETS: Final = 4096  # with more, filling them misses the processor's cache


def hashed(keys: list[str]) -> bytes:
    return array("I", [_hash(key) for key in dict.fromkeys(keys)]).tobytes()


def _hash(key: str) -> int:
    return crc32(key.encode("utf-8", "replace"))


class Directory:
    def __init__(self) -> None:
        # Repeated, so that any 16 bits of a hash are an index.
        self._buckets = [array("Q") for _ in range(_BUCKETS)] * (2**16 // _BUCKETS)
        self._unfiled: list[tuple[bytes, int]] = []  # some commands never ask

    def add(self, hashes: bytes, number: int) -> None:
        self._unfiled.append((hashes, number))

    def numbers(self, key: str) -> set[int]:
        while self._unfiled:
            self._file(*self._unfiled.pop())
        wanted = hashed([key])
        entries = self._buckets[_buckets_of(wanted)[0]].tobytes()
        halves = memoryview(entries).cast("I")
        found: set[int] = set()
        start = entries.find(wanted)
        while start >= 0:
            if start % 8 == 0:
                found.add(halves[start // 4 + 1])
            start = entries.find(wanted, start + 1)
        return found

    def _file(self, hashes: bytes, number: int) -> None:
        """With no loop in Python: a kernel's start would spend seconds in it."""
        own = array("I", hashes)
        halves = array("I", [number]) * (2 * len(own))
        halves[::2] = own
        buckets = map(self._buckets.__getitem__, _buckets_of(hashes))
        deque(map(array.append, buckets, array("Q", halves.tobytes())), 0)


def _buckets_of(hashes: bytes) -> "array[int]":
    return array("H", hashes)[::2]
