"""How often each component is added at each step."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oofa.assess.comparing import require_assessable
from oofa.design import Design
from oofa.experiment import AnyDesign, as_design
from oofa.experiment.description import from_design
from oofa.orders import Floats, Ints
from oofa.plots.figure import DIVERGING, INK, new_figure, shortened, styled, wrapped
from oofa.rules import Precedence
from oofa.runtime.files import StrPath

_MOST_WITH_NUMBERS = 20
_MOST_LABELS = 40
_MOST_ORDERS = 50_000


def position_counts(design: Design) -> Ints:
    """m x m: entry (c, s) is the number of runs that add component c + 1 at step s + 1.

    >>> position_counts(Design.from_orders([[3, 1, 2], [3, 2, 1]])).tolist()
    [[0, 1, 1], [0, 1, 1], [2, 0, 0]]
    """
    require_assessable(design)
    counts = np.zeros((design.components, design.components), np.int64)
    np.add.at(counts, (design.orders - 1, np.arange(design.components)), 1)
    return counts


@styled()
def plot_positions(
    design: AnyDesign, *, label: str | None = None, catalogue: StrPath | None = None
) -> Figure:
    """The component-by-position counts, coloured by how far they are from an even spread.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        Any design. Under any rules that it records, the even spread is that of the allowed orders.
    label : str, optional
        What to call the design in the title.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map with a row for each component and a column for each step.

    Examples
    --------
    >>> plot_positions(Design.from_orders([[1, 2, 3], [3, 2, 1]])).axes[0].get_ylabel()
    'component'
    """
    design = as_design(design, catalogue=catalogue)
    rules = from_design(design).precedence
    counts, size = position_counts(design), design.components
    names, even = [shortened(name) for name in design.names], design.runs / size
    side = min(8.5, max(3.6, 1.6 + 0.36 * size))
    figure = new_figure(side + 1.4 + 0.07 * max(map(len, names)), side + 0.4)
    axes = figure.subplots()
    # Under rules the cells expect different counts, so the colour is that of the excess.
    shown, centre = (counts, even) if rules.is_free else (counts - design.runs * _chances(rules), 0)
    reach = max(even, float(np.abs(shown - centre).max()))
    limits = centre - reach, centre + reach
    image = axes.imshow(shown, cmap=DIVERGING, vmin=limits[0], vmax=limits[1], aspect="auto")
    if size <= _MOST_WITH_NUMBERS:
        font = min(10.0, 60 * side / size / max(2, len(str(counts.max()))))
        for (row, step), count in np.ndenumerate(counts):
            colour = "white" if abs(shown[row, step] - centre) > 0.6 * reach else INK
            axes.text(step, row, str(count), ha="center", va="center", color=colour, size=font)
        axes.hlines(np.arange(0.5, size - 1), -0.5, size - 0.5, color="white")
        axes.vlines(np.arange(0.5, size - 1), -0.5, size - 0.5, color="white")
    ticks = range(0, size, -(-size // _MOST_LABELS))
    axes.set_xticks(ticks, [str(step + 1) for step in ticks])
    axes.set_yticks(ticks, [names[row] for row in ticks])
    axes.tick_params(length=0, labelsize=10 if size <= _MOST_WITH_NUMBERS else 8)
    axes.spines[:].set_visible(False)
    axes.set(xlabel="step (1 is first added)", ylabel="component")
    heading = f"Components by position{f' in {label}' if label else ''}"
    spread = f"Of {design.runs:,} runs, an even spread puts {even:.4g} in each cell"
    if not rules.is_free:
        spread = f"Coloured against an even spread of the orders with {'; '.join(rules.rules)}"
    figure.suptitle(wrapped(f"{heading}\n{spread}", figure), x=0.01, ha="left", size=11)
    scale = "runs" if rules.is_free else "runs more than expected"
    bar = figure.colorbar(image, ax=axes, label=scale, ticks=MaxNLocator(6, integer=True))
    bar.ax.set_ylim(0 if rules.is_free else limits[0], limits[1])
    bar.ax.axhline(centre, color=INK, linewidth=1)
    return figure


def _chances(rules: Precedence) -> Floats:
    """m x m: the share of the allowed orders, or of a sample, with each component at each step."""
    orders = rules.orders_or_sample(_MOST_ORDERS)
    counts = [np.bincount(step, minlength=rules.components) for step in orders.T]
    return np.column_stack(counts) / len(orders)
