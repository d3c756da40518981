"""Two criteria over the arrays of a cell, with their Pareto front and a design of one's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oofa.assess.checking import require_design
from oofa.canonical import canonical_form
from oofa.catalogue.cell import Cell, CellKey
from oofa.catalogue.coverage import stored_arrays
from oofa.catalogue.preference import Preference, criterion_name, higher_is_better, pareto_front
from oofa.catalogue.query import Answer, parse_query, run_query
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.ranking import CRITERIA, ranking_criteria
from oofa.design import Design
from oofa.errors import InputError
from oofa.orders import Bools, Floats
from oofa.plots.figure import BLUE, GREY, INK, RED, new_figure, styled, wrapped
from oofa.runtime.files import StrPath

_MOST_VECTOR_POINTS = 5000


@dataclass(frozen=True)
class Scatter:
    """What the plot shows: the arrays of `answer`, which of them are on the front, and the mark."""

    answer: Answer
    x: str
    y: str
    front: Bools
    conditions: Sequence[str]
    mark: tuple[float, float] | None = None

    @property
    def points(self) -> Floats:
        values = self.answer.values
        return np.column_stack([values[self.x], values[self.y]]).astype(np.float64)


def plot_scatter(
    runs: int | None = None,
    components: int | None = None,
    *,
    strength: int = 2,
    distinct: bool = False,
    x: str = "d_proj4_interactions",
    y: str = "d_quadratic",
    where: str | Sequence[str] = (),
    mark: Design | None = None,
    label: str = "your design",
    catalogue: StrPath | None = None,
) -> Figure:
    """Criteria `x` and `y` for the stored arrays that pass `where`, with their Pareto front.

    `mark` is any design of the same size, shown as `label`. It also gives the default size.
    """
    key = cell_key(runs, components, strength, distinct, mark)
    return draw_scatter(scatter(CatalogueFile(catalogue), key, x, y, where, mark), label)


def cell_key(
    runs: int | None, components: int | None, strength: int, distinct: bool, mark: Design | None
) -> CellKey:
    if mark is not None:
        require_design(mark)
        if runs not in (None, mark.runs) or components not in (None, mark.components):
            raise InputError(
                f"The design to mark has {mark.runs} runs of {mark.components} components, so it"
                " belongs only with arrays of that size. Leave out --runs and --components."
            )
        runs, components = mark.runs, mark.components
    if runs is None or components is None:
        raise InputError("Give --runs and --components, or a design to --mark.")
    return CellKey(runs, components, strength, distinct)


def scatter(
    file: CatalogueFile,
    key: CellKey,
    x: str,
    y: str,
    where: str | Sequence[str] = (),
    mark: Design | None = None,
) -> Scatter:
    x, y = (criterion_name(name, CRITERIA) for name in (x, y))
    if x == y:
        raise InputError(f"Both axes are {x}. Choose two different criteria.")
    answer = run_query(file, parse_query(key, where=where))
    front = pareto_front(answer.values, [Preference(n, higher_is_better(n)) for n in (x, y)])
    conditions = [where] if isinstance(where, str) else list(where)
    plot = Scatter(answer, x, y, front, conditions + ["no repeated run"] * key.distinct)
    return plot if mark is None else replace(plot, mark=_coordinates(mark, x, y))


def _coordinates(design: Design, x: str, y: str) -> tuple[float, float]:
    values = {name: float(v[0]) for name, v in ranking_criteria(design.orders[None] - 1).items()}
    values["automorphisms"] = len(canonical_form(design).automorphisms)
    for name in (x, y):
        if not np.isfinite(values[name]):
            raise InputError(
                f"The design to mark has no {name}, as its pairwise-order model is singular."
                " Choose another criterion."
            )
    return values[x], values[y]


@styled()
def draw_scatter(plot: Scatter, label: str) -> Figure:
    figure = new_figure(7.0, 5.0)
    axes = figure.subplots()
    axes.grid(visible=True)
    points = plot.points if plot.mark is None else np.vstack([plot.points, plot.mark])
    points = points.round(9)
    for axis, name, values in zip(
        (axes.xaxis, axes.yaxis), (plot.x, plot.y), points.T, strict=True
    ):
        better = "higher" if higher_is_better(name) else "lower"
        axis.set_label_text(f"{CRITERIA[name].description}\n({name}; {better} is better)")
        if plot.answer.values[name].dtype.kind in "iu":
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        elif higher_is_better(name):
            values[:] = _break_at_zero(axes, axis, values)
    _draw_arrays(axes, plot, points[: len(plot.front)])
    if plot.mark is not None:
        axes.plot(*points[-1], "*", ms=16, color=RED, mec="white", zorder=4, label="mark")
    axes.set_title(wrapped(f"{plot.answer.cell.key}\n{_scope(plot)}", figure))
    legend = figure.legend(loc="outside lower center", ncols=3, labelcolor=INK)
    if plot.mark is not None:  # A legend would skip a label that starts with an underscore.
        legend.get_texts()[-1].set_text(label)
    return figure


def _break_at_zero(axes: Axes, axis: Axis, efficiencies: Floats) -> Floats:
    """Where to draw these efficiencies. Singular designs score 0, far below all others, so they
    get a shaded strip of their own and leave the rest of the axis to the others."""
    positive = efficiencies[efficiencies > 0]
    if len(positive) in (0, len(efficiencies)) or positive.min() < positive.max() / 3:
        return efficiencies
    low, high = positive.min(), positive.max()
    gap = max(high - low, 0.01) / 16
    ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low - gap, high + gap))
    across = axis is axes.xaxis
    ticks = ticks[(ticks > low - (gap / 8 if across else gap)) & (ticks < high + gap)]
    zero, decimals = low - 2 * gap, 2 if np.allclose(ticks, ticks.round(2)) else 4
    axis.set_ticks([zero, *ticks], ["singular", *(f"{tick:.{decimals}f}" for tick in ticks)])
    (axes.axvspan if across else axes.axhspan)(zero - gap, zero + gap, color=GREY, alpha=0.15, lw=0)
    (axes.set_xlim if across else axes.set_ylim)(zero - gap, high + gap)
    return np.where(efficiencies > 0, efficiencies, zero)


def _scope(plot: Scatter) -> str:
    cell = plot.answer.cell
    scope = stored_arrays(cell)
    if plot.answer.matched < cell.stored:
        scope = f"{plot.answer.matched:,} with {'; '.join(plot.conditions)}, out of {scope}"
    return scope if cell.whole else f"Partial: {scope}"


def _draw_arrays(axes: Axes, plot: Scatter, points: Floats) -> None:
    others = np.unique(points[~plot.front], axis=0)
    if len(others):
        crowded = len(others) > 300
        axes.plot(
            *others.T,
            "o",
            ms=3 if crowded else 6,
            mew=0,
            color=GREY,
            alpha=0.6 if crowded else 1,
            rasterized=len(others) > _MOST_VECTOR_POINTS,
            label=f"other arrays ({np.count_nonzero(~plot.front):,})",
        )
    # The steps bound the region that the front beats, so each corner takes the worse x and y.
    axes.plot(
        *np.unique(points[plot.front], axis=0).T,
        "o-",
        drawstyle="steps-pre" if higher_is_better(plot.x) else "steps-post",
        ms=6,
        lw=1,
        color=BLUE,
        zorder=3,
        label=f"{_front_title(plot.answer.cell)} ({np.count_nonzero(plot.front):,})",
    )


def _front_title(cell: Cell) -> str:
    return "Pareto front" if cell.whole else "Pareto front of these"
