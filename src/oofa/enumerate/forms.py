"""The canonical form, compiled. `oofa.canonical` holds the general version.

A run is packed in a word, four bits a step. Trial t < N sends run t to the identity order, and
trial N + t sends its reversal there.
"""

import numpy as np

from oofa.enumerate.bits import Orders, Words, inline_step
from oofa.enumerate.scratch import padded
from oofa.enumerate.simd import LANES, Address, address, load, spread, store
from oofa.orders import Bools, Ints, invert
from oofa.runtime.jit import kernel

MOST_COMPONENTS = 15


def least_images(orders: Ints) -> tuple[Orders, Bools]:
    """The canonical form of each array, and the trials that reach it: one an automorphism."""
    stack = np.require(orders, np.int8, ["C", "W"])
    count, runs, components = stack.shape
    forms, trials = np.empty_like(stack), np.zeros((count, 2 * runs), np.bool_)
    _write_forms(stack, forms, trials, np.zeros((components + 2, padded(runs)), np.int64))
    return forms, trials


def trial_labels(orders: Ints, arrays: Ints, trials: Ints) -> Ints:
    """For each trial of an array of the stack, the number that it gives each component."""
    runs, components = orders.shape[1:]
    positions = invert(orders[arrays, trials % runs])
    return np.where(trials[:, None] < runs, positions, components - 1 - positions)


@kernel(_nrt=False)
def _write_forms(orders: Orders, forms: Orders, trials: Bools, work: Words) -> None:
    count, runs, components = orders.shape
    stride = work.shape[1]
    words, least, shifts = address(work), address(work) + stride, address(work) + 2 * stride
    for array in range(count):
        own, best = address(orders) + array * runs * components, 0
        least[0] = 1 << 62
        for trial in range(2 * runs):
            if trial == 0 or trial == runs:
                _fill_shifts(own, runs, components, trial >= runs, shifts, stride)
            run = trial - runs if trial >= runs else trial
            _pack_image(
                own + run * components, components, trial >= runs, shifts, stride, runs, words
            )
            sign = 1 if _has_earlier_copy(words, run) else _sort_against(words, least, runs)
            if sign < 0:
                words, least, best = least, words, trial
            trials[array, trial] = sign <= 0
        for trial in range(best):
            trials[array, trial] = False
        _unpack(least, runs, components, address(forms) + array * runs * components)


@inline_step
def _fill_shifts(
    orders: Address, runs: int, components: int, reverse: bool, shifts: Address, stride: int
) -> None:
    """For each component and run, the place of its label in the run's word."""
    for run in range(runs):
        for step in range(components):
            shift = 4 * (step if reverse else components - 1 - step)
            shifts[orders[run * components + step] * stride + run] = shift


@inline_step
def _pack_image(
    order: Address, components: int, reverse: bool,
    shifts: Address, stride: int, runs: int, words: Address,
) -> None:  # fmt: skip
    """Fill `words` with the runs, relabelled so that `order` becomes the identity."""
    for start in range(0, runs, LANES):
        packed = spread(0, LANES)
        for step in range(components):
            label = components - 1 - step if reverse else step
            packed |= label << load(shifts + order[step] * stride + start, LANES)
        store(words + start, packed)


@inline_step
def _has_earlier_copy(words: Address, run: int) -> bool:
    copies = 0
    for other in range(run):
        copies += words[other] == words[run]
    return copies > 0


@inline_step
def _sort_against(words: Address, least: Address, runs: int) -> int:
    """Compare sorted `words` with `least`. A selection sort, which stops once they are greater."""
    sign = place = 0
    while sign <= 0 and place < runs:
        smallest, word = place, words[place]
        for other in range(place + 1, runs):
            smallest = other if words[other] < word else smallest
            word = min(word, words[other])
        words[smallest], words[place] = words[place], word
        if sign == 0 and word != least[place]:
            sign = -1 if word < least[place] else 1
        place += 1
    return sign


@inline_step
def _unpack(words: Address, runs: int, components: int, form: Address) -> None:
    for run in range(runs):
        for step in range(components):
            form[run * components + step] = (words[run] >> (4 * (components - 1 - step))) & 15
