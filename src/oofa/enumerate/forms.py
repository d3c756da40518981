"""The canonical form, compiled. `oofa.canonical` holds the general version.

A run is packed in a word, four bits a step. Trial t < N sends run t to the identity order, and
trial N + t sends its reversal there.
"""

import numpy as np

from oofa.enumerate.bits import Orders, Words
from oofa.runtime.jit import inline_kernel, kernel


@kernel
def trial_labels(orders: Orders, trial: int, labels: Words) -> None:
    """Fill `labels` with the number that `trial` gives each component."""
    runs, components = orders.shape
    for step in range(components):
        if trial < runs:
            labels[orders[trial, step]] = step
        else:
            labels[orders[trial - runs, step]] = components - 1 - step


@kernel
def packed_image(orders: Orders, labels: Words, reverse: bool, words: Words) -> None:
    """Fill `words` with the relabelled runs, in their present sequence."""
    runs, components = orders.shape
    words[:] = 0
    for step in range(components):
        shift = 4 * (step if reverse else components - 1 - step)
        for run in range(runs):
            words[run] |= labels[np.uint8(orders[run, step])] << shift


@kernel
def least_image(orders: Orders) -> tuple[Words, Words]:
    """The packed canonical form, and the trials that reach it: one for each automorphism."""
    runs, components = orders.shape
    labels, words = np.empty(components, np.int64), np.empty(runs, np.int64)
    least, trials, found = np.empty(runs, np.int64), np.empty(2 * runs, np.int64), 0
    least[:] = 1 << 62
    for trial in range(2 * runs):
        trial_labels(orders, trial, labels)
        packed_image(orders, labels, trial >= runs, words)
        if _has_earlier_copy(words, trial % runs):
            continue
        sign = _sort_against(words, least)
        if sign < 0:
            words, least, found = least, words, 0
        if sign <= 0:
            trials[found] = trial
            found += 1
    return least, trials[:found]


@inline_kernel
def _has_earlier_copy(words: Words, run: int) -> bool:
    copies = 0
    for other in range(run):
        copies += words[other] == words[run]
    return copies > 0


@kernel
def _sort_against(words: Words, least: Words) -> int:
    """Compare sorted `words` with `least`. A selection sort, which stops once they are greater."""
    sign = 0
    for place in range(len(words)):
        smallest = place
        for other in range(place + 1, len(words)):
            smallest = other if words[other] < words[smallest] else smallest
        words[place], words[smallest] = words[smallest], words[place]
        if sign == 0 and words[place] != least[place]:
            sign = -1 if words[place] < least[place] else 1
        if sign > 0:
            break
    return sign


@kernel
def write_canonical(orders: Orders, form: Orders) -> int:
    """Fill `form` with the canonical form; return the order of the automorphism group."""
    runs, components = orders.shape
    least, trials = least_image(orders)
    for run in range(runs):
        for step in range(components):
            form[run, step] = (least[run] >> (4 * (components - 1 - step))) & 15
    return len(trials)
