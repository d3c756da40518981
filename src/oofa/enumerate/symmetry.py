"""How the automorphisms of a parent act on its extensions."""

import numpy as np

from oofa.enumerate.bits import Orders, Words, inline_step
from oofa.enumerate.forms import least_images, trial_labels
from oofa.enumerate.parents import Parents
from oofa.enumerate.scratch import SLACK
from oofa.enumerate.simd import (
    LANES,
    Address,
    Lanes,
    address,
    keep_loops_plain,
    load,
    spread,
    where_zero,
    zero_bits,
)
from oofa.orders import invert
from oofa.runtime.jit import kernel


def stabilisers(parents: Parents, owners: Words, extensions: Words) -> Words:
    """How many automorphisms of its parent fix each extension; 0 unless it is least in its orbit.

    The extensions are columns, and their `owners` ascend.
    """
    fixing = np.ones(len(owners) + SLACK, np.int64)
    chosen = np.flatnonzero(parents.automorphisms > 1)
    if len(chosen):
        arrays, sources, places, flips = _automorphisms(parents.orders[chosen])
        starts, stops = (
            np.searchsorted(owners, chosen[arrays], side) for side in ("left", "right")
        )
        rows = np.hstack([extensions, np.zeros((len(extensions), SLACK), np.int64)])
        _compare_images(np.ascontiguousarray(rows), starts, stops, sources, places, flips, fixing)
    return fixing[: len(owners)]


def _automorphisms(forms: Orders) -> tuple[Words, Words, Words, Words]:
    """The automorphisms of canonical `forms`, without the identities.

    Automorphism g belongs to array `arrays[g]`. Under it, the mask of component c comes from that
    of `sources[g, c]`, run r moves to `places[g, r]`, and a reversal flips the runs `flips[g]`.
    """
    _, runs, components = forms.shape
    arrays, trials = np.nonzero(least_images(forms)[1][:, 1:])
    labels, reverse = trial_labels(forms, arrays, trials + 1), trials + 1 >= runs
    images = np.take_along_axis(labels[:, None], forms[arrays], axis=2)
    images[reverse] = images[reverse, :, ::-1]
    words = images @ components ** np.arange(components - 1, -1, -1)
    # Reversal turns a group of equal runs around, which keeps the new component's places ascending.
    within = np.where(reverse[:, None], -1, 1) * np.arange(runs)
    places = invert(np.lexsort((within, words)))
    flips = np.where(reverse, (1 << runs) - 1, 0)
    return arrays, np.ascontiguousarray(invert(labels)), np.ascontiguousarray(places), flips


@kernel(_nrt=False)
def _compare_images(
    rows: Words, starts: Words, stops: Words,
    sources: Words, places: Words, flips: Words, fixing: Words,
) -> None:  # fmt: skip
    """Count in `fixing` each image that equals its extension, and zero it at one that is less."""
    keep_loops_plain()
    (components, stride), runs = rows.shape, places.shape[1]
    for symmetry in range(len(flips)):
        moves = address(places) + symmetry * runs
        for start in range(starts[symmetry], stops[symmetry], LANES):
            masks, difference = address(rows) + start, spread(0, LANES)
            for component in range(components):
                source = load(masks + sources[symmetry, component] * stride, LANES)
                image = _moved(source, moves, runs) ^ flips[symmetry]
                own = load(masks + component * stride, LANES)
                difference = where_zero(difference, image - own, difference)
                if not zero_bits(difference):
                    break
            equal, greater = zero_bits(difference), zero_bits(difference >> 63)
            for lane in range(min(LANES, stops[symmetry] - start)):
                count = fixing[start + lane]
                count += (equal >> lane) & (count != 0)
                fixing[start + lane] = count * ((greater >> lane) & 1)


@inline_step
def _moved(masks: Lanes, places: Address, runs: int) -> Lanes:
    image = spread(0, LANES)
    for run in range(runs):
        image = where_zero(masks & (1 << run), image, image | (1 << places[run]))
    return image
