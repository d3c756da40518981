"""`Model`, and the table of models by name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from oofa.errors import InputError, unknown_name
from oofa.models import definitions, pwo_theory
from oofa.models.columns import Columns
from oofa.models.full_moments import full_means, full_moments
from oofa.models.taper import HARMONIC, PLAIN, Taper, parse_taper
from oofa.orders import Floats, Ints
from oofa.validation import text_list


class _Definition(NamedTuple):
    columns: Callable[..., Columns]
    parameters: Callable[[int], int]  # a formula, so that a model too large is never built
    has_constant: bool = True


def _pwo_size(m: int) -> int:
    return 1 + comb(m, 2)


def _triplets_size(m: int) -> int:
    return _pwo_size(m) + 2 * comb(m, 3)


def _surface_size(m: int) -> int:
    return m + comb(m, 2) - 1


def _special_size(m: int) -> int:
    return _surface_size(m) + max(comb(m, 3) - 1, 0)


_MAIN = {
    "pwo": _Definition(definitions.pwo, _pwo_size),
    "tapered": _Definition(definitions.tapered, _pwo_size),
    "triplets": _Definition(definitions.triplets, _triplets_size),
    "interactions": _Definition(
        definitions.interactions, lambda m: _triplets_size(m) + 3 * comb(m, 4)
    ),
    "component-position": _Definition(definitions.component_position, lambda m: 1 + (m - 1) ** 2),
    "linear-position": _Definition(definitions.linear_position, lambda m: m),
    "quadratic-position": _Definition(
        definitions.quadratic_position, lambda m: 2 * m - 1 if m > 2 else 2
    ),
    "response-surface": _Definition(definitions.response_surface, _surface_size, False),
    "special-cubic": _Definition(definitions.special_cubic, _special_size, False),
    "cubic": _Definition(definitions.cubic, lambda m: _special_size(m) + comb(m - 1, 2), False),
    "neighbour": _Definition(definitions.neighbour, lambda m: m * (m - 1), False),
}
_DEFINITIONS = _MAIN | {  # variants are used only when asked for by name
    "quadruplets": _Definition(
        definitions.quadruplets, lambda m: _triplets_size(m) + 9 * comb(m, 4)
    ),
    "undirected-neighbour": _Definition(
        definitions.undirected_neighbour, lambda m: comb(m, 2), False
    ),
}
_SURFACES = ("response-surface", "special-cubic", "cubic")
MODEL_NAMES = tuple(_MAIN)
LISTED = "terms"  # the name of a model made of terms that a user lists


@dataclass(frozen=True)
class Model:
    """A linear model for the response to an order, for any number m of components.

    Its columns are independent on the full design. Get one from `get_model`.

    >>> model = get_model("tapered", "1/h")
    >>> model.matrix(np.array([[1, 2, 0]])).tolist()  # the positions of the order 3, 1, 2
    [[1.0, 1.0, -1.0, -0.5]]
    >>> model.terms(["resin", "pigment", "solvent"])[:2]
    ['constant', 'resin before pigment']
    """

    name: str
    taper: Taper | None = None
    is_centred: bool = False
    listed: Columns | None = None

    @property
    def has_constant(self) -> bool:
        """Whether column 0 is the constant. If not, a sum of columns is constant: add none."""
        return self.listed is not None or _DEFINITIONS[self.name].has_constant

    @property
    def title(self) -> str:
        """The name, with the taper if there is one."""
        return self.name if self.taper is None else f"{self.name} {self.taper}"

    def centred(self) -> "Model":
        """The same model, in columns that are safe for determinants and inverses.

        The published columns of the three response surfaces are nearly collinear, so p_c gives
        way to P1(q_c) + 1/sqrt(m). Fits and D-efficiency do not change; other models stay as is.
        """
        return replace(self, is_centred=self.name in _SURFACES)

    def parameters(self, components: int) -> int:
        """p, the number of columns."""
        if self.listed is not None:
            return len(self.listed)
        return _DEFINITIONS[self.name].parameters(components)

    def columns(self, components: int) -> Columns:
        """The declarative form, which `matrix` evaluates and a compiled kernel can too."""
        return _columns(self, components) if self.listed is None else self.listed

    def matrix(self, positions: Ints) -> Floats:
        """X (..., N, p) from positions (..., N, m) counted from 0. A tied pair has z = 0."""
        return self.columns(np.shape(positions)[-1]).matrix(positions)

    def terms(self, names: Sequence[str]) -> list[str]:
        """What each column means, in the words of the components' names."""
        return self.columns(len(names)).terms(names)

    def moments(self, components: int) -> Floats:
        """M0 (p, p), read-only: X'X/N of the full design, found without listing its orders."""
        return _moments(self, components)

    def means(self, components: int) -> Floats:
        """The mean of each column on the full design."""
        return full_means(self.columns(components))


@lru_cache(maxsize=64)
def _columns(model: Model, components: int) -> Columns:
    build = _DEFINITIONS[model.name].columns
    if model.is_centred:
        return build(components, centred=True)
    return build(components) if model.taper is None else build(components, model.taper)


@lru_cache(maxsize=16)
def _moments(model: Model, components: int) -> Floats:
    moments: Floats
    if model.name in ("pwo", "tapered"):
        b0, b1 = pwo_theory.rational_coefficients(components, model.taper or PLAIN)
        moments = pwo_theory.moment_matrix(components, 1.0, float(b0), float(b1))
    else:
        moments = full_moments(model.columns(components))
    moments.flags.writeable = False
    return moments


def get_model(name: str, taper: str | None = None) -> Model:
    """The model of that name. Only "tapered" takes a taper, and its default is 1/h."""
    return get_models([_known_name(name)], taper)[0]


def model_names(model: str | Sequence[str] | None) -> list[str]:
    """The names in a `model` option, each once: a list, or text with commas, or "all".

    >>> model_names("PWO, tapered"), model_names(["pwo,neighbor", "pwo"]), model_names(None)
    (['pwo', 'tapered'], ['pwo', 'neighbour'], [])
    """
    names: list[str] = []
    for text in text_list("A model", model):
        for name in text.split(","):
            names += MODEL_NAMES if name.strip().lower() == "all" else [_known_name(name)]
    return list(dict.fromkeys(names))


def get_models(names: str | Sequence[str], taper: str | None = None) -> list[Model]:
    """The models of those names, each once; `taper` goes to the tapered one among them."""
    known = model_names(names)
    weights = HARMONIC if taper is None else parse_taper(taper)
    if taper is not None and "tapered" not in known:
        raise InputError(
            f"A taper belongs to the model 'tapered', not to {', '.join(known)}."
            " Choose that model, or give no taper."
        )
    return [Model(name, weights if name == "tapered" else None) for name in known]


def _known_name(name: str) -> str:
    spelt = str(name).strip().lower().replace("_", "-").replace("neighbor", "neighbour")
    if spelt not in _DEFINITIONS:
        raise unknown_name("model", str(name), _DEFINITIONS)
    return spelt
