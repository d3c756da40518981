"""Check the finished units of the 36-run walk, and add what they establish to the bundle.

    python scripts/bundle/bundle_walk36.py                # audit, then bundle
    python scripts/bundle/bundle_walk36.py --hunt 40000   # also hunt for arrays of seven components

The hunt starts from the bundled arrays and knows nothing of the walk's, which are a random sample
of the cell. So the share of those that it finds too estimates how complete it is. No bundled array
is ever dropped, nor the note of its origin. A journal that fails `oofa verify` is not bundled.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).resolve().parents[1] / "benchmarks"))

import baseline
import numpy as np

from oofa import verify
from oofa.canonical.arrays import Arrays
from oofa.canonical.ids import identifiers_of_canonical
from oofa.catalogue.cell import Cell
from oofa.catalogue.ranking import arrays_of, cell_of_arrays, combine
from oofa.catalogue.store import BUNDLED, CatalogueFile, stamp, write_catalogue, writing
from oofa.census.cells import PARTIAL, search_cells
from oofa.census.hunting import hunt
from oofa.census.journal import Journal
from oofa.census.pool import unpack
from oofa.census.search_state import SearchState, cell_key, saved_searches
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


def sevens_so_far(cell: Cell, walked: Arrays, others: Arrays) -> Cell:
    """Every array known, so that the lower bound is the number stored."""
    shared = np.isin(walked.words(), others.words()).sum()
    say(f"{shared:,} of the walk's {len(walked):,} are among the {len(others):,} known before")
    every = Arrays.join([walked, others]).unique()
    known = cell_of_arrays(cell.key, every, f"{cell.method}; {HUNT}", jobs=resolve_jobs(None))
    return replace(known, estimate=cell.estimate, enumerated=True)


def joined(old: Cell, new: Cell) -> Cell:
    """Both accounts of a cell, with every array and origin of the old one."""
    cell = combine(old, new)
    if not np.isin(old.ids, cell.ids).all():
        raise SystemExit(f"A bundled array of {cell.key} would be dropped.")
    origin_of = dict(zip(old.ids.tolist(), old.origins, strict=False))
    origins = [origin_of.get(name, "") for name in cell.ids.tolist()] if origin_of else []
    methods = [text for text in cell.method.split("; ") if text != PARTIAL or not cell.complete]
    return replace(cell, origins=origins, method="; ".join(methods))


def bundle(state: SearchState, sevens: Arrays, output: Path) -> None:
    file, cells, seven = CatalogueFile(output), [], cell_key(state.job, 7)
    held = {summary.key for summary in file.summaries()}
    for cell in search_cells(state, resolve_jobs(None))[1:]:
        if cell.key == seven and not state.finished:
            cell = sevens_so_far(cell, state.pools[7].contenders(None), sevens)
        elif (
            cell.key == seven
            and not np.isin(identifiers_of_canonical(sevens.orders), cell.ids).all()
        ):
            raise SystemExit("The finished walk lacks a known array of seven components.")
        if cell.count or cell.complete:
            cell = replace(cell, provenance=(stamp(),))
            cells.append(joined(file.read(cell.key), cell) if cell.key in held else cell)
    tallies = saved_searches([state])[1] if state.finished else {}
    write_catalogue(output, cells, base=file, tallies=tallies, pack=[seven])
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
    sevens = arrays_of(CatalogueFile(options.output).read(cell_key(state.job, 7)))
    if options.hunt:
        sevens = Arrays.join([sevens, hunted(sevens, options.hunt, options.work)]).unique()
    say(f"{state.done.sum():,} of {len(state.done):,} units are finished")
    audit(options.journal, state, options.recount, options.check)
    with writing(options.output):
        bundle(state, sevens, options.output)


if __name__ == "__main__":
    main()
