"""The columns of each model, for m components. Positions q count from 1 in the formulas."""

from itertools import combinations, permutations

import numpy as np

from oofa.models import products
from oofa.models.columns import CONSTANT, Columns, Term
from oofa.models.taper import Taper
from oofa.orders import Floats


def pwo(m: int) -> Columns:
    """The constant and z_ij, which is +1 if i goes in before j and -1 if after."""
    return products.product_columns(m, [(), *products.order_products(m, 2)])


def tapered(m: int, taper: Taper) -> Columns:
    """The constant and z_ij c_h, where h = |q_i - q_j| (Peng, Mukerjee & Lin 2019)."""
    weights = np.array([0, *taper.weights(m)], dtype=np.float64)
    steps = np.arange(m)
    table = products.sign_table(m) * weights[abs(steps[:, None] - steps)]
    terms = [products.product_term(each) for each in [(), *products.order_products(m, 2)]]
    return Columns.of([table], terms)


def triplets(m: int) -> Columns:
    """PWO with z_ij z_ik and z_ij z_jk for each i < j < k (Mee 2020)."""
    return products.product_columns(m, _triplet_products(m))


def interactions(m: int) -> Columns:
    """Triplets with the products of disjoint pairs: this spans every product of two z."""
    return products.product_columns(m, _triplet_products(m) + products.disjoint_products(m))


def quadruplets(m: int) -> Columns:
    """Every function of the relative order of up to four components (Mee 2020)."""
    return products.product_columns(m, _triplet_products(m) + products.order_products(m, 4))


def _triplet_products(m: int) -> list[products.Product]:
    return [(), *products.order_products(m, 2), *products.order_products(m, 3)]


def component_position(m: int) -> Columns:
    """The constant and indicators [q_c = j] for c, j < m (Yang, Sun & Xu 2021)."""
    terms = [Term(f"{{{c}}} at step {j}", ((j, c, c),)) for c in range(m - 1) for j in range(1, m)]
    return Columns.of([np.diag(row) for row in np.eye(m)[:-1]], [CONSTANT, *terms])


def linear_position(m: int) -> Columns:
    """The constant and P1(q_c) for c < m (Schoen & Mee 2023)."""
    return _position_polynomials(m, ["linear"])


def quadratic_position(m: int) -> Columns:
    """The constant, P1(q_c) and P2(q_c) for c < m. Two positions allow no P2."""
    return _position_polynomials(m, ["linear", "quadratic"][: m - 1])


def _position_polynomials(m: int, degrees: list[str]) -> Columns:
    """P1 and P2 are the orthogonal polynomials on 1..m with mean 0 and mean square 1."""
    centred = np.arange(m) - (m - 1) / 2
    scores = [centred, centred**2 - (m * m - 1) / 12][: len(degrees)]
    terms = [
        Term(f"position of {{{c}}} ({degree})", ((table, c, c),))
        for table, degree in enumerate(degrees, start=1)
        for c in range(m - 1)
    ]
    tables = [np.diag(score / np.sqrt(np.mean(score**2))) for score in scores]
    return Columns.of(tables, [CONSTANT, *terms])


def response_surface(m: int, centred: bool = False) -> Columns:
    """Every p_c, and every p_c p_d but the last (Piepho & Williams 2021).

    p_c = 2 q_c / (m (m + 1)). These sum to 1, so the constant is implicit.
    """
    return Columns.of([np.diag(_shares(m, centred))], _share_products(m, 2))


def special_cubic(m: int, centred: bool = False) -> Columns:
    """The response surface with every p_c p_d p_e but the last."""
    return Columns.of([np.diag(_shares(m, centred))], _share_products(m, 3))


def cubic(m: int, centred: bool = False) -> Columns:
    """The special cubic with p_c p_d (p_c - p_d) for c < d < m: every cubic in the positions."""
    shares = _shares(m, centred)
    skew = np.outer(shares, shares) * np.subtract.outer(shares, shares)
    terms = [
        Term(f"p({{{c}}}) x p({{{d}}}) x (p({{{c}}}) - p({{{d}}}))", ((2, c, d),))
        for c, d in combinations(range(m - 1), 2)
    ]
    return Columns.of([np.diag(shares), skew], _share_products(m, 3) + terms)


def _shares(m: int, centred: bool) -> Floats:
    """p_c at each position. Any linear function of q_c with a non-zero sum spans the same models;
    the centred one, P1(q_c) + 1/sqrt(m), keeps their columns far from collinear."""
    if centred:
        steps = np.arange(1.0, m + 1)
        scores: Floats = (steps - steps.mean()) / steps.std() + m**-0.5
        return scores
    return np.arange(1.0, m + 1) * (2 / (m * (m + 1)))


def _share_products(m: int, degree: int) -> list[Term]:
    """The products of each degree add up to a constant, so above degree 1 the last is dropped."""
    subsets: list[tuple[int, ...]] = [(c,) for c in range(m)]
    for size in range(2, degree + 1):
        subsets += list(combinations(range(m), size))[:-1]
    return [
        Term(" x ".join(f"p({{{c}}})" for c in subset), tuple((1, c, c) for c in subset))
        for subset in subsets
    ]


def neighbour(m: int) -> Columns:
    """Indicators [q_d = q_c + 1] for every c != d; they sum to m - 1 (Piepho & Williams 2021)."""
    terms = [
        Term(f"{{{c}}} just before {{{d}}}", ((1, c, d),)) for c, d in permutations(range(m), 2)
    ]
    return Columns.of([np.eye(m, k=1)], terms)


def undirected_neighbour(m: int) -> Columns:
    """Indicators [|q_c - q_d| = 1] for every c < d; they sum to m - 1."""
    terms = [Term(f"{{{c}}} next to {{{d}}}", ((1, c, d),)) for c, d in combinations(range(m), 2)]
    return Columns.of([np.eye(m, k=1) + np.eye(m, k=-1)], terms)
