"""The one description of an experiment, the one way to obtain it, and its run sheet."""

from oofa.experiment.description import Experiment
from oofa.experiment.factors import Factor
from oofa.experiment.forms import AnyDesign
from oofa.experiment.obtaining import as_design, as_experiment, as_runs

__all__ = ["AnyDesign", "Experiment", "Factor", "as_design", "as_experiment", "as_runs"]
