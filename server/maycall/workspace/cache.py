"""Unit records in the persistent store, keyed by content and settings, never by where the root is.

A unit's text and options give its latest record. If the files that it read have another stamp now,
that record is filed under its own stamp, and one is sought under the present stamp. So two branches
that differ in a header both stay cached.
"""

import os
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import blake2b
from pathlib import Path

import msgspec

import maycall
from maycall.facts.library import CallbackModel
from maycall.workspace.compile_options import CompileOptions
from maycall.workspace.contents import Contents
from maycall.workspace.file_names import is_absolute, join_path
from maycall.workspace.folder_listings import includable_names
from maycall.workspace.holdings import Holdings
from maycall.workspace.records import (
    UnitRecord,
    UnitResult,
    decode_record,
    encode,
    pack_ids,
    unpack_ids,
)
from maycall.workspace.store import Store
from maycall.workspace.system_headers import host_include_folders
from maycall.workspace.toolchains import host

_BATCH_BYTES = 2_000_000


class IndexCache:
    def __init__(self, contents: Contents, models: Sequence[CallbackModel]) -> None:
        self.store = Store.open(_code_version())
        self._contents = contents
        folders = [(folder, _modified(folder)) for folder in host_include_folders()]
        self._setting = encode((host(), folders, models))
        self._headers_in = cache(_digest_of_headers)
        self._outside_headers = cache(self._find_outside_headers)
        self._unwritten: list[tuple[bytes, bytes]] = []
        self._unwritten_bytes = 0
        self._has_written = False
        self._hashes_key = b"hashes " + os.fsencode(contents.names.path_of(""))
        contents.known.load(self.store.get(self._hashes_key))

    def look_up(self, units: dict[str, CompileOptions], known: Holdings) -> list[UnitResult]:
        """Results for those of the units that are cached, each with the readings that it adds."""
        keys = [self._key(file, self._contents.hash_of(file), each) for file, each in units.items()]
        try:
            records = self._current_records(keys)
        except msgspec.DecodeError:
            return []
        records = [each for each in records if not _finds_more(each, units[each.file])]
        return self._with_readings(records, known)

    def forget_folders(self) -> None:
        self._headers_in.cache_clear()
        self._outside_headers.cache_clear()

    def answer(self, key: bytes, compute: Callable[[], bytes]) -> bytes:
        found = self.store.get(key)
        if found is None:
            found = compute()
            self._add([(key, found)])
        return found

    def add_record(self, record: UnitRecord, options: CompileOptions) -> None:
        key = self._key(record.file, record.content, options)
        self._add([(key, encode(record))])

    def add_readings(self, readings: dict[int, bytes]) -> None:
        self._add([(pack_ids([number]), data) for number, data in readings.items()])

    def _add(self, pairs: list[tuple[bytes, bytes]]) -> None:
        self._unwritten += pairs
        self._unwritten_bytes += sum(len(data) for _, data in pairs)
        if self._unwritten_bytes > _BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._unwritten:
            self.store.put_many(self._unwritten)
            self._unwritten, self._unwritten_bytes = [], 0
            self._has_written = True

    def finish(self) -> None:
        if hashes := self._contents.known.take_news():
            self._add([(self._hashes_key, hashes)])
        self.flush()
        if self._has_written:
            self.store.trim()
            self._has_written = False

    def _current_records(self, keys: list[bytes]) -> list[UnitRecord]:
        found = self.store.get_many(keys)
        records: list[UnitRecord] = []
        stamped: list[bytes] = []
        for key in filter(found.__contains__, keys):
            latest = decode_record(found[key])
            stamp = self._contents.stamp_of(latest.inputs)
            if stamp == latest.stamp:
                records.append(latest)
            else:
                self._add([(key + pack_ids([latest.stamp]), found[key])])
                stamped.append(key + pack_ids([stamp]))
        return records + list(map(decode_record, self.store.get_many(stamped).values()))

    def _key(self, file: str, content: int, options: CompileOptions) -> bytes:
        setting = self._setting + self._outside_headers(options)
        return blake2b(setting + encode((file, content, options)), digest_size=16).digest()

    def _find_outside_headers(self, options: CompileOptions) -> bytes:
        """A new one may hide the header that an #include found, and no stamp would notice."""
        return b"".join(map(self._headers_in, filter(is_absolute, options.folders())))

    def _with_readings(self, records: list[UnitRecord], known: Holdings) -> list[UnitResult]:
        lacking = [known.lacking(record.readings) for record in records]
        wanted = set[int]().union(*lacking)
        found = self.store.get_many(pack_ids([number]) for number in wanted)
        readings = {unpack_ids(key)[0]: data for key, data in found.items()}
        lost = wanted - readings.keys()
        results: list[UnitResult] = []
        for record, ids in zip(records, lacking, strict=True):
            if lost.isdisjoint(ids):
                added = {number: readings.pop(number) for number in readings.keys() & ids}
                results.append(UnitResult(record, added, 0))
        return results


def _finds_more(record: UnitRecord, options: CompileOptions) -> bool:
    """Whether a missing header has been made outside the root, where no stamp notices new files."""
    folders = filter(is_absolute, options.folders())
    paths = (join_path(folder, each) for folder in folders for each in record.inputs.missing)
    return any(os.path.isfile(path) and path not in record.inputs.outside for path in paths)


def _digest_of_headers(folder: str) -> bytes:
    headers = sorted(name for name in includable_names(folder) if name.endswith(".h"))
    return blake2b(os.fsencode("/".join(headers)), digest_size=8).digest()


def _modified(folder: str) -> int:
    try:
        return os.stat(folder).st_mtime_ns
    except OSError:
        return 0


@cache
def _code_version() -> str:
    """Any change to the code that makes facts or answers starts the cache afresh."""
    package = Path(maycall.__file__).parent
    digest = blake2b((package / "limits.py").read_bytes(), digest_size=8)
    for folder in ("text", "preprocess", "syntax", "facts", "analysis", "workspace", "queries"):
        for path in sorted((package / folder).rglob("*")):
            if path.suffix in (".py", ".h", ".toml"):
                digest.update(path.read_bytes())
    return f"{maycall.__version__}-{digest.hexdigest()}"
