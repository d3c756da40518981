"""Naming the points of a Pareto front, without one name covering another.

Nothing lies beyond a front, so the names slant away from it in parallel, a line of text apart.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from oofa.orders import Floats
from oofa.plots.figure import BLUE, INK

_SIZE = 7.5  # points, as are all lengths here
_LINE = 9.0
_CLEARANCE = 7.0
_MOST_SHIFT = 14.0


def label_front(figure: Figure, points: Floats, names: Sequence[str], away: tuple[int, int]) -> int:
    """Name as many `points` as there is room for, and return how many.

    They are in sequence along the front, and `away` holds the signs of the better directions.
    Call this last, once the limits and the legend are settled.
    """
    (axes,) = figure.axes
    figure.draw_without_rendering()
    turn = np.array([[1, -away[0] * away[1]], away]) / np.sqrt(2)
    along, outward = turn @ axes.transData.transform(points).T * 72 / figure.dpi
    kept = list(range(len(points)))
    while abs(_shifts(along[kept])).max() > _MOST_SHIFT:
        kept.pop(1 + int((along[kept[2:]] - along[kept[:-2]]).argmin()))
    for crowd in _crowds(along[kept]):
        members = np.array(kept)[crowd]
        shifts = _shifts(along[members])
        start = (outward[members] + abs(shifts)).max() + _CLEARANCE
        for index, shift in zip(members, shifts, strict=True):
            offset = tuple(np.array([shift, start - outward[index]]) @ turn)
            line = {"arrowstyle": "-", "color": BLUE, "lw": 0.6, "shrinkA": 0}
            axes.annotate(
                "", tuple(points[index]), offset, textcoords="offset points", arrowprops=line
            )
            axes.annotate(
                names[index],
                tuple(points[index]),
                offset,
                textcoords="offset points",
                rotation=45 * away[0] * away[1],
                rotation_mode="anchor",
                ha="left" if away[0] > 0 else "right",
                va="center",
                fontsize=_SIZE,
                color=INK,
                in_layout=False,
            )
    return len(kept)


def _shifts(places: Floats) -> Floats:
    """The least moves, in squares, that leave rising `places` a line of text apart.

    >>> _shifts(np.array([0.0, 1.0, 50.0])).tolist()
    [-4.0, 4.0, 0.0]
    """
    packed = places - _LINE * np.arange(len(places))
    return np.concatenate([packed[crowd].mean() - packed[crowd] for crowd in _crowds(places)])


def _crowds(places: Floats) -> list[list[int]]:
    """The groups of places whose names touch once they are spread out."""
    packed = places - _LINE * np.arange(len(places))
    crowds: list[list[int]] = []
    for index in range(len(places)):
        crowds.append([index])
        while len(crowds) > 1 and packed[crowds[-2]].mean() > packed[crowds[-1]].mean():
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    return crowds
