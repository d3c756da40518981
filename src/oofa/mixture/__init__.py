"""Mixture experiments in which the order of addition matters too (Rios & Lin 2021).

The public names are listed in `__init__.pyi`. Each is imported on first use, so that an analysis
does not wait for the search.
"""

import lazy_loader

BLEND_KINDS = ("centroid", "lattice", "vertices")
MAX_OPTIMISED = 9  # components

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
