"""Reading and writing catalogue files. docs/format.md describes the layout."""

import io
import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from oofa import __version__
from oofa.catalogue.cell import Cell, CellKey, CellSummary, Estimate
from oofa.errors import InputError, OofaError
from oofa.runtime.files import StrPath, check_output, write_atomically

FORMAT_NAME = "oofa-catalogue"
FORMAT_VERSION = 1
BUNDLED = Path(__file__).with_name("bundled.h5")

Columns = Mapping[str, Any]


class ForeignFileError(InputError):
    """The file is not a catalogue that this release can read."""


class CatalogueFile:
    """A catalogue on disk; by default the bundled one. No handle stays open between calls."""

    def __init__(self, path: StrPath | None = None) -> None:
        self.path = BUNDLED if path is None else Path(path)

    def summaries(self) -> list[CellSummary]:
        """What the file says of each cell, sorted by key."""
        with self.open() as file:
            found = [CellSummary(**_summary_fields(group)) for group in file["cells"].values()]
        return sorted(found, key=lambda summary: summary.key)

    def read(self, key: CellKey) -> Cell:
        with self.open() as file:
            if key.name not in file["cells"]:
                raise InputError(f"{self.path} has no cell of {key}.")
            return _read_cell(file["cells"][key.name])

    def searches(self) -> dict[str, dict[str, Any]]:
        """The saved state of each unfinished search, as columns by name."""
        with self.open() as file:
            return {
                name: {column: dataset[()] for column, dataset in group.items()}
                for name, group in file["searches"].items()
            }

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        """The open file. Whatever goes wrong in reading it becomes one error that names it."""
        if not self.path.is_file():
            cause = "it is not a file" if self.path.exists() else "no such file"
            raise InputError(f"Cannot read the catalogue {self.path}: {cause}.")
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                self._check_format(file)
                yield file
        except OofaError:
            raise
        except PermissionError as error:
            raise InputError(f"Cannot read {self.path}: permission denied.") from error
        except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
            raise ForeignFileError(f"{self.path} {_diagnose(self.path, error)}.") from error

    def _check_format(self, file: h5py.File) -> None:
        if file.attrs.get("format") != FORMAT_NAME:
            raise ForeignFileError(f"{self.path} is an HDF5 file, but not an oofa catalogue.")
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise ForeignFileError(
                f"{self.path} has catalogue format {version}, which is newer than this release"
                f" reads ({FORMAT_VERSION}). Upgrade oofa."
            )


def _diagnose(path: Path, error: Exception) -> str:
    if not h5py.is_hdf5(path):
        return "is not an oofa catalogue: it is not an HDF5 file"
    if "truncated" in str(error):
        return "is truncated: copy or write it again"
    return f"is damaged: {str(error).strip(chr(39) + chr(34))}"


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
        "stored": len(group["id"]),
        "stored_are_best": bool(facts["stored_are_best"]),
        "method": str(facts["method"]),
        "estimate": Estimate(**json.loads(facts["estimate"])) if "estimate" in facts else None,
    }


def _read_cell(group: h5py.Group) -> Cell:
    from oofa.criteria.ranking import CRITERIA

    cell = Cell(
        **_summary_fields(group),
        ids=group["id"][()].astype(np.str_),
        orders=group["orders"][()].astype(np.int8) - 1,
        criteria={name: group["criteria"][name][()] for name in CRITERIA},
        origins=[text.decode() for text in group["origin"][()]] if "origin" in group else [],
    )
    key = cell.key
    lengths = {len(column) for column in cell.criteria.values()}
    lengths.add(len(cell.origins) or cell.stored)
    if lengths != {cell.stored} or cell.orders.shape != (cell.stored, key.runs, key.components):
        raise ValueError(f"the columns of {group.name} differ in shape")
    return cell


def check_destination(path: StrPath, *, force: bool) -> CatalogueFile | None:
    """The catalogue at `path` that a write will add to; None if the write starts a new file."""
    if not check_output(path, force=True).exists():
        return None
    existing = CatalogueFile(path)
    try:
        existing.summaries()
    except ForeignFileError as error:
        if force:
            return None
        raise InputError(f"{error} Use --force to replace it.") from error
    return existing


def write_catalogue(
    path: StrPath,
    cells: Iterable[Cell],
    *,
    base: CatalogueFile | None = None,
    searches: Mapping[str, Columns | None] | None = None,
) -> None:
    """Write `cells` and `searches` with whatever else `base` holds; a None search is dropped.

    The file is built in memory and then moved into place, so no failure can harm the old one.
    """
    image = io.BytesIO()
    searches = searches or {}
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        file.attrs.update(format=FORMAT_NAME, format_version=FORMAT_VERSION)
        file.create_group("cells")
        file.create_group("searches")
        for cell in cells:
            _write_cell(file["cells"].create_group(cell.key.name), cell)
        for name, columns in searches.items():
            if columns is not None:
                _write_columns(file["searches"].create_group(name), columns)
        if base is not None:
            with base.open() as old:
                _copy_groups(old["cells"], file["cells"], skip=list(file["cells"]))
                _copy_groups(old["searches"], file["searches"], skip=list(searches))
    write_atomically(path, image.getvalue(), force=True)


def add_cells(
    path: StrPath,
    cells: Iterable[Cell],
    *,
    keep: int | None = None,
    searches: Mapping[str, Columns | None] | None = None,
    force: bool = False,
) -> None:
    """Add to the catalogue at `path`, or start one.

    A cell it already has is combined with ours, unless ours is whole and `force` is set.
    """
    from oofa.catalogue.ranking import combine

    base = check_destination(path, force=force)
    held = {summary.key for summary in base.summaries()} if base else set()
    joined = [
        combine(base.read(cell.key), cell, keep)
        if base and cell.key in held and not (force and cell.whole)
        else cell
        for cell in cells
    ]
    write_catalogue(path, joined, base=base, searches=searches)


def _copy_groups(source: h5py.Group, target: h5py.Group, skip: list[str]) -> None:
    for name in source:
        if name not in skip:
            source.copy(name, target)


def _write_cell(group: h5py.Group, cell: Cell) -> None:
    key = cell.key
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
        provenance=json.dumps(_provenance()),
    )
    if cell.labelled_by_parents is not None:
        group.attrs["labelled_by_parents"] = str(cell.labelled_by_parents)
    if cell.estimate is not None:
        group.attrs["estimate"] = json.dumps(asdict(cell.estimate))
    columns = {"id": cell.ids.astype(np.bytes_), "orders": (cell.orders + 1).astype(np.uint8)}
    if cell.origins:
        columns["origin"] = np.array([origin.encode() for origin in cell.origins])
    _write_columns(group, columns)
    _write_columns(group.create_group("criteria"), cell.criteria)


def _write_columns(group: h5py.Group, columns: Columns) -> None:
    """Compressed, with a checksum, in chunks of whole rows."""
    for name, column in columns.items():
        values = np.asarray(column)
        if not values.size:
            group.create_dataset(name, data=values)
            continue
        rows = min(len(values), max(1, 2**18 // values[:1].nbytes))
        group.create_dataset(
            name,
            data=values,
            chunks=(rows, *values.shape[1:]),
            compression="gzip",
            compression_opts=5,
            shuffle=True,
            fletcher32=True,
        )


def _provenance() -> dict[str, str]:
    return {
        "software": f"oofa {__version__}",
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
    }
