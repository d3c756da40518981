"""Recording each unit as it ends: in a journal, which lasts, or in a checkpoint, which does not.

Both are only ever appended to, so a kill or a copy can tear nothing but the last line.
"""

import os
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from oofa.census.records import Heading, parse_unit, sound_lines
from oofa.census.search_state import FinishedUnit, SearchState
from oofa.errors import InputError
from oofa.runtime.files import StrPath, sync_folder
from oofa.runtime.locks import exclusive

SEGMENT_BYTES = 2**19
_SECONDS_BETWEEN_SYNCS = 10


class UnitLog(ABC):
    """Files of finished units. After a reading, `damaged` names the lines that were passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged: list[str] = []
        self._stream: BinaryIO | None = None
        self._synced = time.monotonic()

    @abstractmethod
    def files(self) -> list[Path]: ...

    @abstractmethod
    def _start(self, heading: Heading, unit: int) -> BinaryIO:
        """Open the file that takes the next units, and write `heading` to it."""

    def headings(self) -> set[Heading]:
        return {heading for heading, _ in self.lines()}

    def lines(self) -> Iterator[tuple[Heading, bytes]]:
        self.damaged = []
        with self._explaining("read"):
            for file in self.files():
                yield from sound_lines(file, self.damaged)

    def units(self, heading: Heading) -> Iterator[FinishedUnit]:
        runs = heading.job.runs
        return (parse_unit(text, runs) for own, text in self.lines() if own == heading)

    def record(self, heading: Heading, unit: FinishedUnit) -> None:
        with self._explaining("write"):
            if self._stream is None:
                self._stream = self._start(heading, unit.unit)
            self._stream.write(heading.unit_line(unit))
            self._stream.flush()
            if time.monotonic() > self._synced + _SECONDS_BETWEEN_SYNCS:
                _sync(self._stream)
                self._synced = time.monotonic()

    def close(self) -> None:
        """A failure here loses at most the last units, which are then done again."""
        stream, self._stream = self._stream, None
        if stream is not None:
            with suppress(OSError), stream:
                _sync(stream)

    @contextmanager
    def _explaining(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot {verb} {error.filename or self.path}: {error.strerror or error}."
                " Mend that, and run again to go on."
            ) from error


def _sync(stream: BinaryIO) -> None:
    os.fsync(stream.fileno())
    sync_folder(Path(stream.name).parent)


class Journal(UnitLog):
    """A folder of segments, all of one search. No segment is opened for writing twice, so version
    control stores each once, and the segments of several machines or shards can be pooled."""

    def files(self) -> list[Path]:
        return sorted(file for file in self.path.iterdir() if file.suffix == ".units")

    def heading(self) -> Heading | None:
        headings = sorted(self.headings(), key=str)
        if len(headings) > 1:
            names = " and ".join(f"{one.search} (walk {one.walk})" for one in headings)
            raise InputError(f"The journal {self.path} mixes the units of {names}.")
        return headings[0] if headings else None

    def record(self, heading: Heading, unit: FinishedUnit) -> None:
        if self._stream is not None and self._stream.tell() >= SEGMENT_BYTES:
            self.close()
        super().record(heading, unit)

    def _start(self, heading: Heading, unit: int) -> BinaryIO:
        stream = (self.path / f"{unit:07}-{secrets.token_hex(3)}.units").open("xb")
        stream.write(heading.line())
        return stream

    def state(self) -> SearchState:
        """All that the journal establishes. It may be read while a search writes to it."""
        heading = self.heading()
        if heading is None:
            raise InputError(f"{self.path} is not a journal, or holds no finished unit yet.")
        state = SearchState(heading.job, heading.units)
        for unit in self.units(heading):
            state.add(unit)
        return state


@contextmanager
def open_journal(folder: StrPath | None, shard: tuple[int, int]) -> Iterator[Journal | None]:
    """The journal in `folder`, which is made if need be. Different shards may share it."""
    if folder is None:
        yield None
        return
    journal = Journal(Path(folder))
    try:
        journal.path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot keep a journal in {folder}: {cause}.") from error
    with exclusive(journal.path / f".{shard[0]}-of-{shard[1]}.lock", journal.path):
        try:
            yield journal
        finally:
            journal.close()
