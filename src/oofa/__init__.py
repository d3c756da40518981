"""Designs and analysis for order-of-addition experiments.

The names in `__all__`, here and in `oofa.mixture`, are the public interface. They are listed in
`__init__.pyi`, and each is imported on first use, so that `import oofa` is quick.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "mixture"]
