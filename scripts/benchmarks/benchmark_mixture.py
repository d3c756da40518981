"""Time `oofa mixture` against its target.

Usage: python scripts/benchmarks/benchmark_mixture.py
"""

import tempfile
from pathlib import Path

import numpy as np
from timing import measure, print_header, print_row

from oofa import mixture, mixture_sheet
from oofa.assess.mixture_models import mixture_model
from oofa.io.formats import render


def simulated_sheet(folder, components):
    """The full {m, 3} lattice design, with responses from a random interactions model."""
    design, rng = mixture.build_design(components, degree=3), np.random.default_rng(0)
    model = mixture_model("interactions").regressors(design.names, design.shares, design.positions)
    response = rng.normal(model.matrix @ rng.normal(size=len(model)), 0.1)
    sheet = mixture_sheet(design, shuffle_runs=False)
    rows = [(*row[:-1], value) for row, value in zip(sheet.rows, response, strict=True)]
    path = folder / f"{components}.csv"
    path.write_text(render(sheet.header, rows, "csv"))
    return path


def time_commands(folder):
    optimise = ("mixture", "optimise", "--model", "interactions")
    five = simulated_sheet(folder, 5)
    goals = {"maximum": (), "target, with upper bounds": ("--target", 1, "--upper", 0.4)}
    for title, options in goals.items():
        seconds = measure(*optimise, five, *options, repeats=3).seconds
        name = f"Best blend and order of 5 components: {title}"
        print_row(name, f"{seconds:.1f} s", "under 10 s", seconds < 10)
    report = measure(*optimise, five, "--report", folder / "report.html")
    print_row("The maximum with an HTML report", f"{report.seconds:.1f} s")
    for components in (5, 7):
        usual = measure("mixture", "optimise", simulated_sheet(folder, components))
        name = f"The maximum under the Bayesian average, for {components} components"
        print_row(name, f"{usual.seconds:.1f} s, {usual.megabytes:.0f} MB")
    nine = measure(*optimise, simulated_sheet(folder, 9))
    print_row("The maximum for 9 components", f"{nine.seconds:.1f} s, {nine.megabytes:.0f} MB")
    fraction = measure("mixture", "design", "-m", 5, "-n", 40, repeats=3)
    print_row("D-optimal 40-run mixture design for 5 components", f"{fraction.seconds:.1f} s")


if __name__ == "__main__":
    print_header()
    with tempfile.TemporaryDirectory() as scratch:
        time_commands(Path(scratch))
