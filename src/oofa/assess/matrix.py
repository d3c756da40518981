"""`model_matrix`: a model's columns on a design, for use in other software."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from oofa.errors import InputError
from oofa.experiment import AnyDesign, as_design
from oofa.models.terms import listed_model, one_model
from oofa.runtime.files import StrPath

if TYPE_CHECKING:
    import pandas as pd

_MOST_ENTRIES = 100_000_000
_MOST_COLUMNS = 1_000_000


def model_matrix(
    design: AnyDesign,
    *,
    model: str | Sequence[str] | None = None,
    taper: str | None = None,
    terms: str | Sequence[str] = (),
    catalogue: StrPath | None = None,
) -> "pd.DataFrame":
    """The model matrix X of a design, in the published coding of the model.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        The runs.
    model : str, optional
        The name of one model. By default "pwo", or "tapered" if a taper is given.
    taper : str, optional
        The taper of the model "tapered". By default, 1/h.
    terms : str or list of str, optional
        Only the constant and these terms, such as "pairs, a<b*a<c".
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    pandas.DataFrame
        A row for each run, and a column for each term. The response surfaces and the neighbour
        models span the constant without a column for it, so add none.

    Examples
    --------
    >>> from oofa import Design
    >>> matrix = model_matrix(Design.from_orders([[3, 1, 2]], ["oil", "salt", "egg"]))
    >>> matrix.loc[0].to_dict()
    {'constant': 1.0, 'oil before salt': 1.0, 'oil before egg': -1.0, 'salt before egg': -1.0}
    """
    import pandas as pd

    design = as_design(design, catalogue=catalogue)
    chosen = listed_model(terms, design.names, model, taper) if terms else one_model(model, taper)
    size = chosen.parameters(design.components)
    if size > _MOST_COLUMNS or size * design.runs > _MOST_ENTRIES:
        raise InputError(
            f"The model '{chosen.name}' has {size:,} columns here, and the design {design.runs:,}"
            f" runs. A matrix may have {_MOST_COLUMNS:,} columns and {_MOST_ENTRIES:,} entries."
        )
    return pd.DataFrame(chosen.matrix(design.positions - 1), columns=chosen.terms(design.names))
