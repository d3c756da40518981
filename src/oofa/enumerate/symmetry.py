"""How the automorphisms of a parent act on its extensions."""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import Orders, Words
from oofa.enumerate.forms import least_image, packed_image, trial_labels
from oofa.runtime.jit import inline_kernel, kernel


class Automorphisms(NamedTuple):
    """The automorphisms of a parent, without the identity.

    Under automorphism g, the mask of component c comes from that of `sources[g, c]`: byte b with
    value v contributes `tables[g, b, v]`, and a reversal then flips the runs `flips[g]`.
    """

    sources: Words
    tables: Words
    flips: Words


@kernel
def automorphisms(parent: Orders) -> Automorphisms:
    """`parent` must be in canonical form, so that its least trials are its automorphisms."""
    runs, components = parent.shape
    least, trials = least_image(parent)
    others = len(trials) - 1
    sources = np.empty((others, components), np.int64)
    tables = np.zeros((others, (runs + 7) // 8, 256), np.int64)
    flips = np.zeros(others, np.int64)
    labels, words = np.empty(components, np.int64), np.empty(runs, np.int64)
    for index in range(others):
        reverse = trials[index + 1] >= runs
        trial_labels(parent, trials[index + 1], labels)
        packed_image(parent, labels, reverse, words)
        for component in range(components):
            sources[index, labels[component]] = component
        _fill_tables(words, least, reverse, tables[index])
        flips[index] = (1 << runs) - 1 if reverse else 0
    return Automorphisms(sources, tables, flips)


@kernel
def _fill_tables(images: Words, runs: Words, reverse: bool, tables: Words) -> None:
    """Send each run to the place of its image. Reversal turns a group of equal runs around,
    which keeps the places of the new component ascending."""
    taken = 0
    for count in range(len(runs)):
        run = len(runs) - 1 - count if reverse else count
        place = 0
        while runs[place] != images[run] or (taken >> place) & 1:
            place += 1
        taken |= 1 << place
        for value in range(256):
            tables[run >> 3, value] |= ((value >> (run & 7)) & 1) << place


@inline_kernel
def stabiliser_if_least(group: Automorphisms, batch: Words, row: int) -> int:
    """How many automorphisms fix extension `row`; 0 if it is not the least of its orbit."""
    fixing, index = 1, 0
    while fixing and index < len(group.flips):
        difference, component = 0, 0
        while difference == 0 and component < batch.shape[1]:
            image = _moved(group.tables, index, batch[row, group.sources[index, component]])
            difference = (image ^ group.flips[index]) - batch[row, component]
            component += 1
        fixing = 0 if difference < 0 else fixing + (difference == 0)
        index += 1
    return fixing


@inline_kernel
def _moved(tables: Words, index: int, mask: int) -> int:
    image = 0
    for byte in range(tables.shape[1]):
        image |= tables[index, byte, (mask >> (8 * byte)) & 255]
    return image
