"""How good the advice of `oofa analyse` is, on simulated experiments.

Usage:
python scripts/benchmarks/simulate_analyse.py [--seed 0] [--trials 3] [advice] [noise] [further]

Regret is the best true mean less that of the recommended order, in standard deviations of the
truth. The score of a 95% interval is its width, plus 40 times the distance by which it misses the
true mean (Gneiting and Raftery 2007); less is better. Each kind of truth is drawn `trials` times
for each of five arrays and two levels of noise.
"""

import argparse
from functools import cache

import numpy as np
from order_truths import MAIN, OTHER, UNSEEN, Reference, standardised
from scipy import stats

from oofa import Design, analyse, build_design
from oofa.orders import all_orders, invert

ARRAYS = ((4, 12), (5, 24), (6, 24), (6, 36), (7, 24))
NOISES = (0.2, 0.6)
FORMATS = {
    "Regret": ".3f",
    "Regret, reference": ".3f",
    "Regret, best run": ".3f",
    "Regret, five models": ".3f",
    "Score": ".2f",
    "Width": ".2f",
    "Coverage": ".1%",
    "Score, reference": ".2f",
    "Width, reference": ".2f",
    "Coverage, reference": ".1%",
    "Set holds a best order": ".1%",
    "Set holds a given best order": ".1%",
    "Orders in the set": ".1%",
}


@cache
def array(components, runs):
    return build_design(components, runs).design


@cache
def numbering(components):
    return {tuple(order): row for row, order in enumerate((all_orders(components) + 1).tolist())}


def rows_of(orders):
    return [numbering(len(order))[tuple(order)] for order in np.asarray(orders).tolist()]


@cache
def reference(design):
    return Reference(design.positions - 1, invert(all_orders(design.components)))


def truths(kind, components, rng):
    return standardised(kind(invert(all_orders(components)), rng))


def run(truth, orders, noise, rng):
    return truth[rows_of(orders)] + rng.normal(0, noise, len(orders))


def regret(truth, analysis):
    return truth.max() - truth[rows_of([analysis.best[0].order])[0]]


def judged(interval, mean):
    """The score of a 95% interval, its width, and whether it holds the mean."""
    low, high = interval
    miss = max(low - mean, mean - high, 0)
    return high - low + 2 / 0.05 * miss, high - low, miss == 0


def trial(kind, design, noise, rng):
    """The figures of one experiment, by the headings of `FORMATS`."""
    truth = truths(kind, design.components, rng)
    response = run(truth, design.orders, noise, rng)
    result = analyse(design, response, top=1)
    # Naming the usual taper asks for least squares. This alpha spares a simulation.
    published = analyse(design, response, taper="1/h", top=1, alpha=0.001)
    row, interval = reference(design).advice(response)
    best, kept = np.flatnonzero(truth > truth.max() - 1e-9), rows_of(result.contenders.orders)
    figures = (
        regret(truth, result),
        truth.max() - truth[row],
        truth.max() - truth[rows_of(design.orders)[response.argmax()]],
        regret(truth, published),
        *judged(result.best[0].interval, truth.max() - regret(truth, result)),
        *judged(interval, truth[row]),
        np.isin(best, kept).any(),
        rng.choice(best) in kept,
        len(kept) / len(truth),
    )
    return dict(zip(FORMATS, figures, strict=True))


def print_row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def advice(trials, rng):
    print_header("Truth", *FORMATS)
    settings = [(array(*size), noise) for size in ARRAYS for noise in NOISES] * trials
    for kinds in (MAIN, OTHER, UNSEEN):
        results = []
        for title, kind in kinds.items():
            results += [trial(kind, *setting, rng) for setting in settings]
            print_figures(title, results[-len(settings) :], np.mean)
        print_figures("**Mean**", results, np.mean)
        print_figures("Standard error", results, stats.sem)
        for title in ("Regret", "Score"):
            gaps = [each[title] - each[f"{title}, reference"] for each in results]
            print_row(f"{title} less the reference's: {np.mean(gaps):.3f} ({stats.sem(gaps):.3f})")


def print_figures(title, results, statistic):
    cells = (
        format(statistic([float(each[heading]) for each in results]), spec)
        for heading, spec in FORMATS.items()
    )
    print_row(title, *cells)


def noise(trials, rng):
    results = [
        analyse(array(*size), rng.normal(size=size[1]), top=1) for size in ARRAYS * 20 * trials
    ]
    print_header("Pure noise", f"Share of {len(results)} experiments")
    claims = {
        "Says that order matters": [str(each).count("addition affects") for each in results],
        "Names an outlier": [bool(each.checks.outliers) for each in results],
        "Interval holds the mean": [np.prod(each.best[0].interval) <= 0 for each in results],
    }
    for title, found in claims.items():
        print_row(title, f"{np.mean(found):.1%}")


def two_stages(kind, components, noise, rng):
    """The regret after 24 runs, after 12 more that they choose, and after a fixed array of 36."""
    truth, first, fixed = (
        truths(kind, components, rng),
        array(components, 24),
        array(components, 36),
    )
    response = run(truth, first.orders, noise, rng)
    early = analyse(first, response, top=1)
    added = early.next_runs(12).orders
    both = Design.from_orders([*first.orders, *added])
    later = analyse(both, [*response, *run(truth, added, noise, rng)], top=1)
    once = analyse(fixed, run(truth, fixed.orders, noise, rng), top=1)
    return regret(truth, early), regret(truth, later), regret(truth, once)


def further(trials, rng):
    print_header("Components", "24 runs", "24, then 12 chosen", "Fixed 36", "s.e. of the gap")
    for components in (5, 6):
        settings = [(kind, components, noise) for kind in MAIN.values() for noise in NOISES]
        results = np.array([two_stages(*setting, rng) for setting in settings * trials])
        error = np.std(results[:, 1] - results[:, 2]) / np.sqrt(len(results))
        print_row(str(components), *(f"{mean:.3f}" for mean in [*results.mean(axis=0), error]))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (advice, noise, further)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(studies)}; by default all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--trials", type=int, default=3)
    options = parser.parse_args()
    for name in options.studies or studies:
        studies[name](options.trials, np.random.default_rng(options.seed))
