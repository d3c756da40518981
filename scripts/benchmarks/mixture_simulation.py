"""Rerun the simulation study of Rios & Lin (2021), to show when ignoring the order misleads.

Usage: python scripts/benchmarks/mixture_simulation.py [--trials 20] [--seed 0]

Each of the 24 settings draws experiments on the full {m, 3} lattice design from the interactions
model, and maximises two fits: the blend model, which ignores order, and the interactions model.
The columns are true responses, averaged over the trials:

- best: that of the best blend and order.
- order ignored: that of the blend model's blend, in a random order and in its worst one.
- blend only: that of the same blend in its best order. Below `best`, the blend itself is wrong.
- order modelled: that of the blend and order that the interactions model chooses.

`order 1..m` is how often that order is the true best one, for the components it holds.
"""

import argparse
from itertools import combinations, permutations, product

import numpy as np

from oofa import mixture
from oofa.io.formats import render

HEADER = (
    "m", "variance", "mixture", "order", "best", "order ignored", "at worst", "blend only",
    "order modelled", "order 1..m",
)  # fmt: skip


def truth(shares, orders, blend_kind, order_kind):
    """The mean response of each run, by the paper's rules for its coefficients."""
    shares = np.asarray(shares)
    count = shares.shape[1]
    linear = np.array([4, 2, *[1] * (count - 2)]) if blend_kind == 1 else np.full(count, 3)
    means = shares @ linear.astype(float)
    for t, (i, j) in enumerate(combinations(range(count), 2), start=1):
        blending = linear[i] * linear[j] if blend_kind == 1 else 9 + j - i
        effect = t if order_kind == 1 else shares @ np.arange(1, count + 1) / t
        signs = np.array([_sign(order, i + 1, j + 1) for order in orders])
        means += blending * shares[:, i] * shares[:, j] + effect * signs
    return means


def _sign(order, first, second):
    if first not in order or second not in order:
        return 0
    return 1 if order.index(first) < order.index(second) else -1


def best_recipe(design, response, model):
    return mixture.optimise(mixture.analyse(design, response, model=model), top=1).best[0]


def trial(design, response, kinds):
    """The figures of one experiment, in the sequence of the table."""
    blind = best_recipe(design, response, "blend")
    orders = list(permutations(blind.order))
    values = truth([blind.shares] * len(orders), orders, *kinds)
    aware = best_recipe(design, response, "interactions")
    achieved = truth([aware.shares], [aware.order], *kinds)[0]
    is_right = aware.order == tuple(sorted(aware.order))
    return values.mean(), values.min(), values.max(), achieved, is_right


def study(trials, seed):
    """A row of the table for each setting."""
    settings = product((3, 4, 5), (0.05, 1.0), (1, 2), (1, 2))
    for number, (count, variance, *kinds) in enumerate(settings):
        design = mixture.build_design(count, degree=3)
        means = truth(design.shares, design.orders, *kinds)
        rng = np.random.default_rng([seed, number])
        responses = rng.normal(means, np.sqrt(variance), (trials, design.runs))
        figures = np.mean([trial(design, response, kinds) for response in responses], axis=0)
        best = best_recipe(design, means, "interactions").prediction
        yield (count, variance, *kinds, *np.round([best, *figures], 2).tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=20, help="experiments for each setting")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.trials < 1 or options.seed < 0:
        parser.error("--trials is at least 1, and --seed at least 0")
    print(render(HEADER, study(options.trials, options.seed), "markdown"), end="")
