"""Two criteria over the arrays of a cell, with their Pareto front and a design of one's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from oofa.assess.comparing import require_assessable
from oofa.canonical import canonical_form
from oofa.catalogue.cell import Cell, stored_arrays
from oofa.catalogue.filters import Preference, criterion_name, higher_is_better, pareto_front
from oofa.catalogue.query import Answer, parse_query, run_query
from oofa.catalogue.store import CatalogueFile
from oofa.catalogue.values import criteria_of
from oofa.criteria.registry import CRITERIA, ranking_criteria
from oofa.design import Design
from oofa.errors import InputError
from oofa.experiment import AnyDesign, as_design
from oofa.orders import Bools, Floats
from oofa.plots.figure import BLUE, GREY, INK, RED, new_figure, styled, wrapped
from oofa.plots.labels import label_front
from oofa.runtime.files import StrPath
from oofa.validation import text_list
from oofa.vocabulary import option

_MOST_VECTOR_POINTS = 5000
_HASH_DIGITS = 6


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
        values = self.answer.columns([self.x, self.y])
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
    mark: "AnyDesign | None" = None,
    label: str = "your design",
    catalogue: StrPath | None = None,
) -> Figure:
    """Criteria `x` and `y` for the stored arrays that pass `where`, with their Pareto front.

    Each point of the front is labelled with the start of an identifier, as far as there is room.

    Parameters
    ----------
    runs, components : int, optional
        The size of the arrays; by default, that of `mark`.
    strength : {2, 3}
        The strength of the cell.
    distinct : bool
        Show only the arrays that repeat no run.
    x, y : str
        The criteria across and up.
    where : str or list of str
        Filters, as in `Catalogue.query`.
    mark : identifier, Design, built design, sheet, frame, array or path, optional
        Any design of the same size, shown as a star.
    label : str
        What the legend calls `mark`.
    catalogue : path, optional
        By default, the bundled one.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot_scatter(12, 4, x="alias", y="robust_variance")
    >>> [text.get_text() for text in figure.axes[0].texts if text.get_text()]
    ['12x4-0e0210']
    """
    marked = None if mark is None else as_design(mark, catalogue=catalogue)
    plot = scatter_of(runs, components, strength, distinct, x, y, where, marked, catalogue)
    return draw_scatter(plot, label)


def _size(runs: int | None, components: int | None, mark: Design | None) -> tuple[int, int]:
    size = f"{option('runs')} and {option('components')}"
    if mark is not None:
        require_assessable(mark)
        if runs not in (None, mark.runs) or components not in (None, mark.components):
            raise InputError(
                f"The design to mark has {mark.runs} runs of {mark.components} components, so it"
                f" belongs only with arrays of that size. Leave out {size}."
            )
        runs, components = mark.runs, mark.components
    if runs is None or components is None:
        raise InputError(f"Give {size}, or a design as {option('mark')}.")
    return runs, components


def scatter_of(
    runs: int | None,
    components: int | None,
    strength: int,
    distinct: bool,
    x: str,
    y: str,
    where: str | Sequence[str],
    mark: Design | None,
    catalogue: StrPath | None,
) -> Scatter:
    """What `plot_scatter` draws."""
    size = _size(runs, components, mark)
    x, y = (criterion_name(name, CRITERIA) for name in (x, y))
    if x == y:
        raise InputError(f"Both axes are {x}. Choose two different criteria.")
    query = parse_query(*size, strength=strength, distinct=distinct, where=where)
    (answer,) = run_query(CatalogueFile(catalogue), query)
    values = criteria_of(answer.cell, [x, y])
    chosen = {name: column[answer.rows] for name, column in values.items()}
    front = pareto_front(chosen, [Preference(name, higher_is_better(name)) for name in (x, y)])
    conditions = text_list("A filter", where)
    plot = Scatter(
        answer, x, y, front, [*conditions, "no repeated run"] if distinct else conditions
    )
    return plot if mark is None else replace(plot, mark=_coordinates(mark, x, y))


def _coordinates(design: Design, x: str, y: str) -> tuple[float, float]:
    columns = ranking_criteria(design.orders[None] - 1, [x, y])
    values = {name: float(column[0]) for name, column in columns.items()}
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
        if plot.answer.cell.criteria[name].dtype.kind in "iu":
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
    _label_front(figure, plot, points)
    return figure


def _label_front(figure: Figure, plot: Scatter, points: Floats) -> None:
    """Name the best-ranked array at each point of the front, with the number that tie with it."""
    (axes,), ids = figure.axes, plot.answer.cell.ids
    on_front = np.flatnonzero(plot.front)
    corners, first, counts = np.unique(
        points[on_front], axis=0, return_index=True, return_counts=True
    )
    names = [
        _unique_start(str(ids[row]), ids) + (f" +{count - 1:,}" if count > 1 else "")
        for row, count in zip(plot.answer.rows[on_front[first]], counts, strict=True)
    ]
    across, up = (1 if higher_is_better(name) else -1 for name in (plot.x, plot.y))
    _make_room(axes.xaxis, across * 0.12)
    _make_room(axes.yaxis, up * 0.3)
    named = label_front(figure, corners, names, (across, up))
    if named < len(corners):
        entry = figure.legends[0].get_texts()[-1 if plot.mark is None else -2]
        entry.set_text(f"{entry.get_text()}; {named} of {len(corners)} points named")


def _make_room(axis: Axis, share: float) -> None:
    """Lengthen an axis by a share, at its low end if that is negative. It gains no ticks."""
    low, high = axis.get_view_interval()
    axis.set_ticks([tick for tick in axis.get_majorticklocs() if low <= tick <= high])
    limits = (low + min(share, 0) * (high - low), high + max(share, 0) * (high - low))
    (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(limits)


def _unique_start(identifier: str, ids: NDArray[np.str_]) -> str:
    """Enough of an identifier for `oofa show`."""
    length = identifier.index("-") + 1 + _HASH_DIGITS
    while length < len(identifier) and np.strings.startswith(ids, identifier[:length]).sum() > 1:
        length += 1
    return identifier[:length]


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
