"""How kernels are compiled. Importing this module loads numba.

Each decorator is used bare, or with options for `numba.njit`: `@kernel(_nrt=False)`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn, TypeVar, overload

import numba
from numba.core.registry import CPUDispatcher

from oofa.runtime.kernel_cache import attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Decorator:
    def __init__(self, finish: Callable[[CPUDispatcher], None], **options: Any) -> None:
        self._finish = finish
        self._options = {"nogil": True, "error_model": "numpy", **options}

    @overload
    def __call__(self, function: Function, /) -> Function: ...

    @overload
    def __call__(self, /, **options: Any) -> Callable[[Function], Function]: ...

    def __call__(self, function: Any = None, /, **options: Any) -> Any:
        if function is None:
            return partial(self, **options)
        compiled = numba.njit(**self._options | options)(function)
        if isinstance(compiled, CPUDispatcher):  # It is not, under NUMBA_DISABLE_JIT.
            self._finish(compiled)
        return compiled


class _InnerDispatcher(CPUDispatcher):
    """Without a Python wrapper, a call from Python would crash the interpreter."""

    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(f"{self!r} is a step: only a kernel can call it.")


def _hide_from_python(dispatcher: CPUDispatcher) -> None:
    dispatcher.__class__ = _InnerDispatcher


# Compiled on first call and cached on disk. It releases the GIL while it runs.
kernel = _Decorator(attach_cache, no_cfunc_wrapper=True)

# A kernel that is merged into its callers, for small parts of a hot loop.
inline_kernel = _Decorator(attach_cache, no_cfunc_wrapper=True, forceinline=True)

# A function that only kernels call. It compiles faster, and is cached as part of its callers.
step = _Decorator(_hide_from_python, no_cfunc_wrapper=True, no_cpython_wrapper=True)
