"""Printing the table of counts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from oofa.cli.options import TableFormat
from oofa.cli.output import print_json

if TYPE_CHECKING:
    from oofa.catalogue.cell import CellSummary


def print_counts(cells: Sequence["CellSummary"], format: TableFormat) -> None:
    from oofa.catalogue.cell import cell_record
    from oofa.io.formats import render
    from oofa.report.counts import counts_table, counts_table_for_programs

    if format == TableFormat.JSON:
        print_json([cell_record(cell) for cell in cells])
        return
    table = (counts_table_for_programs if format == TableFormat.CSV else counts_table)(cells)
    print(render(table.header, table.rows, format), end="")
