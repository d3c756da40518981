"""The table of counts. A lower bound or an estimate never looks like a count."""

from collections.abc import Sequence
from typing import Any

from oofa.catalogue.cell import CellSummary, Estimate, flat_record, stored_part
from oofa.report.tables import Part, Table

_HEADER_OF_NO_CELLS = ["runs", "components", "strength", "count"]


def counts_parts(cells: Sequence[CellSummary]) -> list[Part]:
    return [counts_table(cells)]


def cell_parts(cell: CellSummary) -> list[Part]:
    return [counts_table([cell])]


def counts_table(cells: Sequence[CellSummary]) -> Table:
    """A column that is empty in every row is left out."""
    rows = [_readable(cell) for cell in cells]
    header = [name for name in rows[0] if any(row[name] != "" for row in rows)] if rows else []
    return Table("", header or _HEADER_OF_NO_CELLS, [[row[n] for n in header] for row in rows])


def counts_table_for_programs(cells: Sequence[CellSummary]) -> Table:
    records = [flat_record(cell) for cell in cells]
    rows = [[_lower_if_boolean(value) for value in record.values()] for record in records]
    return Table("", list(records[0]) if records else _HEADER_OF_NO_CELLS, rows)


def _lower_if_boolean(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else value


def _readable(cell: CellSummary) -> dict[str, Any]:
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
        "estimate (rough range)": _estimated(cell.estimate) if cell.estimate else "",
    }


def _stored(cell: CellSummary) -> str:
    if not cell.stored:
        return "none"
    if cell.whole:
        return "all"
    return stored_part(cell)


def _estimated(estimate: Estimate) -> str:
    return (
        f"about {estimate.classes:.2e} ({estimate.low:.2e} to {estimate.high:.2e}),"
        f" {float(f'{estimate.core_hours:.2g}'):,g} core-hours to count"
    )
