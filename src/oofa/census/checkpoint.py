"""The checkpoint: an SQLite file beside the output that records each unit as it ends.

It also locks out a second search that would write the same output.
"""

import io
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from oofa.census.search_state import (
    arrays_from_columns,
    arrays_to_columns,
    check_walk,
    tallies_from_json,
    tallies_to_json,
)
from oofa.enumerate.job import WALK, UnitResult
from oofa.errors import InputError

CHECKPOINT_VERSION = 1
_APPLICATION = int.from_bytes(b"oofa")
_SCHEMA = f"""
    BEGIN;
    PRAGMA application_id = {_APPLICATION};
    PRAGMA user_version = {CHECKPOINT_VERSION};
    CREATE TABLE units (
        search TEXT, unit INTEGER, walk INTEGER, tallies TEXT, arrays BLOB, UNIQUE (search, unit)
    );
    COMMIT;
"""


def checkpoint_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


class Checkpoint:
    """The finished units of the search called `search`."""

    def __init__(self, database: sqlite3.Connection, path: Path | None, search: str) -> None:
        self._database, self._path, self._search = database, path, search

    def results(self) -> Iterator[UnitResult]:
        query = "SELECT unit, walk, tallies, arrays FROM units WHERE search = ?"
        for unit, walk, tallies, blob in self._database.execute(query, [self._search]):
            check_walk(walk, self._path)
            try:
                arrays = arrays_from_columns(np.load(io.BytesIO(blob))) if blob else {}
                result = UnitResult(unit, tallies_from_json(json.loads(tallies)), arrays)
            except (BadZipFile, ValueError, TypeError, KeyError) as error:
                raise sqlite3.DatabaseError(f"unit {unit} is malformed") from error
            yield result

    def record(self, result: UnitResult) -> None:
        blob = io.BytesIO()
        if result.arrays:
            np.savez(blob, **arrays_to_columns(result.arrays))
        tallies = json.dumps(tallies_to_json(result.tallies))
        row = (self._search, result.unit, WALK, tallies, blob.getvalue())
        self._database.execute("INSERT OR IGNORE INTO units VALUES (?, ?, ?, ?, ?)", row)

    def clear(self) -> None:
        """Forget the units, once the catalogue holds them."""
        self._database.execute("DELETE FROM units WHERE search = ?", [self._search])


@contextmanager
def open_checkpoint(output: Path | None, search: str) -> Iterator[Checkpoint]:
    """The checkpoint of `output`, or one in memory. The file is removed when it is left empty."""
    path = None if output is None else checkpoint_path(output)
    empty = False
    try:
        with closing(sqlite3.connect(path or "", timeout=0, isolation_level=None)) as database:
            _prepare(database, path)
            try:
                yield Checkpoint(database, path, search)
            finally:
                empty = database.execute("SELECT 1 FROM units LIMIT 1").fetchone() is None
    except sqlite3.Error as error:
        raise InputError(_explain(error, path, output)) from error
    finally:
        if empty and path is not None:
            path.unlink(missing_ok=True)


def _prepare(database: sqlite3.Connection, path: Path | None) -> None:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    fresh = database.execute("SELECT 1 FROM sqlite_master").fetchone() is None
    if not fresh and application != _APPLICATION:
        raise sqlite3.DatabaseError("it belongs to another program")
    if version > CHECKPOINT_VERSION:
        raise InputError(f"{path} has a newer checkpoint format than this release. Upgrade oofa.")
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
    database.executescript(_SCHEMA if fresh else "BEGIN EXCLUSIVE; COMMIT;")


def _explain(error: sqlite3.Error, path: Path | None, output: Path | None) -> str:
    if "locked" in str(error):
        return f"Another search is writing {output}. Wait for it, or choose another output."
    if isinstance(error, sqlite3.OperationalError):
        return f"Cannot write the checkpoint {path}: {error}. Mend that, and run again to go on."
    return f"Cannot read the checkpoint {path}: {error}. Move it away to start again."
