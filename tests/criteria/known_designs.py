"""Designs that several tests use."""

from pathlib import Path

import numpy as np

from oofa.design import Design
from oofa.experiment.reading import read_experiment
from oofa.orders import all_orders

DATA = Path(__file__).resolve().parents[2] / "data"


def spelt(runs):
    return Design.from_orders([[int(digit) for digit in run] for run in runs.split()])


def published(name):
    return read_experiment(DATA / f"{name}.csv").design


def full(components):
    return Design.from_orders(all_orders(components) + 1)


def random_design(runs, components, seed=0):
    steps = np.tile(np.arange(1, components + 1), (runs, 1))
    return Design.from_orders(np.random.default_rng(seed).permuted(steps, axis=1))


def disguised(design, seed):
    """The design relabelled, shuffled and, for odd seeds, reversed."""
    rng = np.random.default_rng(seed)
    image = design.relabel((rng.permutation(design.components) + 1).tolist())
    return Design.from_orders(rng.permutation((image.reverse() if seed % 2 else image).orders))


# The four 12-run arrays; the two of four components are numbered as by Voelkel (2019).
TWELVE_RUNS = {
    "1": spelt("1234 1324 1423 2143 2341 2431 3142 3214 3421 4132 4213 4312"),
    "2": spelt("1234 1243 1342 1432 2314 2413 3214 3241 3412 4213 4231 4312"),
    "P": spelt("12345 12543 13542 14532 32415 32514 42315 42513 43512 52314 52413 53412"),
    "Q": spelt("12345 14325 15324 23154 24531 32541 34521 42153 43152 52143 53142 54123"),
}
