"""`Catalogue`: the stored arrays, as data frames, designs and graphs.

Each method imports what it needs, so that a command which only looks up an array starts quickly.
"""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import oofa.report
from oofa.catalogue.cell import Cell, CellKey, CellSummary, cell_facts, flat_record
from oofa.catalogue.counts import array_counts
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
        self._summaries: dict[int | None, list[CellSummary]] = {}
        self._cells: dict[CellKey, Cell] = {}

    def summaries(self, runs: int | None = None) -> list[CellSummary]:
        self._forget_if_changed()
        if runs not in self._summaries:
            self._summaries[runs] = super().summaries(runs)
        return list(self._summaries[runs])

    def read(self, key: CellKey, first: int | None = None) -> Cell:
        self._forget_if_changed()
        if first is not None:
            return super().read(key, first)
        if key not in self._cells:
            self._cells[key] = super().read(key)
        return self._cells[key]

    def _forget_if_changed(self) -> None:
        stamp: tuple[int, ...] = ()
        with suppress(OSError):  # The next read says what is wrong.
            status = self.path.stat()
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
        if stamp != self._stamp:
            self._stamp, self._summaries, self._cells = stamp, {}, {}


class Catalogue:
    """The arrays in a catalogue file; by default the bundled one.

    Parameters
    ----------
    path : path, optional
        A file that `enumerate_arrays`, `merge` or `find_orbit_array` wrote.

    Examples
    --------
    >>> catalogue = Catalogue()
    >>> best = catalogue.query(runs=12, components=4, top=1)
    >>> best["alias"].tolist(), catalogue.design(best["id"][0])
    ([12.96], <Design: 12 runs of 4 components>)
    """

    def __init__(self, path: StrPath | None = None) -> None:
        self._file = RememberingFile(path)
        with self._file.open():  # A bad file is refused at once.
            pass

    @property
    def path(self) -> Path:
        """The HDF5 file, for h5py, R or Julia. A catalogue is accepted wherever this is."""
        return self._file.path

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        cells = self._file.summaries()
        stored = sum(cell.stored for cell in cells)
        return f"<Catalogue {self._file.path.name}: {stored:,} arrays in {len(cells)} cells>"

    def _repr_html_(self) -> str:
        return array_counts(catalogue=self)._repr_html_()

    def design(self, id: str) -> Design:
        """A stored array, in canonical form.

        Parameters
        ----------
        id : str
            Its identifier, or a start of that which no other has.

        Returns
        -------
        Design

        Examples
        --------
        >>> Catalogue().design("24x7-217e76")
        <Design: 24 runs of 7 components>
        """
        return find(self._file, id)[0].design

    def show(self, id: str) -> "Profile":
        """One array in full: criteria and their ranks, symmetries, projections and extensions.

        Parameters
        ----------
        id : str
            Its identifier, or a start of that which no other has.

        Returns
        -------
        Profile
            It prints as `oofa show` does. Its frames are "criteria", "symmetries", "projections"
            and "extensions", and `graph()` links it to its relatives.

        Examples
        --------
        >>> Catalogue().show("24x7-217e76").criteria["alias"]
        377.25
        """
        from oofa.catalogue.profile import profile

        return profile(self._file, id)

    def table(self) -> "pandas.DataFrame":
        """One row a cell. `count` and `labelled` are lower bounds unless `complete`.

        Returns
        -------
        pandas.DataFrame
            `whole` says that every array of the cell is stored, and `known_best` how many ranks
            hold for the whole cell. A short list is not `counted`. The `estimate_` columns, of a
            cell that was sampled, are never counts.

        Examples
        --------
        >>> Catalogue().table().query("runs == 12")["count"].tolist()
        [2, 2, 0]
        """
        import pandas

        frame = pandas.DataFrame([flat_record(cell) for cell in self._file.summaries()])
        return frame.reindex(columns=list(dict.fromkeys([*_TABLE_COLUMNS, *frame])))

    def query(
        self,
        runs: int | None = None,
        components: int | None = None,
        *,
        strength: int = 2,
        distinct: bool = False,
        where: str | Sequence[str] = (),
        estimates: str | Sequence[str] = (),
        taper: str | None = None,
        pareto: str | Sequence[str] = (),
        sort: str | Sequence[str] = (),
        top: int | None = None,
        output: StrPath | None = None,
        force: bool = False,
    ) -> "pandas.DataFrame":
        """Stored arrays, a row each, with identifier, default rank and criteria.

        Parameters
        ----------
        runs, components : int, optional
            The size. If either is left out, the answer is the best array of each stored size.
        strength : {2, 3}
            The strength of the cells to read.
        distinct : bool
            Keep the arrays that repeat no run.
        where : str or list of str
            Keep those that pass these filters, such as "d_quadratic >= 0.9 and alias < 400".
        estimates : str or list of str
            Keep those that can estimate these models.
        taper : str, optional
            The taper of the model "tapered".
        pareto : str or list of str
            Of those left, keep the Pareto front of these criteria.
        sort : str or list of str
            Criteria to sort by, better values first unless one ends with ":asc" or ":desc".
        top : int, optional
            How many to keep of each size. By default, all of one size or of a Pareto front, and
            otherwise one.
        output : path, optional
            A file for the arrays with their runs: .csv, .tsv, .json, .xlsx, .rds or .rda. An empty
            answer writes none.
        force : bool
            Replace that file if it exists.

        Returns
        -------
        pandas.DataFrame
            An answer that is empty, or drawn from part of a cell, gives a `UserWarning` that says
            so. `attrs["note"]` holds the same words, and `attrs["status"]` is "exists",
            "impossible", "proven not to exist" or "unknown".

        Examples
        --------
        >>> Catalogue().query(24, 6, sort="robust_variance", top=1)["id"].tolist()
        ['24x6-fb1efe43d7d1e6a4']
        """
        import pandas

        from oofa.catalogue.query import EmptyAnswerError, joined_columns, parse_query, run_query

        query = parse_query(
            runs, components, strength=strength, distinct=distinct, where=where,
            estimates=estimates, taper=taper, sort=sort, pareto=pareto, top=top,
        )  # fmt: skip
        try:
            answers = run_query(self._file, query.with_default_top(None))
        except EmptyAnswerError as empty:
            frame = pandas.DataFrame(columns=query.columns)
            frame.attrs.update(status=empty.existence.status.value, note=str(empty), matched=0)
        else:
            if output is not None:
                oofa.report.query.write_answers(output, query, answers, force=force)
            frame = pandas.DataFrame(joined_columns(query, answers))
            note = oofa.report.query.partial_note(query, answers)
            matched = sum(answer.matched for answer in answers)
            frame.attrs.update(status="exists", note=note, matched=matched)
            if query.one_size:
                frame.attrs["cell"] = cell_facts(answers[0].cell)
        if frame.attrs["note"]:
            warnings.warn(frame.attrs["note"], stacklevel=2)
        return frame

    def projection_graph(
        self, runs: int, *, strength: int = 2, distinct: bool = False
    ) -> "networkx.DiGraph":
        """The stored arrays of this run size, with an edge from each to each stored projection.

        Parameters
        ----------
        runs : int
            The run size.
        strength : {2, 3}
            The strength of the cells to read.
        distinct : bool
            Take the cells of arrays that repeat no run.

        Returns
        -------
        networkx.DiGraph
            Nodes are identifiers, with `components` and `rank`. An edge's `deleted` lists the
            components whose deletion gives the smaller array. `graph.graph["partial"]` is true if
            some cell is not stored whole.

        Examples
        --------
        >>> len(Catalogue().projection_graph(12))
        4
        """
        from oofa.catalogue.projections import projection_graph

        keys = [cell.key for cell in self._file.summaries()]
        keys = [key for key in keys if key == CellKey(runs, key.components, strength, distinct)]
        if not keys:
            raise NoSuchDesignError(
                f"The catalogue has no cell of {runs} runs and strength {strength}"
                f"{' without repeated runs' if distinct else ''}."
            )
        return projection_graph([self._file.read(key) for key in keys])
