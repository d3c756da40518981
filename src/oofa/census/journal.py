"""Recording each unit as it ends: in a journal, which lasts, or in a checkpoint, which does not.

Both are lines of text, which the manual defines. A heading names a search, and each line after
it is one finished unit. Every line ends with a CRC-32. That of a unit continues its heading's, so
it is valid under no other search. A running search only appends, so a kill or a copy can tear
nothing but the last line.
"""

import os
import secrets
import time
import zlib
from abc import ABC, abstractmethod
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import BinaryIO

from oofa.canonical.arrays import group_order
from oofa.census.old_formats import (
    SQLITE_SIGNATURE,
    check_walk,
    database_units,
    unreadable_checkpoint,
)
from oofa.census.pool import from_text, to_text
from oofa.census.search_state import FinishedUnit, SearchState, named_job
from oofa.enumerate.job import Job, Tally
from oofa.errors import InputError
from oofa.runtime.files import StrPath, retried, sync_folder, write_atomically
from oofa.runtime.locks import exclusive

MARK = b"oofa-units "
VERSION = 1
SEGMENT_BYTES = 2**19
_SECONDS_BETWEEN_SYNCS = 10


@dataclass(frozen=True)
class Heading:
    """A search by name, with its walk and its number of units."""

    search: str
    walk: int
    units: int

    @property
    def job(self) -> Job:
        return named_job(self.search, self.walk)

    @property
    def text(self) -> bytes:
        return MARK + f"{VERSION} {self.search} walk {self.walk} units {self.units}".encode()

    def line(self) -> bytes:
        return self.text + b" " + _checksum(self.text, b"") + b"\n"

    def with_checksum(self, text: bytes) -> bytes:
        return text + b" " + _checksum(text, self.text) + b"\n"

    def unit_line(self, unit: FinishedUnit) -> bytes:
        words = [str(unit.unit), f"{unit.seconds:.3f}"]
        for level, tally in sorted(unit.tallies.items()):
            if tally != Tally():
                arrays = f":{to_text(unit.arrays[level])}" if level in unit.arrays else ""
                words.append(f"{level}:{','.join(map(str, _as_shortfalls(tally, level)))}{arrays}")
        return self.with_checksum(" ".join(words).encode())


def checked_lines(path: Path, damaged: list[str]) -> Iterator[tuple[Heading, bytes]]:
    """Each unit's text with its heading. The places of other lines are added to `damaged`,
    unless the line is the last and has no end, as when a write is under way or was cut short."""
    heading = None
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            words = line.removeprefix(BOM_UTF8).strip()
            text, _, checksum = words.rpartition(b" ")
            if words.startswith(MARK) and (read := _parse_heading(text, checksum, path)):
                heading = read
            elif heading and checksum == _checksum(text, heading.text):
                yield heading, text
            elif line.strip() and line.endswith(b"\n"):
                damaged.append(f"line {number} of {path}")


def parse_unit(text: bytes, runs: int) -> FinishedUnit:
    number, seconds, *levels = text.decode().split()
    tallies, arrays = {}, {}
    for word in levels:
        components, counts, *packed = word.split(":")
        level = int(components)
        tallies[level] = _from_shortfalls([int(count) for count in counts.split(",")], level)
        if packed:
            arrays[level] = from_text(packed[0], runs, level)
    return FinishedUnit(int(number), float(seconds), tallies, arrays)


def _parse_heading(text: bytes, checksum: bytes, path: Path) -> Heading | None:
    """None if the line is damaged. A newer format may have another checksum, so its version is
    believed without one."""
    version = (text + b" " + checksum).split()[1]
    if version.isdigit() and int(version) > VERSION:
        kind = "journal" if path.suffix == ".units" else "checkpoint"
        raise InputError(f"{path} has a newer {kind} format than this release. Upgrade oofa.")
    if checksum != _checksum(text, b""):
        return None
    _, _, search, _, walk, _, units = text.decode().split()
    check_walk(int(walk), path)
    return Heading(search, int(walk), int(units))


def _checksum(text: bytes, heading: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text, zlib.crc32(heading))


def _as_shortfalls(tally: Tally, level: int) -> list[int]:
    """Most arrays have no symmetry and repeat no run, so three counts are written as shortfalls."""
    images = group_order(level)
    return [
        tally.classes,
        images * tally.classes - tally.labelled,
        tally.by_parents,
        tally.classes - tally.distinct_classes,
        images * tally.distinct_classes - tally.distinct_labelled,
    ]


def _from_shortfalls(numbers: list[int], level: int) -> Tally:
    classes, lacking, by_parents, repeating, distinct_lacking = numbers
    images, distinct = group_order(level), classes - repeating
    labelled, distinct_labelled = images * classes - lacking, images * distinct - distinct_lacking
    return Tally(classes, labelled, by_parents, distinct, distinct_labelled)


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
                yield from checked_lines(file, self.damaged)

    def units(self, heading: Heading) -> Iterator[FinishedUnit]:
        job, levels = heading.job, set(range(5, heading.job.last + 1))
        for text in (text for own, text in self.lines() if own == heading):
            unit = None
            with suppress(ValueError, zlib.error):
                unit = parse_unit(text, job.runs)
            if unit and 0 <= unit.unit < heading.units and unit.tallies.keys() <= levels:
                yield unit
            else:
                self.damaged.append(f"the line of unit {text.decode('latin-1').partition(' ')[0]}")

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

    def every_unit(self) -> list[FinishedUnit]:
        """The units recorded so far. They may be read while a search writes more."""
        return list(self.units(self._sole_heading()))

    def state(self, units: Iterable[FinishedUnit] | None = None) -> SearchState:
        """All that the journal establishes, or that some of its `units` do."""
        heading = self._sole_heading()
        state = SearchState(heading.job, heading.units)
        for unit in self.units(heading) if units is None else units:
            state.add(unit)
        return state

    def _sole_heading(self) -> Heading:
        heading = self.heading()
        if heading is None:
            raise InputError(f"{self.path} is not a journal, or holds no finished unit yet.")
        return heading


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
        self._rewrite((heading, heading.with_checksum(text)) for heading, text in others)

    def _rewrite(self, lines: Iterable[tuple[Heading, bytes]]) -> None:
        content = b"".join(
            heading.line() + b"".join(line for _, line in group)
            for heading, group in groupby(lines, itemgetter(0))
        )
        if content:
            write_atomically(self.path, content, force=True)
        else:
            retried(lambda: self.path.unlink(missing_ok=True))

    def upgrade(self, locking: bool) -> None:
        """Refuse a file that is not ours, and turn the database of release 0.1 into text."""
        if not self.path.exists():
            return
        with self._explaining("read"), self.path.open("rb") as stream:
            start = stream.read(len(SQLITE_SIGNATURE))
        if start == SQLITE_SIGNATURE:
            self._rewrite(_lines_of_database(self.path, locking))
            for suffix in ("-wal", "-shm"):
                self.path.with_name(self.path.name + suffix).unlink(missing_ok=True)
        elif not MARK.startswith(start.partition(b"\n")[0][: len(MARK)]):
            raise unreadable_checkpoint(self.path)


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
        checkpoint.upgrade(locking)
        with closing(checkpoint):
            yield checkpoint


def _lines_of_database(path: Path, locking: bool) -> Iterator[tuple[Heading, bytes]]:
    from oofa.enumerate.units import unit_count

    for search, walk, unit, tallies, arrays in database_units(path, locking):
        heading = Heading(search, walk, unit_count(named_job(search, walk)))
        yield heading, heading.unit_line(FinishedUnit(unit, 0, tallies, arrays))
