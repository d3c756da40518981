"""How kernels are compiled. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first call, cache on disk and release the GIL while running.

    numba checks only the file a kernel is defined in: after editing a kernel that another file
    calls, delete the `*.nbi` and `*.nbc` files in `__pycache__`.
    """
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A kernel that is merged into its callers, for small steps of a hot loop."""
    return _compile(function, forceinline=True)
