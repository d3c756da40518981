"""What an exchange search minimises: one criterion, weighted over one or more models."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oofa.assess.setup import whitener
from oofa.orders import Floats, Ints

NEGLIGIBLE = 1e-10  # a difference of objectives that may be rounding error
_SINGULAR = 1e-8  # least eigenvalue of M, relative to M0, of a design that estimates its model


class Information(NamedTuple):
    """What the kernels know of a design, for K models of at most P columns.

    `forms[k, 0]` is C = (X'X)^-1. Under a criterion tr(L C), `forms[k, 1]` is C L C; under D there
    is no second layer. `weights[k]` turns model k's change of log det C, or of tr(L C), into a
    change of the objective.
    """

    forms: Floats  # (K, layers, P, P)
    sizes: Ints  # (K,)
    weights: Floats  # (K,)


@dataclass(frozen=True, eq=False)
class Target:
    """One model: its reference moments M0, its weight, and L if the criterion is tr(L M^-1)."""

    moments: Floats
    loss: Floats | None = None
    weight: float = 1.0

    @cached_property
    def whitener(self) -> Floats:
        return whitener(self.moments)

    def relative_moments(self, rows: Floats) -> Floats:
        """W' M W for rows (..., N, P), of which this model takes the first p columns."""
        white = rows[..., : len(self.moments)] @ self.whitener
        return np.asarray(white.mT @ white / rows.shape[-2])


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
        return Objective([Target(target.moments) for target in self.targets])
