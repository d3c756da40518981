"""Least squares on named columns, with a rank check that names the aliased terms."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, special

from oofa.errors import InputError
from oofa.orders import Floats
from oofa.regression.span import TOLERANCE, independent_columns

_ALIASES_SHOWN = 8
_PARTNERS_SHOWN = 4
_LARGEST_RESPONSE = 1e100  # so that sums of squares neither overflow nor vanish


@dataclass(frozen=True, eq=False)
class Regressors:
    """A model matrix (n, p) with a name for each column. `a + b` sets two side by side."""

    terms: tuple[str, ...]
    matrix: Floats

    def __add__(self, other: "Regressors") -> "Regressors":
        return Regressors(self.terms + other.terms, np.hstack([self.matrix, other.matrix]))

    def __len__(self) -> int:
        return len(self.terms)

    def times(self, other: "Regressors") -> "Regressors":
        """The product of each of these columns with each of `other`."""
        terms = tuple(f"({left}) x ({right})" for left in self.terms for right in other.terms)
        return Regressors(terms, products_of(self.matrix, other.matrix))

    def take(self, columns: Sequence[int]) -> "Regressors":
        return Regressors(tuple(self.terms[j] for j in columns), self.matrix[:, list(columns)])


def products_of(first: Floats, second: Floats) -> Floats:
    """The first column of `first` times each of `second`, then its second, and so on."""
    products = first[:, :, None] * second[:, None]
    return products.reshape(len(first), first.shape[1] * second.shape[1])


class AliasedError(InputError):
    """The runs cannot estimate a model. `aliases` maps each lost term to those it is made of.

    `reason` is the message without that list.
    """

    def __init__(
        self, reason: str, aliases: dict[str, tuple[str, ...]] | None = None, detail: str = ""
    ) -> None:
        super().__init__(reason + detail)
        self.reason, self.aliases, self.detail = reason, aliases or {}, detail


@dataclass(frozen=True)
class Coefficient:
    """One term of a fit. A figure that the runs cannot give is nan.

    `vif` is 1/(1 - R^2) of the term's column on a constant and the other columns. A model whose
    constant is implicit has no such figure, so there R^2 is taken about zero.
    """

    term: str
    estimate: float
    standard_error: float
    t: float
    p_value: float
    vif: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A least-squares fit of full rank p to n responses.

    R^2 is taken about the mean, also where the constant is implicit. AIC is
    n log(2 pi RSS/n) + n + 2(p + 1), BIC ends in (p + 1) log n instead, and PRESS is
    sum (e_i/(1 - h_ii))^2. A saturated fit has none of these three, and no RMSE: they are nan.

    With `weights` w, response i has variance sigma^2/w_i. Every mean and sum of squares is then
    weighted, AIC and BIC lose sum log w_i, and the RMSE is that of a response of weight 1. The
    regressors, responses and residuals stay on their own scale.
    """

    name: str
    table: tuple[Coefficient, ...] = field(repr=False)
    regressors: Regressors = field(repr=False)
    response: Floats = field(repr=False)
    residuals: Floats = field(repr=False)
    leverages: Floats = field(repr=False)
    root: Floats = field(repr=False)  # (p, p), with (X'WX)^-1 = root root'
    weights: Floats | None = field(default=None, repr=False)

    @property
    def coefficients(self) -> dict[str, float]:
        return {row.term: row.estimate for row in self.table}

    @property
    def estimates(self) -> Floats:
        return np.array([row.estimate for row in self.table])

    @property
    def fitted(self) -> Floats:
        return self.response - self.residuals

    @property
    def weighted_residuals(self) -> Floats:
        """Each residual times the square root of its weight."""
        return weighted(self.residuals, self.weights)

    @property
    def runs(self) -> int:
        return len(self.response)

    @property
    def parameters(self) -> int:
        return len(self.table)

    @property
    def error_df(self) -> int:
        return self.runs - self.parameters

    @property
    def is_saturated(self) -> bool:
        return self.error_df == 0

    @property
    def rss(self) -> float:
        return float(np.sum(self.weighted_residuals**2))

    @property
    def rmse(self) -> float:
        return math.nan if self.is_saturated else math.sqrt(self.rss / self.error_df)

    @property
    def r_squared(self) -> float:
        return 1 - self.rss / total_sum_of_squares(self.response, self.weights)

    @property
    def aic(self) -> float:
        return self._deviance + 2 * (self.parameters + 1)

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples (Hurvich & Tsai 1989); nan with under 3 error df."""
        counted, spare = self.parameters + 1, self.error_df - 2
        return self.aic + 2 * counted * (counted + 1) / spare if spare > 0 else math.nan

    @property
    def bic(self) -> float:
        return self._deviance + math.log(self.runs) * (self.parameters + 1)

    @property
    def press(self) -> float:
        """nan if some run cannot be predicted from the others."""
        if self.leverages.max() > 1 - 1e-9:
            return math.nan
        return float(np.sum((self.weighted_residuals / (1 - self.leverages)) ** 2))

    @property
    def _deviance(self) -> float:
        if self.is_saturated:
            return math.nan
        if self.rss == 0:
            return -math.inf
        log_weights = 0.0 if self.weights is None else float(np.log(self.weights).sum())
        return self.runs * (math.log(2 * math.pi * self.rss / self.runs) + 1) - log_weights

    def predict(self, rows: Floats) -> tuple[Floats, Floats]:
        """The fitted mean at each row of a model matrix, and its standard error."""
        return rows @ self.estimates, self.rmse * np.linalg.norm(rows @ self.root, axis=-1)

    def p_value(self, estimate: float, standard_error: float) -> float:
        """Two-sided, for a combination of the coefficients against 0."""
        return float(_t_tests(np.array(estimate), np.array(standard_error), self.error_df)[1])

    def t_quantile(self, alpha: float) -> float:
        """The multiple of a standard error that gives a two-sided 1 - alpha interval."""
        return -float(special.stdtrit(self.error_df, alpha / 2)) if self.error_df else math.nan

    def statistics(self) -> dict[str, float]:
        names = ("parameters", "error_df", "r_squared", "rmse", "aic", "bic", "press")
        return {name: getattr(self, name) for name in names}


def least_squares(
    name: str, regressors: Regressors, response: Floats, weights: Floats | None = None
) -> Fit:
    """Fit the model called `name`, or raise `AliasedError`. No constant is added.

    `weights` are in inverse proportion to the variances of the responses.

    >>> line = Regressors(("constant", "x"), np.array([[1.0, 0], [1, 1], [1, 2]]))
    >>> round(least_squares("line", line, np.array([1.0, 2, 5])).coefficients["x"], 9)
    2.0
    """
    check_response(response)
    if weights is not None and not (np.isfinite(weights) & (weights > 0)).all():
        raise InputError("Every weight must be finite and above 0.")
    even = weighted(response, weights)
    columns = Regressors(regressors.terms, weighted(regressors.matrix, weights))
    basis, root, lengths = _factorised(name, columns)
    left = even - basis @ (basis.T @ even)
    rss = residual_sum_of_squares(left, even)
    residuals = left / weighted(np.ones(len(left)), weights) if rss else np.zeros(len(left))
    estimates = root @ (basis.T @ even)
    estimates[abs(estimates * lengths) <= _rounding_error(even)] = 0.0
    table = _coefficients(regressors, estimates, root, rss, weights)
    return Fit(name, table, regressors, response, residuals, (basis**2).sum(axis=1), root, weights)


def weighted(values: Floats, weights: Floats | None) -> Floats:
    """Each row times the square root of its weight, which makes the error variances equal."""
    return values if weights is None else np.asarray((values.T * np.sqrt(weights)).T)


def _factorised(name: str, regressors: Regressors) -> tuple[Floats, Floats, Floats]:
    """Q and R^-1 of X = QR, and the columns' lengths. Inverting X'X would lose half the digits."""
    repeated = [term for term, count in Counter(regressors.terms).items() if count > 1]
    if repeated:
        raise InputError(f"The model '{name}' has two terms called '{repeated[0]}'.")
    lengths = np.linalg.norm(regressors.matrix, axis=0)
    if len(regressors) <= len(regressors.matrix) and lengths.all():
        basis, triangle = np.linalg.qr(regressors.matrix / lengths)
        if (abs(np.diag(triangle)) > TOLERANCE).all():
            inverse = linalg.solve_triangular(triangle, np.eye(len(triangle)))
            return basis, inverse / lengths[:, None], lengths
    raise _aliased(name, regressors)


def _coefficients(
    regressors: Regressors, estimates: Floats, root: Floats, rss: float, weights: Floats | None
) -> tuple[Coefficient, ...]:
    matrix, unscaled = regressors.matrix, (root**2).sum(axis=1)
    error_df = matrix.shape[0] - matrix.shape[1]
    errors = np.sqrt(unscaled * (rss / error_df if error_df else math.nan))
    t, p_values = _t_tests(estimates, errors, error_df)
    is_constant = np.ptp(matrix, axis=0) == 0
    about = np.average(matrix, axis=0, weights=weights) if is_constant.any() else 0.0
    spreads = (weighted(matrix - about, weights) ** 2).sum(axis=0)
    vifs = np.where(is_constant, math.nan, unscaled * spreads)
    figures = np.column_stack([estimates, errors, t, p_values, vifs]).tolist()
    return tuple(
        Coefficient(term, *row) for term, row in zip(regressors.terms, figures, strict=True)
    )


def _t_tests(estimates: Floats, errors: Floats, error_df: int) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where((estimates == 0) & (errors == 0), 0.0, estimates / errors)
    return t, 2 * special.stdtr(max(error_df, 1), -abs(t))


def total_sum_of_squares(response: Floats, weights: Floats | None = None) -> float:
    return float(np.sum(weighted(response - np.average(response, weights=weights), weights) ** 2))


def residual_sum_of_squares(residuals: Floats, response: Floats) -> float:
    """The sum of squares, or exactly 0 where the residuals are only rounding error."""
    length = float(np.linalg.norm(residuals))
    return length**2 if length > _rounding_error(response) else 0.0


def _rounding_error(response: Floats) -> float:
    spread = math.sqrt(total_sum_of_squares(response))
    return 1e-13 * float(np.linalg.norm(response)) + 1e-10 * spread


def check_response(response: Floats) -> None:
    """Refuse responses that no model could explain."""
    if len(response) < 2:
        raise InputError(f"An analysis needs at least 2 responses; there are {len(response)}.")
    if not (abs(response) < _LARGEST_RESPONSE).all():
        raise InputError(f"Responses must be finite and below {_LARGEST_RESPONSE:g} in size.")
    if np.ptp(response) < 1 / _LARGEST_RESPONSE:
        raise InputError(f"Every response is {response[0]:g}, so there is nothing to explain.")


def aliases(regressors: Regressors) -> dict[str, tuple[str, ...]]:
    """Each term that is a combination of earlier ones, with the terms of that combination."""
    kept = independent_columns(regressors.matrix)
    lost = sorted(set(range(len(regressors))) - set(kept))
    lengths = np.linalg.norm(regressors.matrix, axis=0)
    unit = regressors.matrix / np.where(lengths > 0, lengths, 1.0)
    shares = np.linalg.lstsq(unit[:, kept], unit[:, lost], rcond=None)[0]
    return {
        regressors.terms[column]: tuple(
            regressors.terms[kept[row]] for row in np.flatnonzero(abs(share) > 1e-6)
        )
        for column, share in zip(lost, shares.T, strict=True)
    }


def check_estimable(name: str, regressors: Regressors) -> None:
    """Raise `AliasedError`, naming the terms, unless the columns are independent."""
    _factorised(name, regressors)


def _aliased(name: str, regressors: Regressors) -> AliasedError:
    found = aliases(regressors)
    lines = [_alias_line(term, partners) for term, partners in list(found.items())[:_ALIASES_SHOWN]]
    if len(found) > _ALIASES_SHOWN:
        lines.append(f"and {len(found) - _ALIASES_SHOWN} more")
    return AliasedError(
        f"These {len(regressors.matrix)} runs cannot estimate the model '{name}': it has"
        f" {len(regressors)} parameters, and they separate only {len(regressors) - len(found)}.",
        found,
        " Aliased terms:\n  " + "\n  ".join(lines),
    )


def _alias_line(term: str, partners: tuple[str, ...]) -> str:
    if not partners:
        return f"'{term}' is 0 in every run"
    shown = ", ".join(f"'{partner}'" for partner in partners[:_PARTNERS_SHOWN])
    hidden = len(partners) - _PARTNERS_SHOWN
    return f"'{term}' is aliased with {shown}" + (f" and {hidden} more" if hidden > 0 else "")
