"""Reading and writing catalogue files. docs/format.md describes the layout."""

import errno
import io
import json
import platform
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import lru_cache
from math import factorial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np
from numpy.typing import NDArray

from oofa import __version__
from oofa.catalogue.cell import Cell, CellKey, CellSummary, Estimate, LongCell, Provenance
from oofa.errors import InputError, OofaError
from oofa.orders import Ints, orders_of_ranks
from oofa.runtime.files import StrPath, check_output, retried, write_atomically
from oofa.runtime.locks import exclusive, has_writer
from oofa.vocabulary import option

FORMAT_NAME = "oofa-catalogue"
FORMAT_VERSION = 2  # The newest that can be read. Release 0.2 wrote it for a packed cell.
BUNDLED = Path(__file__).with_name("bundled.h5")

Columns = Mapping[str, Any]

_READING_ERRORS = (
    OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError, OverflowError,
    IndexError,
)  # fmt: skip
_ROWS_AT_ONCE = 2**18
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUPERBLOCK = _SIGNATURE + b"\x03"  # With the version that catalogues have.
_SECONDS_OF_PATIENCE = 300

# The thread of this process that holds each catalogue's lock.
_writers: dict[Path, int] = {}


class ForeignFileError(InputError):
    """The file is damaged or no catalogue, so `force` may replace it. A newer one is neither."""


class CatalogueFile:
    """A catalogue on disk; by default the bundled one. No handle stays open between calls."""

    def __init__(self, path: StrPath | None = None) -> None:
        self.path = BUNDLED if path is None else Path(path)

    def summaries(self, runs: int | None = None) -> list[CellSummary]:
        """What the file says of each cell, or of each with `runs` runs, sorted by key."""
        if self.path == BUNDLED and self.path.is_file():
            status = self.path.stat()
            return list(_bundled_summaries(runs, status.st_ino, status.st_mtime_ns, status.st_size))
        return self._read_summaries(runs)

    def _read_summaries(self, runs: int | None) -> list[CellSummary]:
        start = "" if runs is None else f"n{runs}-"
        with self.open() as file:
            cells = file["cells"]
            found = [CellSummary(**_summary_fields(cells[n])) for n in cells if n.startswith(start)]
        return sorted(found, key=lambda summary: summary.key)

    def read(self, key: CellKey, first: int | None = None) -> Cell:
        """One cell. With `first`, only that many arrays are read; `stored` still counts all."""
        with self.open() as file:
            if key.name not in file["cells"]:
                raise InputError(f"{self.path} has no cell of {key}.")
            return _read_cell(file["cells"][key.name], slice(first))

    def identifiers(self, key: CellKey) -> NDArray[np.str_]:
        """Those of the arrays that a cell stores, best first."""
        with self.open() as file:
            group = file["cells"][key.name]
            return self.read(key).ids if _is_packed(group) else group["id"][()].astype(np.str_)

    def searches(self) -> dict[str, dict[str, Any]]:
        """The saved state of each unfinished search, as columns by name."""
        return self._columns_under("searches")

    def tallies(self) -> dict[str, dict[str, Any]]:
        """What the units of each finished search counted, as columns by name."""
        return self._columns_under("tallies")

    def search(self, name: str, only: Collection[str] | None = None) -> dict[str, Any]:
        """The columns of one unfinished search, or those in `only`; none if it is not there."""
        with self.open() as file:
            if name not in file["searches"]:
                return {}
            group = file["searches"][name]
            return {column: group[column][()] for column in group if not only or column in only}

    def _columns_under(self, kind: str) -> dict[str, dict[str, Any]]:
        with self.open() as file:
            if kind not in file:
                return {}
            groups = file[kind]
            return {name: {c: data[()] for c, data in groups[name].items()} for name in groups}

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        """The open file. Whatever goes wrong in reading it becomes one error that names it.

        It is read through a Python file, which takes no lock and is unaffected by any handle that
        h5py already has. Only what was read, and is wrong, raises `ForeignFileError`.
        """
        try:
            if not self.path.is_file():
                cause = "it is not a file" if self.path.exists() else "no such file"
                raise InputError(f"Cannot read the catalogue {self.path}: {cause}.")
            with _open(self.path) as stream, h5py.File(stream, "r") as file:
                self._check_format(file)
                yield file
        except OofaError:
            raise
        except _READING_ERRORS as error:
            # A damaged address makes a seek fail as invalid. Other codes are the system's faults.
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                with suppress(OSError):
                    _check_not_being_written(self.path)
                cause = (error.strerror or "").lower()
                raise InputError(f"Cannot read {self.path}: {cause}.") from error
            _check_not_being_written(self.path)
            raise _diagnosis(self.path, error) from error

    def _check_format(self, file: h5py.File) -> None:
        if file.attrs.get("format") != FORMAT_NAME:
            raise ForeignFileError(f"{self.path} is an HDF5 file, but not an oofa catalogue.")
        version = file.attrs["format_version"]
        if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
            raise InputError(
                f"{self.path} has catalogue format {version}, which is newer than this release"
                f" reads ({FORMAT_VERSION}). Upgrade oofa."
            )


@lru_cache(maxsize=64)
def _bundled_summaries(runs: int | None, *_version: int) -> list[CellSummary]:
    """Every check and every design asks for these, so they are read once for each `_version`."""
    return CatalogueFile()._read_summaries(runs)


def _open(path: Path) -> BinaryIO:
    return retried(lambda: path.open("rb"))


def _check_not_being_written(path: Path) -> None:
    """HDF5 locks a file that is open for writing, and sets a flag in its superblock."""
    with _open(path) as stream:
        if has_writer(stream):
            raise InputError(f"{path} is open for writing, here or in another program. Close it.")
        start = stream.read(12)
    if start[:-3] == _SUPERBLOCK and start[-1] & 1:
        raise InputError(
            f"{path} is marked as open for writing. Close it, or if the program that had it open"
            " has died, clear the mark with `h5clear -s`."
        )


def _diagnosis(path: Path, error: Exception) -> InputError:
    with _open(path) as stream:
        start = stream.read(36)
    if start.startswith(_SIGNATURE) and start[: len(_SUPERBLOCK)] > _SUPERBLOCK:
        return InputError(
            f"{path} is in a form of HDF5 that is newer than this release reads. Upgrade oofa and"
            " h5py."
        )
    length = int.from_bytes(start[28:], "little") if start.startswith(_SUPERBLOCK) else 0
    if not start.startswith(_SIGNATURE) and not h5py.is_hdf5(path):
        fault = "not an oofa catalogue: it is not an HDF5 file"
    elif path.stat().st_size < max(length, 48):
        fault = "truncated: copy or write it again"
    else:
        fault = f"damaged: {error.args[0] if error.args else type(error).__name__}"
    return ForeignFileError(f"{path} is {fault}.")


def _summary_fields(group: h5py.Group) -> dict[str, Any]:
    facts = group.attrs
    runs, components, strength = (int(facts[name]) for name in ("runs", "components", "strength"))
    key = CellKey(runs, components, strength, bool(facts["distinct"]))
    if group.name != f"/cells/{key.name}":
        raise ValueError(f"{group.name} describes {key}")
    second = facts.get("labelled_by_parents")
    return {
        "key": key,
        "count": int(facts["count"]),
        "complete": bool(facts["complete"]),
        "labelled": int(facts["labelled"]),
        "labelled_by_parents": None if second is None else int(second),
        "stored": len(group["gaps" if _is_packed(group) else "id"]),
        "stored_are_best": bool(facts["stored_are_best"]),
        "leading_best": int(facts.get("leading_best", 0)),
        "method": str(facts["method"]),
        # Releases up to 0.2 recorded this only in the wording of the method.
        "enumerated": bool(facts.get("enumerated", "exhaustive search" in str(facts["method"]))),
        "estimate": Estimate(**json.loads(facts["estimate"])) if "estimate" in facts else None,
    }


def _read_cell(group: h5py.Group, rows: slice) -> Cell:
    from oofa.criteria.registry import CRITERIA, LATER_CRITERIA

    summary, held = _summary_fields(group), group["criteria"]
    criteria = {name: held[name] for name in CRITERIA if name in held or name not in LATER_CRITERIA}
    origins = [group["origin"]] if "origin" in group else []
    key, stored = summary["key"], summary["stored"]
    lengths = {len(column) for column in (*criteria.values(), *origins)}
    ids, orders = _read_arrays(group, key, rows)
    shape = (len(range(stored)[rows]), key.runs, key.components)
    if lengths != {stored} or orders.shape != shape:
        raise ValueError(f"the columns of {group.name} differ in shape")
    return Cell(
        **summary,
        ids=ids,
        orders=orders,
        criteria={name: _read_criterion(group, name, rows) for name in criteria},
        origins=[text.decode() for column in origins for text in column[rows]],
        provenance=_read_provenance(group),
    )


def _read_arrays(group: h5py.Group, key: CellKey, rows: slice) -> tuple[NDArray[np.str_], Ints]:
    if not _is_packed(group):
        return group["id"][rows].astype(np.str_), group["orders"][rows].astype(np.int8) - 1
    from oofa.canonical.form import identifiers_of_canonical

    ranks = group["gaps"][rows].cumsum(axis=1, dtype=np.int64)
    if int(ranks.max(initial=0)) >= factorial(key.components):
        raise ValueError(f"a run of {group.name} is no order")
    orders = orders_of_ranks(ranks, key.components)
    return np.array(identifiers_of_canonical(orders), np.str_), orders


def _is_packed(group: h5py.Group) -> bool:
    return "gaps" in group


def _read_criterion(group: h5py.Group, name: str, rows: slice) -> NDArray[Any]:
    """In a packed cell, a column may hold indices into the criterion's `levels`."""
    values: NDArray[Any] = group["criteria"][name][rows]
    return group["levels"][name][()][values] if f"levels/{name}" in group else values


def _read_provenance(group: h5py.Group) -> Provenance:
    first = dict(json.loads(group.attrs.get("provenance", "{}")))
    later = first.pop("later", [])
    return (first, *later) if first else ()


def check_destination(path: StrPath, *, force: bool) -> CatalogueFile | None:
    """The catalogue at `path` that a write will add to; None if the write starts a new file."""
    if not check_output(path, force=True).exists():
        return None
    existing = CatalogueFile(path)
    try:
        existing.summaries()
    except ForeignFileError as error:
        _check_not_being_written(existing.path)
        if existing.path.suffix in (".checkpoint", ".units"):
            raise InputError(
                f"{error} It is named like the record of a search. Name the catalogue instead."
            ) from error
        if force:
            return None
        raise InputError(f"{error} Use {option('force', True)} to replace it.") from error
    _check_not_being_written(existing.path)
    return existing


@contextmanager
def writing(path: StrPath) -> Iterator[None]:
    """Hold the lock that every writer of the catalogue at `path` takes, waiting for it if need be.

    `write_catalogue` and `add_cells` take it themselves. A caller that reads the file and writes
    back what follows from it must hold it around both. One thread may take it more than once.
    """
    target, thread = check_output(path, force=True).resolve(), threading.get_ident()
    if _writers.get(target) == thread:
        yield
        return
    lock = target.with_name(f".{target.name}.lock")
    with exclusive(lock, Path(path), patience=_SECONDS_OF_PATIENCE):
        _writers[target] = thread
        try:
            yield
        finally:
            del _writers[target]


def write_catalogue(
    path: StrPath,
    cells: Iterable[Cell | LongCell],
    *,
    base: CatalogueFile | None = None,
    searches: Mapping[str, Columns | None] | None = None,
    tallies: Mapping[str, Columns | None] | None = None,
) -> None:
    """Write `cells`, `searches` and `tallies` with whatever else `base` holds. None drops one.

    The file is built in memory and then moved into place, so no failure can harm the old one.
    """
    saved = {"searches": searches or {}, "tallies": tallies or {}}
    with writing(path):
        check_destination(path, force=True)
        write_atomically(path, _file_image(cells, base, saved), force=True)


def _file_image(
    cells: Iterable[Cell | LongCell],
    base: CatalogueFile | None,
    saved: Mapping[str, Mapping[str, Columns | None]],
) -> bytes:
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.create_group("cells")
        for cell in cells:
            _write_cell(file["cells"].create_group(cell.key.name), cell)
        for kind, groups in saved.items():
            file.create_group(kind)
            for name, columns in groups.items():
                if columns is not None:
                    _write_columns(file[kind].create_group(name), columns)
        if base is not None:
            _copy_groups(base, file, written={"cells": list(file["cells"]), **saved})
        file.attrs.update(format=FORMAT_NAME, format_version=1)
    return image.getvalue()


def add_cells(
    path: StrPath,
    cells: Iterable[Cell | LongCell],
    *,
    keep: int | None = None,
    searches: Mapping[str, Columns | None] | None = None,
    tallies: Mapping[str, Columns | None] | None = None,
    force: bool = False,
) -> None:
    """Add to the catalogue at `path`, or start one.

    A cell it already has is combined with ours, unless ours is whole and `force` is set.
    """
    from oofa.catalogue.ranking import combine

    with writing(path):
        base = check_destination(path, force=force)
        held = {summary.key for summary in base.summaries()} if base else set()
        stamped = (replace(cell, provenance=cell.provenance or (stamp(),)) for cell in cells)
        joined = [
            combine(base.read(cell.key), cell, keep)
            if base and cell.key in held and not (force and cell.whole)
            else cell
            for cell in stamped
        ]
        write_catalogue(path, joined, base=base, searches=searches, tallies=tallies)


def _copy_groups(
    base: CatalogueFile, file: h5py.File, written: Mapping[str, Collection[str]]
) -> None:
    with base.open() as old:
        for kind in sorted(written.keys() & set(old)):
            for name in old[kind]:
                if name in written[kind]:
                    continue
                if kind == "cells" and _is_packed(group := old[kind][name]):
                    _write_cell(file[kind].create_group(name), _read_cell(group, slice(None)))
                else:
                    old[kind].copy(name, file[kind])


def _write_cell(group: h5py.Group, cell: Cell | LongCell) -> None:
    key = cell.key
    first, *later = cell.provenance or (stamp(),)
    group.attrs.update(
        runs=key.runs,
        components=key.components,
        strength=key.strength,
        distinct=int(key.distinct),
        count=cell.count,
        complete=int(cell.complete),
        labelled=str(cell.labelled),
        stored_are_best=int(cell.stored_are_best),
        method=cell.method,
        enumerated=int(cell.enumerated),
        provenance=json.dumps({**first, "later": later} if later else first),
    )
    if cell.labelled_by_parents is not None:
        group.attrs["labelled_by_parents"] = str(cell.labelled_by_parents)
    if cell.estimate is not None:
        group.attrs["estimate"] = json.dumps(asdict(cell.estimate))
    if cell.leading_best:
        group.attrs["leading_best"] = cell.leading_best
    group.create_group("criteria")
    if isinstance(cell, Cell):
        _write_columns(group, _array_columns(cell))
        return
    start = 0
    for piece in cell.pieces():
        _write_columns(group, _array_columns(piece), start, cell.stored)
        start += piece.stored


def _array_columns(cell: Cell) -> Columns:
    columns = {"id": cell.ids.astype(np.bytes_), "orders": (cell.orders + 1).astype(np.uint8)}
    columns |= {f"criteria/{name}": values for name, values in cell.criteria.items()}
    if cell.origins:
        columns["origin"] = np.array([origin.encode() for origin in cell.origins])
    return columns


def _write_columns(group: h5py.Group, columns: Columns, start: int = 0, length: int = 0) -> None:
    """Compressed, with a checksum, in chunks of whole rows.

    A column of `length` rows can be written in pieces, each at its `start`.
    """
    for name, column in columns.items():
        values = np.asarray(column)
        if not values.size:
            group.create_dataset(name, data=values)
            continue
        if not start:
            rows = length or len(values)
            group.create_dataset(
                name,
                shape=(rows, *values.shape[1:]),
                dtype=values.dtype,
                chunks=(min(rows, max(1, 2**18 // values[:1].nbytes)), *values.shape[1:]),
                compression="gzip",
                compression_opts=5,
                shuffle=True,
                fletcher32=True,
            )
        for at in range(0, len(values), _ROWS_AT_ONCE):
            rows_now = values[at : at + _ROWS_AT_ONCE]
            group[name][start + at : start + at + len(rows_now)] = rows_now


def stamp(**facts: str) -> dict[str, str]:
    """A record of provenance for what is written now. It names no host and no user."""
    return {
        "software": f"oofa {__version__}",
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
        **facts,
    }
