"""The quadratic forms of `rank_one` for the robust criterion, from matrices the size of the runs.

Fifteen components have 2,145 features, so C is too large to keep. Let X hold the runs' features, Z
their nuisance columns and V their error variances v. Let D be the prior covariance of the features'
effects, T = DLD, G = XTX', and Q the inverse of the kriging matrix [[XDX' + V, Z], [Z', 0]].

A trial run y has the vector k, which is XDy followed by its own nuisance columns, and g = XTy. With
the kriging weights w = Qk and r = g - Gw, its forms against run i of the design are

    d(y, y) = y'Dy - w'k            d(x, y) = v_i w_i
    b(y, y) = y'Ty - w'(g + r)      b(x, y) = v_i (Qr)_i

By symmetry y'Dy and y'Ty are the same for every order. Both k and g are linear in y, so they take
the places of Cy and CLCy in the `image` of a draft. A step then costs about 2 N^2 multiplications.
"""

from oofa.construct.exchange.objective import Kriging
from oofa.construct.exchange.rank_one import inline_step
from oofa.orders import Floats
from oofa.runtime.jit import step


@inline_step
def _add(target: Floats, source: Floats, times: float) -> None:
    if times:
        for i in range(len(target)):
            target[i] += times * source[i]


@step(_nrt=False)
def quadratic_forms(
    kriging: Kriging, run: int, images: Floats, squares: Floats, crosses: Floats, draft: int
) -> None:
    """From a draft's image, fill its square and cross. `scratch` is left holding w and r."""
    image, square, cross = images[draft, 0], squares[draft, 0], crosses[draft, 0]
    inverse, weights, rest = kriging.inverse, kriging.scratch[0], kriging.scratch[1]
    for i in range(len(inverse)):
        weights[i], rest[i] = 0.0, image[1, i]
    for i in range(len(inverse)):
        _add(weights, inverse[i], image[0, i])
    for i in range(len(kriging.variances)):
        _add(rest, kriging.spread[i], -weights[i])
    dyy, byy, bxy = kriging.own_squares[0], kriging.own_squares[1], 0.0
    for i in range(len(inverse)):
        dyy -= weights[i] * image[0, i]
        byy -= weights[i] * (image[1, i] + rest[i])
        bxy += inverse[run, i] * rest[i]
    square[0], square[1] = dyy, byy
    cross[0], cross[1] = kriging.variances[run] * weights[run], kriging.variances[run] * bxy


@inline_step
def replace_run(kriging: Kriging, run: int, variance: float, image: Floats, dyy: float) -> None:
    """Update Q, G and V: the trial last given to `quadratic_forms` takes the place of `run`.

    Bordering Q with the trial adds ww'/s, where s = v + d(y, y). Deleting the old run then takes
    away qq'/q_i, for its column q. The trial's row and column move into the place left free.
    """
    inverse, weights, column = kriging.inverse, kriging.scratch[0], kriging.scratch[1]
    total = variance + dyy
    for i in range(len(inverse)):
        column[i] = inverse[run, i] + weights[run] * weights[i] / total
        inverse[run, i] = inverse[i, run] = 0.0
        kriging.spread[run, i] = kriging.spread[i, run] = image[1, i]
    pivot = column[run]
    column[run], weights[run] = -weights[run] / total, -1.0
    for i in range(len(inverse)):
        _add(inverse[i], weights, weights[i] / total)
        _add(inverse[i], column, -column[i] / pivot)
    kriging.spread[run, run], kriging.variances[run] = kriging.own_squares[1], variance


@inline_step
def replace_loadings(
    kriging: Kriging, loadings: Floats, run: int, old: Floats, new: Floats
) -> None:
    """Update that run's column of DX' and of TX', which `loadings` holds, for its `new` row."""
    projected = kriging.projected[run]
    for j in range(len(projected)):
        _add(projected, kriging.loss[j], new[j] - old[j])
    for j in range(len(projected)):
        loadings[0, j, run], loadings[1, j, run] = new[j] * kriging.prior[j], projected[j]
