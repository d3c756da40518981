"""Time `oofa analyse` against its targets, and measure how honest its uncertainty is.

Usage: python scripts/benchmark_analyse.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from timing import measure, print_header, print_row

from oofa.analysis.pipeline import analyse
from oofa.io.experiment import read_design
from oofa.models import pwo_columns
from oofa.orders import invert

DATA = Path(__file__).resolve().parents[1] / "data"
TRIALS = 200


def simulated_sheet(folder, components, runs):
    """Random orders, with responses from random PWO effects: these are full of cycles."""
    rng = np.random.default_rng(0)
    orders = rng.random((runs, components)).argsort(axis=1)
    signs = pwo_columns(invert(orders))
    response = signs @ rng.normal(size=signs.shape[1]) + rng.normal(size=runs)
    path = folder / f"{components}.csv"
    header = ",".join([*(f"step{step + 1}" for step in range(components)), "y"])
    np.savetxt(
        path, np.column_stack([orders + 1, response]), "%.6g", ",", header=header, comments=""
    )
    return path


def time_commands(folder):
    five = measure("analyse", DATA / "five_drug.csv", repeats=3).seconds
    print_row("Default analysis of the five-drug data", f"{five:.1f} s", "under 4 s", five < 4)
    report = measure("analyse", DATA / "five_drug.csv", "--report", folder / "report.html")
    print_row("The same with an HTML report", f"{report.seconds:.1f} s")
    nine = measure("analyse", simulated_sheet(folder, 9, 120))
    print_row("Five models on all 362,880 orders of 9 components", f"{nine.seconds:.1f} s")

    sheet = simulated_sheet(folder, 20, 380)
    twenty = measure("analyse", sheet, "--model", "pwo", "--format", "json", repeats=3)
    is_exact = json.loads(twenty.stdout)["search"]["exact"]
    print_row(
        "Exact best order of 20 components, 380 runs",
        f"{twenty.seconds:.1f} s, {twenty.megabytes:.0f} MB",
        "under 10 s and 1 GB",
        is_exact and twenty.seconds < 10 and twenty.megabytes < 1000,
    )


def measure_honesty():
    """Every PWO coefficient is half the standard deviation of the error, so 1, 2, .. is best."""
    design = read_design(DATA / "mee_table9.csv")
    best, means = (1, 2, 3, 4, 5), 0.5 * pwo_columns(design.positions).sum(axis=1)
    responses = means + np.random.default_rng(0).normal(size=(TRIALS, design.runs))
    choices = {
        "default": {},
        "--weighting aic": {"weighting": "aic"},
        "--model pwo": {"model": "pwo"},
    }
    for title, options in choices.items():
        outcomes = []
        for response in responses:
            result = analyse(design, response, **options)
            low, high = result.predict([best])[0].interval
            outcomes.append(
                [result.best[0].order == best, best in result.contenders.orders, low < 5 < high]
            )
        first, kept, covered = np.mean(outcomes, axis=0)
        print_row(
            f"True best order in {TRIALS} simulated 24-run experiments on 5 components, {title}",
            f"ranked first {first:.0%}, a contender {kept:.0%}, in its 95% interval {covered:.0%}",
        )


if __name__ == "__main__":
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        time_commands(Path(scratch))
    measure_honesty()
