"""What `verify` found."""

from oofa.catalogue.audit import CellAudit
from oofa.census.verification import Audit, SearchAudit
from oofa.report.tables import Part, Verbatim
from oofa.vocabulary import counted


def audit_parts(audit: Audit) -> list[Part]:
    lines = [f"{cell.key}: {_failure(cell) or _cell_verdict(cell)}" for cell in audit.cells]
    lines += [f"Search {s.name}: {_failure(s) or _search_verdict(s)}" for s in audit.searches]
    parts: list[Part] = [Verbatim("\n".join(lines))] if lines else []
    if audit.recount and audit.untallied:
        names = ", ".join(key.name for key in audit.untallied)
        parts.append(
            f"The file holds no tallies of units for {names}, so those cells cannot be recounted."
            " Release 0.1 did not record any."
        )
    return [*parts, _conclusion(audit)]


def _failure(part: CellAudit | SearchAudit) -> str:
    return "\n  ".join(["FAILED", *part.faults]) if part.faults else ""


def _cell_verdict(cell: CellAudit) -> str:
    scope = "the whole cell" if cell.whole else "the count itself cannot be recounted from them"
    return f"ok, {cell.stored:,} stored ({scope})"


def _search_verdict(search: SearchAudit) -> str:
    verdict = f"ok, {search.done:,} of {counted(search.units, 'unit')} done"
    if search.tallied < search.done:
        verdict += f", {search.done - search.tallied:,} of them without tallies"
    if search.recounted:
        verdict += f"; {len(search.recounted):,} recounted, with the same tallies"
    return verdict


def _conclusion(audit: Audit) -> str:
    if not audit.passed:
        return "FAILED."
    if audit.recount and not any(search.recounted for search in audit.searches):
        return "Passed, but no unit was recounted: the file holds no tallies."
    return "Passed."
