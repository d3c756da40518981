"""Simulate how good the advice of `oofa mixture` is, for many kinds of truth.

Usage: python scripts/benchmarks/mixture_advice.py [--trials 2] [--seed 0] [--kinds A,B]

Each kind of truth is drawn `--trials` times for each design and each level of noise. Regret is the
best true mean less that of the recommended recipe, in standard deviations of the truth over a grid
of blends and all their orders. "published" is `--model all`; where the runs are too few for it, it
is credited with the best run. "covered" is how often the 95% interval of the recommended recipe
holds its true mean, and "order matters" how often the test of order has p < 0.05.

The truths share no code with the models, and several lie outside every one of them.
"""

import argparse
from collections import defaultdict
from functools import cache
from itertools import combinations, permutations

import numpy as np

from oofa import InputError, mixture
from oofa.assess.blends import lattice
from oofa.io.formats import render

NOISES = (0.2, 0.6)
TRACE = 0.01
DESIGNS = {
    "{3, 3} lattice, 21 runs": {"components": 3, "degree": 3},
    "centroid of 3, 15 runs": {"components": 3},
    "{4, 3} lattice, 52 runs": {"components": 4, "degree": 3},
    "24 runs of the {4, 4} lattice": {"components": 4, "degree": 4, "runs": 24},
    "12 random runs of the {4, 4} lattice": {"components": 4, "degree": 4},
    "4 within bounds, 30 runs in 3 blocks": {
        "components": 4,
        "runs": 30,
        "lower": 0.1,
        "upper": 0.5,
    },
}


def sign(steps, a, b):
    return np.sign(steps[:, b] - steps[:, a]) * (steps[:, a] > 0) * (steps[:, b] > 0)


def each_pair(x):
    return list(combinations(range(x.shape[1]), 2))


def quadratic(x, steps):
    return [*x.T, *(4 * x[:, a] * x[:, b] for a, b in each_pair(x))]


def cubic(x, steps):
    skew = [8 * x[:, a] * x[:, b] * (x[:, a] - x[:, b]) for a, b in each_pair(x)]
    ternary = [20 * x[:, list(abc)].prod(axis=1) for abc in combinations(range(x.shape[1]), 3)]
    return [*quadratic(x, steps), *skew, *ternary]


def least_share(x, steps):
    return [*x.T, *(2 * np.minimum(x[:, a], x[:, b]) for a, b in each_pair(x))]


def weighted_pairs(weight):
    return lambda x, steps: [sign(steps, a, b) * weight(x[:, a], x[:, b]) for a, b in each_pair(x)]


def by_every_share(x, steps):
    return [share * sign(steps, a, b) for a, b in each_pair(x) for share in x.T]


def tapered(x, steps):
    return [sign(steps, a, b) * 0.4 ** abs(steps[:, a] - steps[:, b]) for a, b in each_pair(x)]


def at_steps(x, steps):
    return [1.0 * (own == step) for own in steps.T for step in range(1, x.shape[1] + 1)]


def share_of_first(x, steps):
    return list((x * (steps == 1)).T)


def neighbours(x, steps):
    return [1.0 * (a > 0) * (b - a == 1) for a, b in permutations(steps.T, 2)]


def triplets(x, steps):
    products = permutations(range(x.shape[1]), 3)
    return [sign(steps, a, b) * sign(steps, b, c) for a, b, c in products if a < c]


# The terms of the blend, those of the order, and how many of the latter act (None for all).
KINDS = {
    "pairs": (quadratic, weighted_pairs(lambda a, b: 1), None),
    "one pair": (quadratic, weighted_pairs(lambda a, b: 1), 1),
    "pairs by every share": (quadratic, by_every_share, None),
    "one pair by the difference of shares": (quadratic, weighted_pairs(np.subtract), 1),
    "pairs by the product of shares": (quadratic, weighted_pairs(np.multiply), None),
    "pairs by the lesser share": (least_share, weighted_pairs(np.minimum), None),
    "tapered pairs": (quadratic, tapered, None),
    "components at steps": (quadratic, at_steps, None),
    "share of the first": (quadratic, share_of_first, None),
    "neighbours": (quadratic, neighbours, None),
    "two triplet products": (quadratic, triplets, 2),
    "cubic blend and pairs": (cubic, weighted_pairs(lambda a, b: 1), None),
    "no order, quadratic blend": (quadratic, None, None),
    "no order, cubic blend": (cubic, None, None),
    "pure noise": (None, None, None),
}


@cache
def setting(name):
    """The runs, their blocks, and the shares and steps of a grid over the region that they span."""
    runs = mixture.build_design(**DESIGNS[name], starts=1)
    if "random" in name:
        rows = np.random.default_rng(0).choice(runs.runs, 12, replace=False)
        runs = mixture.MixtureRuns.from_orders(runs.shares[rows], [runs.orders[r] for r in rows])
    lower, upper = runs.shares.min(axis=0), runs.shares.max(axis=0)
    count = len(lower)
    blends = lower + (1 - lower.sum()) * lattice(count, 12)
    shares, orders = [], []
    for size in range(1, count + 1):
        for order in permutations(range(count), size):
            present = np.isin(range(count), order)
            own = blends[(blends[:, ~present] == 0).all(axis=1)]
            traces = TRACE * ((own == 0) & present)
            own = own * (1 - traces.sum(axis=1, keepdims=True)) + traces
            own = own[(own <= upper + 1e-9).all(axis=1)]
            shares += own.tolist()
            orders += [np.add(order, 1).tolist()] * len(own)
    blocks = np.random.default_rng(0).permutation(runs.runs) % 3 if "blocks" in name else None
    return runs, blocks, mixture.MixtureRuns.from_orders(shares, orders)


def draw_truth(kind, grid, rng):
    """A function of runs with variance 1 over the grid, of which order has 20% to 80%."""
    blend, order, acting = KINDS[kind]
    of_order, parts = rng.uniform(0.2, 0.8), []
    for terms, share, count in ((blend, 1 - of_order, None), (order, of_order, acting)):
        if terms is not None:
            columns = np.array(terms(grid.shares, grid.positions))
            effects = rng.normal(size=len(columns))
            effects *= rng.permutation(len(columns)) < (count or len(columns))
            parts.append((terms, effects * np.sqrt(share) / (effects @ columns).std()))

    def unscaled(runs):
        return sum(
            (b @ np.array(t(runs.shares, runs.positions)) for t, b in parts), np.zeros(runs.runs)
        )

    spread = unscaled(grid).std() or 1.0
    return lambda runs: unscaled(runs) / spread


def advice(runs, response, blocks, truth, **options):
    """The true mean of the recommended recipe, whether its interval holds it, and the p-value."""
    analysis = mixture.analyse(runs, response, block=blocks, **options)
    best = mixture.optimise(analysis, top=1).best[0]
    value = truth(mixture.MixtureRuns.from_orders([best.shares], [best.order]))[0]
    return value, best.interval[0] <= value <= best.interval[1], analysis.order_p_value < 0.05


def trial(kind, design, noise, rng):
    """A row of the table, for one experiment."""
    runs, blocks, grid = setting(design)
    truth = draw_truth(kind, grid, rng)
    response = rng.normal(truth(runs), noise)
    best_run = truth(runs)[response.argmax()]
    if blocks is not None:
        effects = rng.normal(size=3)
        response += (effects - effects.mean())[blocks]
    ours = advice(runs, response, blocks, truth)
    try:
        published = advice(runs, response, blocks, truth, model="all")
    except InputError:
        published = best_run, np.nan, np.nan
    values = np.array([ours[0], published[0], best_run])
    return [
        *(max(truth(grid).max(), *values) - values),
        ours[1],
        published[1],
        ours[2],
        published[2],
    ]


def study(kinds, trials, seed):
    """The mean figures for each kind, for each design, and over all."""
    groups = defaultdict(list)
    for kind in kinds:
        rng = np.random.default_rng([seed, list(KINDS).index(kind)])
        for design in DESIGNS:
            rows = [trial(kind, design, noise, rng) for noise in NOISES for _ in range(trials)]
            groups[0, kind] += rows
            if KINDS[kind][1] is not None:
                groups[1, design] += rows
                groups[2, "every truth with an effect of order"] += rows
            else:
                groups[2, "every truth without one"] += rows
    for key in sorted(groups, key=lambda key: key[0]):
        means = np.ma.masked_invalid(groups[key]).mean(axis=0).filled(np.nan)
        regrets = [f"{value:.2f}" for value in means[:3]]
        rates = ["" if np.isnan(value) else f"{value:.0%}" for value in means[3:]]
        yield key[1], len(groups[key]), *regrets, *rates


HEADER = (
    "truth or design", "experiments", "regret", "published", "best run", "covered", "published",
    "order matters", "published",
)  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=2, help="for each truth, design and noise")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kinds", default="", help="only truths whose names begin with these")
    options = parser.parse_args()
    chosen = [kind for kind in KINDS if kind.startswith(tuple(options.kinds.split(",")))]
    if options.trials < 1 or options.seed < 0 or not chosen:
        parser.error("--trials is at least 1, --seed at least 0, and --kinds must match a truth")
    print(render(HEADER, study(chosen, options.trials, options.seed), "markdown"), end="")
