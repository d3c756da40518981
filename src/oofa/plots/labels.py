"""Naming the points of a plot, without one name covering another or a point."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from oofa.orders import Floats
from oofa.plots.figure import BLUE, INK

_SIZE = 7.5  # points, as are all lengths here
_LETTER = 0.64 * _SIZE
_CLEARANCE = 7.0
_MOST_TRIED = 60


def label_points(
    figure: Figure, points: Floats, names: Sequence[str], away: tuple[int, int], avoid: Floats
) -> int:
    """Name as many `points` as there is room for, the ends first, and return how many.

    A name goes in the direction `away` if it can, and covers none of `avoid`. Call this last,
    once the limits and the legend are settled.
    """
    (axes,) = figure.axes
    figure.draw_without_rendering()
    scale = 72 / figure.dpi
    frame = Bbox(axes.get_window_extent().get_points() * scale)
    places, dots = (axes.transData.transform(each) * scale for each in (points, avoid))
    boxes: list[Bbox] = []
    for index in _ends_first(len(points))[:_MOST_TRIED]:
        half = np.array([_LETTER * len(names[index]), _SIZE]) / 2
        for corner, side in _offsets(away):
            centre = places[index] + corner + side * half
            box = Bbox(np.array([centre - half, centre + half]))
            inside = frame.count_contains(box.get_points()) == 2
            if not inside or box.count_overlaps(boxes) or box.padded(3).count_contains(dots):
                continue
            line = np.linspace(places[index], places[index] + corner, 30)
            if not any(other.count_contains(line) for other in boxes):
                dots = np.vstack([dots, line])
                boxes.append(box.padded(1))
                _write(axes, names[index], points[index], corner, side)
                break
    return len(boxes)


def _ends_first(count: int) -> list[int]:
    """0 to count - 1, each next one as far as can be from those before.

    >>> _ends_first(5)
    [0, 4, 2, 1, 3]
    """
    chosen, gaps = [], np.full(count, np.inf)
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, abs(np.arange(count) - chosen[-1]))
    return chosen


def _offsets(away: tuple[int, int]) -> list[tuple[Floats, Floats]]:
    """Where to try a name's near corner, and to which side of that the name lies."""
    steps = sorted(np.ndindex(5, 7), key=sum)
    sides = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]], np.float64) * away
    return [((_CLEARANCE + 9.0 * np.array(step)) * side, side) for side in sides for step in steps]


def _write(axes: Axes, name: str, point: Floats, corner: Floats, side: Floats) -> None:
    line = {"arrowstyle": "-", "color": BLUE, "lw": 0.6, "shrinkA": 0, "relpos": tuple(side < 0)}
    axes.annotate(
        name,
        tuple(point),
        tuple(corner),
        textcoords="offset points",
        ha="left" if side[0] > 0 else "right",
        va="bottom" if side[1] > 0 else "top",
        fontsize=_SIZE,
        color=INK,
        arrowprops=line,
        in_layout=False,
    )
