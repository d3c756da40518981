"""Former home of two public names."""

from oofa.mixture.reading import read_mixture
from oofa.report.mixture_design import mixture_sheet

__all__ = ["mixture_sheet", "read_mixture"]
