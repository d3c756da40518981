"""Warnings that suit any regression."""

from collections.abc import Callable

from oofa.regression.diagnostics import Extrapolation


def extrapolation_warning(found: Extrapolation, response: str, show: Callable[[float], str]) -> str:
    """`show` writes a figure in the units of the response."""
    side = "above" if found.prediction > found.limit else "below"
    if found.kind == "bound":
        return (
            f"The prediction {show(found.prediction)} is {side} {found.limit:g}, which no response"
            f" passes. If {response} cannot pass it, the model does not suit: trust the ranking"
            " more than the figure."
        )
    return (
        f"The prediction {show(found.prediction)} is far {side} every response (the nearest is"
        f" {show(found.limit)}). It is an extrapolation: confirm it with new runs."
    )
