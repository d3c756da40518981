"""Add the enumerated cells and the orbit finds to the bundled catalogue.

    python scripts/bundle/build_catalogue.py             # every stage
    python scripts/bundle/build_catalogue.py criteria    # only add criteria and proven ranks

Each stage leaves a file in the work folder, and a second call goes on where the first stopped.
No stored array is ever dropped. The 36-run walk, for six and more components, and
`improve_catalogue.py`, for the short lists, add the other cells.
"""

import argparse
import json
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from oofa import enumerate_arrays
from oofa.canonical.arrays import Arrays
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.audit import ranks_proven_by_strength_3
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.ranking import arrays_of, cell_of_arrays, cell_of_finds, combine
from oofa.catalogue.store import BUNDLED, CatalogueFile, add_cells, write_catalogue, writing
from oofa.catalogue.values import criteria_of
from oofa.criteria.exact import alias_numerators
from oofa.criteria.registry import CRITERIA
from oofa.orbits.finds import METHOD, expand_entry

ROOT = Path(__file__).resolve().parents[2]
KEEP = 1000
UNIONS = 20_000


def read(out: Path, stage: str, key: CellKey) -> Cell:
    return CatalogueFile(out.with_name(f"{stage}.h5")).read(key)


def whole_cells(out: Path) -> None:
    for runs, strength in ((12, 2), (24, 2), (24, 3), (48, 3)):
        enumerate_arrays(runs, strength=strength, output=out)
    for strength, step in ((2, 12), (3, 24)):
        for runs in range(step, 121, step):
            enumerate_arrays(runs, components=4, strength=strength, output=out)


def count_five(out: Path) -> None:
    enumerate_arrays(36, components=5, keep=KEEP, output=out)


def estimate_48(out: Path) -> None:
    enumerate_arrays(48, components=5, sample=100, keep=KEEP, output=out)


def unions_48(out: Path) -> None:
    """The arrays of strength 3, which hold every foldover, and unions of good 24-run arrays."""
    random = np.random.default_rng(0)
    for components in (5, 6, 7):
        best = read(out, "whole", CellKey(24, components)).orders[:50]
        first, second = best[random.integers(len(best), size=(2, UNIONS))]
        labels = np.argsort(random.random((UNIONS, 1, components)))
        second = np.take_along_axis(labels, second.astype(np.int64), axis=2)
        second[::2] = second[::2, :, ::-1]
        forms, groups = canonical_stack(np.concatenate([first, second], axis=1))
        unions = Arrays(forms.astype(np.int8), groups, alias_numerators(forms))
        strong = arrays_of(read(out, "whole", CellKey(48, components, 3)))
        arrays = Arrays.join([strong, unions]).unique()
        method = "all arrays of strength 3; random unions of 24-run arrays"
        add_cells(out, [cell_of_arrays(CellKey(48, components), arrays, method, KEEP)])


def orbit_finds(out: Path) -> None:
    """The finds, and those of their projections and foldovers that are the smallest known."""
    entries = json.loads((ROOT / "data" / "orbit_arrays.json").read_text())
    finds = [(one.design, one.strength, one.origin) for one in map(expand_entry, entries)]
    sources = finds + [(d.foldover(), 3, f"foldover of: {text}") for d, t, text in finds if t == 2]
    for strength in (2, 3):
        for components in range(8, max(design.components for design, _, _ in finds) + 1):
            fitting = [s for s in sources if s[1] == strength and s[0].components >= components]
            design, _, origin = min(fitting, key=lambda s: (s[0].runs, s[0].components))
            if design.components > components:
                design, origin = (
                    design.project(range(1, components + 1)),
                    f"projection of: {origin}",
                )
            finds.append((design, strength, origin))
    cells = defaultdict(list)
    for design, strength, origin in finds:
        cells[CellKey(design.runs, design.components, strength)].append((design.orders - 1, origin))
    add_cells(out, [cell_of_finds(k, *zip(*v, strict=True), METHOD) for k, v in cells.items()])


STAGES: dict[str, Callable[[Path], None]] = {
    "whole": whole_cells,
    "36x5": count_five,
    "48x5-estimate": estimate_48,
    "48-unions": unions_48,
    "orbits": orbit_finds,
}


def run_stage(name: str, work: Path) -> None:
    finished, draft = work / f"{name}.h5", work / f"{name}.unfinished.h5"
    if not finished.exists():
        print(f"Stage {name}", file=sys.stderr)
        work.mkdir(parents=True, exist_ok=True)
        STAGES[name](draft)
        draft.rename(finished)


def add_stages(names: list[str], work: Path, output: Path) -> None:
    """Add the stages' cells to `output`. A find that has an origin is kept whatever its rank."""
    cells: dict[CellKey, Cell] = {}
    tallies = {}
    for name in names:
        file = CatalogueFile(work / f"{name}.h5")
        tallies |= file.tallies()
        for cell in (file.read(summary.key) for summary in file.summaries()):
            old = cells.get(cell.key)
            keep = None if cell.origins else KEEP
            cells[cell.key] = cell if old is None else combine(old, cell, keep)
    add_cells(output, cells.values(), tallies=tallies)


def store_criteria(output: Path) -> None:
    """Give each cell the criteria that are newer than it is, and mark the ranks that are proven."""
    file, changed = CatalogueFile(output), []
    for cell in (file.read(summary.key) for summary in file.summaries()):
        proven = cell.leading_best if cell.complete else ranks_proven_by_strength_3(file, cell)
        if cell.criteria.keys() != CRITERIA.keys() or proven != cell.leading_best:
            changed.append(replace(cell, criteria=criteria_of(cell), leading_best=proven))
    write_catalogue(output, changed, base=file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", nargs="*", metavar="STAGE", help=", ".join([*STAGES, "criteria"]))
    parser.add_argument("--work", type=Path, default=ROOT / "build" / "catalogue")
    parser.add_argument("--output", type=Path, default=BUNDLED)
    options = parser.parse_args()
    if unknown := set(options.stages) - {*STAGES, "criteria"}:
        parser.error(f"unknown stage {', '.join(sorted(unknown))}")
    names = [name for name in STAGES if name in (options.stages or STAGES)]
    for name in names:
        run_stage(name, options.work)
    with writing(options.output):
        add_stages(names, options.work, options.output)
        store_criteria(options.output)
    print(f"{options.output.name}: {options.output.stat().st_size / 1e6:.1f} MB", file=sys.stderr)


if __name__ == "__main__":
    main()
