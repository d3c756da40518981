"""Quality and speed of `oofa design` at its default effort, as Markdown tables.

Each efficiency is recomputed from the orders that the command prints. With --quick, the table for
4 to 20 components is left out.
"""

import argparse
import json
import tempfile
from functools import cache
from math import comb

import numpy as np
from timing import Measured, measure, print_header, print_row

from oofa.criteria.efficiency import d_efficiency
from oofa.models import get_model
from oofa.orders import invert

# AlgDesign 1.2.1.2, optFederov over all orders under the PWO model.
ALGDESIGN = {
    (5, 11): 0.7423, (5, 21): 0.9728, (6, 16): 0.7580, (6, 31): 0.9753,
    (7, 22): 0.7803, (7, 43): 0.9760, (8, 29): 0.7513, (8, 57): 0.9714,
}  # fmt: skip
# Deleting runs from catalogued arrays; Peng, Mukerjee & Lin (2019).
BEST_KNOWN = {(5, 11): 0.87, (7, 22): 0.859, (8, 84): 0.986}
TRIPLETS = {31: 0.794, 36: 0.872}  # Mee (2020), to three decimals
SECONDS = 10


def arguments(components: int, runs: int, model: str) -> list[object]:
    return ["design", "-m", components, "-n", runs, "--model", model, "--format", "json"]


@cache
def design(components: int, runs: int, model: str) -> tuple[float, Measured]:
    measured = measure(*arguments(components, runs, model))
    orders = np.array(json.loads(measured.stdout)["orders"])
    return float(d_efficiency(get_model(model), invert(orders))), measured


def print_quality(
    model: str, components: int, runs: int, target: float, source: str, seconds: float | None
) -> None:
    """The other figure is rounded, so ours is judged at its precision."""
    efficiency, measured = design(components, runs, model)
    in_time = seconds is None or measured.seconds <= seconds
    print_row(
        f"{model}, {components} components, {runs} runs",
        f"{efficiency:.4f} in {measured.seconds:.1f} s; {source}: {target}",
        f"{target} ({source})" + (f" in {seconds} s" if seconds else ""),
        round(efficiency, len(str(target)) - len("0.")) >= target and in_time,
    )


def print_targets() -> None:
    print_header()
    with tempfile.TemporaryDirectory() as empty:
        first = measure(*arguments(5, 11, "pwo"), env={"NUMBA_CACHE_DIR": empty})
    print_row("First search, with compiling (5 components, 11 runs)", f"{first.seconds:.1f} s")
    measure(*arguments(4, 7, "pwo"), "--starts", 1)  # This fills the usual cache.
    for (components, runs), target in ALGDESIGN.items():
        print_quality("pwo", components, runs, target, "AlgDesign", SECONDS)
    for (components, runs), target in BEST_KNOWN.items():
        print_quality("pwo", components, runs, target, "the best reference design", SECONDS)
    for runs, target in TRIPLETS.items():
        print_quality("triplets", 5, runs, target, "Mee 2020", None)
    efficiency, measured = design(20, 381, "pwo")
    print_row(
        "pwo, 20 components, 381 runs",
        f"{efficiency:.4f} in {measured.seconds:.1f} s and {measured.megabytes:.0f} MB",
        "60 s and 1,000 MB",
        measured.seconds <= 60 and measured.megabytes <= 1000,
    )


def print_efficiencies() -> None:
    print("\nD-efficiency under the PWO model (runs; seconds), where q = C(m,2):\n")
    print("| m | q + 1 runs | 2q + 1 runs | 3q + 1 runs |\n|---|---|---|---|")
    for components in (*range(9, 13), 14, 16, 18, 20):
        cells = []
        for multiple in (1, 2, 3):
            runs = multiple * comb(components, 2) + 1
            efficiency, measured = design(components, runs, "pwo")
            cells.append(f"{efficiency:.4f} ({runs}; {measured.seconds:.1f} s)")
        print(f"| {components} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the table of targets")
    quick = parser.parse_args().quick
    print_targets()
    if not quick:
        print_efficiencies()
