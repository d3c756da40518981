"""`Catalogue`: the stored arrays, as data frames, designs and graphs.

Each method imports what it needs, so that a command which only looks up an array starts quickly.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING

from oofa.catalogue.cell import Cell, CellKey, CellSummary
from oofa.catalogue.coverage import caveat, cell_facts
from oofa.catalogue.lookup import find
from oofa.catalogue.store import CatalogueFile
from oofa.design import Design
from oofa.errors import NoSuchDesignError
from oofa.runtime.files import StrPath

if TYPE_CHECKING:
    import networkx
    import pandas

    from oofa.catalogue.profile import Profile

_TABLE_COLUMNS = (
    "runs", "components", "strength", "distinct", "count", "complete", "labelled", "stored",
    "stored_are_best", "whole", "method",
)  # fmt: skip


class RememberingFile(CatalogueFile):
    """Reads each cell once, until the file changes."""

    def __init__(self, path: StrPath | None = None) -> None:
        super().__init__(path)
        self._stamp: tuple[int, ...] = ()
        self._summaries: list[CellSummary] | None = None
        self._cells: dict[CellKey, Cell] = {}

    def summaries(self) -> list[CellSummary]:
        self._forget_if_changed()
        if self._summaries is None:
            self._summaries = super().summaries()
        return list(self._summaries)

    def read(self, key: CellKey) -> Cell:
        self._forget_if_changed()
        if key not in self._cells:
            self._cells[key] = super().read(key)
        return self._cells[key]

    def _forget_if_changed(self) -> None:
        stamp: tuple[int, ...] = ()
        with suppress(OSError):  # The next read says what is wrong.
            status = self.path.stat()
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
        if stamp != self._stamp:
            self._stamp, self._summaries, self._cells = stamp, None, {}


class Catalogue:
    """The arrays in a catalogue file; by default the bundled one.

    >>> catalogue = Catalogue()
    >>> best = catalogue.query(runs=12, components=4, top=1)
    >>> best["alias"].tolist(), catalogue.design(best["id"][0])
    ([12.96], <Design: 12 runs of 4 components>)
    """

    def __init__(self, path: StrPath | None = None) -> None:
        self._file = RememberingFile(path)
        self._file.summaries()

    def __repr__(self) -> str:
        cells = self._file.summaries()
        stored = sum(cell.stored for cell in cells)
        return f"<Catalogue {self._file.path.name}: {stored:,} arrays in {len(cells)} cells>"

    def design(self, id: str) -> Design:
        """The array with this identifier, in canonical form. A unique start of it is enough."""
        return find(self._file, id)[0].design

    def show(self, id: str) -> "Profile":
        """One array in full: criteria and their ranks, symmetries, projections and extensions."""
        from oofa.catalogue.profile import profile

        return profile(self._file, id)

    def table(self) -> "pandas.DataFrame":
        """One row a cell. `count` and `labelled` are lower bounds unless `complete`.

        `whole` says that every array of the cell is stored. A cell that was sampled has the
        `estimate_` columns, which are never counts.
        """
        import pandas

        rows = []
        for cell in self._file.summaries():
            estimate = asdict(cell.estimate) if cell.estimate else {}
            row = cell_facts(cell) | {"labelled": cell.labelled, "method": cell.method}
            rows.append(row | {f"estimate_{name}": value for name, value in estimate.items()})
        names = dict.fromkeys([*_TABLE_COLUMNS, *(name for row in rows for name in row)])
        return pandas.DataFrame(rows, columns=list(names))

    def query(
        self,
        runs: int,
        components: int,
        *,
        strength: int = 2,
        distinct: bool = False,
        where: str | Sequence[str] = (),
        estimates: str | Sequence[str] = (),
        taper: str | None = None,
        pareto: str | Sequence[str] = (),
        sort: str | Sequence[str] = (),
        top: int | None = None,
    ) -> "pandas.DataFrame":
        """The arrays of one cell, a row each, with identifier, default rank and criteria.

        It keeps those that pass the filters in `where`, can estimate the models in `estimates`
        and, with `distinct`, repeat no run; then the Pareto front of the criteria in `pareto`.
        `sort` puts better values first, unless a key ends with ":asc" or ":desc".

        An answer that is empty, or drawn from part of a cell, gives a `UserWarning` that says so.
        `attrs["note"]` holds the same words, and `attrs["status"]` is "exists", "impossible",
        "proven not to exist" or "unknown".
        """
        import pandas

        from oofa.catalogue.query import EmptyAnswerError, parse_query, run_query

        key = CellKey(runs, components, strength, distinct)
        request = parse_query(
            key, where=where, estimates=estimates, taper=taper, sort=sort, pareto=pareto, top=top
        )
        try:
            answer = run_query(self._file, request)
        except EmptyAnswerError as empty:
            frame = pandas.DataFrame(columns=["id", *request.columns, "partial"])
            frame.attrs.update(status=empty.existence.status.value, note=str(empty), matched=0)
        else:
            frame = pandas.DataFrame(answer.columns())
            frame.attrs.update(status="exists", note=caveat(answer.cell), matched=answer.matched)
            frame.attrs["cell"] = cell_facts(answer.cell)
        if frame.attrs["note"]:
            warnings.warn(frame.attrs["note"], stacklevel=2)
        return frame

    def projection_graph(
        self, runs: int, *, strength: int = 2, distinct: bool = False
    ) -> "networkx.DiGraph":
        """The stored arrays of this run size, with an edge from each to each stored projection.

        Nodes are identifiers, with `components` and `rank`. An edge's `deleted` lists the
        components whose deletion gives the smaller array. `graph.graph["partial"]` is true if some
        cell is not stored whole. `distinct` takes the cells of arrays that repeat no run.
        """
        from oofa.catalogue.projections import projection_graph

        keys = [cell.key for cell in self._file.summaries()]
        keys = [key for key in keys if key == CellKey(runs, key.components, strength, distinct)]
        if not keys:
            raise NoSuchDesignError(
                f"The catalogue has no cell of {runs} runs and strength {strength}"
                f"{' without repeated runs' * distinct}."
            )
        return projection_graph([self._file.read(key) for key in keys])
