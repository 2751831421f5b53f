"""What a run in rounds has planned and simulated, kept call by call, so that a killed run loses no finished call."""

import io
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tretf.errors import InputError

_FILE = "rounds.sqlite"


class Entry(NamedTuple):
    record: Any  # plain data for JSON
    arrays: Sequence[np.ndarray] = ()


class Ledger:
    """Entries by name. With no `connection`, nothing is kept."""

    def __init__(self, connection: sqlite3.Connection | None = None, path: Path | None = None) -> None:
        self._connection, self._path = connection, path

    def read(self, name: str) -> Entry | None:
        query = "SELECT record, arrays FROM entries WHERE name = ?"
        if self._connection is None or (row := self._connection.execute(query, [name]).fetchone()) is None:
            return None
        content, arrays = io.BytesIO(row[1]), []
        while content.tell() < len(row[1]):
            arrays.append(np.load(content, allow_pickle=False))
        return Entry(json.loads(row[0]), arrays)

    def write(self, name: str, entry: Entry) -> None:
        if self._connection is None:
            return
        content = io.BytesIO()
        for array in entry.arrays:
            np.save(content, array, allow_pickle=False)
        row = name, json.dumps(entry.record), content.getvalue()
        self._connection.execute("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", row)

    def claim(self, name: str, identity: dict[str, Any]) -> None:
        """Record what the later entries depend on, or refuse a ledger in which that differs."""
        if (stored := self.read(name)) is None:
            return self.write(name, Entry(identity))
        for key, value in json.loads(json.dumps(identity)).items():
            if stored.record.get(key) != value:
                raise self.foreign(f"it differs in its {key}")

    def foreign(self, cause: str) -> InputError:
        return InputError(
            f"{self._path} holds the rounds of another run: {cause}. Delete it, or choose another work folder."
        )


@contextmanager
def opened(folder: Path | None) -> Iterator[Ledger]:
    if folder is None:
        yield Ledger()
        return
    path = folder / _FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another path.") from error
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            # An exclusive lock keeps a second run out, and lets the log work on a network's file system too.
            for setting in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
                connection.execute(f"PRAGMA {setting}")
            connection.execute("CREATE TABLE IF NOT EXISTS entries (name TEXT PRIMARY KEY, record TEXT, arrays BLOB)")
            yield Ledger(connection, path)
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot use {path}: {error}. See that no other run is using it, or choose another work folder."
        ) from error
