"""Designs and analysis for order-of-addition experiments.

The names in `__all__`, here and in `oofa.mixture`, are the public interface. Each is imported
on first use, so that `import oofa` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from oofa.analysis.pipeline import analyse
    from oofa.analysis.result import Analysis
    from oofa.assess import Check, Comparison, check, compare
    from oofa.canonical import CanonicalForm, Symmetry, canonical_form, identifier
    from oofa.catalogue import Catalogue
    from oofa.catalogue.audit import Audit, verify
    from oofa.catalogue.cell import CellSummary
    from oofa.census.enumeration import enumerate_arrays
    from oofa.census.merging import merge
    from oofa.construct.build import BuiltDesign, build_design
    from oofa.construct.closed_forms import component_orthogonal_array, peng_fraction
    from oofa.construct.orbits.search import find_orbit_array
    from oofa.construct.request import EarlierRuns
    from oofa.construct.sizes import design_sizes
    from oofa.design import Design
    from oofa.errors import AuditError, InputError, NoSuchDesignError, OofaError
    from oofa.io.blends import mixture_sheet, read_mixture
    from oofa.io.experiment import Experiment, read_design, read_experiment
    from oofa.models.symbolic import Moments, moments
    from oofa.plots.aliasing import plot_alias
    from oofa.plots.mixture import plot_ternary
    from oofa.plots.positions import plot_positions
    from oofa.plots.scatter import plot_scatter
    from oofa.report.analysis import write_report
    from oofa.report.mixture import write_mixture_report
    from oofa.report.sheets import RunSheet, run_sheet

_HOMES = {
    "analysis.pipeline": ("analyse",),
    "analysis.result": ("Analysis",),
    "assess": ("Check", "Comparison", "check", "compare"),
    "canonical": ("CanonicalForm", "Symmetry", "canonical_form", "identifier"),
    "catalogue": ("Catalogue",),
    "catalogue.audit": ("Audit", "verify"),
    "catalogue.cell": ("CellSummary",),
    "census.enumeration": ("enumerate_arrays",),
    "census.merging": ("merge",),
    "construct.build": ("BuiltDesign", "build_design"),
    "construct.closed_forms": ("component_orthogonal_array", "peng_fraction"),
    "construct.orbits.search": ("find_orbit_array",),
    "construct.request": ("EarlierRuns",),
    "construct.sizes": ("design_sizes",),
    "design": ("Design",),
    "errors": ("AuditError", "InputError", "NoSuchDesignError", "OofaError"),
    "io.blends": ("mixture_sheet", "read_mixture"),
    "io.experiment": ("Experiment", "read_design", "read_experiment"),
    "report.sheets": ("RunSheet", "run_sheet"),
    "models.symbolic": ("Moments", "moments"),
    "plots.aliasing": ("plot_alias",),
    "plots.mixture": ("plot_ternary",),
    "plots.positions": ("plot_positions",),
    "plots.scatter": ("plot_scatter",),
    "report.analysis": ("write_report",),
    "report.mixture": ("write_mixture_report",),
}

__all__ = [
    "Analysis", "Audit", "AuditError", "BuiltDesign", "CanonicalForm", "Catalogue", "CellSummary",
    "Check", "Comparison", "Design", "EarlierRuns", "Experiment", "InputError", "Moments",
    "NoSuchDesignError", "OofaError", "RunSheet", "Symmetry", "analyse", "build_design",
    "canonical_form", "check", "compare", "component_orthogonal_array", "design_sizes",
    "enumerate_arrays", "find_orbit_array", "identifier", "merge", "mixture_sheet", "moments",
    "peng_fraction", "plot_alias", "plot_positions", "plot_scatter", "plot_ternary", "read_design",
    "read_experiment", "read_mixture", "run_sheet", "verify", "write_mixture_report",
    "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "mixture":
        return import_module("oofa.mixture")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"oofa.{module}"), name)
    raise AttributeError(f"module 'oofa' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "mixture"]
