import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from oofa.catalogue import Catalogue
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.criteria.alias import alias_traces
from oofa.design import Design
from oofa.errors import InputError
from oofa.plots.aliasing import alias_blocks, plot_alias
from oofa.plots.figure import figure_bytes, save_figure, svg_text
from oofa.plots.positions import plot_positions
from oofa.plots.scatter import plot_scatter

AWKWARD = [r"$\oops$", "<b>&", "50%_x", "_hidden"]
CYCLE = Design.from_orders([[2, 3, 1], [2, 3, 1], [1, 2, 3]])


def random_design(runs, components):
    return Design.from_orders(np.argsort(np.random.default_rng(0).random((runs, components))) + 1)


def words_of(figure):
    return "\n".join(ElementTree.fromstring(svg_text(figure)).itertext())


@pytest.mark.parametrize(
    ("kind", "name", "start"),
    [
        ("scatter", "a.PNG", b"\x89PNG"),
        ("alias", "a.svg", b"<?xml"),
        ("positions", "a.pdf", b"%PDF"),
    ],
)
def test_each_kind_writes_its_format_and_replaces_only_by_force(
    oofa, data, tmp_path, kind, name, start
):
    path = tmp_path / name
    command = ["plot", kind, *["--mark"] * (kind == "scatter"), data / "peng_12run.csv", "-o", path]
    assert oofa(*command).status == 0
    first = path.read_bytes()
    assert first.startswith(start)
    path.write_text("mine")
    assert (oofa(*command).status, path.read_text("utf-8")) == (2, "mine")
    assert (oofa(*command, "--force").status, path.read_bytes()) == (0, first)


def test_the_scatter_has_the_front_that_query_lists(oofa):
    points = oofa("plot", "scatter", "-n", 24, "-m", 7, "--format", "json").json["points"]
    front = Catalogue().query(24, 7, pareto="d_quadratic,d_proj4_interactions")
    assert len(points) == 2906
    assert [point["id"] for point in points if point["front"]] == front["id"].tolist()


def test_singular_arrays_are_drawn_in_a_strip_and_the_rest_where_they_belong():
    design = Catalogue().design("24x7-217e76")
    (axes,) = plot_scatter(mark=design).axes
    _, front, mark = axes.lines
    assert mark.get_xydata()[0] == pytest.approx([0.4994, 0.9121], abs=1e-4)
    assert front.get_ydata()[0] == pytest.approx(0.950918, abs=1e-6)
    assert axes.get_yticklabels()[0].get_text() == "singular"
    assert front.get_ydata()[-1] == axes.get_yticks()[0] > 0.5


def test_a_users_design_is_marked_at_its_published_value(oofa, data):
    axes = ["-x", "alias", "-y", "d_triplets_foldover", "--where", "rank < 9"]
    plot = oofa("plot", "scatter", "--mark", data / "mee_table9.csv", *axes, "--format", "json")
    assert plot.json["mark"]["y"] == pytest.approx(0.8376, abs=5e-5)  # Mee (2020)
    assert len(plot.json["points"]) == 8


def test_part_of_a_cell_says_so_in_the_picture(oofa, tmp_path):
    cell = replace(CatalogueFile().read(CellKey(24, 4)), complete=False, stored_are_best=False)
    path = tmp_path / "part.h5"
    write_catalogue(path, [cell])
    assert "Partial: the 10 arrays found" in words_of(plot_scatter(24, 4, catalogue=path))
    result = oofa("plot", "scatter", "-n", 24, "-m", 4, "--catalogue", path, "--format", "json")
    assert result.json["partial"]
    assert "Partial" in result.said


@pytest.mark.parametrize(("runs", "components"), [(9, 3), (30, 5), (90, 11)])
def test_the_alias_map_holds_the_alias_traces(runs, components):
    design = random_design(runs, components)
    drawn = [axes.images[0].get_array() for axes in plot_alias(design).axes if axes.images]
    traces = alias_traces(design.orders[None] - 1)[: len(drawn), 0]
    assert [np.sum(matrix**2) for matrix in drawn] == pytest.approx(traces)
    assert not any(block.matrix.any() for block in alias_blocks(design.foldover()))


def test_an_alias_entry_is_the_bias_that_its_labels_name(oofa, data):
    plot = oofa("plot", "alias", data / "peng_12run.csv", "--format", "json").json
    orders = np.loadtxt(data / "peng_12run.csv", delimiter=",", skiprows=1, usecols=range(-4, 0))

    def z(effect):
        one, other = map(int, effect.strip("()").split(" before "))
        return np.array([1 if run.index(one) < run.index(other) else -1 for run in orders.tolist()])

    fitted = np.column_stack([z(effect) for effect in plot["effects"]])
    for product, column in zip(plot["products"], np.transpose(plot["matrix"]), strict=True):
        response = np.prod([z(effect) for effect in product.split(" x ")], axis=0)
        assert np.linalg.lstsq(fitted, response)[0] == pytest.approx(column, abs=1e-9)
    assert plot["alias"] == pytest.approx(12.96)


def test_position_rows_are_components_and_columns_are_steps():
    axes = plot_positions(CYCLE.with_names("ABC")).axes[0]
    assert axes.images[0].get_array().tolist() == [[1, 0, 2], [2, 1, 0], [0, 2, 1]]
    assert [label.get_text() for label in axes.get_yticklabels()] == list("ABC")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(1, 2), (3, 100)])
def test_extreme_sizes_and_long_names_lay_out(size):
    design = random_design(*size).with_names([f"{'long ' * 40}{c}" for c in range(size[1])])
    assert plot_positions(design)._repr_png_().startswith(b"\x89PNG")


def test_names_stay_as_typed_and_settings_are_left_alone():
    before = dict(matplotlib.rcParams)
    design = random_design(12, 4).with_names(AWKWARD)
    for figure in (plot_positions(design), plot_alias(design)):
        assert all(name in words_of(figure) for name in AWKWARD)
        figure.canvas.draw()
    for label in AWKWARD:
        assert label in words_of(plot_scatter(mark=design, label=label))
    assert dict(matplotlib.rcParams) == before


@pytest.mark.filterwarnings("error")
def test_a_missing_character_gives_one_note(tmp_path):
    figure = plot_positions(CYCLE.with_names(["\U00013000", "\U00013001", "c"]))
    assert len(save_figure(figure, tmp_path / "a.png")) == 1
    assert "\U00013000" in figure_bytes(figure, "svg").decode()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("positions 24x7-217e", 2, "-o FILE"),
        ("positions missing.csv -o a.jpg", 2, ".png, .svg or .pdf"),
        ("positions missing.csv -o no/a.png", 2, "does not exist"),
        ("positions 24x7-217e --names a,b -o a.png", 2, "7 names"),
        ("alias few.csv -o a.png", 2, "rank 2 for 6"),
        ("alias two.csv -o a.png", 2, "3 to 20 components"),
        ("scatter -o a.png", 2, "--runs and --components"),
        ("scatter -n 12 -m 4 -x alias -y alias -o a.png", 2, "two different"),
        ("scatter -n 12 -m 4 -x alais -o a.png", 2, "Did you mean 'alias'"),
        ("scatter -n 12 --mark 24x7-217e -o a.png", 2, "has 24 runs"),
        ("scatter --mark few.csv -x alias -o a.png", 2, "singular"),
        ("scatter -n 30 -m 5 -o a.png", 1, "impossible"),
    ],
)
def test_a_refusal_names_its_cause(oofa, tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "few.csv").write_text("1,2,3,4\n2,1,3,4\n" * 6)
    (tmp_path / "two.csv").write_text("1,2\n2,1\n1,2\n")
    result = oofa("plot", *arguments.split())
    assert (result.status, message in result.said) == (status, True), result.err
    assert not list(tmp_path.glob("a.*"))


def test_pyplot_is_never_loaded(tmp_path):
    script = """
import sys
from oofa.cli.app import run
assert not run(["plot", "scatter", "-n", "12", "-m", "4", "-o", "a.png"])
assert not {"matplotlib.pyplot", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@pytest.mark.parametrize("plot", [plot_alias, plot_positions, lambda d: plot_scatter(mark=d)])
def test_a_table_that_holds_no_orders_is_refused(plot):
    with pytest.raises(InputError, match="component 2 is repeated"):
        plot([[1, 2, 3], [3, 2, 2]])


@pytest.mark.parametrize(
    ("components", "x", "y"),
    [(7, "d_proj4_interactions", "d_quadratic"), (6, "alias", "robust_variance")],
)
def test_the_front_is_labelled_with_identifiers_that_do_not_overlap(components, x, y):
    figure = plot_scatter(24, components, x=x, y=y)
    front = Catalogue().query(24, components, pareto=[x, y])
    labels = [text for text in figure.axes[0].texts if text.get_text()]
    assert len(labels) == len(front[[x, y]].round(9).drop_duplicates())
    for label in labels:
        (row,) = front[front["id"].str.startswith(label.get_text().split()[0])].itertuples()
        assert label.xy[0] == pytest.approx(getattr(row, x))
    figure.draw_without_rendering()
    starts = figure.axes[0].transData.transform([label.xy for label in labels]) * 72 / figure.dpi
    starts += [label.xyann for label in labels]
    (angle,) = {np.radians(label.get_rotation()) for label in labels}
    assert abs(np.diff(starts @ [np.sin(angle), -np.cos(angle)])).min() > labels[0].get_fontsize()


def test_a_crowded_front_says_how_many_points_are_named(tmp_path):
    cell = replace(CatalogueFile().read(CellKey(24, 7), first=300), stored=300)
    cell.criteria.update(alias=np.arange(300.0), d_quadratic=np.linspace(0.5, 0.9, 300))
    write_catalogue(tmp_path / "line.h5", [cell])
    figure = plot_scatter(24, 7, x="alias", catalogue=tmp_path / "line.h5")
    names = [text.get_text() for text in figure.axes[0].texts if text.get_text()]
    assert f"{len(names)} of 300 points named" in words_of(figure)
    assert [names[0], names[-1]] == [cell.ids[0][:11], cell.ids[-1][:11]]
