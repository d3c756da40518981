"""What release 0.1 saved: checkpoints in SQLite, and searches under walk 1.

Such a search must still be finished, and under the walk that began it. The sequence in which walk 1
deals out its units is part of the search itself, in `oofa.enumerate.units`.
"""

import io
import json
import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from oofa.canonical.arrays import Arrays
from oofa.catalogue.store import CatalogueFile
from oofa.census.pool import Packed, Pool, pack
from oofa.enumerate.job import WALK, Job, Tally
from oofa.errors import InputError

SQLITE_SIGNATURE = b"SQLite format 3\0"
_APPLICATION_ID = int.from_bytes(b"oofa")


def check_walk(walk: int, source: object) -> None:
    if not 1 <= walk <= WALK:
        raise InputError(f"{source} holds a search begun by a newer release. Upgrade oofa.")


def is_walk_one(job: Job) -> bool:
    """Walk 1 does not shuffle its units, so the finished ones are no random sample."""
    return job.walk == 1


def walk_for_new_shard(search: str, output: Path, note: Callable[[str], None]) -> int:
    """The walk of the same search in another catalogue of the folder, or else the present one."""
    for path in sorted(output.parent.glob(f"*{output.suffix}")):
        with suppress(InputError, KeyError, ValueError):
            facts = CatalogueFile(path).search(search, only=["facts"])["facts"]
            walk = int(json.loads(facts[0])["walk"])
            check_walk(walk, path)
            if walk != WALK:
                note(f"a new shard takes walk {walk}, so that it can be merged with {path}")
            return walk
    return WALK


def unpacked_columns(pool: Pool) -> dict[str, Any]:
    """The arrays of a search under walk 1, as release 0.1 expects them in a catalogue."""
    return vars(pool.contenders(None))


def unpacked_arrays(columns: Mapping[str, Any]) -> dict[int, Packed]:
    """The arrays that `columns` hold in that form, by number of components."""
    levels = (int(name.removeprefix("orders-")) for name in columns if name.startswith("orders-"))
    names = ("orders", "automorphisms", "alias")
    return {m: pack(Arrays(*(columns[f"{name}-{m}"] for name in names))) for m in levels}


def database_units(
    path: Path, locking: bool
) -> Iterator[tuple[str, int, int, dict[int, Tally], dict[int, Packed]]]:
    """The search, walk, number, tallies and arrays of each unit in an SQLite checkpoint."""
    no_locks = "win32-none" if sys.platform == "win32" else "unix-none"
    address = path.resolve() if locking else f"{path.resolve().as_uri()}?vfs={no_locks}"
    try:
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as database:
            for search, unit, walk, counts, blob in _rows(database, path):
                check_walk(walk, path)
                tallies = {int(m): Tally(**tally) for m, tally in json.loads(counts).items()}
                arrays = unpacked_arrays(np.load(io.BytesIO(blob))) if blob else {}
                yield search, walk, unit, tallies, arrays
    except InputError:
        raise
    except (sqlite3.Error, BadZipFile, ValueError, TypeError, KeyError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(f"Another search is writing {path}. Wait for it.") from error
        if isinstance(error, sqlite3.OperationalError):
            raise InputError(f"Cannot open {path}: {error}. Mend that, and run again.") from error
        raise unreadable_checkpoint(path, error) from error


def _rows(database: sqlite3.Connection, path: Path) -> Iterable[tuple[str, int, int, str, bytes]]:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    if database.execute("PRAGMA user_version").fetchone()[0] > 1:
        raise InputError(f"{path} has a newer checkpoint format than this release. Upgrade oofa.")
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        return []
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise unreadable_checkpoint(path)
    return database.execute("SELECT search, unit, walk, tallies, arrays FROM units")


def unreadable_checkpoint(
    path: Path, cause: object = "it belongs to another program"
) -> InputError:
    return InputError(f"Cannot read the checkpoint {path}: {cause}. Move it away to start again.")
