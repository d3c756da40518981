import runpy
from pathlib import Path

import numpy as np
import pytest

from oofa import mixture, mixture_sheet, read_mixture
from oofa.io.formats import render

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def simulation():
    """The functions of the simulation script, whose `truth` shares no code with the models."""
    return runpy.run_path(str(ROOT / "scripts" / "benchmarks" / "mixture_simulation.py"))


@pytest.fixture(scope="session")
def fish():
    """Cornell's fish patty data, which its licence keeps out of this repository."""
    path = ROOT.parent / "shared" / "reference" / "data" / "fish_patty.csv"
    if not path.exists():
        pytest.skip("the fish patty data are absent")
    return read_mixture(path)


@pytest.fixture
def filled(tmp_path, simulation):
    """Write a design's sheet with the responses of Mixture-2, Order-2, and return the path."""

    def write(design, layout="orders", noise=0.0):
        sheet = mixture_sheet(design, layout=layout, shuffle_runs=False)
        means = simulation["truth"](design.shares, design.orders, 2, 2)
        response = np.random.default_rng(0).normal(means, noise)
        rows = [(*row[:-1], value) for row, value in zip(sheet.rows, response, strict=True)]
        path = tmp_path / "filled.csv"
        path.write_text(render(sheet.header, rows, "csv"))
        return path

    return write


@pytest.fixture
def lattice():
    return mixture.build_design(names=["oil", "egg", "salt"], degree=3)
