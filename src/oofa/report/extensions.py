"""The arrays that extend a design, in words and as a table."""

import json

from oofa.census.extending import ExtendedDesigns
from oofa.criteria.registry import USUAL_CRITERIA
from oofa.io.formats import plain_value, render
from oofa.report.query import criterion_text
from oofa.report.tables import Part, Table
from oofa.vocabulary import counted

SHOWN = 10
_COLUMNS = ("rank", "id", *USUAL_CRITERIA)


def extension_parts(found: ExtendedDesigns) -> list[Part]:
    return [extension_summary(found, SHOWN), Table("", _COLUMNS, _cells(found, SHOWN), words=[1])]


def extension_summary(found: ExtendedDesigns, top: int | None) -> str:
    if not found:
        return f"This array extends to none of {found._key}. That is proven."
    classes = counted(len(found), "class", "classes")
    shown = f" The table has the best {top:,}." if top and top < len(found) else ""
    return f"This array extends to exactly {classes} of {found._key}.{shown}"


def extensions_as(format: str, found: ExtendedDesigns, top: int | None) -> str:
    """JSON and CSV have every criterion, and JSON has the orders too."""
    rows = found._rows[:top]
    if format == "json":
        records = [
            row | {"count": len(found), "names": design.names, "orders": design.orders}
            for row, design in zip(rows, found, strict=False)
        ]
        return json.dumps(plain_value(records), allow_nan=False) + "\n"
    if not rows:
        return ""
    if format == "csv":
        return render(list(rows[0]), [list(row.values()) for row in rows], format)
    return render(_COLUMNS, _cells(found, top), format)


def _cells(found: ExtendedDesigns, top: int | None) -> list[list[str]]:
    return [[criterion_text(row[name]) for name in _COLUMNS] for row in found._rows[:top]]
