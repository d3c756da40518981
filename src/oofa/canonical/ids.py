"""Identifiers. Papers cite them, so this definition never changes."""

import hashlib

import numpy as np

from oofa.orders import Ints

HASH_DIGITS = 16


def identifier_of_canonical(orders: Ints) -> str:
    """`<runs>x<components>-<hash>` for a design already in canonical form, counted from 0.

    The hash is the start of the SHA-256 of the runs, one byte a step, with components from 1.
    """
    return identifiers_of_canonical(orders[None])[0]


def identifiers_of_canonical(stack: Ints) -> list[str]:
    """The same for each design of a stack (K, N, m)."""
    count, runs, components = stack.shape
    designs = np.ascontiguousarray(stack + 1, np.uint8).reshape(count, runs * components)
    start = f"{runs}x{components}-"
    return [start + hashlib.sha256(each.data).hexdigest()[:HASH_DIGITS] for each in designs]
