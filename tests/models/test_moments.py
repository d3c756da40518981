"""The exact theory of Peng, Mukerjee & Lin (2019) against sums over all orders."""

import re
from functools import cache
from itertools import combinations, permutations
from math import comb, factorial

import numpy as np
import pytest
import sympy
from sympy import Rational

from oofa.errors import InputError
from oofa.models.pwo_theory import integer_moments, overlap_matrix
from oofa.models.symbolic import moments

c = sympy.Function("c")
TAPERS = {
    None: lambda h, m: 1,
    "1/h": lambda h, m: Rational(1, h),
    "0.5": lambda h, m: Rational(1, 2) ** (h - 1),
    "0": lambda h, m: int(h == 1),
    "m-h": lambda h, m: Rational(m - h, m - 1),
}


def summed(m, weight):
    """M0 from its definition: count the orders that give each two signed distances."""
    steps = np.array(list(permutations(range(m))))
    gaps = np.array([steps[:, j] - steps[:, i] for i, j in combinations(range(m), 2)])
    value = {gap: sympy.sign(gap) * weight(abs(gap), m) for gap in range(1 - m, m) if gap}

    def entry(a, b):
        kinds, counts = np.unique((gaps[a] + m) * 2 * m + gaps[b] + m, return_counts=True)
        terms = zip(*np.divmod(kinds, 2 * m), counts.tolist(), strict=True)
        return sum(n * value[x - m] * value[y - m] for x, y, n in terms) / factorial(m)

    return sympy.diag(1, sympy.Matrix(len(gaps), len(gaps), entry))


@cache
def formulas(taper):
    return moments(taper=taper)


def at(formula, **values):
    known = {s: values[s.name] for s in formula.free_symbols if s.name in values}
    return formula.subs(known).replace(sympy.Sum, written_out).doit()


def written_out(term, *limits):
    if not limits:
        return term
    index, first, last = limits[-1]
    terms = (sympy.Tuple(term, *limits[:-1]).subs(index, i) for i in range(first, last + 1))
    return sum(written_out(*each) for each in terms)


@pytest.mark.parametrize("taper", TAPERS)
@pytest.mark.parametrize("m", range(2, 8))
def test_everything_matches_the_sum_over_all_orders(m, taper):
    result, matrix = moments(m, taper=taper), summed(m, TAPERS[taper])
    assert result.matrix() == matrix
    assert result.inverse() * matrix == sympy.eye(matrix.rows)
    assert result.inverse().trace() == result.trace_of_inverse
    assert result.determinant.doit() == matrix.to_DM().det() / sympy.S.One
    listed = sorted(float(value) for value, count in result.eigenvalues for _ in range(count))
    assert listed == pytest.approx(np.linalg.eigvalsh(np.array(matrix, dtype=float)))


@pytest.mark.parametrize("m", [3, 4, 5])
def test_wholly_symbolic_weights_match_the_sum_over_all_orders(m):
    assert moments(m, taper="c").matrix() == summed(m, lambda h, m: c(h)).expand()


@pytest.mark.parametrize("taper", [*TAPERS, "r", "c"])
def test_formulas_in_m_agree_with_each_m(taper):
    general = formulas(taper)
    for m in (3, 4, 9):
        particular = moments(m, taper=taper)
        for name in ("b0", "b1", "a0", "a1", "determinant", "trace_of_inverse"):
            one, other = (
                at(getattr(each, name), m=m, r=Rational(2, 7)).replace(c, lambda h: 1 / h**2)
                for each in (general, particular)
            )
            assert one == other, name


def test_plain_formulas():
    result = formulas(None)
    m = result.components
    assert sympy.simplify(result.trace_of_inverse - 1 - 3 * m * (m - 1) ** 2 / (2 * (m + 1))) == 0
    for size in (3, 10, 40):
        assert at(result.determinant, m=size) == Rational(
            (size + 1) ** (size - 1), 3 ** comb(size, 2)
        )


def test_the_harmonic_taper_makes_the_columns_orthogonal():
    assert formulas("1/h").b1 == 0


@pytest.mark.parametrize(
    ("m", "taper", "b0", "b1"),
    [
        (4, "1/h", "65/108", "0"),
        (5, "1/h", "145/288", "0"),
        (4, "0.5", "19/32", "-1/48"),
        (5, "0.5", "313/640", "-13/480"),
    ],
)
def test_reference_coefficients(oofa, m, taper, b0, b1):
    result = oofa("moments", "--components", m, "--taper", taper, "--format", "json").json
    assert (result["b0"], result["b1"]) == (b0, b1)


@pytest.mark.parametrize("m", range(2, 10))
def test_the_identity_of_v_and_the_verifiers_target(m):
    v = overlap_matrix(m)
    assert (v @ v == 2 * (m - 2) * np.eye(len(v)) + (m - 4) * v).all()
    scale, target = integer_moments(m)
    assert sympy.Matrix(target) == scale * moments(m).matrix()


def test_the_command(oofa):
    result = oofa("moments", "--components", 4, "--format", "json").json
    spectrum = [(each["value"], each["multiplicity"]) for each in result["eigenvalues"]]
    assert spectrum == [("1", 1), ("5/3", 3), ("1/3", 3)]
    assert result["matrix"][1] == ["0", "1", "1/3", "1/3", "-1/3", "-1/3", "0"]
    assert "125/729" in oofa("moments", "--components", 4).out
    assert "(m + 1)/3, multiplicity m - 1" in oofa("moments").out
    assert "b0 - 2*b1" in oofa("moments", "--components", 4, "--taper", "c").out
    assert "multiplicity 4851" in oofa("moments", "--components", 100, "--taper", "0.9").out


def test_latex_holds_the_matrix_and_its_eigenvalues(oofa):
    exact = moments(4, taper="1/h")
    text = oofa("moments", "-m", 4, "--taper", "1/h", "--format", "latex").out
    assert (text, exact._repr_html_()) == (exact._repr_latex_(), None)
    scale, body = re.search(
        r"frac\{1\}\{(\d+)\} \\left.*?\n(.*)\n\\end\{array", text, re.S
    ).groups()
    matrix = sympy.Matrix([row.split("&") for row in body.split(r"\\")]) / int(scale)
    assert matrix == exact.matrix() and "c_h &= 1/h" in text
    for value, count in matrix.eigenvals().items():
        assert rf"{sympy.latex(value)}, \quad \text{{multiplicity }} {count}" in text
    assert r"\left(\frac{1}{3}\right)^{4851}" in moments(100).to_latex()
    assert r"\frac{m + 1}{3}, \quad \text{multiplicity } m - 1" in moments().to_latex()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--components 1", "from 2 to 100"),
        ("--components 101", "from 2 to 100"),
        ("--components four", "whole number"),
        ("--components 4 --taper 2", "between 0 and 1"),
        ("--components 4 --taper 1,0.5", "need 3"),
        ("--taper 1,0.5", "only 3 components"),
        ("--components 90 --taper c", "at most 30"),
        ("--components 100 --taper 0.123456789", "fewer digits"),
    ],
)
def test_bad_requests_are_refused(oofa, arguments, message):
    outcome = oofa("moments", *arguments.split())
    assert outcome.status == 2
    assert message in outcome.said


def test_a_formula_has_no_matrix():
    with pytest.raises(InputError, match="number of components"):
        formulas(None).matrix()
