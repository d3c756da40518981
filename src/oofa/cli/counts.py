"""Printing the table of counts. A lower bound or an estimate never looks like a count."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from oofa.cli.options import TableFormat
from oofa.cli.output import print_json

if TYPE_CHECKING:
    from oofa.catalogue.cell import CellSummary, Estimate


def print_counts(cells: Sequence["CellSummary"], format: TableFormat) -> None:
    from oofa.io.formats import render

    if format == TableFormat.JSON:
        print_json([_record(cell) for cell in cells])
        return
    rows = [(_flat if format == TableFormat.CSV else _readable)(cell) for cell in cells]
    header = [
        name
        for name in (rows[0] if rows else ["runs", "components", "strength", "count"])
        if format == TableFormat.CSV or not rows or any(row[name] != "" for row in rows)
    ]
    print(render(header, [[row[name] for name in header] for row in rows], format), end="")


def _record(cell: "CellSummary") -> dict[str, Any]:
    return {
        "runs": cell.key.runs,
        "components": cell.key.components,
        "strength": cell.key.strength,
        "count": cell.count,
        "complete": cell.complete,
        "labelled": cell.labelled,
        "stored": cell.stored,
        "stored_are_best": cell.stored_are_best,
        "distinct": cell.key.distinct,
        "method": cell.method,
        "estimate": asdict(cell.estimate) if cell.estimate else None,
    }


def _flat(cell: "CellSummary") -> dict[str, Any]:
    record = _record(cell)
    estimate = record.pop("estimate") or {}
    flags = {name: str(value).lower() for name, value in record.items() if isinstance(value, bool)}
    parts = ("classes", "low", "high", "samples", "core_hours")
    return record | flags | {f"estimate_{name}": estimate.get(name) for name in parts}


def _readable(cell: "CellSummary") -> dict[str, Any]:
    bound = "" if cell.complete else "at least "
    return {
        "runs": cell.key.runs,
        "components": cell.key.components,
        "strength": cell.key.strength,
        "repeated runs": "excluded" if cell.key.distinct else "",
        "count": f"{bound}{cell.count:,}",
        "status": "exact" if cell.complete else "incomplete",
        "labelled": f"{bound}{cell.labelled:,}",
        "stored": _stored(cell),
        "estimate (95% interval)": _estimated(cell.estimate) if cell.estimate else "",
    }


def _stored(cell: "CellSummary") -> str:
    if not cell.stored:
        return "none"
    if cell.whole:
        return "all"
    return f"best {cell.stored:,}" if cell.stored_are_best else f"{cell.stored:,} seen"


def _estimated(estimate: "Estimate") -> str:
    return (
        f"about {estimate.classes:.2e} ({estimate.low:.2e} to {estimate.high:.2e}),"
        f" {float(f'{estimate.core_hours:.2g}'):,g} core-hours to count"
    )
