"""`mixture.check`, and the classes of lower layers that `oofa.mixture` offers."""

from collections.abc import Hashable, Iterable, Sequence

from oofa.assess.mixture_check import MixtureCheck, check_mixture
from oofa.experiment import AnyDesign, as_experiment
from oofa.experiment.mixture_runs import MixtureRuns

__all__ = ["MixtureCheck", "MixtureRuns", "check"]


def check(
    design: AnyDesign,
    *,
    model: str | Sequence[str] | None = None,
    block: str | Iterable[Hashable] | None = None,
    rules: str | Sequence[str] | None = (),
) -> MixtureCheck:
    """Name a mixture design, and score it against the full design.

    Parameters
    ----------
    design : MixtureRuns, MixtureDesign, sheet, frame or path
        The runs.
    model : str or sequence of str, optional
        The models to score; by default, the usual ones.
    block : str or iterable, optional
        The heading of the blocks, or each run's block. The scores then allow for them.
    rules : sequence of str
        The full design has only the orders that these allow. By default, those that the design
        records.

    Returns
    -------
    MixtureCheck

    Examples
    --------
    >>> from oofa.mixture import build_design
    >>> result = check(build_design(4, arrays=True))
    >>> result.kind, result.runs, result.full_runs, round(result.efficiency, 3)
    ('centroid', 52, 64, 1.063)
    """
    return check_mixture(as_experiment(design, mixture=True, block=block, rules=rules), model)
