"""`moments`: the full design's PWO moment matrix and its eigenanalysis, exactly, in sympy."""

from collections.abc import Callable
from dataclasses import dataclass
from math import lcm
from typing import Any

import sympy

import oofa.report
from oofa.design import MAX_COMPONENTS
from oofa.errors import InputError
from oofa.models.pwo_theory import coefficients, moment_matrix, rational_coefficients
from oofa.models.taper import PLAIN, Taper, parse_taper
from oofa.results import Report, Result

_M = sympy.Symbol("m", integer=True, positive=True)
_R = sympy.Symbol("r", positive=True)
_MOST_TAPER_BITS = 1000  # of the weights' common denominator
_MOST_DETERMINANT_BITS = 300
_MOST_SYMBOLIC_WEIGHTS = 29

Weight = Callable[[Any], Any]


@dataclass(frozen=True)
class Moments(Result):
    """M0 = blockdiag(1, b0 I + b1 V) and M0^-1 = blockdiag(1, a0 I + a1 V), in sympy expressions.

    V has a row and a column for each pair 12, 13, .., 1m, 23, ... Its entry is +1 for two pairs
    with the same first or the same second member, -1 where the first of one is the second of the
    other, and otherwise 0. Formulas in the symbol m hold for m >= 3.
    """

    components: Any
    taper: str
    b0: Any
    b1: Any
    eigenvalues: tuple[tuple[Any, Any], ...]  # (value, multiplicity)
    determinant: Any
    a0: Any
    a1: Any
    trace_of_inverse: Any

    def _report(self) -> Report:
        return oofa.report.moments.moments_parts(self)

    def matrix(self) -> Any:
        """M0 as a sympy matrix; the number of components must be known."""
        return self._written_out(self.b0, self.b1)

    def inverse(self) -> Any:
        """M0^-1 as a sympy matrix; the number of components must be known."""
        return self._written_out(self.a0, self.a1)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON. Exact values are strings."""
        return oofa.report.moments.moments_document(self)

    def to_latex(self) -> str:
        """The formulas, the eigenvalues and, for up to 6 components, M0. It needs amsmath."""
        return oofa.report.moments.moments_latex(self)

    def _repr_latex_(self) -> str:
        return self.to_latex()

    def _repr_html_(self) -> None:  # type: ignore[override]
        """A notebook would show HTML in preference to mathematics."""

    def _tables(self) -> dict[str, Any]:
        rows = [{"value": value, "multiplicity": count} for value, count in self.eigenvalues]
        return {"eigenvalues": rows}

    def _written_out(self, diagonal: Any, overlap: Any) -> Any:
        if not self.components.is_Integer:
            raise InputError("The matrix can be written out only for a given number of components.")
        entries = moment_matrix(int(self.components), sympy.S.One, diagonal, overlap)
        return sympy.ImmutableMatrix(entries)


def moments(components: int | None = None, *, taper: str | None = None) -> Moments:
    """Exact M0 for plain or tapered PWO (Peng, Mukerjee & Lin 2019), with its eigenanalysis.

    Parameters
    ----------
    components : int, optional
        The number of components. Without it, the answer is a formula in m.
    taper : str, optional
        One of the usual tapers, "r" for r^(h-1) with a symbolic ratio, or "c" for wholly symbolic
        weights. By default, plain PWO.

    Returns
    -------
    Moments
        The coefficients, eigenvalues, determinant and inverse, as sympy expressions.

    Examples
    --------
    >>> moments().eigenvalues
    ((1, 1), ((m + 1)/3, m - 1), (1/3, (m - 2)*(m - 1)/2))
    >>> moments(4, taper="0.5").b1
    -1/48
    """
    if components is not None and components not in range(2, MAX_COMPONENTS + 1):
        raise InputError(
            f"The number of components is a whole number from 2 to {MAX_COMPONENTS},"
            f" not {components!r}."
        )
    m = _M if components is None else sympy.Integer(int(components))
    return eigenanalysis(m, *_coefficients(m, taper))


def eigenanalysis(m: Any, taper: str, b0: Any, b1: Any) -> Moments:
    """Everything that follows from b0 and b1, which may themselves be symbols.

    V^2 = 2(m-2) I + (m-4) V, so V has the eigenvalues m - 2 and -2. Their multiplicities total
    C(m,2) and make tr V = 0.
    """
    roots = [(m - 2, m - 1), (-2, (m - 1) * (m - 2) / 2)]
    spectrum = [(_tidy(b0 + b1 * root, m), count) for root, count in roots]
    eigenvalues = _merged([(sympy.S.One, sympy.S.One), *spectrum])
    a0, a1 = _inverse_coefficients(m, b0, b1)
    return Moments(
        components=m,
        taper=taper,
        b0=b0,
        b1=b1,
        eigenvalues=eigenvalues,
        determinant=_determinant(eigenvalues),
        a0=a0,
        a1=a1,
        trace_of_inverse=sum(count / value for value, count in eigenvalues),
    )


def _coefficients(m: Any, text: str | None) -> tuple[str, Any, Any]:
    """The taper in words, b0 and b1."""
    spelt = "".join(str(text).split()).lower()
    if spelt in ("r", "r^(h-1)"):
        return "r^(h-1)", *_symbolic_coefficients(m, lambda h: _R ** (h - 1))
    if spelt in ("c", "c_h", "c(h)"):
        if m.is_Integer and m > _MOST_SYMBOLIC_WEIGHTS + 1:
            raise InputError(
                f"Symbolic weights are written out for at most {_MOST_SYMBOLIC_WEIGHTS + 1}"
                " components. Leave out the number of components to get them as sums."
            )
        return "c(h)", *_symbolic_coefficients(m, sympy.Function("c"), closed=False)
    taper = PLAIN if text is None else parse_taper(text)
    if m.is_Integer:
        return str(taper), *_rational_coefficients(int(m), taper)
    if taper.kind == "listed":
        raise InputError(
            f"The taper '{taper}' suits only {len(taper.values) + 1} components:"
            " give that number of components."
        )
    if taper.kind == "geometric" and taper != PLAIN:
        b0, b1 = _symbolic_coefficients(m, lambda h: _R ** (h - 1))
        return str(taper), _at_ratio(b0, taper.values[0]), _at_ratio(b1, taper.values[0])
    exact = Taper(taper.kind, tuple(map(sympy.Rational, taper.values)))
    return str(taper), *_symbolic_coefficients(m, lambda h: exact.weight(h, m))


def _at_ratio(formula: Any, ratio: Any) -> Any:
    if ratio == 0:  # the formula is 0/0 there until its terms in r^m are dropped
        formula = sympy.cancel(formula.subs(_R**_M, 0))
    return sympy.factor(formula.subs(_R, sympy.Rational(ratio)))


def _rational_coefficients(components: int, taper: Taper) -> tuple[Any, Any]:
    if lcm(*(weight.denominator for weight in taper.weights(components))) >> _MOST_TAPER_BITS:
        raise InputError(
            f"With {components} components the exact moments for this taper run to thousands of"
            " digits. Give the taper with fewer digits."
        )
    b0, b1 = rational_coefficients(components, taper)
    return sympy.Rational(b0), sympy.Rational(b1)


def _symbolic_coefficients(m: Any, weight: Weight, *, closed: bool = True) -> tuple[Any, Any]:
    """b0 and b1 where m or the taper is a symbol; sums stay as they are unless `closed`."""
    depth = 0

    def total(term: Weight, last: Any) -> Any:
        nonlocal depth
        if last.is_Integer:
            return sympy.Add(*(term(sympy.Integer(index)) for index in range(1, last + 1)))
        index = sympy.Symbol("hg"[depth], integer=True, positive=True)
        depth += 1
        summand = term(index)
        depth -= 1
        return _closed_sum(summand, index, last) if closed else sympy.Sum(summand, (index, 1, last))

    b0, b1 = coefficients(m, weight, total)
    return _tidy(b0, m), _tidy(b1, m)


def _closed_sum(summand: Any, index: Any, last: Any) -> Any:
    """The sum in closed form, term by term. Each term is a multiple of index^k ratio^index."""
    total = sympy.S.Zero
    for term in sympy.Add.make_args(sympy.expand(sympy.together(summand))):
        constant, varying = sympy.factor(term).as_independent(index, as_Add=False)
        if varying.has(_R):
            total += constant * _geometric_sum(varying, index, last)
        else:
            total += constant * sympy.summation(varying, (index, 1, last))
    return total


def _geometric_sum(term: Any, index: Any, last: Any) -> Any:
    """The sum of index^k x^index is (x d/dx)^k applied to that of x^index, for x != 1."""
    x, power = sympy.Dummy("x"), sympy.degree(term.subs(_R, 1), index)
    exponential = sympy.cancel(term / index**power)
    start = exponential.subs(index, 0)
    series = (x - x * x**last) / (1 - x)
    for _ in range(power):
        series = x * series.diff(x)
    return start * series.subs(x, exponential.subs(index, 1) / start)


def _tidy(value: Any, m: Any) -> Any:
    if value.has(sympy.Sum):
        return value
    if m.is_Integer:
        return sympy.expand(value)
    return sympy.factor(sympy.cancel(sympy.expand_power_exp(value)))


def _inverse_coefficients(m: Any, b0: Any, b1: Any) -> tuple[Any, Any]:
    """a0 and a1 with (a0 I + a1 V)(b0 I + b1 V) = I."""
    x, y = sympy.symbols("x y")
    product = (x - 2 * y) * (x + (m - 2) * y)
    a0, a1 = (sympy.factor(top / product).subs({x: b0, y: b1}) for top in (x + (m - 4) * y, -y))
    if m.is_Integer or b0.has(sympy.Sum) or not b0.is_rational_function(m):
        return a0, a1
    return sympy.factor(a0), sympy.factor(a1)


def _merged(spectrum: list[tuple[Any, Any]]) -> tuple[tuple[Any, Any], ...]:
    counts: dict[Any, Any] = {}
    for value, count in spectrum:
        counts[value] = sympy.factor(counts.get(value, 0) + count)
    return tuple((value, count) for value, count in counts.items() if count != 0)


def _determinant(eigenvalues: tuple[tuple[Any, Any], ...]) -> Any:
    """Their product; it is left as powers where its digits would fill pages."""
    factors = [(value, count) for value, count in eigenvalues if value != 1]
    bits = sum(
        int(count) * max(value.p, value.q).bit_length()
        for value, count in factors
        if value.is_Rational and count.is_Integer
    )
    short = bits <= _MOST_DETERMINANT_BITS
    powers = [sympy.Pow(value, count, evaluate=short) for value, count in factors]
    return sympy.Mul(*powers, evaluate=short)
