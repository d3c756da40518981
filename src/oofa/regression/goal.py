"""What the experimenter wants of the response: the most, the least, or a target."""

import math
from dataclasses import dataclass
from typing import Literal

from oofa.errors import InputError
from oofa.orders import Floats
from oofa.vocabulary import option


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

    def loss(self, predictions: Floats) -> Floats:
        """Less is better, whatever the goal."""
        if self.target is not None:
            return abs(predictions - self.target)
        return predictions if self.kind == "minimise" else -predictions
