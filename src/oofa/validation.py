"""The checks that many functions make of their arguments: a seed, a level, a count or a list."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from oofa.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

# How R, Python, pandas and Excel write a value that is not there. Case matters: "Na" is sodium.
_NO_VALUE = frozenset(["", "NA", "nan", "NaN", "<NA>", "NaT", "#N/A"])


def spelt_out(options: type, defaults: Mapping[str, object]) -> Callable[[Function], Function]:
    """A decorator for a function whose `**keywords` are the keys of the TypedDict `options`.

    Its signature then shows each, for `help` and notebooks, and any other keyword is refused.
    """
    kind = inspect.Parameter.KEYWORD_ONLY
    keywords = [
        inspect.Parameter(name, kind, default=defaults.get(name), annotation=annotation)
        for name, annotation in options.__annotations__.items()
    ]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        signature = signature.replace(parameters=[*own, *keywords])

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            signature.bind(*arguments, **given)
            return function(*arguments, **given)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def whole_number(
    what: str, value: object, least: int | None = None, most: int | None = None
) -> int:
    """`value` as an int, if it is a whole number within the bounds. `what` starts the refusal.

    >>> whole_number("The number of runs", 12, least=1)
    12
    >>> whole_number("The number of runs", 1.5, least=1)
    Traceback (most recent call last):
    oofa.errors.InputError: The number of runs is a whole number, at least 1; not 1.5.
    """
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = int(value)
        if (least is None or value >= least) and (most is None or value <= most):
            return value
    limits = (("at least", least), ("at most", most))
    bounds = " and ".join(f"{words} {bound:,}" for words, bound in limits if bound is not None)
    wanted = f"a whole number, {bounds};" if bounds else "a whole number,"
    raise InputError(f"{what} is {wanted} not {_shown(value)}.")


def check_seed(seed: object) -> int:
    """The seed as an int."""
    return whole_number("The seed", seed, least=0)


def check_alpha(alpha: object) -> None:
    """Refuse a level of significance that no test or interval can have."""
    if not (isinstance(alpha, Real) and 1e-9 <= float(alpha) <= 0.5):
        raise InputError(
            f"Alpha lies between 1e-9 and 0.5, such as 0.05 for 95%, not {_shown(alpha)}."
        )


def check_time_limit(seconds: object) -> None:
    """None is no limit."""
    if seconds is not None and not (isinstance(seconds, Real) and float(seconds) >= 0):
        raise InputError(f"The time limit is 0 seconds or more, not {_shown(seconds)}.")


def text_list(what: str, given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The texts of an argument that takes one or several. `what` names one in the refusal.

    >>> [text_list("A rule", given) for given in ("a<b", ["a<b", "c last"], None)]
    [('a<b',), ('a<b', 'c last'), ()]
    """
    if given is None:
        return ()
    items = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{what} is a text, not {_shown(item)}.")
    return items


def is_missing_label(value: object) -> bool:
    """Whether a block or a factor's level is absent. Words such as "none" and "-" are labels.

    A number or a step can be missing in more ways, which `oofa.io.cells.is_missing` knows.

    >>> [is_missing_label(value) for value in (None, float("nan"), " ", "NA", "none", "-", 0)]
    [True, True, True, True, False, False, False]
    """
    return value is None or str(value).strip() in _NO_VALUE


def _shown(value: object) -> str:
    """Without NumPy's types, which print as calls."""
    return f"'{value}'" if isinstance(value, str) else str(value)
