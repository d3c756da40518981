"""Effects that add up near the middle of the responses may multiply or saturate further out.

The mean is taken to be a rising curve of the additive fit. No such curve changes which point is
best, so only intervals allow for it. A curve is weighed by the skewness of the responses, which
says something even when the fit is saturated, and by how well it explains the residuals.
"""

import numpy as np
from scipy import special

from oofa.orders import Floats, Ints

# Each curve is (exp(rate z) - 1)/rate, which is straight at rate 0. Here z is the fit in standard
# deviations of the signal, held within a limit.
_RATES = np.array([0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5, 0, 0])
_LIMITS = np.array([4, 4, 4, 4, 4, 4, 4, 1.3, 0.6])
_PRIOR = np.array([44, 12, 12, 8, 8, 4, 4, 4, 6])
_SKEWNESS_ERROR = 0.7  # about twice the rate, since the noise or the effects may be skewed too
_SIZE_ERROR = 0.4  # relative: the best point lies beyond the runs, where no listed curve need hold


def bends(
    means: Floats,
    signal: Floats,
    residuals: Floats,
    weights: Floats,
    variance: float,
    rng: np.random.Generator,
) -> Floats:
    """What to add to draws of the additive means (points, draws). Each draw takes one curve.

    `signal` is the fit at each run, without blocks, and `variance` is that of the error.
    """
    responses, centre, roots = signal + residuals, signal.mean(), np.sqrt(weights)[:, None]
    scale = np.sqrt(max(responses.var(ddof=1) - variance, signal.var(), variance / 1e6))
    z, at_points = (((each - centre) / scale).clip(-4, 4) for each in (signal[:, None], means))
    # Shift and stretch each curve so that its best straight line on the runs is the fit itself.
    curves = _curves(z, np.arange(len(_PRIOR)))
    heights, slopes = np.linalg.lstsq(np.hstack([roots, roots * z]), roots * curves)[0]
    slopes = np.where(slopes > 0.1, slopes, 1.0)  # A fit that is flat has no slope.
    shapes = scale * ((curves - heights) / slopes - z)
    # A fit with few degrees of freedom to spare leaves little of a curve in its residuals.
    left = min(np.mean(weights * residuals**2) / variance, 1)
    logs = (weights * residuals @ shapes - left * weights @ shapes**2 / 2) / variance
    skewness = np.mean(((responses - responses.mean()) / (responses.std() or 1.0)) ** 3)
    logs -= ((skewness - 2 * _RATES) / _SKEWNESS_ERROR) ** 2 / 2
    chances = special.softmax(np.log(_PRIOR) + logs)
    chosen = rng.choice(np.arange(len(_PRIOR)), means.shape[1], p=chances)
    bent = (_curves(at_points, chosen) - heights[chosen]) / slopes[chosen]
    return np.asarray(rng.normal(scale, _SIZE_ERROR * scale, len(chosen)) * (bent - at_points))


def _curves(z: Floats, chosen: Ints) -> Floats:
    held = z.clip(-_LIMITS[chosen], _LIMITS[chosen])
    return np.asarray(held * special.exprel(_RATES[chosen] * held))
