"""The exact moments of the full design, in words, in LaTeX and as JSON."""

from dataclasses import replace
from math import lcm
from typing import Any

from sympy import Rational, latex, symbols

from oofa.models.symbolic import Moments, eigenanalysis
from oofa.orders import pairs
from oofa.report.tables import Part, Table, Verbatim

_SCALARS = {
    "b0": ("b0", "b_0"),
    "b1": ("b1", "b_1"),
    "a0": ("a0", "a_0"),
    "a1": ("a1", "a_1"),
    "determinant": ("det M0", r"\det M_0"),
    "trace_of_inverse": ("tr M0^-1", r"\operatorname{tr} M_0^{-1}"),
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
    brief = eigenanalysis(result.components, result.taper, *symbols("b0 b1"))
    return replace(brief, b0=result.b0, b1=result.b1)


def moments_parts(result: Moments) -> list[Part]:
    model = "plain PWO" if result.taper == "1" else f"PWO with the taper {result.taper}"
    size = result.components if result.components.is_Integer else "m >= 3"
    brief = _briefly(result)
    lines = [
        f"Full design of {size} components, {model}",
        "M0 = blockdiag(1, b0 I + b1 V) and M0^-1 = blockdiag(1, a0 I + a1 V),",
        "where V^2 = 2(m-2) I + (m-4) V",
        "",
        *(f"{word:<9} {_with_decimal(getattr(brief, key))}" for key, (word, _) in _SCALARS.items()),
        "",
        "Eigenvalues",
        *(f"  {_with_decimal(value)}, multiplicity {count}" for value, count in brief.eigenvalues),
    ]
    parts: list[Part] = [Verbatim("\n".join(lines))]
    if _is_at_most(result, _MOST_COMPONENTS_IN_TEXT) and result.b0.is_number:
        parts.append(_matrix_table(result))
    return parts


def moments_latex(result: Moments) -> str:
    """One display, which LaTeX, MathJax and KaTeX all set."""
    brief = _briefly(result)
    size = f"= {result.components}" if result.components.is_Integer else r"\geq 3"
    values = {key: latex(getattr(brief, key)) for key in _SCALARS if key != "determinant"}
    # The determinant is left as powers, since its digits can fill pages.
    powers = [rf"\left({latex(v)}\right)^{{{latex(n)}}}" for v, n in brief.eigenvalues if v != 1]
    values["determinant"] = " ".join(powers) or "1"
    lines = [
        *([] if result.taper == "1" else [f"c_h &= {result.taper.replace('(h-1)', '{h-1}')}"]),
        r"M_0 &= \operatorname{blockdiag}(1,\ b_0 I + b_1 V)",
        r"M_0^{-1} &= \operatorname{blockdiag}(1,\ a_0 I + a_1 V)",
        rf"V^2 &= 2(m-2) I + (m-4) V, \quad m {size}",
        *(f"{sign} &= {values[key]}" for key, (_, sign) in _SCALARS.items()),
        *(
            rf"\lambda_{place} &= {latex(value)}, \quad \text{{multiplicity }} {latex(count)}"
            for place, (value, count) in enumerate(brief.eigenvalues, start=1)
        ),
    ]
    if _is_at_most(result, _MOST_COMPONENTS_IN_TEXT) and result.b0.is_number:
        scale = lcm(result.b0.q, result.b1.q)
        rows = (result.matrix() * scale).tolist()
        body = " \\\\\n".join(" & ".join(map(str, row)) for row in rows)
        # An array, since amsmath's matrices have at most ten columns.
        matrix = f"\\left(\\begin{{array}}{{{'r' * len(rows)}}}\n{body}\n\\end{{array}}\\right)"
        lines.append(f"M_0 &= {latex(Rational(1, scale)) if scale > 1 else ''} {matrix}")
    return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}\n"


def _matrix_table(result: Moments) -> Table:
    first, second = pairs(int(result.components))
    labels = ["1", *(f"z{i + 1}{j + 1}" for i, j in zip(first, second, strict=True))]
    rows = [[label, *row] for label, row in zip(labels, _cells(result.matrix()), strict=True)]
    return Table("", ["M0", *labels], rows)
