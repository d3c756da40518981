"""The runs of a mixture, from any form of them."""

from collections.abc import Iterable
from typing import Any

from oofa.experiment import as_experiment
from oofa.experiment.mixture_runs import MixtureRuns


def as_runs(runs: Any, roles: Iterable[object] = (), rules: Iterable[str] = ()) -> MixtureRuns:
    """`roles` are options such as the response. Columns that they name hold no shares or steps."""
    if isinstance(runs, MixtureRuns):
        return runs
    listed = [
        each for role in roles for each in (role if isinstance(role, list | tuple) else [role])
    ]
    exclude = [each for each in listed if isinstance(each, str)]
    return MixtureRuns._of(as_experiment(runs, mixture=True, exclude=exclude, rules=rules))
