"""Time `oofa analyse`. The quality of its advice is measured by simulate_analyse.py.

Usage: python scripts/benchmarks/benchmark_analyse.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from timing import measure, print_header, print_row

from oofa.models import get_model
from oofa.orders import invert

DATA = Path(__file__).resolve().parents[2] / "data"
# Components, runs, the model behind the responses, and the seconds allowed.
SIZES = (
    (9, 120, "pwo", None),
    (20, 400, "pwo", 15),
    (20, 400, "tapered", 15),
    (20, 400, "neighbour", 15),
    (5, 24_000, "pwo", 10),
    (8, 24_000, "pwo", 10),
)


def simulated_sheet(folder, components, runs, model):
    """Random orders, with responses from random effects."""
    rng = np.random.default_rng(0)
    orders = rng.random((runs, components)).argsort(axis=1)
    matrix = get_model(model).matrix(invert(orders))
    response = matrix @ rng.normal(size=matrix.shape[1]) + rng.normal(size=runs)
    path = folder / "runs.csv"
    header = ",".join([*(f"step{step + 1}" for step in range(components)), "y"])
    np.savetxt(
        path, np.column_stack([orders + 1, response]), "%.6g", ",", header=header, comments=""
    )
    return path


def print_timing(title, timed, seconds=None):
    met = None if seconds is None else timed.seconds < seconds and timed.megabytes < 1000
    result = f"{timed.seconds:.1f} s, {timed.megabytes:.0f} MB"
    print_row(title, result, f"under {seconds} s and 1 GB", met)


def time_commands(folder):
    five = DATA / "five_drug.csv"
    print_timing("Default analysis of the five-drug data", measure("analyse", five, repeats=3), 3)
    report = measure("analyse", five, "--report", folder / "report.html")
    print_timing("The same with an HTML report", report)
    for components, runs, model, seconds in SIZES:
        timed = measure("analyse", simulated_sheet(folder, components, runs, model))
        title = f"Default analysis of {components} components, {runs:,} runs, {model} truth"
        print_timing(title, timed, seconds)
    sheet = simulated_sheet(folder, 20, 380, "pwo")
    exact = measure("analyse", sheet, "--model", "pwo", "--format", "json")
    method = json.loads(exact.stdout)["search"]["method"]
    print_timing(f"`--model pwo` on 20 components, 380 runs, by {method}", exact, 10)


if __name__ == "__main__":
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        time_commands(Path(scratch))
