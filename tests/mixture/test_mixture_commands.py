import numpy as np
import pytest
from pytest import approx

from oofa import mixture, read_mixture
from oofa.errors import InputError
from oofa.plots.mixture import plot_ternary

SHARES = [[1, 0, 0], [0.25, 0, 0.75], [1 / 3, 1 / 3, 1 / 3]]
ORDERS = ((1,), (3, 1), (2, 3, 1))


def read(tmp_path, text, **options):
    path = tmp_path / "runs.csv"
    path.write_text(text.replace(" / ", "\n") + "\n")
    return read_mixture(path, **options)


@pytest.mark.parametrize("layout", ["orders", "positions", "pwo"])
@pytest.mark.parametrize("extension", ["csv", "xlsx", "json", "md"])
@pytest.mark.parametrize("names", ["salt,oil,egg", "1,2,3", "a,b"])
def test_our_sheets_read_back(oofa, tmp_path, layout, extension, names):
    path = tmp_path / f"runs.{extension}"
    options = ("--names", names, "--layout", layout, "--degree", 3, "--no-shuffle-runs")
    assert oofa("mixture", "design", *options, "-o", path).status == 0
    runs, design = read_mixture(path), mixture.build_design(names=names.split(","), degree=3)
    assert (runs.names, runs.orders) == (design.names, design.orders)
    assert runs.shares == approx(design.shares, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "x1,x2,x3,z12,z13,z23,y / 1,0,0,0,0,0,5 / .25,0,.75,0,-1,0,6 / .33,.33,.33,-1,-1,1,7",
        "x3,x1,x2,z12,z13,z23 / 0,100,0,1,1,1 / 75,25,0,1,-1,-1 / 33,33,33,-1,-1,1",
        "a %,b %,c %,order,yield % / 100,,,a,55 / 25,,75,c>a,61 / 33.3,33.3,33.3,b>c>a,70",
        "a,b,c,step1,step2,step3 / 100%,0%,0%,1,, / 25%,0%,75%,3,1, / 33%,33%,33%,2,3,1",
        "a;b;c;step1;step2;step3 / 1;0;0;a;b;c / 0,25;0;0,75;c;b;a / 0,33;0,33;0,33;b;c;a",
        "x1,x2,x3,step1,step2,step3 / 1,0,0,x1,, / .25,0,.75,x3,x1, / .33,.33,.33,x2,x3,x1",
    ],
)
def test_ways_to_write_the_same_runs(tmp_path, text):
    runs = read(tmp_path, text)
    assert runs.shares == approx(np.array(SHARES))
    assert runs.orders == ORDERS


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (".3,.3,.3,1,1,1", "row 4: the shares sum to 0.9"),
        ("50,50,0,1,0,0", "row 4: the shares sum to 100"),
        ("1.5,-.5,0,1,0,0", "row 4: a share is 0 or more"),
        (".5,half,0,1,0,0", "row 4, column x2"),
        (".33,.33,.33,1,-1,1", "row 4: no order gives these PWO signs"),
        (".33,.33,.33,1,0,0", "row 4: component 3 has a share of 0.3333, but no place"),
        (".5,.5,0,0,0,0", "row 4: component 1 has a share"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"x1,x2,x3,z12,z13,z23 / 1,0,0,0,0,0 / .5,0,.5,0,1,0 / {row}")


def test_named_orders_are_not_matched_to_numbered_shares_by_guess(tmp_path):
    text = "x1,x2,step1,step2 / .2,.8,oil,egg / .5,.5,egg,oil"
    with pytest.raises(InputError, match="names="):
        read(tmp_path, text)
    assert read(tmp_path, text, names=["oil", "egg"]).orders == ((1, 2), (2, 1))


@pytest.mark.parametrize("layout", ["orders", "pwo"])
def test_from_sheet_to_optimum(oofa, filled, lattice, layout):
    path = filled(lattice, layout)
    analysis = oofa("mixture", "analyze", path, "--format", "json").json
    assert analysis["model"] == "interactions"
    assert analysis["coefficients"]["egg * (oil before salt)"] == approx(1)
    best = oofa("mixture", "optimize", path, "--format", "json").json["best"][0]
    assert best["names"] == ["oil", "egg", "salt"]
    assert [*best["shares"], best["prediction"]] == approx([0.178, 0.310, 0.512, 10.420], abs=6e-4)
    assert "17.8% oil, 31% egg, 51.1% salt" in " ".join(
        oofa("mixture", "optimise", path).out.split()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--min-share 0", "must be above 0"),
        ("--lower 0.1 --min-share 0.4", "Lower --min-share"),
        ("--lower 0.5", "sum to 1.5"),
        ("--minimise --target 3", "Choose one goal"),
        ("--model redundant", "is aliased with"),
        ("--plot plot.gif", "Cannot tell the format"),
        ("--vary oil,egg", "--plot"),
        ("--shares 2", "at least 2 columns"),
    ],
)
def test_bad_options(oofa, filled, lattice, options, message):
    outcome = oofa("mixture", "optimise", filled(lattice), *options.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.said


@pytest.mark.parametrize("names", [["<b>oil", "$x$"], ["<b>oil", "$x$", "c", "d"]])
def test_report_and_plot(oofa, filled, tmp_path, names):
    path = filled(mixture.build_design(names=names, degree=4), noise=0.1)
    page, plot = tmp_path / "report.html", tmp_path / "plot.svg"
    assert oofa("mixture", "analyse", path, "--report", page, "--plot", plot).status == 0
    html = page.read_text()
    assert html.count("<svg") == 2 and "&lt;b&gt;oil" in html and "<b>oil" not in html
    assert str(tmp_path) not in html and "$x$" in plot.read_text()
    assert "already exists" in oofa("mixture", "analyse", path, "--report", page).err


def test_each_panel_shows_its_own_order(simulation, lattice):
    analysis = mixture.analyse(lattice, simulation["truth"](lattice.shares, lattice.orders, 2, 1))
    panels = {axes.get_title(): axes for axes in plot_ternary(mixture.optimise(analysis)).axes[:6]}
    peaks = {title: axes.collections[0].zmax for title, axes in panels.items()}
    assert len(peaks) == 6
    assert peaks["oil → egg → salt"] == approx(12.448, abs=0.01)
    assert peaks["salt → egg → oil"] == approx(0.448, abs=0.01)
