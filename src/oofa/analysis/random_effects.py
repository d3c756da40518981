"""What is peculiar to one order: the part of its mean that follows no pattern.

The scatter about the patterns is noise, plus an effect of each order that has `ratio` times the
variance of that noise. Repeated orders show how large the ratio is. Without them it keeps its
prior. Such effects may also be all there is, with no pattern beside them. Where the evidence for
a pattern is weak, that widens the intervals and favours the best run observed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse, special

from oofa.analysis.study import Study
from oofa.orders import Floats, Ints
from oofa.regression.bayes import Draws, Posterior

_RATIOS = np.array([0, 0.1, 0.3, 1, 4, 30, 1e3, 1e6])
_BESIDE_A_PATTERN = np.array([0.78, 0.12, 0.06, 0.03, 0.008, 0.001, 0.0005, 0.0005])
_ALONE = np.array([0, 0, 0, 0.2, 0.5, 0.3, 0, 0])
_ODDS_OF_NO_PATTERN = 0.05
_WITHOUT_NOISE = 1e30
_DRAWS_EXAMINED = 32
_STREAMS = 8191


@dataclass(frozen=True, eq=False)
class _Cells:
    """One for each distinct order that was run."""

    keys: Ints  # sorted
    weights: Floats
    responses: Floats  # weighted means
    rows: Floats  # (cells, terms): weighted means of the rows of the model matrix

    @classmethod
    def of(cls, study: Study, matrix: Floats) -> "_Cells":
        weights = study.unit_weights * study.at_setting if study.noise_free else study.unit_weights
        used = np.flatnonzero(weights)
        keys, cells = np.unique(order_keys(study.positions[used]), return_inverse=True)
        totals = np.bincount(cells, weights[used]).astype(np.float64)
        mixing = sparse.csr_array(
            (weights[used] / totals[cells], (cells, used)), shape=(len(keys), len(matrix))
        )
        return cls(keys, totals, mixing @ study.response, mixing @ matrix)

    def log_likelihoods(self, study: Study, matrix: Floats, coefficients: Floats) -> Floats:
        """(ratios, draws): of the scatter about some coefficients, against no own effects."""
        if study.noise_free or len(self.keys) == len(matrix):
            return np.zeros((len(_RATIOS), 1))
        scatter = study.unit_weights @ (study.response[:, None] - matrix @ coefficients) ** 2
        between = self.weights[:, None] * (self.responses[:, None] - self.rows @ coefficients) ** 2
        within = np.maximum(scatter - between.sum(axis=0), 1e-12 * scatter)
        inflation = 1 + _RATIOS[:, None] * self.weights
        logs = len(matrix) * np.log(1 / inflation @ between + within)
        logs += np.log(inflation).sum(axis=1)[:, None]
        return np.asarray((logs[0] - logs) / 2)

    def expected(self, coefficients: Floats, ratios: Floats, probabilities: Floats) -> Floats:
        """The mean of each own effect, beside these coefficients."""
        kept = 1 - 1 / (1 + self.weights[:, None] * ratios)
        return np.asarray(kept @ probabilities * (self.responses - self.rows @ coefficients))


@dataclass(frozen=True, eq=False)
class OrderRandomEffects:
    """The joint posterior of the patterns and of each order's own effect.

    `coefficients` and `draws` are those of the patterns, which are 0 where none acts.
    `probability` is that orders have effects of their own, and `alone` that they have no other.
    """

    coefficients: Floats
    draws: Draws
    probability: float
    alone: float
    cells: _Cells
    effects: Floats  # (cells,): their means
    ratios: Floats  # (draws,)
    normals: Floats  # (streams, draws)

    @classmethod
    def of(
        cls,
        study: Study,
        matrix: Floats,
        posterior: Posterior,
        count: int,
        rng: np.random.Generator,
    ) -> "OrderRandomEffects":
        cells, draws = _Cells.of(study, matrix), posterior.draw(count, rng)
        null, examined = posterior.null_mean, draws.coefficients[:, :_DRAWS_EXAMINED]
        beside, gain = _updated(_BESIDE_A_PATTERN, cells.log_likelihoods(study, matrix, examined))
        lone, evidence = _updated(_ALONE, cells.log_likelihoods(study, matrix, null[:, None]))
        against = posterior.log_bayes_factor + gain
        alone = float(special.expit(np.log(_ODDS_OF_NO_PATTERN) + evidence - against))
        choices = np.full(len(_RATIOS), _WITHOUT_NOISE) if study.noise_free else _RATIOS
        is_alone, ratios = rng.random(count) < alone, rng.choice(choices, count, p=beside)
        ratios[is_alone] = rng.choice(choices, is_alone.sum(), p=lone)
        return cls(
            coefficients=(1 - alone) * posterior.mean + alone * null,
            draws=draws.replaced(is_alone, posterior.draw_null(int(is_alone.sum()), rng)),
            probability=alone + (1 - alone) * float(beside[choices > 0].sum()),
            alone=alone,
            cells=cells,
            effects=(1 - alone) * cells.expected(posterior.mean, choices, beside)
            + alone * cells.expected(null, choices, lone),
            ratios=ratios,
            normals=sliding_window_view(rng.standard_normal(_STREAMS + count - 1), count),
        )

    @property
    def noise(self) -> Floats:
        """For each draw, the standard deviation of a run of average weight about its own mean."""
        return np.asarray(self.draws.errors / np.sqrt(1 + self.ratios))

    def _made(self, keys: Ints) -> tuple[Ints, Ints]:
        """Which of the runs with these keys were made, and the cells of those."""
        known = self.cells.keys
        cells = np.searchsorted(known, keys).clip(max=len(known) - 1)
        made = np.flatnonzero(known[cells] == keys)
        return made, cells[made]

    def mean(self, positions: Ints) -> Floats:
        made, cells = self._made(order_keys(positions))
        effects = np.zeros(len(positions))
        effects[made] = self.effects[cells]
        return effects

    def reliance(self, positions: Ints) -> Floats:
        """(runs, draws): how far each order's mean rests on the patterns, and not on its runs."""
        made, cells = self._made(order_keys(positions))
        shares, runs = np.ones((len(positions), len(self.ratios))), self.cells.weights[cells, None]
        shares[made] = 1 / ((1 + runs) * (1 + runs * self.ratios))
        return shares

    def sample(self, positions: Ints, count: int) -> Floats:
        """(runs, count). An order gets the same draws whenever it is asked for."""
        keys, ratios, cells = order_keys(positions), self.ratios[:count], self.cells
        made, own = self._made(keys)
        effects = self.normals[keys % _STREAMS, :count] * (self.noise[:count] * np.sqrt(ratios))
        unknown = 1 / (1 + cells.weights[own, None] * ratios)
        left = cells.responses[own, None] - cells.rows[own] @ self.draws.coefficients[:, :count]
        effects[made] = (1 - unknown) * left + np.sqrt(unknown) * effects[made]
        return np.asarray(effects)


def order_keys(positions: Ints) -> Ints:
    """A 64-bit hash of each run."""
    multipliers = np.random.default_rng(0).integers(1 << 62, size=positions.shape[1])
    return np.asarray(positions.astype(np.int64) @ multipliers)


def _updated(prior: Floats, log_likelihoods: Floats) -> tuple[Floats, float]:
    """The probability of each ratio, and the log Bayes factor, both averaged over the draws."""
    joint = np.log(prior + 1e-12)[:, None] + log_likelihoods
    evidence = float(special.logsumexp(joint, axis=0).mean())
    return special.softmax(joint, axis=0).mean(axis=1), evidence
