"""Data as scripts, which a page can load from a folder as well as from a host.

`assets/data.js` reads what this module writes.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oofa.orders import Floats, Ints

Packed = dict[str, str]
_SIGNIFICANT_BITS = 36


def script(name: str, content: object) -> bytes:
    """A script that hands `content` to the page that asked for `name`."""
    return f"receive({json.dumps(name)},{_json(content)});\n".encode()


def pack_integers(values: Ints) -> Packed:
    """Whole numbers from 0, in the narrowest type that holds them."""
    return _pack_numbers(values.astype(np.min_scalar_type(values.max(initial=0))))


def pack_floats(values: Floats) -> Packed:
    """Numbers to ten digits. The rest are rounding error, which would not compress."""
    fractions, exponents = np.frexp(values.astype(np.float64))
    rounded = np.round(np.ldexp(fractions, _SIGNIFICANT_BITS))
    return _pack_numbers(np.ldexp(rounded, exponents - _SIGNIFICANT_BITS))


def pack_orders(orders: Ints) -> Packed:
    """Designs (K, N, m), laid out by step, run and design, so that like entries adjoin.

    Each entry is the component's place among those not yet added, which compresses best.
    """
    steps = np.ascontiguousarray(orders.T)
    return pack_integers(
        np.array([(steps[step:] < steps[step]).sum(axis=0) for step in range(len(steps))])
    )


def pack_json(content: object) -> Packed:
    return _packed("json", zlib.compress(_json(content).encode()))


def _pack_numbers(values: NDArray[Any]) -> Packed:
    """Every lowest byte comes first, then every second lowest, and so on."""
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    planes = little.view(np.uint8).reshape(-1, values.itemsize).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return _packed(values.dtype.name, compressor.compress(planes.tobytes()) + compressor.flush())


def _packed(kind: str, deflated: bytes) -> Packed:
    return {"type": kind, "deflated": base64.b64encode(deflated).decode()}


def _json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))
