"""`mixture.check`, and the classes of lower layers that `oofa.mixture` offers."""

from oofa.assess.mixture_check import MixtureCheck, check
from oofa.experiment.mixture_runs import MixtureRuns

__all__ = ["MixtureCheck", "MixtureRuns", "check"]
