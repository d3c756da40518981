"""The fitted response over the blends, with a panel for each order."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from oofa.assess.blends import extreme_vertices
from oofa.design import component_index
from oofa.errors import InputError
from oofa.experiment.mixture_runs import order_of
from oofa.experiment.region import TOLERANCE, Region
from oofa.mixture.fitting import recipe_points
from oofa.mixture.optimum import Optimum
from oofa.orders import Floats
from oofa.plots.figure import GREY, INK, RED, new_figure, shortened, styled, wrapped

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.5, np.sqrt(3) / 2]])
_REFINEMENTS = 4
_GRIDS = {1: (1, 1), 2: (1, 2), 3: (1, 3), 4: (2, 2), 5: (2, 3), 6: (2, 3)}

Order = tuple[int, ...]  # components from 0


@styled()
def plot_ternary(optimum: Optimum, *, vary: Sequence[str] | None = None) -> Figure:
    """Contours of the prediction over three components, in each allowed order, on one scale.

    Any other components keep their share and their step in the best recipe. Where only two can
    vary, each order is a curve.

    Parameters
    ----------
    optimum : Optimum
        From `mixture.optimise`.
    vary : sequence of str, optional
        Two or three components; by default, the largest in the best recipe.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from oofa import mixture
    >>> design = mixture.build_design(3)
    >>> analysis = mixture.analyse(design, design.shares @ [1, 3, 2])
    >>> plot_ternary(mixture.optimise(analysis)).axes[0].get_title()
    'any order'
    """
    names, shares = optimum.analysis.names, np.array(optimum.best[0].shares)
    varied = _varied(optimum, vary)
    orders = _orders(optimum, varied)
    figure = (
        _triangles(optimum, varied, orders)
        if len(varied) == 3
        else _curves(optimum, varied, orders)
    )
    held = [f"{shortened(names[c])} {shares[c]:.3g}" for c in range(len(names)) if c not in varied]
    title = f"Predicted {optimum.analysis.response}, by blend and order"
    if held:
        title += f". Held at the best recipe: {', '.join(held)}"
    figure.suptitle(wrapped(title, figure), x=0.01, ha="left", fontsize=11)
    return figure


def _varied(optimum: Optimum, vary: Sequence[str] | None) -> list[int]:
    names, shares = optimum.analysis.names, optimum.best[0].shares
    room = np.subtract(optimum.upper, optimum.lower)
    if vary is None:
        ranked = sorted(range(len(names)), key=lambda c: (room[c] <= TOLERANCE, -shares[c]))
        return sorted(ranked[: 3 if (room > TOLERANCE).sum() > 2 else 2])
    varied = [component_index(name, names) for name in vary]
    if len(set(varied)) != len(varied) or len(varied) not in (2, 3):
        raise InputError(f"A plot varies 2 or 3 different components, not {', '.join(vary)}.")
    if not any(shares[c] for c in varied):
        raise InputError(f"The best recipe has none of {', '.join(vary)}, so they cannot vary.")
    return varied


def _orders(optimum: Optimum, varied: Sequence[int]) -> list[Order]:
    """The best order, with the varied components in each allowed arrangement among their steps.

    One that the best recipe lacks goes in as late as it may.
    """
    best = [component - 1 for component in optimum.best[0].order]
    added = [component for component in varied if component not in best]
    allowed = optimum._space.positions(sorted(best + added))
    reversals = (np.diff(allowed[:, best]) < 0).sum(axis=1)
    steps = allowed[np.lexsort([-allowed[:, added].sum(axis=1), reversals])[0]]
    held = [component for component in best if component not in varied]
    alike = allowed[(allowed[:, held] == steps[held]).all(axis=1)]
    shown = steps[None] if optimum.analysis._ignores_order else alike
    return sorted(tuple(component - 1 for component in order_of(row)) for row in shown)


def _slice(optimum: Optimum, varied: Sequence[int]) -> Region:
    """The region in which the other components have their best shares."""
    lower, upper = np.array([optimum.best[0].shares] * 2)
    lower[varied], upper[varied] = np.take(optimum.lower, varied), np.take(optimum.upper, varied)
    return Region(lower, upper)


def _fitted(optimum: Optimum, blends: Floats, order: Order) -> Floats:
    """With every component of the order counted as present, so that the edges do not jump."""
    positions = np.zeros(blends.shape, dtype=np.int64)
    positions[:, order] = np.arange(1, len(order) + 1)
    fit = optimum.analysis._predictor
    return fit.study.transform.back(fit.predict(recipe_points(blends, positions)))


def _title(optimum: Optimum, order: Order) -> str:
    if optimum.analysis._ignores_order:
        return "any order"
    return textwrap.fill(" → ".join(shortened(optimum.analysis.names[c], 14) for c in order), 32)


def _holds_best(optimum: Optimum, order: Order) -> bool:
    best = optimum.best[0].order
    return tuple(c + 1 for c in order if c + 1 in best) == best


def _projected(blends: Floats, region: Region, varied: Sequence[int]) -> Floats:
    """Points of the triangle that the lower bounds leave, so that a small region fills it."""
    return np.asarray((blends - region.lower)[..., varied] @ _CORNERS / (1 - region.lower.sum()))


def _corner_labels(names: Sequence[str], region: Region, varied: Sequence[int]) -> list[str]:
    """A corner that is not the pure component says what share it stands for."""
    tops = region.lower + 1 - region.lower.sum()
    if not region.lower.any():
        return [shortened(names[c], 12) for c in varied]
    return [f"{shortened(names[c], 12)} {tops[c]:.0%}" for c in varied]


def _mesh(region: Region, varied: Sequence[int]) -> tuple[Floats, Triangulation]:
    """Blends that fill the region, and triangles that join them in the plane of the plot."""
    blends = extreme_vertices(region)
    if np.linalg.matrix_rank(blends - blends[0], tol=1e-7) < 2:
        raise InputError("The bounds leave these three components no room to vary together.")
    for _ in range(_REFINEMENTS):
        edges = Triangulation(*_projected(blends, region, varied).T).edges
        blends = np.unique(np.vstack([blends, blends[edges].mean(axis=1)]).round(12), axis=0)
    return blends, Triangulation(*_projected(blends, region, varied).T)


def _triangles(optimum: Optimum, varied: Sequence[int], orders: Sequence[Order]) -> Figure:
    region = _slice(optimum, varied)
    blends, mesh = _mesh(region, varied)
    values = np.array([_fitted(optimum, blends, order) for order in orders])
    levels = MaxNLocator(12).tick_values(values.min(), values.max())
    rows, columns = _GRIDS[len(orders)]
    figure = new_figure(1 + 3 * columns, 3.2 * rows) if len(orders) > 1 else new_figure()
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(orders))]
    best = _projected(np.array(optimum.best[0].shares), region, varied)
    labels = _corner_labels(optimum.analysis.names, region, varied)
    for axes, order, fitted in zip(panels, orders, values, strict=True):
        filled = axes.tricontourf(mesh, fitted, levels=levels, cmap="viridis")
        if (target := optimum.goal.target) is not None and fitted.min() < target < fitted.max():
            axes.tricontour(mesh, fitted, levels=[target], colors=RED, linestyles="solid")
        if _holds_best(optimum, order):
            _star(axes, *best)
        _frame(axes, labels)
        axes.set_title(_title(optimum, order), loc="center", fontsize=10, fontweight="bold")
    figure.colorbar(filled, ax=panels, shrink=0.7, label=shortened(optimum.analysis.response))
    return figure


def _frame(axes: Axes, labels: Sequence[str]) -> None:
    """The triangle, with lines at each fifth of the way to a corner."""
    for corner, label in enumerate(labels):
        apex, *others = np.roll(_CORNERS, -corner, axis=0)
        for share in np.arange(5) / 5:
            ends = share * apex + (1 - share) * np.array(others)
            style = {"color": GREY, "linewidth": 0.4} if share else {"color": INK, "linewidth": 0.8}
            axes.plot(*ends.T, **style)  # type: ignore[arg-type]
        across, up = ("left", "right", "center")[corner], ("top", "top", "bottom")[corner]
        axes.text(
            apex[0], apex[1] + (0.03 if corner == 2 else -0.04), label, ha=across, va=up, size=9
        )
    axes.set(xlim=(-0.04, 1.04), ylim=(-0.12, 0.98), aspect="equal")
    axes.set_axis_off()


def _curves(optimum: Optimum, varied: Sequence[int], orders: Sequence[Order]) -> Figure:
    blends, across = extreme_vertices(_slice(optimum, varied)), varied[0]
    lowest, highest = blends[np.argsort(blends[:, across])[[0, -1]]]
    blends = np.linspace(lowest, highest, 101)
    figure = new_figure()
    axes = figure.subplots()
    curves = [axes.plot(blends[:, across], _fitted(optimum, blends, order))[0] for order in orders]
    _star(axes, optimum.best[0].shares[across], optimum.best[0].prediction)
    axes.set_xlabel(f"share of {shortened(optimum.analysis.names[across])}")
    axes.set_ylabel(shortened(optimum.analysis.response))
    axes.legend(curves, [_title(optimum, order) for order in orders])
    return figure


def _star(axes: Axes, across: float, up: float) -> None:
    axes.plot(across, up, "*", color=RED, markersize=14, markeredgecolor="white", zorder=5)
