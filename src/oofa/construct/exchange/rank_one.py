"""The algebra of exchanging one run, shared by every search (Fedorov 1972).

With C = (X'X)^-1 and d(x, y) = x'Cy, putting y in place of x multiplies det X'X by

    r = (1 - d(x, x)) (1 + d(y, y)) + d(x, y)^2.

With b(x, y) = x'CLCy, it lowers tr(L C) by

    ((1 - d(x, x)) b(y, y) + 2 d(x, y) b(x, y) - (1 + d(y, y)) b(x, x)) / r.
"""

from oofa.construct.exchange.objective import Information
from oofa.orders import Floats
from oofa.runtime.jit import step

LEAST_RATIO = 1e-4  # An exchange that would come this near to a singular design is never made.
# A part of a kernel's inner loop. It allocates nothing, so it need not count references.
inline_step = step(forceinline=True, _nrt=False)


@inline_step
def determinant_ratio(dxx: float, dxy: float, dyy: float) -> float:
    return (1 - dxx) * (1 + dyy) + dxy * dxy


@inline_step
def trace_change(dxx: float, dxy: float, dyy: float, bxx: float, bxy: float, byy: float) -> float:
    fall = (1 - dxx) * byy + 2 * dxy * bxy - (1 + dyy) * bxx
    return -fall / determinant_ratio(dxx, dxy, dyy)


@step(_nrt=False)
def project(information: Information, row: Floats, image: Floats, square: Floats) -> None:
    """For a run's `row` (K, P), fill `image` (K, layers, P) with Fx and `square` with x'Fx."""
    forms, sizes = information.forms, information.sizes
    for model in range(forms.shape[0]):
        for layer in range(forms.shape[1]):
            for i in range(sizes[model]):
                image[model, layer, i] = 0.0
            for j in range(sizes[model]):
                entry = row[model, j]
                for i in range(sizes[model]):
                    image[model, layer, i] += entry * forms[model, layer, j, i]
            total = 0.0
            for i in range(sizes[model]):
                total += row[model, i] * image[model, layer, i]
            square[model, layer] = total


@step(_nrt=False)
def add_run(
    information: Information, row: Floats, count: float, image: Floats, square: Floats
) -> None:
    """Sherman and Morrison's update for `count` more copies of a run, or fewer if it is negative.

    `image` and `square` are left as `project` gives them before the update.
    """
    project(information, row, image, square)
    forms = information.forms
    for model, size in enumerate(information.sizes):
        gain = count / (1 + count * square[model, 0])
        for j in range(size):
            step = gain * image[model, 0, j]
            for i in range(size):
                forms[model, 0, j, i] -= step * image[model, 0, i]
            if forms.shape[1] > 1:
                mixed = gain * (image[model, 1, j] - step * square[model, 1])
                for i in range(size):
                    forms[model, 1, j, i] -= mixed * image[model, 0, i] + step * image[model, 1, i]
