"""How kernels are compiled. Importing this module loads numba.

Each decorator is used bare, or with options for `numba.njit`: `@kernel(_nrt=False)`. The
options that numba keeps private only save time, so any that it no longer has are left out.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn, TypeVar, overload

import numba
from numba.extending import is_jitted

from oofa.runtime.kernel_cache import attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_PRIVATE_OPTIONS = {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper"}


def _withdrawn_options() -> set[str]:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return _PRIVATE_OPTIONS
    return _PRIVATE_OPTIONS - set(dir(CPUTargetOptions))


class _Decorator:
    def __init__(self, finish: Callable[[Any], None], **options: Any) -> None:
        self._finish = finish
        self._options = {"nogil": True, "error_model": "numpy", **options}

    @overload
    def __call__(self, function: Function, /) -> Function: ...

    @overload
    def __call__(self, /, **options: Any) -> Callable[[Function], Function]: ...

    def __call__(self, function: Any = None, /, **options: Any) -> Any:
        if function is None:
            return partial(self, **options)
        options = self._options | options
        for name in _withdrawn_options():
            options.pop(name, None)
        compiled = numba.njit(**options)(function)
        if is_jitted(compiled):  # It is not, under NUMBA_DISABLE_JIT.
            self._finish(compiled)
        return compiled


def _refuse_call(dispatcher: Any, *_: Any, **__: Any) -> NoReturn:
    raise TypeError(f"{dispatcher!r} is a step: only a kernel can call it.")


def _hide_from_python(dispatcher: Any) -> None:
    """Without a Python wrapper, a call from Python would crash the interpreter."""
    with suppress(TypeError):
        dispatcher.__class__ = type("Step", (type(dispatcher),), {"__call__": _refuse_call})


# Compiled on first call and cached on disk. It releases the GIL while it runs.
kernel = _Decorator(attach_cache, no_cfunc_wrapper=True)

# A kernel that is merged into its callers, for small parts of a hot loop.
inline_kernel = _Decorator(attach_cache, no_cfunc_wrapper=True, forceinline=True)

# A function that only kernels call. It compiles faster, and is cached as part of its callers.
step = _Decorator(_hide_from_python, no_cfunc_wrapper=True, no_cpython_wrapper=True)
