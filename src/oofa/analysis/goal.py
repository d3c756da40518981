"""What the experimenter wants of the response: the most, the least, or a target."""

import math
from dataclasses import dataclass
from typing import Literal

from oofa.errors import InputError
from oofa.orders import Floats


@dataclass(frozen=True)
class Goal:
    kind: Literal["maximise", "minimise", "target"] = "maximise"
    target: float | None = None

    @classmethod
    def of(cls, *, minimise: bool = False, target: float | None = None) -> "Goal":
        """The goal that the options `--minimise` and `--target` describe."""
        if target is None:
            return cls("minimise" if minimise else "maximise")
        if minimise:
            raise InputError("Choose one goal: --minimise or --target.")
        if not math.isfinite(target):
            raise InputError(f"The target must be a finite number, not {target}.")
        return cls("target", float(target))

    def loss(self, predictions: Floats) -> Floats:
        """Less is better, whatever the goal."""
        if self.target is not None:
            return abs(predictions - self.target)
        return predictions if self.kind == "minimise" else -predictions

    def describe(self, response: str) -> str:
        """Words that follow "to".

        >>> Goal.of(target=2.5).describe("gloss")
        'bring gloss closest to 2.5'
        """
        if self.target is None:
            return f"{self.kind} {response}"
        return f"bring {response} closest to {self.target:.10g}"
