"""Effects that add up near the middle of the responses may multiply or saturate further out.

The mean is taken to be a rising curve of the additive fit. No such curve changes which point is
best, so only intervals allow for it. A curve is weighed by the skewness of the responses, which
says something even when the fit is saturated, and by how well it explains the residuals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from oofa.orders import Floats

# The curves of z, the fit in standard deviations of the signal: (exp(rate z) - 1)/rate for each
# rate, which is straight at 0, and then z held within each limit.
_RATES = np.array([0, 0.06, -0.06, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5])
_LIMITS = np.array([1.3, 0.6])
_PRIOR = np.array([32, 6, 6, 10, 10, 8, 8, 5, 5, 6, 8])
_SKEWNESS = np.append(2 * _RATES, 0 * _LIMITS)  # about what each gives to noisy responses
_SKEWNESS_ERROR = 0.7  # however many they are, since the noise or the effects may be skewed too
_FURTHEST = 4.0  # beyond this z, a curve links no more

# The best point lies beyond the runs, and no listed curve need hold there. So the evidence grows
# only as the root of the runs beyond this many, and the size of a bend has this relative error.
_FULL_RUNS = 36
_SIZE_ERROR = 0.4
_ALWAYS_STRAIGHT = 0.1  # the least probability of no bend


@dataclass(frozen=True, eq=False)
class LinkPosterior:
    """The `probabilities` of the curves. Each is shifted by its entry of `heights` and divided by
    that of `slopes`, so that on the runs its best straight line is the fit itself."""

    centre: float
    scale: float
    heights: Floats
    slopes: Floats
    probabilities: Floats

    @classmethod
    def of(
        cls, signal: Floats, residuals: Floats, weights: Floats, variance: float, leverage: float
    ) -> "LinkPosterior":
        """`signal` is the fit at each run, without blocks. `variance` is that of the error, and
        `leverage` is the mean variance of the fit at a run, over that.

        >>> z = np.linspace(-1.7, 1.7, 200)
        >>> curved = np.exp(0.3 * z)
        >>> fit = np.polyval(np.polyfit(z, curved, 1), z)
        >>> links = LinkPosterior.of(fit, curved - fit, np.ones(200), (curved - fit).var(), 0.01)
        >>> _RATES[links.probabilities.argmax()].item()
        0.3
        """
        responses, centre, runs = signal + residuals, float(signal.mean()), len(signal)
        scale = float(np.sqrt(max(responses.var(ddof=1) - variance, signal.var(), variance / 1e6)))
        z, roots = _standard(signal, centre, scale), np.sqrt(weights)[:, None]
        curves = np.column_stack([_curve(z, number) for number in range(len(_PRIOR))])
        straight = np.column_stack([np.ones(runs), z])
        heights, slopes = np.linalg.lstsq(straight * roots, curves * roots)[0]
        slopes = np.where(slopes > 0.1, slopes, 1.0)  # A fit that is flat has no slope.
        shapes = scale * ((curves - heights) / slopes - z[:, None])
        # A fit with few degrees of freedom to spare leaves little of a curve in its residuals.
        left = np.clip(weights @ residuals**2 / (runs * variance), 1 - leverage, 1)
        logs = (weights * residuals @ shapes - left * weights @ shapes**2 / 2) / variance
        logs *= min(_FULL_RUNS / runs, 1) ** 0.5
        logs -= ((_skewness(responses) - _SKEWNESS) / _SKEWNESS_ERROR) ** 2 / 2
        probabilities = special.softmax(np.log(_PRIOR) + logs)
        probabilities[0] = max(probabilities[0], _ALWAYS_STRAIGHT)
        return cls(centre, scale, heights, slopes, probabilities / probabilities.sum())

    def draw(self, means: Floats, rng: np.random.Generator) -> Floats:
        """What to add to draws of the additive means (points, draws). A draw has one curve."""
        chosen = rng.choice(len(_PRIOR), means.shape[1], p=self.probabilities)
        z, bent = _standard(means, self.centre, self.scale), np.empty_like(means)
        for number in np.unique(chosen):
            bent[:, chosen == number] = _curve(z[:, chosen == number], number)
        sizes = rng.normal(self.scale, _SIZE_ERROR * self.scale, means.shape[1])
        return np.asarray(sizes * ((bent - self.heights[chosen]) / self.slopes[chosen] - z))


def _standard(values: Floats, centre: float, scale: float) -> Floats:
    return np.clip((values - centre) / scale, -_FURTHEST, _FURTHEST)


def _curve(z: Floats, number: int) -> Floats:
    if number < len(_RATES):
        return np.asarray(z * special.exprel(_RATES[number] * z))
    limit = _LIMITS[number - len(_RATES)]
    return np.asarray(np.clip(z, -limit, limit))


def _skewness(values: Floats) -> float:
    gaps = values - values.mean()
    return float(np.mean((gaps / gaps.std()) ** 3)) if gaps.any() else 0.0
