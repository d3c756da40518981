"""The data files behind the pages of cells and arrays.

A criterion is stored as its *scale*, the different values from best to worst, and each array's
*level* on it. So the pages sort, tie and find Pareto fronts in integers, exactly as `query` does.
The runs are split into *shards* by the start of the identifier, so an array's page loads little.
Each file is a script, which a page can load from a folder too; `assets/data.js` unpacks it.
"""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.catalogue.cell import Cell, caveat, cell_facts, stored_arrays
from oofa.catalogue.existence import extensions_are_stored
from oofa.catalogue.filters import Preference, higher_is_better
from oofa.catalogue.projections import extension_links
from oofa.catalogue.values import criteria_of
from oofa.criteria.registry import CRITERIA
from oofa.orders import Floats, Ints
from oofa.runtime.progress import Progress

_SHARD_ARRAYS = 4096
_HASH_BYTES = 8
_SIGNIFICANT_BITS = 36

Packed = dict[str, str]

# By runs and components, the count of Schoen and Mee (2023) as given in their talk, and whether it
# is exact. If not, there are more classes than that.
PUBLISHED = {
    (12, 4): (2, True), (12, 5): (2, True),
    (24, 4): (10, True), (24, 5): (8_642, True), (24, 6): (22_651, True), (24, 7): (2_906, True),
    (36, 4): (30, True), (36, 5): (83_891_097, False), (36, 6): (309_655_722, False),
    (36, 7): (74, False),
}  # fmt: skip


def site_data(cells: Sequence[Cell], progress: Progress | None) -> Iterator[tuple[str, Any]]:
    """Every data file, by name. The index holds what each page needs of the criteria and cells."""
    stored, done = [cell for cell in cells if cell.stored], 0
    criteria = {
        name: {"description": criterion.description, "high": higher_is_better(name)}
        for name, criterion in CRITERIA.items()
    }
    yield "index", {"criteria": criteria, "cells": [_cell_facts(cell, cells) for cell in stored]}
    for cell in stored:
        size = (cell.key.runs, cell.key.components + 1)
        larger = [other for other in stored if (other.key.runs, other.key.components) == size]
        for name, content in _cell_data(cell, larger):
            yield f"{cell.key.name}/{name}", content
        done += cell.stored
        if progress:
            progress(done, sum(each.stored for each in stored), str(cell.key))


def _cell_facts(cell: Cell, cells: Sequence[Cell]) -> dict[str, Any]:
    key = cell.key
    return cell_facts(cell) | {
        "name": key.name,
        "title": str(key),
        "among": stored_arrays(cell),
        "caveat": caveat(cell),
        "method": cell.method,
        "credited": PUBLISHED.get((key.runs, key.components), (0, False))[1],
        "digits": _shard_digits(cell.stored),
        "extensionsAreStored": {
            kind: extensions_are_stored(cells, key.runs, key.components, repeats)
            for kind, repeats in (("distinct", False), ("repeating", True))
        },
    }


def _shard_digits(stored: int) -> int:
    """How many hexadecimal digits of an identifier name its shard."""
    return next(digits for digits in range(16) if stored <= _SHARD_ARRAYS * 16**digits)


def _cell_data(cell: Cell, larger: Sequence[Cell]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The files of one cell, by name. `larger` are the cells of one more component."""
    values = criteria_of(cell)
    levels = {name: Preference(name, higher_is_better(name)).levels(values) for name in values}
    hashes = [name.partition("-")[2] for name in cell.ids.tolist()]
    hash_bytes = np.frombuffer(bytes.fromhex("".join(hashes)), np.uint8).reshape(-1, _HASH_BYTES)

    def columns(rows: Ints) -> dict[str, Any]:
        chosen = {name: pack_integers(column[rows]) for name, column in levels.items()}
        return {"hashes": pack_integers(hash_bytes[rows]), "levels": chosen}

    yield "scales", {name: _scale(values[name], column) for name, column in levels.items()}
    yield "table", columns(np.arange(cell.stored))
    extensions = _extensions(cell, larger)
    for start, rows in _shard_rows(hashes):
        details = {
            "ranks": pack_integers(rows + 1),
            "orders": pack_orders(cell.orders[rows]),
            "origins": pack_json([cell.origins[row] if cell.origins else "" for row in rows]),
            "extensions": pack_json([list(extensions.get(row, {}).values()) for row in rows]),
        }
        yield f"arrays{start}", columns(rows) | details


def _scale(values: Any, levels: Ints) -> dict[str, Any]:
    _, first, counts = np.unique(levels, return_index=True, return_counts=True)
    return {
        "integer": values.dtype.kind in "iu",
        "values": pack_floats(values[first]),
        "counts": pack_integers(counts),
    }


def _shard_rows(hashes: Sequence[str]) -> Iterator[tuple[str, Ints]]:
    digits = _shard_digits(len(hashes))
    starts = np.array([text[:digits] for text in hashes])
    for start in map("".join, product("0123456789abcdef", repeat=digits)):
        yield start, np.flatnonzero(starts == start)


def _extensions(cell: Cell, larger: Sequence[Cell]) -> dict[int, dict[str, list[Any]]]:
    """By row and then identifier: the identifier, its rank, that cell's strength, the deletions."""
    found: dict[int, dict[str, list[Any]]] = defaultdict(dict)
    for other in larger:
        for row, links in extension_links(cell.orders, other.orders).items():
            for place, deleted in sorted(links.items()):
                name = str(other.ids[place])
                found[row].setdefault(name, [name, place + 1, other.key.strength, deleted])
    return found


def script(name: str, content: object) -> bytes:
    """A script that hands `content` to the page that asked for `name`."""
    return f"receive({json.dumps(name)},{_json(content)});\n".encode()


def pack_integers(values: Ints) -> Packed:
    """Whole numbers from 0, in the narrowest type that holds them."""
    return _pack_numbers(values.astype(np.min_scalar_type(values.max(initial=0))))


def pack_floats(values: Floats) -> Packed:
    """Numbers to ten digits. The rest are rounding error, which would not compress."""
    fractions, exponents = np.frexp(values.astype(np.float64))
    rounded = np.round(np.ldexp(fractions, _SIGNIFICANT_BITS))
    return _pack_numbers(np.ldexp(rounded, exponents - _SIGNIFICANT_BITS))


def pack_orders(orders: Ints) -> Packed:
    """Designs (K, N, m), laid out by step, run and design, so that like entries adjoin.

    Each entry is the component's place among those not yet added, which compresses best.
    """
    steps = np.ascontiguousarray(orders.T)
    return pack_integers(
        np.array([(steps[step:] < steps[step]).sum(axis=0) for step in range(len(steps))])
    )


def pack_json(content: object) -> Packed:
    return _packed("json", zlib.compress(_json(content).encode()))


def _pack_numbers(values: NDArray[Any]) -> Packed:
    """Every lowest byte comes first, then every second lowest, and so on."""
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    planes = little.view(np.uint8).reshape(-1, values.itemsize).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return _packed(values.dtype.name, compressor.compress(planes.tobytes()) + compressor.flush())


def _packed(kind: str, deflated: bytes) -> Packed:
    return {"type": kind, "deflated": base64.b64encode(deflated).decode()}


def _json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))
