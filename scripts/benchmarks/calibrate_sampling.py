"""How often the rough range of `--sample` holds the known count of a 24-run cell.

Run it as `python scripts/benchmarks/calibrate_sampling.py`.
"""

import statistics

from oofa import enumerate_arrays
from oofa.catalogue.store import CatalogueFile

SEEDS = range(40)
DESCENTS = 500

if __name__ == "__main__":
    truth = {cell.key: cell.count for cell in CatalogueFile().summaries()}
    trials = [
        enumerate_arrays(24, components=7, sample=DESCENTS, seed=seed, count_only=True, jobs=1)[1:]
        for seed in SEEDS
    ]
    print("| Components | Count | Mean estimate | Count in the range | Count above it |")
    print("|---|---|---|---|---|")
    for cells in zip(*trials, strict=True):
        count = truth[cells[0].key]
        estimates = [cell.estimate for cell in cells if cell.estimate]
        mean = statistics.mean(estimate.classes for estimate in estimates)
        held = sum(estimate.low <= count <= estimate.high for estimate in estimates)
        above = sum(count > estimate.high for estimate in estimates)
        figures = [f"{count:,}", f"{mean:,.0f}", f"{held} of {len(estimates)}", above]
        print("|", " | ".join(map(str, [cells[0].key.components, *figures])), "|")
