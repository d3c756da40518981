"""Identifiers. Papers cite them, so this definition never changes."""

import hashlib

import numpy as np

from oofa.orders import Ints

HASH_DIGITS = 16


def identifier_of_canonical(orders: Ints) -> str:
    """`<runs>x<components>-<hash>` for a design already in canonical form, counted from 0.

    The hash is the start of the SHA-256 of the runs, one byte a step, with components from 1.
    """
    runs, components = orders.shape
    digest = hashlib.sha256((orders + 1).astype(np.uint8).tobytes()).hexdigest()
    return f"{runs}x{components}-{digest[:HASH_DIGITS]}"
