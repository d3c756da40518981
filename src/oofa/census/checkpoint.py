"""The checkpoint: a file beside the output that holds units until the catalogue does."""

import io
import json
import sqlite3
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile

import numpy as np

from oofa.census.journal import UnitLog
from oofa.census.records import MARK, Heading
from oofa.census.search_state import (
    FinishedUnit,
    arrays_from_columns,
    check_walk,
    named_job,
    tallies_from_json,
)
from oofa.errors import InputError
from oofa.runtime.files import retried, write_atomically
from oofa.runtime.locks import exclusive

_SQLITE = b"SQLite format 3\0"
_APPLICATION = int.from_bytes(b"oofa")


def checkpoint_path(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


class Checkpoint(UnitLog):
    """One file, which may hold the units of several searches."""

    def files(self) -> list[Path]:
        return [self.path] if self.path.exists() else []

    def _start(self, heading: Heading, unit: int) -> BinaryIO:
        torn = self._last_byte() not in b"\n"
        stream = self.path.open("ab")
        stream.write(b"\n" + heading.line() if torn else heading.line())
        return stream

    def _last_byte(self) -> bytes:
        if not self.path.exists():
            return b""
        with self.path.open("rb") as stream:
            stream.seek(max(self.path.stat().st_size - 1, 0))
            return stream.read()

    def clear(self, search: str) -> None:
        """Forget the units of `search`, once the catalogue holds them."""
        self.close()
        others = (pair for pair in self.lines() if pair[0].search != search)
        self._rewrite((heading, heading.sealed(text)) for heading, text in others)

    def _rewrite(self, lines: Iterable[tuple[Heading, bytes]]) -> None:
        content = b"".join(
            heading.line() + b"".join(line for _, line in group)
            for heading, group in groupby(lines, itemgetter(0))
        )
        if content:
            write_atomically(self.path, content, force=True)
        else:
            retried(lambda: self.path.unlink(missing_ok=True))

    def adopt(self, locking: bool) -> None:
        """Refuse a file that is not ours, and turn the database of release 0.1 into text."""
        if not self.path.exists():
            return
        with self._explaining("read"), self.path.open("rb") as stream:
            start = stream.read(len(_SQLITE))
        if start == _SQLITE:
            self._rewrite(_database_lines(self.path, locking))
            for suffix in ("-wal", "-shm"):
                self.path.with_name(self.path.name + suffix).unlink(missing_ok=True)
        elif not MARK.startswith(start.partition(b"\n")[0][: len(MARK)]):
            raise _unreadable(self.path, "it belongs to another program")


def search_lock(output: Path) -> AbstractContextManager[bool]:
    """Claim the searches saved in `output` and its checkpoint, or refuse. Others may add cells."""
    target = output.resolve()
    return exclusive(target.with_name(f"{target.name}.checkpoint-lock"), output)


@contextmanager
def open_checkpoint(output: Path | None) -> Iterator[Checkpoint | None]:
    """The checkpoint of `output`. No second search can write that output meanwhile."""
    if output is None:
        yield None
        return
    checkpoint = Checkpoint(checkpoint_path(output))
    with search_lock(output) as locking:
        checkpoint.adopt(locking)
        with closing(checkpoint):
            yield checkpoint


def _database_lines(path: Path, locking: bool) -> Iterator[tuple[Heading, bytes]]:
    no_locks = "win32-none" if sys.platform == "win32" else "unix-none"
    address = path.resolve() if locking else f"{path.resolve().as_uri()}?vfs={no_locks}"
    try:
        with closing(sqlite3.connect(address, timeout=0, uri=True)) as database:
            for search, unit, walk, tallies, blob in _rows(database, path):
                check_walk(walk, path)
                arrays = arrays_from_columns(np.load(io.BytesIO(blob))) if blob else {}
                finished = FinishedUnit(unit, 0, tallies_from_json(json.loads(tallies)), arrays)
                yield _heading(search, walk), _heading(search, walk).unit_line(finished)
    except InputError:
        raise
    except (sqlite3.Error, BadZipFile, ValueError, TypeError, KeyError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(f"Another search is writing {path}. Wait for it.") from error
        if isinstance(error, sqlite3.OperationalError):
            raise InputError(f"Cannot open {path}: {error}. Mend that, and run again.") from error
        raise _unreadable(path, error) from error


def _rows(database: sqlite3.Connection, path: Path) -> Iterable[tuple[str, int, int, str, bytes]]:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    if database.execute("PRAGMA user_version").fetchone()[0] > 1:
        raise InputError(f"{path} has a newer checkpoint format than this release. Upgrade oofa.")
    if database.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
        return []
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise _unreadable(path, "it belongs to another program")
    return database.execute("SELECT search, unit, walk, tallies, arrays FROM units")


@cache
def _heading(search: str, walk: int) -> Heading:
    from oofa.enumerate.units import unit_count

    return Heading(search, walk, unit_count(named_job(search, walk)))


def _unreadable(path: Path, cause: object) -> InputError:
    return InputError(f"Cannot read the checkpoint {path}: {cause}. Move it away to start again.")
