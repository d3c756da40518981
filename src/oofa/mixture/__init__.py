"""Mixture experiments in which the order of addition matters too (Rios & Lin 2021)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from oofa.mixture.designs import MixtureDesign, build_design
    from oofa.mixture.fitting import MixtureAnalysis, analyse
    from oofa.mixture.optimum import Optimum, Recipe, optimise
    from oofa.mixture.runs import MixtureRuns

__all__ = [
    "MixtureAnalysis", "MixtureDesign", "MixtureRuns", "Optimum", "Recipe", "analyse",
    "build_design", "optimise",
]  # fmt: skip

_MODULES = {
    "MixtureAnalysis": "fitting", "MixtureDesign": "designs", "MixtureRuns": "runs",
    "Optimum": "optimum", "Recipe": "optimum", "analyse": "fitting", "build_design": "designs",
    "optimise": "optimum",
}  # fmt: skip


def __getattr__(name: str) -> Any:
    """Load a module when it is first used, so that an analysis does not wait for the search."""
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
