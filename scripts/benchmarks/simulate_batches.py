"""How often `analyse` says that order matters when each batch is read several times.

Each of the 24 orders of four components is made in one batch, the hardest case to recognise. The
last column is the same analysis of the batches' means, handed over as separate runs.
"""

import argparse
from itertools import permutations

import numpy as np
import pandas as pd

from oofa import analyse

ORDERS = np.array([">".join(order) for order in permutations("abcd")])
HAS_EFFECT = np.array([order.index("a") < order.index("b") for order in ORDERS])
# The column's heading, whether batches are unequal, and their standard deviation; a reading's is 1.
CASES = [("pot", False, 2.0), ("pot", True, 0.5), ("x", False, 2.0), ("x", True, 0.5)]


def claims(
    heading: str, unequal: bool, between: float, effect: float, model: str | None, seed: list[int]
) -> tuple[bool, bool]:
    """`effect` is in standard deviations of the mean of three readings."""
    rng = np.random.default_rng(seed)
    batch = np.repeat(np.arange(24), rng.integers(1, 7, 24) if unequal else 3)
    truth = effect * np.hypot(between, 3**-0.5) * HAS_EFFECT + rng.normal(0, between, 24)
    readings = truth[batch] + rng.standard_normal(len(batch))
    frame = pd.DataFrame({heading: [f"k{b}" for b in batch], "order": ORDERS[batch], "y": readings})
    means = frame.groupby("order", as_index=False)["y"].mean()
    whole, reduced = (analyse(each, "y", model=model, top=1) for each in (frame, means))
    return whole.order_p_value < 0.05, reduced.order_p_value < 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--model", help="by default, the Bayesian average")
    given = parser.parse_args()
    print("| Heading | Readings | Batch s.d. | Effect | Claims | Claims from the means |")
    print("|---|---|---:|---:|---:|---:|")
    for number, (heading, unequal, between) in enumerate(CASES):
        for effect, trials in ((0.0, given.trials), (1.5, given.trials // 4)):
            seeds = [[given.seed, number, trial] for trial in range(trials)]
            found = [claims(heading, unequal, between, effect, given.model, s) for s in seeds]
            whole, reduced = np.mean(found, axis=0)
            readings = "1 to 6" if unequal else "3"
            row = f"| {heading} | {readings} | {between} | {effect} | {whole:.1%} | {reduced:.1%} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
