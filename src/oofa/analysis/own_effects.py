"""What is peculiar to one order: the part of its mean that follows no pattern.

The scatter about the patterns is noise, plus an effect of each order that has `ratio` times the
variance of that noise. Repeated orders show how large the ratio is. Without them it keeps its
prior, which widens the intervals, and favours the best run observed where no pattern is found.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse, special

from oofa.analysis.study import Study
from oofa.orders import Bools, Floats, Ints
from oofa.regression.bayes import Draws, Posterior

_RATIOS = np.array([0, 0.1, 0.3, 1, 4, 30, 1e3, 1e6])
_BESIDE_A_PATTERN = np.array([0.78, 0.12, 0.06, 0.03, 0.008, 0.001, 0.0005, 0.0005])
_ALONE = np.array([0, 0, 0, 0.2, 0.5, 0.3, 0, 0])
_ODDS_OF_NO_PATTERN = 0.02
_WITHOUT_NOISE = 1e30
_DRAWS_EXAMINED = 32
_STREAMS = 8191


@dataclass(frozen=True, eq=False)
class OwnEffects:
    """One cell for each distinct order that was run."""

    keys: Ints  # (cells,), sorted
    weights: Floats  # (cells,)
    responses: Floats  # (cells,): weighted means
    rows: Floats  # (cells, terms): weighted means of the rows of the model matrix
    left: Floats  # (cells,): what the mean of the patterns leaves of those responses
    draws: Draws
    probabilities: Floats  # of each of `choices`
    choices: Floats
    ratios: Floats  # (draws,)
    normals: Floats  # (streams, draws)

    @classmethod
    def of(
        cls,
        study: Study,
        matrix: Floats,
        posterior: Posterior,
        draws: Draws,
        rng: np.random.Generator,
    ) -> "OwnEffects":
        weights = study.unit_weights * study.at_setting if study.noise_free else study.unit_weights
        used = np.flatnonzero(weights)
        keys, cells = np.unique(order_keys(study.positions[used]), return_inverse=True)
        totals = np.bincount(cells, weights[used]).astype(np.float64)
        mixing = sparse.csr_array(
            (weights[used] / totals[cells], (cells, used)), shape=(len(keys), len(matrix))
        )
        responses, rows = mixing @ study.response, mixing @ matrix
        choices, probabilities = np.array([_WITHOUT_NOISE]), np.ones(1)
        if not study.noise_free:
            examined = draws.coefficients[:, :_DRAWS_EXAMINED]
            scatter = weights @ (study.response[:, None] - matrix @ examined) ** 2
            between = totals[:, None] * (responses[:, None] - rows @ examined) ** 2
            choices = _RATIOS
            probabilities = _ratio_probabilities(posterior, between, scatter, totals, len(matrix))
        count = len(draws.errors)
        ratios = rng.choice(choices, count, p=probabilities)
        normals = sliding_window_view(rng.standard_normal(_STREAMS + count - 1), count)
        cell_data = keys, totals, responses, rows
        return cls(
            *cell_data,
            responses - rows @ posterior.mean,
            draws,
            probabilities,
            choices,
            ratios,
            normals,
        )

    @property
    def probability(self) -> float:
        """That there are such effects."""
        return float(self.probabilities[self.choices > 0].sum())

    @property
    def noise(self) -> Floats:
        """For each draw, the standard deviation of a run of average weight about its own mean."""
        return np.asarray(self.draws.errors / np.sqrt(1 + self.ratios))

    def _cells(self, positions: Ints) -> tuple[Ints, Ints, Ints]:
        """The key of each run, which of them were made, and the cells of those."""
        keys = order_keys(positions)
        cells = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        made = np.flatnonzero(self.keys[cells] == keys)
        return keys, made, cells[made]

    def is_new(self, positions: Ints) -> Bools:
        return ~np.isin(order_keys(positions), self.keys)

    def mean(self, positions: Ints) -> Floats:
        _, made, cells = self._cells(positions)
        kept = 1 - 1 / (1 + self.weights[cells, None] * self.choices)
        effects = np.zeros(len(positions))
        effects[made] = kept @ self.probabilities * self.left[cells]
        return effects

    def sample(self, positions: Ints, count: int) -> Floats:
        """(runs, count). An order gets the same draws whenever it is asked for."""
        keys, made, cells = self._cells(positions)
        ratios = self.ratios[:count]
        effects = self.normals[keys % _STREAMS, :count] * (self.noise[:count] * np.sqrt(ratios))
        unknown = 1 / (1 + self.weights[cells, None] * ratios)
        left = self.responses[cells, None] - self.rows[cells] @ self.draws.coefficients[:, :count]
        effects[made] = (1 - unknown) * left + np.sqrt(unknown) * effects[made]
        return np.asarray(effects)


def order_keys(positions: Ints) -> Ints:
    """A 64-bit hash of each run."""
    multipliers = np.random.default_rng(0).integers(1 << 62, size=positions.shape[1])
    return np.asarray(positions.astype(np.int64) @ multipliers)


def _ratio_probabilities(
    posterior: Posterior, between: Floats, scatter: Floats, weights: Floats, runs: int
) -> Floats:
    """From the sums of squares of a few draws: of each cell (cells, draws), and of all runs."""
    alone = special.expit(np.log(_ODDS_OF_NO_PATTERN) - posterior.log_bayes_factor)
    prior = alone * _ALONE + (1 - alone) * _BESIDE_A_PATTERN
    if len(weights) == runs:
        return np.asarray(prior)
    inflation = 1 + _RATIOS[:, None] * weights
    within = np.maximum(scatter - between.sum(axis=0), 1e-12 * scatter)
    logs = np.log(inflation).sum(axis=1)[:, None] + runs * np.log(1 / inflation @ between + within)
    return np.asarray(
        special.softmax(np.log(prior + 1e-12)[:, None] - logs / 2, axis=0).mean(axis=1)
    )
