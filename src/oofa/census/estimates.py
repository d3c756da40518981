"""Estimating the size of a cell from random descents, or from a random share of its units."""

from math import sqrt

import numpy as np

from oofa.catalogue.cell import Estimate
from oofa.orders import Floats

# With fewer draws that find anything, an estimate would rest on next to nothing.
_FEWEST_FINDS = 20


def estimate_from(
    draws: Floats, known: int, core_hours: float, share: float = 0.0
) -> Estimate | None:
    """The mean of `draws`, each an unbiased estimate, with a range of two standard errors.

    `known` classes certainly exist. `share` is the part of a finite population that was drawn.
    """
    if np.count_nonzero(draws) < _FEWEST_FINDS:
        return None
    mean = float(draws.mean())
    margin = 2 * float(draws.std(ddof=1)) * sqrt((1 - share) / len(draws))
    return Estimate(
        classes=mean,
        low=max(mean - margin, min(known, mean)),
        high=max(mean + margin, known),
        samples=len(draws),
        core_hours=core_hours,
    )
