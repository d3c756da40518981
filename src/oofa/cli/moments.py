"""`oofa moments`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli.options import AsReport, ReportFormat
from oofa.cli.output import print_json
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.models.symbolic import Moments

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


def command(
    components: Annotated[
        str,
        typer.Option(
            "--components", "-m", metavar="M", help="Number of components, or m for formulas."
        ),
    ] = "m",
    taper: Annotated[
        str | None,
        typer.Option(
            "--taper",
            help="1/h, a ratio for r^(h-1), a list c1,c2,..., or the letter r or c for formulas.",
        ),
    ] = None,
    output_format: AsReport = ReportFormat.TEXT,
) -> None:
    """Exact PWO moments of the full design: eigenvalues, determinant and inverse."""
    from oofa.models.symbolic import moments

    result = moments(_count(components), taper=taper)
    if output_format is ReportFormat.JSON:
        print_json(_as_json(result))
    else:
        print("\n".join(_as_text(result)))


def _count(text: str) -> int | None:
    if text.strip().lower() == "m":
        return None
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--components is a whole number or the letter m, not '{text}'.") from None


def _is_at_most(result: "Moments", components: int) -> bool:
    return bool(result.components.is_Integer and result.components <= components)


def _whole_or_text(value: Any) -> int | str:
    return int(value) if value.is_Integer else str(value)


def _as_json(result: "Moments") -> dict[str, Any]:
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


def _briefly(result: "Moments") -> "Moments":
    """Where b0 and b1 are long formulas, the rest is given in terms of them."""
    from sympy import symbols

    from oofa.models.symbolic import eigenanalysis

    if result.b0.is_number or result.b1 == 0 or len(f"{result.b0}{result.b1}") <= _LONG_FORMULA:
        return result
    return eigenanalysis(result.components, result.taper, *symbols("b0 b1"))


def _as_text(result: "Moments") -> list[str]:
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
    if _is_at_most(result, _MOST_COMPONENTS_IN_TEXT) and result.b0.is_number:
        lines += ["", *_matrix_lines(result)]
    return lines


def _matrix_lines(result: "Moments") -> list[str]:
    from oofa.orders import pairs

    labels = [
        "1",
        *(f"z{i + 1}{j + 1}" for i, j in zip(*pairs(int(result.components)), strict=True)),
    ]
    rows = [["M0", *labels]]
    rows += [[label, *row] for label, row in zip(labels, _cells(result.matrix()), strict=True)]
    width = max(len(cell) for row in rows for cell in row[1:])
    return [f"{row[0]:<3} " + " ".join(cell.rjust(width) for cell in row[1:]) for row in rows]
