"""The *tail* of a source file is all that follows its last #include: nearly the whole file.

Recordings are too large to keep for every closed file. A tail keeps only the names that it read and
a digest of their values, which is enough to see that a changed header has changed nothing in it.
"""

import zlib
from hashlib import blake2b

from msgspec import Struct

from maycall.facts.scopes import Meaning
from maycall.preprocess.table import Effect, Table, Value


class Tail(Struct, frozen=True, array_like=True, gc=False):
    block: int
    names: bytes  # the macros, then the declarations, compressed
    digest: bytes

    def holds(self, macros: Table[str], names: Table[Meaning]) -> bool:
        read_macros, read_names = zlib.decompress(self.names).decode(errors="replace").split("\0")
        return self.digest == _digest(_present(macros, read_macros), _present(names, read_names))


def _present(table: Table[Value], names: str) -> dict[str, Value]:
    return {name: value for name in names.split("\n") if (value := table.peek(name)) is not None}


def tail_of(block: int, macros: Effect[str], names: Effect[Meaning]) -> Tail:
    words = [name for name in (*macros.present, *macros.absent) if not name.endswith(('"', "'"))]
    text = "\n".join(words) + "\0" + "\n".join([*names.present, *names.absent])
    compressed = zlib.compress(text.encode(errors="replace"), 1)
    return Tail(block, compressed, _digest(macros.present, names.present))


def _digest(macros: dict[str, str], names: dict[str, Meaning]) -> bytes:
    entries = [f"{name} {definition}" for name, definition in macros.items()]
    entries += [f"{name} {meaning.key}" for name, meaning in names.items()]
    return blake2b("\n".join(sorted(entries)).encode(errors="replace"), digest_size=12).digest()
