import numpy as np
import pytest

from oofa.design import Design
from oofa.experiment.reading import read_experiment
from oofa.models import pwo_columns


@pytest.fixture(scope="session")
def four(data):
    return read_experiment(data / "four_drug.csv")


@pytest.fixture(scope="session")
def five(data):
    return read_experiment(data / "five_drug.csv")


@pytest.fixture
def simulate():
    """A random design, its responses under a random PWO model, and that model's coefficients."""

    def make(components, runs, noise=1.0, seed=0, names=None):
        rng = np.random.default_rng(seed)
        orders = rng.random((runs, components)).argsort(axis=1) + 1
        design = Design.from_orders(orders, names)
        signs = pwo_columns(design.positions)
        effects = rng.normal(size=signs.shape[1])
        return design, 50 + signs @ effects + noise * rng.normal(size=runs), effects

    return make


@pytest.fixture
def sheet(tmp_path):
    """Write a header and rows as a CSV file."""

    def write(header, rows):
        path = tmp_path / "sheet.csv"
        lines = [",".join(map(str, line)) for line in [header, *rows]]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return write
