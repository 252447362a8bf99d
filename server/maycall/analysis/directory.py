"""Which of the bundles that are still packed may hold a name.

A kernel has millions of such pairs. Each takes eight bytes here: a hash of the name, then the
bundle's number. Two names with one hash only cause a file to be unpacked early.
"""

from array import array
from collections import defaultdict, deque
from functools import partial
from itertools import compress
from typing import Final
from zlib import crc32

DEFINES: Final = "="  # before a name: the key of what defines it, rather than of what uses it


def hashed(keys: list[str]) -> bytes:
    return array("I", [_hash(key) for key in dict.fromkeys(keys)]).tobytes()


def _hash(key: str) -> int:
    return crc32(key.encode("utf-8", "replace"))


class Directory:
    def __init__(self) -> None:
        self._buckets: defaultdict[int, array[int]] = defaultdict(partial(array, "Q"))
        self._unfiled: list[tuple[bytes, int]] = []  # some commands never ask

    def add(self, hashes: bytes, number: int) -> None:
        self._unfiled.append((hashes, number))

    def numbers(self, key: str) -> set[int]:
        while self._unfiled:
            self._file(*self._unfiled.pop())
        wanted = _hash(key)
        bucket = self._buckets.get(_buckets_of(array("I", [wanted]).tobytes())[0])
        halves = array("I", bucket.tobytes() if bucket else b"")
        return set(compress(halves[1::2], map(wanted.__eq__, halves[::2])))

    def _file(self, hashes: bytes, number: int) -> None:
        """With no loop in Python: a kernel's start would spend seconds in it."""
        own = array("I", hashes)
        halves = array("I", [number]) * (2 * len(own))
        halves[::2] = own
        buckets = map(self._buckets.__getitem__, _buckets_of(hashes))
        deque(map(array.append, buckets, array("Q", halves.tobytes())), 0)


def _buckets_of(hashes: bytes) -> "array[int]":
    return array("H", hashes)[::2]
