"""The text of files, from the editor or the disk, and stamps that change when it matters."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from maycall.facts.unit_state import RIVAL
from maycall.text.decoding import NotTextError, decode_source
from maycall.workspace.file_names import FileNames
from maycall.workspace.id_runs import runs_of
from maycall.workspace.known_hashes import KnownHashes, status_of
from maycall.workspace.reading import UnreadableError, read_bytes, read_source
from maycall.workspace.records import Inputs, file_id, id_of, pack_ids, unpack_ids

STAMPS = 1 << 63  # a unit's stamp is a sum, modulo this

_Key = TypeVar("_Key")


class Contents:
    def __init__(self, root: Path, includable: Iterable[str]) -> None:
        self.names = FileNames(root)
        self.buffers: dict[str, str] = {}  # the open files
        self.known = KnownHashes()
        self._unsaved: set[str] = set()  # known once the file's hash is
        self._namesakes: defaultdict[str, int] = defaultdict(int)
        self._files: dict[int, str] = {}
        self._ids: dict[str, int] = {}
        self._hashes: dict[str, int] = {}
        self._stamps = _Computed(self._compute_stamp)
        self._run_stamps = _Computed(self._stamp_of_run)
        self._missing_stamps = _Computed(self._stamp_of_missing)
        self._packed_ids = lru_cache(64)(lambda files: pack_ids(map(self.id_of, files)))
        self.set_includable(includable)

    def set_includable(self, files: Iterable[str]) -> None:
        self._namesakes.clear()
        self._stamps.clear()
        self._run_stamps.clear()
        self._missing_stamps.clear()
        for file in files:
            self._namesakes[_stem(file)] += self.id_of(file)

    def id_of(self, file: str) -> int:
        number = self._ids.get(file)
        if number is None:
            number = self._ids[file] = file_id(file)
            self._files[number] = file
        return number

    def ids_of(self, inputs: Inputs) -> bytes:
        """Of all the files that were read, system headers too."""
        return inputs.files + self._packed_ids(inputs.outside)

    def files_since(self, count: int) -> list[str]:
        """All that it has heard of, but for the first so many."""
        return list(islice(reversed(self._ids), len(self._ids) - count))

    def file_with_id(self, number: int) -> str | None:
        return self._files.get(number)

    def forget(self, file: str) -> None:
        self._hashes.pop(file, None)
        if self._stamps.pop(self.id_of(file), None) is not None:
            self._stamps.pop(self.id_of(RIVAL + file), None)
            self._run_stamps.clear()

    def text(self, file: str) -> str:
        """Raises `UnreadableError`."""
        if file in self.buffers:
            return self.buffers[file]
        return self._text_on_disk(file)

    def peek(self, file: str) -> str:
        """The text on disk, with no effect on stamps."""
        return read_source(Path(self.names.path_of(file)))

    def _text_on_disk(self, file: str) -> str:
        data = read_bytes(Path(self.names.path_of(file)))
        if file not in self.buffers and self._hashes.get(file) != (read := _hash(data)):
            self.forget(file)
            self._hashes[file] = read
        try:
            return decode_source(data)
        except NotTextError as error:
            raise UnreadableError(str(error)) from None

    def hash_of(self, file: str) -> int:
        found = self._hashes.get(file)
        if found is None:
            found = self._hashes[file] = self._compute_hash(file)
        return found

    def is_unsaved(self, file: str) -> bool:
        """Whether the editor's text differs from that on disk."""
        if file not in self.buffers:
            return False
        self.hash_of(file)
        return file in self._unsaved

    def stamp_of_file(self, file: str) -> int:
        """The file's share in the stamp of a unit that reads it."""
        return self._stamps[self.id_of(file)]

    def stamp_of(self, inputs: Inputs) -> int:
        """A file's stamp covers its namesakes too: a new one may be what an #include finds."""
        total = sum(map(self._run_stamps.__getitem__, runs_of(self.ids_of(inputs))))
        return (total + sum(map(self._missing_stamps.__getitem__, inputs.missing))) % STAMPS

    def _stamp_of_run(self, run: bytes) -> int:
        return sum(map(self._stamps.__getitem__, unpack_ids(run)))

    def _stamp_of_missing(self, spelling: str) -> int:
        return self._namesakes.get(_stem(spelling), 0)

    def _compute_stamp(self, number: int) -> int:
        file = self._files.get(number)
        if file is None:
            return 0
        if file.startswith(RIVAL):
            return self.stamp_of_file(file.removeprefix(RIVAL))
        return id_of(f"{number} {self.hash_of(file)} {self._namesakes.get(_stem(file))}".encode())

    def _compute_hash(self, file: str) -> int:
        buffer = self.buffers.get(file)
        self._unsaved.discard(file)
        if buffer is None:
            return self._hash_on_disk(file)
        with suppress(UnreadableError, NotTextError):
            data = read_bytes(Path(self.names.path_of(file)))
            if buffer == decode_source(data):
                return _hash(data)
        self._unsaved.add(file)
        return _hash(buffer.encode(errors="replace"))

    def _hash_on_disk(self, file: str) -> int:
        path = self.names.path_of(file)
        status = status_of(path)
        content = self.known.find(file, status)
        if content is None:
            try:
                content = _hash(read_bytes(Path(path)))
            except UnreadableError:
                return 0
            self.known.note(file, status, content)
        return content


class _Computed(dict[_Key, int]):
    def __init__(self, compute: Callable[[_Key], int]) -> None:
        self._compute = compute

    def __missing__(self, key: _Key) -> int:
        stamp = self[key] = self._compute(key)
        return stamp


def _hash(data: bytes) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:8], signed=True)


@lru_cache(maxsize=1 << 12)
def _stem(file: str) -> str:
    return file.replace("\\", "/").rpartition("/")[2].partition(".")[0].lower()
