"""The archive's SQLite file. Each use opens its own connection, so threads and processes may share it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from toolkit.durable import make_folder, sync_folder
from toolkit.messages import HyokoError

VERSION = 1

_SCHEMA = (
    """CREATE TABLE devices (name TEXT PRIMARY KEY, token_sha256 TEXT UNIQUE,
        created_at TEXT NOT NULL, revoked_at TEXT, last_seen_at TEXT)""",
    """CREATE TABLE sessions (id TEXT PRIMARY KEY, device TEXT, job TEXT NOT NULL, start_s REAL,
        revision INTEGER NOT NULL, complete INTEGER NOT NULL, raw_sha256 TEXT, received_at TEXT NOT NULL)""",
    """CREATE TABLE revisions (session TEXT, revision INTEGER, manifest BLOB NOT NULL,
        received_at TEXT NOT NULL, PRIMARY KEY (session, revision))""",
    """CREATE TABLE offered_files (session TEXT, name TEXT, sha256 TEXT, size INTEGER NOT NULL,
        PRIMARY KEY (session, name, sha256))""",
    "CREATE TABLE jobs (name TEXT PRIMARY KEY, job BLOB NOT NULL, devices TEXT)",
    "CREATE TABLE notices (session TEXT PRIMARY KEY, notice BLOB NOT NULL)",
    f"PRAGMA user_version = {VERSION}",
)


def now_text() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class Database:
    def __init__(self, path: Path) -> None:
        self._path = path
        make_folder(path.parent)
        version = self.rows("PRAGMA user_version")[0][0]
        if version > VERSION:
            raise HyokoError("archive.newer", path=path, found=version, known=VERSION)
        if version == 0:
            self._create()

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._connection() as connection:
            return connection.execute(query, values).fetchall()

    def change(self, statement: str, *values: object) -> int:
        """Run one statement durably. Returns the number of rows that it touched."""
        with self.transaction() as connection:
            return connection.execute(statement, values).rowcount

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._connection() as connection:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("COMMIT")

    def _create(self) -> None:
        with self.transaction() as connection:
            if connection.execute("PRAGMA user_version").fetchone()[0] == 0:
                for statement in _SCHEMA:
                    connection.execute(statement)
        sync_folder(self._path.parent)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, timeout=60, isolation_level=None)) as connection:
                connection.row_factory = sqlite3.Row
                yield connection
        except sqlite3.DatabaseError as error:
            raise HyokoError("archive.unusable", path=self._path, problem=error) from None
