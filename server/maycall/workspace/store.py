"""The persistent cache: bytes by key, in one SQLite file that all of a user's processes share.

It can lose anything and must never lie. Each value carries a checksum over its key and itself.
Any failure is a miss or a dropped write, with the cause left in `trouble`, and a damaged file is
replaced. The version is hashed into each key, so two releases share the file and one size bound.
Times of use have their own table, because changing a row would rewrite its value.
"""

import hashlib
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

import platformdirs

SIZE_VARIABLE = "MAYCALL_CACHE_MB"
DEFAULT_LIMIT_BYTES = 4096 * 2**20

_FILE_NAME = "store-1.sqlite"  # a new schema gets a new name
_SCHEMA = """
PRAGMA page_size = 8192;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS entries (key BLOB PRIMARY KEY, checksum INTEGER, value BLOB);
CREATE TABLE IF NOT EXISTS uses (key BLOB PRIMARY KEY, used REAL, size INTEGER) WITHOUT ROWID;
COMMIT;
"""
_WAIT_FOR_LOCK_SECONDS = 5.0
_USE_RESOLUTION_SECONDS = 3600  # so that a warm start seldom writes
_KEYS_PER_QUERY = 500
_SHARE_KEPT_BY_TRIM = 0.8
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

_Result = TypeVar("_Result")


def cache_folder() -> Path:
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    if os.path.isabs(chosen):
        return Path(chosen) / "maycall"
    return platformdirs.user_cache_path("maycall", appauthor=False)


class Store:
    def __init__(self, path: Path, version: str, limit: int = DEFAULT_LIMIT_BYTES) -> None:
        self.path = path
        self.trouble: str | None = None
        self._limit = limit
        self._salt = hashlib.blake2b(version.encode(), digest_size=16).digest()
        self._connection: sqlite3.Connection | None = None
        self._is_closed = False
        self._unrecorded_uses: set[bytes] = set()
        self._attempt(lambda connection: None)

    @classmethod
    def open(cls, version: str) -> Self:
        megabytes = os.environ.get(SIZE_VARIABLE, "").strip()
        limit = int(megabytes) * 2**20 if megabytes.isdecimal() else DEFAULT_LIMIT_BYTES
        store = cls(cache_folder() / _FILE_NAME, version, limit)
        if megabytes and not megabytes.isdecimal():
            store.trouble = f"{SIZE_VARIABLE} is {megabytes!r}, not a whole number of megabytes"
        return store

    def get(self, key: bytes) -> bytes | None:
        return self.get_many([key]).get(key)

    def get_many(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        wanted = {self._stored_key(key): key for key in keys}
        stored_keys = list(wanted)
        found: dict[bytes, bytes] = {}

        def read(connection: sqlite3.Connection) -> None:
            stale = time.time() - _USE_RESOLUTION_SECONDS
            for start in range(0, len(stored_keys), _KEYS_PER_QUERY):
                batch = stored_keys[start : start + _KEYS_PER_QUERY]
                query = (
                    "SELECT key, checksum, value, used > ? FROM entries JOIN uses USING (key) "
                    f"WHERE key IN ({','.join('?' * len(batch))})"
                )
                for key, checksum, value, is_recent in connection.execute(query, (stale, *batch)):
                    if key in wanted and type(value) is bytes and checksum == _checksum(key, value):
                        found[wanted[key]] = value
                        if not is_recent:
                            self._unrecorded_uses.add(key)
                    else:
                        self.trouble = f"the cache {self.path} held a damaged entry"

        self._attempt(read)
        return found

    def put_many(self, pairs: Iterable[tuple[bytes, bytes]]) -> None:
        stored = ((self._stored_key(key), value) for key, value in pairs)
        rows = [(key, _checksum(key, value), value) for key, value in stored]
        used, self._unrecorded_uses = self._unrecorded_uses, set()

        def write(connection: sqlite3.Connection) -> None:
            now = time.time()
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                connection.executemany("REPLACE INTO entries VALUES (?, ?, ?)", rows)
                connection.executemany(
                    "REPLACE INTO uses VALUES (?, ?, ?)",
                    ((key, now, len(value)) for key, _, value in rows),
                )
                connection.executemany(
                    "UPDATE uses SET used = ? WHERE key = ?", ((now, key) for key in sorted(used))
                )

        if rows or used:
            self._attempt(write)

    def trim(self) -> None:
        """Past the size bound, drops the least recently used entries until well within it."""
        self.put_many(())
        if self.size() > self._limit:
            self._attempt(self._evict)

    def size(self) -> int:
        """The bytes that the database takes."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return self._attempt(lambda connection: int(connection.execute(query).fetchone()[0])) or 0

    def close(self) -> None:
        self.put_many(())
        self._disconnect()
        self._is_closed = True

    def _evict(self, connection: sqlite3.Connection) -> None:
        share_kept = _SHARE_KEPT_BY_TRIM * self._limit / max(self.size(), 1)
        old = """
            SELECT key FROM (SELECT key, total(size + 64) OVER (ORDER BY used DESC, key) AS newer
                             FROM uses)
            WHERE newer > ? * (SELECT total(size + 64) FROM uses)"""
        with connection:
            connection.execute("BEGIN IMMEDIATE")
            connection.execute(f"DELETE FROM uses WHERE key IN ({old})", (share_kept,))
            connection.execute("DELETE FROM entries WHERE key NOT IN (SELECT key FROM uses)")
        connection.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(PASSIVE);")

    def _stored_key(self, key: bytes) -> bytes:
        return hashlib.blake2b(key, digest_size=20, salt=self._salt).digest()

    def _attempt(self, action: Callable[[sqlite3.Connection], _Result]) -> _Result | None:
        for _ in range(2):  # the second time on a new file
            if self._is_closed:
                break
            try:
                return action(self._connection or self._connect())
            except (sqlite3.Error, OSError, MemoryError, OverflowError, UnicodeError) as error:
                if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGE:
                    self.trouble = f"the cache {self.path} cannot be used: {error}"
                    break
                self.trouble = f"the cache {self.path} was damaged and is being rebuilt: {error}"
                self._discard_file()
        return None

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self.path, timeout=_WAIT_FOR_LOCK_SECONDS, isolation_level=None, check_same_thread=False
        )
        try:
            connection.text_factory = bytes
            _create_tables(connection)
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA secure_delete = OFF")
            connection.execute(f"PRAGMA journal_size_limit = {32 * 2**20}")
        except BaseException:
            connection.close()
            raise
        self._connection = connection
        return connection

    def _disconnect(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None

    def _discard_file(self) -> None:
        self._disconnect()
        for suffix in ("-wal", "-shm", ""):
            with suppress(OSError):
                os.unlink(f"{self.path}{suffix}")


def _create_tables(connection: sqlite3.Connection) -> None:
    deadline = time.monotonic() + _WAIT_FOR_LOCK_SECONDS
    while not connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'uses'").fetchall():
        try:
            connection.executescript(_SCHEMA)
            return
        except sqlite3.OperationalError as error:
            # To change the journal mode SQLite does not wait for a process that does the same.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _checksum(key: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key))
