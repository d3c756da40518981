"""The exact moments of the full design, in words and as JSON."""

from typing import Any

from sympy import symbols

from oofa.models.symbolic import Moments, eigenanalysis
from oofa.orders import pairs
from oofa.report.tables import Part, Table, Verbatim

_SCALARS = {
    "b0": "b0",
    "b1": "b1",
    "a0": "a0",
    "a1": "a1",
    "determinant": "det M0",
    "trace_of_inverse": "tr M0^-1",
}
_LONG_FORMULA = 40
_MOST_COMPONENTS_IN_TEXT = 6
_MOST_COMPONENTS_IN_JSON = 20


def _is_at_most(result: Moments, components: int) -> bool:
    return bool(result.components.is_Integer and result.components <= components)


def _whole_or_text(value: Any) -> int | str:
    return int(value) if value.is_Integer else str(value)


def moments_document(result: Moments) -> dict[str, Any]:
    written = _is_at_most(result, _MOST_COMPONENTS_IN_JSON) and result.b0.is_number
    matrices = {"matrix": result.matrix, "inverse": result.inverse}
    return {
        "components": _whole_or_text(result.components),
        "taper": result.taper,
        **{key: str(getattr(result, key)) for key in _SCALARS},
        "eigenvalues": [
            {
                "value": str(value),
                "decimal": float(value) if value.is_number else None,
                "multiplicity": _whole_or_text(count),
            }
            for value, count in result.eigenvalues
        ],
        **{key: _cells(matrix()) if written else None for key, matrix in matrices.items()},
    }


def _cells(matrix: Any) -> list[list[str]]:
    return [[str(entry) for entry in row] for row in matrix.tolist()]


def _with_decimal(value: Any) -> str:
    return (
        f"{value} = {value.evalf(6)!s}" if value.is_number and not value.is_Integer else str(value)
    )


def _briefly(result: Moments) -> Moments:
    """Where b0 and b1 are long formulas, the rest is given in terms of them."""
    if result.b0.is_number or result.b1 == 0 or len(f"{result.b0}{result.b1}") <= _LONG_FORMULA:
        return result
    return eigenanalysis(result.components, result.taper, *symbols("b0 b1"))


def moments_parts(result: Moments) -> list[Part]:
    model = "plain PWO" if result.taper == "1" else f"PWO with the taper {result.taper}"
    brief = _briefly(result)
    values = {key: getattr(brief, key) for key in _SCALARS}
    values |= {"b0": result.b0, "b1": result.b1}
    size = result.components if result.components.is_Integer else "m >= 3"
    lines = [
        f"Full design of {size} components, {model}",
        "M0 = blockdiag(1, b0 I + b1 V) and M0^-1 = blockdiag(1, a0 I + a1 V),",
        "where V^2 = 2(m-2) I + (m-4) V",
        "",
        *(f"{label:<9} {_with_decimal(values[key])}" for key, label in _SCALARS.items()),
        "",
        "Eigenvalues",
        *(f"  {_with_decimal(value)}, multiplicity {count}" for value, count in brief.eigenvalues),
    ]
    parts: list[Part] = [Verbatim("\n".join(lines))]
    if _is_at_most(result, _MOST_COMPONENTS_IN_TEXT) and result.b0.is_number:
        parts.append(_matrix_table(result))
    return parts


def _matrix_table(result: Moments) -> Table:
    first, second = pairs(int(result.components))
    labels = ["1", *(f"z{i + 1}{j + 1}" for i, j in zip(first, second, strict=True))]
    rows = [[label, *row] for label, row in zip(labels, _cells(result.matrix()), strict=True)]
    return Table("", ["M0", *labels], rows)
