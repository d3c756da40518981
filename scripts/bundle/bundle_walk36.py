"""Check the finished units of the 36-run walk, and add what they establish to the bundle.

    python scripts/bundle/bundle_walk36.py                # audit, then bundle
    python scripts/bundle/bundle_walk36.py --hunt 40000   # also hunt for arrays of seven components

A journal that fails `oofa verify` is not bundled. Each cell keeps what was bundled, with the notes
of origin, and gains the walk's best by default rank. A cell that the journal holds whole also gains
the best by each main criterion, and counts the walk's arrays together with the bundled ones.
"""

import argparse
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

import baseline
import numpy as np
from hunting import hunt
from improving.shelves import champions, costs

from oofa import verify
from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.ranking import arrays_of, cell_of_arrays, combine, labelled_count
from oofa.catalogue.store import BUNDLED, CatalogueFile, stamp, write_catalogue, writing
from oofa.census.cells import PARTIAL, PIECE, estimated_size, level_cell
from oofa.census.journal import Journal
from oofa.census.pool import Pool, pack, unpack
from oofa.census.search_state import SearchState, cell_key, saved_searches
from oofa.criteria.registry import MAIN_CRITERIA, ranking_criteria
from oofa.enumerate.growth import Growth
from oofa.orders import Ints, project, sort_runs
from oofa.runtime.cores import resolve_jobs
from oofa.runtime.stopping import stop_signals

ROOT = Path(__file__).resolve().parents[2]
HUNT = "hunt from the projections of known arrays"


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def audit(journal: Path, state: SearchState, units: int, parents: int) -> None:
    """Verify the journal, redo random units, and have CP-SAT extend some arrays of each size."""
    if not (result := verify(journal, recount=units)).passed:
        raise SystemExit(str(result))
    say(f"The journal is verified, and {units} units are recounted")
    random = np.random.default_rng(0)
    for level in (5, 6, 7):
        # Hardly any of the best sixes extend, so take the projections of sevens.
        pool = state.pools[7 if level == 6 else level]
        chosen = unpack(pool.packed[random.permutation(len(pool))[:parents]], pool.components)
        agreed = [
            _agreed(sort_runs(project(orders, np.arange(level))), random)
            for orders in chosen.orders
        ]
        say(f"CP-SAT agrees on {sum(agreed):,} extensions of {len(agreed)} arrays of {level}")


def _agreed(parent: Ints, random: np.random.Generator) -> int:
    """The number of extensions compared. With five components, those with one first column."""
    first, ours = None, set()
    for batch in Growth().batches(parent[None]):
        rows = batch.rows[:, : len(batch)]
        if parent.shape[1] == 5 and len(batch):
            first = first or int(random.choice(rows[0]))
            rows = rows[:, rows[0] == first]
        children = batch.parents.children(np.zeros(rows.shape[1], np.int64), rows)
        ours |= {tuple(sorted(map(tuple, child))) for child in children.tolist()}
    if ours != baseline.extensions(parent.tolist(), first=first):
        raise SystemExit(f"CP-SAT disagrees on the extensions of {parent.tolist()}")
    return len(ours)


def hunted(known: Arrays, projections: int, work: Path) -> Arrays:
    """The hunt's arrays, kept in `work` for a second call. Ctrl-C ends the hunt early."""
    if not work.exists():
        with stop_signals(None) as stop:
            found = hunt(known, projections, lambda done, _, text: say(f"{done:,}: {text}"), stop)
        reached, new = np.sum(found.rounds[-10:], axis=0)
        say(f"Its last rounds reached {reached:,} arrays, {new:,} new; {found.untried:,} untried")
        work.parent.mkdir(parents=True, exist_ok=True)
        np.savez(work, **vars(found.arrays))
    return Arrays(**np.load(work))


def leaders(pool: Pool) -> Arrays:
    """The best by each main criterion, found a piece at a time."""

    def best_of(arrays: Arrays) -> Arrays:
        table = costs(ranking_criteria(arrays.orders, MAIN_CRITERIA))
        return arrays.take(np.array(champions(table)))

    best = [best_of(piece) for piece in pool.by_alias(PIECE)]
    return best_of(Arrays.join(best)) if best else pool.contenders(None)


def not_walked(known: Arrays, pool: Pool) -> Arrays:
    walked = {ranks.tobytes() for ranks in pool.packed["ranks"]}
    lacking = [ranks.tobytes() not in walked for ranks in pack(known)["ranks"]]
    return known.take(np.array(lacking, np.bool_))


def walked_cell(state: SearchState, level: int) -> Cell:
    """The walk's counts and its best arrays by default rank, even where it keeps all."""
    job = replace(state.job, keep_all_from=None)
    arrays = state.pools[level].contenders(job.keep)
    cell = level_cell(job, state.tallies[level], arrays, state.finished, resolve_jobs(None))
    return replace(cell, estimate=estimated_size(state, level), provenance=(stamp(),))


def with_known(state: SearchState, cell: Cell, known: Arrays) -> Cell:
    """The walk's `cell`, with arrays found otherwise and with the best by each criterion."""
    pool, stacks = state.pools[cell.key.components], [known, arrays_of(cell)]
    if state.job.keep_at(pool.components) is None:
        others = not_walked(known, pool)
        if state.finished and len(others):
            raise SystemExit(f"The finished walk lacks a known array of {cell.key}.")
        labelled = cell.labelled + labelled_count(others)
        cell = replace(cell, count=cell.count + len(others), labelled=labelled)
        stacks.append(leaders(pool))
    every = Arrays.join(stacks).unique()
    return combine(cell, cell_of_arrays(cell.key, every, cell.method, jobs=resolve_jobs(None)))


def joined(old: Cell, new: Cell) -> Cell:
    """Both accounts of a cell, with every origin of the old one."""
    cell = combine(old, new)
    origin_of = dict(zip(old.ids.tolist(), old.origins, strict=False))
    origins = [origin_of.get(name, "") for name in cell.ids.tolist()] if origin_of else []
    methods = [text for text in cell.method.split("; ") if text != PARTIAL or not cell.complete]
    return replace(cell, origins=origins, method="; ".join(methods))


def bundle(state: SearchState, output: Path, finds: Mapping[CellKey, Arrays]) -> None:
    """Add what `state` establishes. It must have been verified, which proves any empty cell."""
    file, cells = CatalogueFile(output), []
    held = {summary.key for summary in file.summaries()}
    for level in state.levels:
        cell = walked_cell(state, level)
        old = file.read(cell.key) if cell.key in held else None
        if old and old.complete:
            combine(old, cell)  # This fails if they disagree.
        elif cell.count or cell.complete:
            none = Arrays.none(cell.key.runs, level)
            known = Arrays.join([arrays_of(old) if old else none, finds.get(cell.key, none)])
            cell = with_known(state, cell, known.unique())
            if cell.key in finds:
                cell = replace(cell, method=f"{cell.method}; {HUNT}")
            cells.append(joined(old, cell) if old else cell)
    tallies = saved_searches([state])[1] if state.finished else {}
    write_catalogue(output, cells, base=file, tallies=tallies)
    for cell in cells:
        say(f"{cell.key}: {cell.count:,} classes, {cell.stored:,} stored; {cell.estimate}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--journal", type=Path, default=ROOT / "data" / "walk36")
    parser.add_argument("--output", type=Path, default=BUNDLED)
    parser.add_argument("--recount", type=int, default=20, metavar="UNITS")
    parser.add_argument("--check", type=int, default=10, metavar="ARRAYS")
    parser.add_argument("--hunt", type=int, default=0, metavar="PROJECTIONS")
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "hunt36.npz")
    options = parser.parse_args()
    state = Journal(options.journal).state()
    seven, finds = cell_key(state.job, 7), {}
    if options.hunt:
        known = arrays_of(CatalogueFile(options.output).read(seven))
        finds[seven] = hunted(known, options.hunt, options.work)
    say(f"{state.done.sum():,} of {len(state.done):,} units are finished")
    audit(options.journal, state, options.recount, options.check)
    with writing(options.output):
        bundle(state, options.output, finds)


if __name__ == "__main__":
    main()
