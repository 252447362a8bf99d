"""Sets of small numbers as Python integers, whose unions run in C."""

from collections.abc import Iterator
from typing import Final

CHUNK_BITS: Final = 256
_CHUNK_BYTES: Final = CHUNK_BITS // 8
_EMPTY_CHUNK: Final = bytes(_CHUNK_BYTES)


def elements(bits: int) -> Iterator[int]:
    """The numbers in the set, largest first."""
    while bits:
        number = bits.bit_length() - 1
        yield number
        bits ^= 1 << number


def chunks(bits: int) -> Iterator[tuple[int, int]]:
    """The stretches of the set that are not empty: the first number of each, and its bits."""
    size = -(-bits.bit_length() // CHUNK_BITS) * _CHUNK_BYTES
    raw = bits.to_bytes(size, "little")
    for start in range(0, size, _CHUNK_BYTES):
        chunk = raw[start : start + _CHUNK_BYTES]
        if chunk != _EMPTY_CHUNK:
            yield start * 8, int.from_bytes(chunk, "little")
