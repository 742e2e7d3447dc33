"""A study's folder: one SQLite file, to which each finished run is written at once."""

import contextlib
import json
import sqlite3
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import filelock

from metahub._files import require_writable
from metahub._types.errors import InputError

FORMAT = 1
FILE = "study.sqlite"

_SCHEMA = f"""
BEGIN;
CREATE TABLE facts (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE runs (
    key TEXT, seed TEXT, failed INTEGER NOT NULL, record TEXT NOT NULL, PRIMARY KEY (key, seed)
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def recall(self, key: str) -> Any:
        row = self._connection.execute("SELECT value FROM facts WHERE key = ?", (key,)).fetchone()
        return row and json.loads(row[0])

    def remember(self, key: str, value: Any) -> None:
        row = (key, json.dumps(value, default=str))
        self._connection.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", row)

    def add_run(self, key: str, seed: int, record: dict[str, Any]) -> None:
        row = (key, str(seed), "error" in record, json.dumps(record, separators=(",", ":")))
        self._connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)", row)

    def finished(self, key: str) -> set[int]:
        """The seeds that need no run. One that raised is tried again."""
        query = "SELECT seed FROM runs WHERE key = ? AND NOT failed"
        return {int(seed) for (seed,) in self._connection.execute(query, (key,))}

    def run_count(self) -> int:
        return int(self._connection.execute("SELECT count(*) FROM runs").fetchone()[0])

    def run(self, key: str, seed: int) -> Any:
        """The record of a run, with blanks for what a failed one lacks. None if it is not made."""
        query = "SELECT record FROM runs WHERE key = ? AND seed = ?"
        row = self._connection.execute(query, (key, str(seed))).fetchone()
        blank = dict.fromkeys(["objective", "evaluations", "iterations", "seconds"])
        blank |= {"selected": [], "work": {}, "history": [], "diversity": []}
        return row and blank | json.loads(row[0])

    def runs(self, key: str, seeds: Iterable[int]) -> Iterator[dict[str, Any]]:
        """The record for each seed of a finished study."""
        for seed in seeds:
            if (run := self.run(key, seed)) is None:
                raise InputError("The study is unfinished. Run the command that began it again.")
            yield run


def _has_locks(folder: Path) -> bool:
    """Try both kinds of lock, the folder's and SQLite's, on a file that nobody else can hold."""
    if sys.platform != "win32":
        import fcntl

        for lock in fcntl.flock, fcntl.lockf:
            with tempfile.TemporaryFile(dir=folder) as trial:
                try:
                    lock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except OSError:
                    return False
    return True


@contextlib.contextmanager
def _sole_connection(folder: Path) -> Iterator[sqlite3.Connection]:
    with contextlib.ExitStack() as stack:
        if _has_locks(folder):
            try:
                stack.enter_context(filelock.FileLock(folder / ".lock", timeout=0))
            except filelock.Timeout:
                raise InputError(
                    f"{folder} is in use by another study. Wait, or choose another."
                ) from None
            except OSError as error:
                raise InputError(
                    f"{folder} cannot be locked: {error.strerror}. Choose another folder."
                ) from None
            connection = sqlite3.connect(folder / FILE, isolation_level=None)
        else:
            warnings.warn(
                f"{folder} is on a file system with no locks. Run one study in it at a time.",
                stacklevel=1,
            )
            address = f"{(folder / FILE).absolute().as_uri()}?vfs=unix-none"
            connection = sqlite3.connect(address, isolation_level=None, uri=True)
        yield stack.enter_context(contextlib.closing(connection))


@contextlib.contextmanager
def in_memory() -> Iterator[Store]:
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.executescript(_SCHEMA)
        yield Store(connection)


@contextlib.contextmanager
def opened(folder: Path) -> Iterator[Store]:
    require_writable(folder)
    file = folder / FILE
    try:
        with _sole_connection(folder) as connection:
            # An exclusive log needs no shared memory, which network file systems lack.
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(
                    f"{file} has format {version}, and this metahub reads up to {FORMAT}. "
                    "Upgrade metahub."
                )
            if not version and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise sqlite3.DatabaseError("it has other tables")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            if not version:
                connection.executescript(_SCHEMA)
            yield Store(connection)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{file} cannot be written: {error}. The finished runs are kept: make room, and the "
            "same command goes on."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{file} is damaged or no study ({error}). Choose another folder."
        ) from None
