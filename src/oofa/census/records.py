"""The lines of text in which journals and checkpoints record units. docs/format.md defines them.

A heading names a search, and each line after it is one finished unit. Every line ends with a
CRC-32. That of a unit continues its heading's, so it is valid under no other search.
"""

import zlib
from codecs import BOM_UTF8
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from oofa.canonical.arrays import group_order
from oofa.census.packing import from_text, to_text
from oofa.census.search_state import FinishedUnit, check_walk, named_job
from oofa.enumerate.job import Job, Tally
from oofa.errors import InputError

MARK = b"oofa-units "
VERSION = 1


@dataclass(frozen=True)
class Heading:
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

    def sealed(self, text: bytes) -> bytes:
        return text + b" " + _checksum(text, self.text) + b"\n"

    def unit_line(self, unit: FinishedUnit) -> bytes:
        words = [str(unit.unit), f"{unit.seconds:.3f}"]
        for level, tally in sorted(unit.tallies.items()):
            if tally != Tally():
                arrays = f":{to_text(unit.arrays[level])}" if level in unit.arrays else ""
                words.append(f"{level}:{','.join(map(str, _shortened(tally, level)))}{arrays}")
        return self.sealed(" ".join(words).encode())


def sound_lines(path: Path, damaged: list[str]) -> Iterator[tuple[Heading, bytes]]:
    """Each unit's text with its heading. The places of other lines are added to `damaged`,
    unless the line is the last and has no end, as when a write is under way or was cut short."""
    heading = None
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            words = line.removeprefix(BOM_UTF8).strip()
            text, _, checksum = words.rpartition(b" ")
            if words.startswith(MARK) and (read := _heading(text, checksum, path)):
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
        tallies[level] = _lengthened([int(count) for count in counts.split(",")], level)
        if packed:
            arrays[level] = from_text(packed[0], runs, level)
    return FinishedUnit(int(number), float(seconds), tallies, arrays)


def _heading(text: bytes, checksum: bytes, path: Path) -> Heading | None:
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


def _shortened(tally: Tally, level: int) -> list[int]:
    """Most arrays have no symmetry and repeat no run, so three counts are written as shortfalls."""
    images = group_order(level)
    return [
        tally.classes,
        images * tally.classes - tally.labelled,
        tally.by_parents,
        tally.classes - tally.distinct_classes,
        images * tally.distinct_classes - tally.distinct_labelled,
    ]


def _lengthened(numbers: list[int], level: int) -> Tally:
    classes, lacking, by_parents, repeating, distinct_lacking = numbers
    images, distinct = group_order(level), classes - repeating
    labelled, distinct_labelled = images * classes - lacking, images * distinct - distinct_lacking
    return Tally(classes, labelled, by_parents, distinct, distinct_labelled)
