"""What an exchange search minimises: one criterion, weighted over one or more models."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oofa.assess.setup import whitener
from oofa.criteria.robust import ERROR_VARIANCE, robust_prior
from oofa.orders import Floats, Ints

NEGLIGIBLE = 1e-10  # a difference of objectives that may be rounding error
_SINGULAR = 1e-8  # least eigenvalue of M, relative to M0, of a design that estimates its model


class Kriging(NamedTuple):
    """N runs of p features, in the notation of `kriging`. B counts runs and nuisance columns."""

    inverse: Floats  # (B, B): Q
    spread: Floats  # (B, B): G, padded with zeros
    variances: Floats  # (N,)
    projected: Floats  # (N, p): XT
    prior: Floats  # (p,): the diagonal of D
    loss: Floats  # (p, p): T
    own_squares: Floats  # y'Dy and y'Ty
    scratch: Floats  # (2, B)


class Information(NamedTuple):
    """What the kernels know of a design, for K models of at most P columns.

    `forms[k, 0]` is C = (X'X)^-1. Under a criterion tr(L C), `forms[k, 1]` is C L C; under D there
    is no second layer. `weights[k]` turns model k's change of log det C, or of tr(L C), into a
    change of the objective. With `kriging`, the layers are the matrices (P, B) that give k and g.
    """

    forms: Floats  # (K, layers, P, P)
    sizes: Ints  # (K,)
    weights: Floats  # (K,)
    kriging: Kriging | None = None


@dataclass(frozen=True, eq=False)
class Target:
    """One model: its reference moments M0, its weight, and L if the criterion is tr(L M^-1).

    A Bayesian criterion adds to X'X the `prior` precision of each coefficient.
    """

    moments: Floats
    loss: Floats | None = None
    weight: float = 1.0
    prior: Floats | None = None

    @cached_property
    def whitener(self) -> Floats:
        return whitener(self.moments)

    def relative_moments(self, rows: Floats) -> Floats:
        """W' M W for rows (..., N, P), of which this model takes the first p columns."""
        white = rows[..., : len(self.moments)] @ self.whitener
        products = white.mT @ white
        if self.prior is not None:
            products += (self.whitener.T * self.prior) @ self.whitener
        return np.asarray(products / rows.shape[-2])


@dataclass(frozen=True, eq=False)
class Objective:
    """Less is better. Under D it is -sum a_k log(D-efficiency_k); otherwise it is the logarithm
    of sum a_k tr(L_k M_k^-1). Either way a small change is a relative change of efficiency."""

    targets: Sequence[Target]

    @property
    def sizes(self) -> Ints:
        return np.array([len(target.moments) for target in self.targets], dtype=np.int64)

    @property
    def is_linear(self) -> bool:
        return self.targets[0].loss is not None

    def value(self, rows: Floats) -> Floats:
        """The objective of each design in `rows` (..., N, K, P); inf if a model is inestimable."""
        total = np.zeros(rows.shape[:-3])
        for index, target in enumerate(self.targets):
            moments = target.relative_moments(rows[..., index, :])
            roots = np.linalg.eigvalsh(moments)
            singular = roots[..., 0] < _SINGULAR
            roots[singular], moments[singular] = 1.0, np.eye(len(target.moments))
            if target.loss is None:
                part = -np.log(roots).mean(axis=-1)
            else:
                loss = target.whitener.T @ target.loss @ target.whitener
                part = (np.linalg.inv(moments) * loss).sum(axis=(-2, -1))
            total += np.where(singular, np.inf, target.weight * part)
        return np.log(total) if self.is_linear else total

    def reference_value(self) -> float:
        """The objective of a design that has M = M0 for every model."""
        traces = [
            target.weight * np.trace(target.whitener.T @ target.loss @ target.whitener)
            for target in self.targets
            if target.loss is not None
        ]
        return float(np.log(sum(traces))) if traces else 0.0

    def shifted(self, value: float, change: float) -> float:
        """The objective after the kernels have reported a total `change` from `value`."""
        return value + (float(np.log(max(1 + change, NEGLIGIBLE))) if self.is_linear else change)

    def information(self, rows: Floats, ridge: float = 0.0) -> Information:
        """The state of the kernels for `rows` (N, K, P), with `ridge` M0 added to M."""
        sizes = self.sizes
        forms = np.zeros((len(sizes), 1 + self.is_linear, sizes.max(), sizes.max()))
        weights = np.array([target.weight for target in self.targets], dtype=np.float64)
        total = 0.0
        for index, (target, size) in enumerate(zip(self.targets, sizes, strict=True)):
            moments = target.relative_moments(rows[:, index]) + ridge * np.eye(size)
            inverse = target.whitener @ np.linalg.inv(moments) @ target.whitener.T / len(rows)
            forms[index, 0, :size, :size] = inverse
            if target.loss is not None:
                forms[index, 1, :size, :size] = inverse @ target.loss @ inverse
                total += target.weight * float((inverse * target.loss).sum())
        symmetric = np.ascontiguousarray((forms + forms.mT) / 2)
        return Information(symmetric, sizes, weights / (total if self.is_linear else sizes))

    def for_rank(self) -> "Objective":
        """D with equal weights: with a ridge, it leads a singular design to full rank."""
        return Objective([Target(target.moments, prior=target.prior) for target in self.targets])


def robust_objective(components: int, nuisance: int, runs: int) -> Objective:
    """The logarithm of `robust_variance`, for the columns of its features followed by `nuisance`
    more, whose priors are flat. It is a Bayesian I criterion: the features have the prior
    precisions `scales`^2, and L is their covariance."""
    features, covariance = robust_prior(components)
    scales = np.pad(features.scales, (0, nuisance))
    loss = np.pad(covariance, (0, nuisance)) * np.outer(scales, scales) * ERROR_VARIANCE / runs
    whitening = np.diag(np.where(scales, scales**2, 1.0))
    return Objective([Target(whitening, loss, prior=ERROR_VARIANCE * scales**2)])


@dataclass(frozen=True, eq=False)
class KrigingObjective(Objective):
    """`robust_objective` for fewer runs than features. In the notation of `kriging`, the criterion
    is 1 less the sum of Q_ij G_ij. The last column of `rows` is the constant."""

    components: int
    nuisance: int

    @property
    def sizes(self) -> Ints:
        return np.array([len(self._prior[0]) + self.nuisance])

    @property
    def is_linear(self) -> bool:
        return True

    @cached_property
    def _prior(self) -> tuple[Floats, Floats]:
        """The diagonal of D, and T, where an error's usual variance is 1."""
        features, covariance = robust_prior(self.components)
        loss = covariance / np.outer(features.scales, features.scales * ERROR_VARIANCE)
        return features.scales**-2 / ERROR_VARIANCE, loss

    def value(self, rows: Floats) -> Floats:
        designs = rows.reshape(-1, *rows.shape[-3:])
        estimable = np.linalg.matrix_rank(designs[:, :, 0, -self.nuisance :]) == self.nuisance
        values = np.full(len(designs), np.inf)
        values[estimable] = [-np.log(self.information(x).weights[0]) for x in designs[estimable]]
        return values.reshape(rows.shape[:-3])

    def information(self, rows: Floats, ridge: float = 0.0) -> Information:
        """`ridge` is a prior precision for the nuisance parameters."""
        (prior, loss), runs = self._prior, len(rows)
        scales = 1 / rows[:, 0, -1:]  # each run's standard deviation
        features, nuisance = np.hsplit(rows[:, 0] * scales, [len(prior)])
        projected, variances = features @ loss, scales[:, 0] ** 2
        gram, spread = (features * prior) @ features.T, projected @ features.T
        corner = -ridge * np.eye(self.nuisance)
        inverse = np.linalg.inv(
            np.block([[gram + np.diag(variances), nuisance], [nuisance.T, corner]])
        )
        forms = np.zeros((1, 2, rows.shape[-1], len(inverse)))
        forms[0, :, : len(prior), :runs] = (features * prior).T, projected.T
        forms[0, 0, len(prior) :, runs:] = np.eye(self.nuisance)
        kriging = Kriging(
            inverse=np.ascontiguousarray(inverse + inverse.T) / 2,
            spread=np.pad(spread, (0, self.nuisance)),
            variances=variances,
            projected=projected,
            prior=prior,
            loss=loss,
            own_squares=np.array([gram[0, 0], spread[0, 0]]),
            scratch=np.zeros((2, len(inverse))),
        )
        left = 1 - (inverse[:runs, :runs] * spread).sum()
        return Information(forms, self.sizes, np.array([1 / left]), kriging)

    def for_rank(self) -> Objective:
        return self
