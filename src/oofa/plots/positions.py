"""How often each component is added at each step."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oofa.assess.checking import require_assessable
from oofa.design import Design
from oofa.orders import Ints
from oofa.plots.figure import DIVERGING, INK, new_figure, shortened, styled, wrapped

_MOST_WITH_NUMBERS = 20
_MOST_LABELS = 40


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
def plot_positions(design: Design, *, label: str | None = None) -> Figure:
    """The component-by-position counts, coloured by how far they are from an even spread.

    Parameters
    ----------
    design : Design
        Any design.
    label : str, optional
        What to call the design in the title.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map with a row for each component and a column for each step.

    Examples
    --------
    >>> plot_positions(Design.from_orders([[1, 2, 3], [3, 2, 1]])).axes[0].get_ylabel()
    'component'
    """
    counts, size = position_counts(design), design.components
    names, even = [shortened(name) for name in design.names], design.runs / size
    side = min(8.5, max(3.6, 1.6 + 0.36 * size))
    figure = new_figure(side + 1.4 + 0.07 * max(map(len, names)), side + 0.4)
    axes = figure.subplots()
    reach = max(even, float(np.abs(counts - even).max()))
    image = axes.imshow(counts, cmap=DIVERGING, vmin=even - reach, vmax=even + reach, aspect="auto")
    if size <= _MOST_WITH_NUMBERS:
        font = min(10.0, 60 * side / size / max(2, len(str(counts.max()))))
        for (row, step), count in np.ndenumerate(counts):
            colour = "white" if abs(count - even) > 0.6 * reach else INK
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
    figure.suptitle(wrapped(f"{heading}\n{spread}", figure), x=0.01, ha="left", size=11)
    bar = figure.colorbar(image, ax=axes, label="runs", ticks=MaxNLocator(6, integer=True))
    bar.ax.set_ylim(0, even + reach)
    bar.ax.axhline(even, color=INK, linewidth=1)
    return figure
