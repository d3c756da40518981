"""The scale on which a response is analysed, and what is wanted of it: most, least or a target."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from oofa.errors import InputError, unknown_name
from oofa.orders import Bools, Floats
from oofa.vocabulary import option

TransformName = Literal["log", "sqrt", "logit"]


@dataclass(frozen=True)
class Goal:
    kind: Literal["maximise", "minimise", "target"] = "maximise"
    target: float | None = None

    @classmethod
    def of(cls, *, minimise: bool = False, target: float | None = None) -> "Goal":
        """The goal that the options `minimise` and `target` describe."""
        if target is None:
            return cls("minimise" if minimise else "maximise")
        if minimise:
            raise InputError(f"Choose one goal: {option('minimise')} or {option('target')}.")
        if not math.isfinite(target):
            raise InputError(f"The target must be a finite number, not {target}.")
        return cls("target", float(target))

    def best_between(self, low: Floats, high: Floats) -> Floats:
        """The best prediction in each range from `low` to `high`."""
        if self.target is not None:
            return np.asarray(np.clip(self.target, low, high))
        return low if self.kind == "minimise" else high

    def loss(self, predictions: Floats) -> Floats:
        """Less is better, whatever the goal."""
        if self.target is not None:
            return abs(predictions - self.target)
        return predictions if self.kind == "minimise" else -predictions


@dataclass(frozen=True)
class Transform:
    """With no `name`, nothing changes. A logit is of the response over `whole`, 1 or 100.

    >>> Transform("logit", 100).back(0.0).item()
    50.0
    """

    name: str | None = None
    whole: float = 1.0

    @classmethod
    def of(cls, name: str | None, response: Floats, place: Callable[[int], str]) -> "Transform":
        """The named transform, if it suits every response. `place` says where one comes from."""
        if name is not None and name not in get_args(TransformName):
            raise unknown_name("transform", str(name), get_args(TransformName))
        is_percent = name == "logit" and np.median(response) > 1
        transform = cls(name, 100.0 if is_percent else 1.0)
        unfit = np.flatnonzero(~transform._accepts(response))
        if len(unfit):
            raise transform._refusal(f"{place(unfit[0])} has {response[unfit[0]]:g}")
        return transform

    def _accepts(self, values: Floats) -> Bools:
        return np.isfinite(self.forward(values))

    def _refusal(self, fault: str) -> InputError:
        needs = {"log": "above 0", "sqrt": "of 0 or more"}
        need = needs.get(str(self.name), f"between 0 and {self.whole:g}, and at neither end")
        return InputError(f"The {self.name} transform needs values {need}, but {fault}.")

    def check_target(self, target: float | None) -> None:
        if target is not None and not self._accepts(np.array(target)):
            raise self._refusal(f"the target is {target:g}")

    def forward(self, values: ArrayLike) -> Floats:
        numbers = np.asarray(values, dtype=np.float64)
        if self.name is None:
            return numbers
        function = {"log": np.log, "sqrt": np.sqrt, "logit": special.logit}[self.name]
        with np.errstate(all="ignore"):
            return np.asarray(function(numbers / self.whole))

    def back(self, values: ArrayLike) -> Floats:
        """A mean on the transformed scale becomes a median on the response's own."""
        numbers = np.asarray(values, dtype=np.float64)
        if self.name == "log":
            return np.exp(np.minimum(numbers, 700))
        if self.name == "sqrt":
            return np.maximum(numbers, 0) ** 2
        return numbers if self.name is None else np.asarray(self.whole * special.expit(numbers))

    def width(self, centres: ArrayLike, halves: ArrayLike) -> Floats:
        """Half the distance, on the response's own scale, across `centres` +- `halves`."""
        if self.name is None:
            return np.asarray(halves, dtype=np.float64)
        return (self.back(np.add(centres, halves)) - self.back(np.subtract(centres, halves))) / 2
