"""Figures of an analysis: best orders, precedence graph, plots by step, and residuals."""

from collections.abc import Callable, Mapping, Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy import special

from oofa.analysis.effects import PairEffect
from oofa.analysis.result import Analysis
from oofa.orders import Floats
from oofa.plots.figure import BLUE, COLOURS, GREY, INK, RED, new_figure, shortened, styled

MOST_ARROWS = 21  # beyond this, arrows that others imply are left out
_MOST_ORDERS = 20
_MARKERS = "os^Dv"


@styled()
def best_orders_plot(analysis: Analysis) -> Figure:
    """The leading predictions with their intervals, against the target or the mean."""
    best = analysis.best[:_MOST_ORDERS]
    figure = new_figure(8, 0.9 + 0.27 * len(best))
    axes = figure.add_subplot()
    for row, order in enumerate(best):
        colour = GREY if order.contender is False else BLUE
        axes.plot(order.interval, [row, row], color=colour)
        axes.plot(order.prediction, row, "o", color=colour)
    target = analysis.goal.target
    axes.axvline(analysis.observed.mean() if target is None else target, color=INK, ls="--", lw=1)
    labels = [", ".join(order.names) for order in best]
    if max(map(len, labels)) > 50:
        labels = [f"rank {order.rank}" for order in best]
    axes.set_yticks(range(len(best)), labels)
    axes.set(xlabel=f"predicted {shortened(analysis.response)}", ylim=(len(best) - 0.5, -0.5))
    axes.grid(axis="x")
    return figure


def precedence_arrows(analysis: Analysis) -> Sequence[PairEffect]:
    """The significant pairs, or else those that forward selection finds."""
    return [p for p in analysis.pairs if p.p_value < analysis.alpha] or analysis.screened_pairs


@styled()
def precedence_plot(analysis: Analysis, written: Callable[[float], str]) -> Figure:
    """The components down the page in the best order, with an arrow for each significant pair."""
    names = analysis.best[0].names
    step = {name: place for place, name in enumerate(names)}
    arrows = list(precedence_arrows(analysis))
    is_crowded = len(arrows) > MOST_ARROWS
    if is_crowded:
        down = [(p.first, p.second) for p in arrows if step[p.first] < step[p.second]]
        implied = set(down) - set(nx.transitive_reduction(nx.DiGraph(down)).edges)
        arrows = [pair for pair in arrows if (pair.first, pair.second) not in implied]
    figure = new_figure(6.4, 0.4 + len(names) * (0.6 if len(names) < 9 else 0.35))
    axes = figure.add_subplot()
    for pair in arrows:
        label = "" if is_crowded else written(pair.effect)
        is_clear = pair.adjusted_p_value < analysis.alpha
        _arrow(axes, step[pair.first], step[pair.second], label, is_clear)
    axes.plot(np.zeros(len(names)), range(len(names)), "o", color=INK, markersize=9)
    axes.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=11)
    axes.set(xticks=[], xlim=(-0.02 * len(names), len(names)), ylim=(len(names) - 0.7, -0.3))
    axes.set_ylabel("last  ←  best order  →  first", color=GREY)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def _arrow(axes: Axes, start: int, end: int, label: str, is_clear: bool) -> None:
    """A bow to the right, as wide as it is long, so that no two arrows share a path."""
    reach, colour = abs(end - start), BLUE if start < end else RED
    bend = 0.3 * (end - start)
    corners = [(0, start), (reach, start + bend), (reach, end - bend), (0, end)]
    path = Path(corners, [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4])
    style, width = ("-", 1.6) if is_clear else ("--", 1.0)
    axes.add_patch(PathPatch(path, fill=False, color=colour, linestyle=style, linewidth=width))
    head = {"arrowstyle": "-|>", "color": colour, "shrinkB": 5, "mutation_scale": 20, "lw": 0}
    axes.annotate("", (0, end), corners[2], arrowprops=head)
    if label:
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(
            0.75 * reach, (start + end) / 2, label, ha="center", va="center", color=colour, bbox=box
        )


@styled()
def position_plot(analysis: Analysis) -> Figure:
    """Mean response against position: a line for each component, or a panel if there are many."""
    means = analysis.position_means()
    steps = np.arange(1, len(means) + 1)
    is_few = len(means) <= len(_MARKERS)
    columns = 1 if is_few else 3 if len(means) < 10 else 4
    rows = 1 if is_few else -(-len(means) // columns)
    figure = new_figure(8, 3.8 if is_few else 0.6 + 1.5 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for index, (name, values) in enumerate(means.items()):
        axes, look = (panels[0], index) if is_few else (panels[index], 0)
        seen = ~np.isnan(values)
        axes.plot(
            steps[seen],
            np.array(values)[seen],
            marker=_MARKERS[look],
            color=COLOURS[look],
            ms=6 if is_few else 3,
        )
        axes.set_title("" if is_few else shortened(name, 20), fontsize=10)
        axes.set_xlim(0.7, len(steps) + 0.3)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.grid(visible=True, axis="y")
    for axes in panels[len(means) :]:
        axes.set_visible(False)
    if is_few:
        labels = list(map(shortened, means))
        figure.legend(panels[0].lines, labels, title="component", loc="outside right upper")
    figure.supxlabel("step at which the component is added", fontsize=10)
    figure.supylabel(f"mean {shortened(analysis.response)}", fontsize=10)
    return figure


@styled()
def contour_plot(analysis: Analysis, first: str | int, second: str | int) -> Figure | None:
    """The prediction over the steps of two components (Piepho & Williams 2021). None if it is
    flat, or if the steps that they may take lie on one line."""
    means, groups = analysis.position_surface(first, second), analysis._study.groups
    steps = np.argwhere(~np.isnan(means))
    values = means[tuple(steps.T)]
    if (
        np.linalg.matrix_rank(steps - steps[0]) < 2
        or np.ptp(values) < 1e-6 * analysis._study.spread
    ):
        return None
    names = [groups.names[groups.unit_of(label)] for label in (first, second)]
    figure = new_figure(6.4, 4.8)
    axes = figure.add_subplot(aspect="equal")
    across, up = steps.T + 1
    bands = axes.tricontourf(across, up, values, levels=10, cmap="viridis")
    axes.plot(across, up, "o", color="white", markeredgecolor=INK, ms=min(30 / len(means), 5))
    best = [analysis.best[0].names.index(name) + 1 for name in names]
    axes.plot(*best, "*", color=RED, markeredgecolor="white", markersize=18)
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        axis.set_label_text(f"step of {shortened(name)}")
        axis.set_major_locator(MaxNLocator(10, integer=True))
    axes.set(xlim=(0.7, len(means) + 0.3), ylim=(0.7, len(means) + 0.3))
    figure.colorbar(bands, label=f"predicted {shortened(analysis.response)}")
    return figure


@styled()
def residual_plot(
    fitted: Floats, residuals: Floats, labels: Mapping[int, str] | None = None
) -> Figure:
    """Residuals against the fit, against normal quantiles, and in the sequence of the file.

    `labels` names the suspect ones, by index.
    """
    count = len(residuals)
    quantiles = special.ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))
    figure = new_figure(9, 3)
    panels = figure.subplots(1, 3, sharey=True)
    views = [
        ("fitted value", fitted, residuals),
        ("normal quantile", quantiles[residuals.argsort().argsort()], residuals),
        ("sequence in the file", np.arange(1, count + 1), residuals),
    ]
    for axes, (label, across, up) in zip(panels, views, strict=True):
        axes.plot(across, up, "o", markersize=4, alpha=0.8, rasterized=count > 1000)
        slope = residuals.std() if axes is panels[1] else 0.0
        axes.plot(np.sort(across)[[0, -1]], slope * quantiles[[0, -1]], color=GREY, zorder=1)
        axes.set_xlabel(label)
        for index, text in (labels or {}).items():
            _label(
                axes,
                across[index],
                up[index],
                text,
                across[index] > (across.min() + across.max()) / 2,
            )
    panels[0].set_ylabel("residual")
    panels[2].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _label(axes: Axes, across: float, up: float, text: str, to_the_left: bool) -> None:
    axes.plot(across, up, "o", color=RED, markersize=5)
    offset, side = ((-6, 0), "right") if to_the_left else ((6, 0), "left")
    axes.annotate(
        text, (across, up), offset, textcoords="offset points", ha=side, va="center", color=RED
    )
