"""Fill the gaps in the bundled catalogue, and search for better arrays for its short lists.

    python scripts/bundle/improve_catalogue.py --minutes 60

Each call goes on from the last: the arrays are in the catalogue, and the steps taken and their CPU
time are in the state file. Ctrl-C or SIGTERM ends the search early. It then still offers every
projection of the new arrays, which can take some minutes. No stored array is ever dropped.
"""

import argparse
import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from improving import moves
from improving.shelves import Library

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import BUNDLED, CatalogueFile, write_catalogue, writing
from oofa.runtime.files import write_atomically
from oofa.runtime.stopping import stop_signals

STATE = Path(__file__).resolve().parents[2] / "data" / "catalogue_search.json"
SAVE_SECONDS = 240
MOVES = {
    "unions": moves.unions,
    "reinsertion": moves.reinserting,
    "extension": moves.extending,
    "orbits": moves.orbits,
}


class Campaign:
    """A library, and the record of the work that it has had."""

    def __init__(self, catalogue: Path, output: Path, state: Path, seed: int) -> None:
        self.output, self.state, self.seed = output, state, seed
        self.latest = CatalogueFile(output if output.exists() else catalogue)
        self.library = Library(CatalogueFile(catalogue), self.latest)
        self.record = {"steps": 0, "cpu_seconds": {}, "arrays_taken": {}, "unsettled": []}
        if state.exists():
            self.record = json.loads(state.read_text())
            self.library.settle_all_but(self.record["unsettled"])

    def timed(self, name: str, work: Callable[[], int | None]) -> None:
        start = time.process_time()
        taken = work()
        seconds = self.record["cpu_seconds"]
        seconds[name] = round(seconds.get(name, 0) + time.process_time() - start, 1)
        if taken is not None:
            self.record["arrays_taken"][name] = self.record["arrays_taken"].get(name, 0) + taken

    def merge(self, catalogue: Path, state: Path) -> None:
        """Take in the arrays and the record of a search that began with no state file."""
        self.library.adopt(CatalogueFile(catalogue))
        other = json.loads(state.read_text())
        self.record["steps"] += other["steps"]
        for name in ("cpu_seconds", "arrays_taken"):
            for move, amount in other[name].items():
                self.record[name][move] = round(self.record[name].get(move, 0) + amount, 1)

    def close_gaps(self) -> None:
        """Project, fold over and join until every cell that these can reach has an array."""
        library, rng = self.library, np.random.default_rng(self.record["steps"])
        moves.closed_forms(library)
        while True:
            library.settle()
            empty = [key for key in library.listed if not library.shelves[key].ids]
            reachable = [key for key in empty if moves.halves(library, key)]
            if not reachable:
                return
            most = max(key.components for key in reachable)
            for key in (key for key in reachable if key.components == most):
                moves.unions(library, key, rng, stop=lambda: True)

    def extend_the_best(self, only: list[CellKey]) -> None:
        """Go on until no cell's best is beaten by an extension of the best below it."""
        keys = [key for key in only or self.library.listed if moves.can_extend(key)]
        while sum(moves.extend_the_best(self.library, key) for key in keys):
            self.library.settle()

    def step(self, only: list[CellKey], interrupted: Callable[[], bool]) -> None:
        """One move on one cell, both drawn at random, for a short spell of CPU time."""
        library, rng = self.library, np.random.default_rng([self.record["steps"], self.seed])
        choices = [
            (key, name, _weight(library, key) * share / _seconds(name, key))
            for key in only or library.listed
            for name, share in _shares(library, key).items()
        ]
        chances = np.array([chance for *_, chance in choices])
        key, name, _ = choices[rng.choice(len(choices), p=chances / chances.sum())]
        end = time.process_time() + _seconds(name, key)

        def stop() -> bool:
            return interrupted() or time.process_time() > end

        self.timed(name, lambda: MOVES[name](library, key, rng, stop))
        self.record["steps"] += 1

    def save(self) -> None:
        write_catalogue(self.output, self.library.cells(), base=self.latest)
        self.record["unsettled"] = self.library.unsettled()
        write_atomically(self.state, f"{json.dumps(self.record, indent=1)}\n".encode(), force=True)
        spent = sum(self.record["cpu_seconds"].values()) / 60
        print(f"{self.record['steps']:,} steps, {spent:.1f} CPU minutes in all", file=sys.stderr)


def _weight(library: Library, key: CellKey) -> float:
    """A cell's claim on the time. Small arrays are used most, and an empty cell is a long shot."""
    return 96 / key.runs if library.shelves[key].ids else 0.02


def _shares(library: Library, key: CellKey) -> dict[str, float]:
    """How a cell's time is divided among the moves that apply to it."""
    if key.runs == 36 and library.shelves[key].ids:
        return {"extension": 1.0} if moves.can_extend(key) else {"reinsertion": 0.3}
    parts = {"orbits": 1.0 if key.components <= 6 else 3.0}
    if moves.can_extend(key):
        parts["extension"] = 6.0
    if moves.halves(library, key):
        parts["unions"] = 3.0
    if library.shelves[key].ids and key.components <= moves.MOST_REINSERTED:
        parts["reinsertion"] = 6.0 if key.components <= 7 else 0.5
    return {name: part / sum(parts.values()) for name, part in parts.items()}


def _seconds(name: str, key: CellKey) -> float:
    """An orbit search must first sweep through the groups, which takes seconds."""
    return key.components - 3.0 if name == "orbits" else 0.5


def _key(text: str) -> CellKey:
    return CellKey(*map(int, text.split("x")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=0, help="CPU time for the search")
    parser.add_argument("--cell", type=_key, action="append", default=[], metavar="NxMxT")
    parser.add_argument("--catalogue", type=Path, default=BUNDLED)
    parser.add_argument("--output", type=Path, help="by default, the catalogue itself")
    parser.add_argument("--state", type=Path, default=STATE)
    parser.add_argument("--seed", type=int, default=0, help="another for each search run at once")
    parser.add_argument("--merge", type=Path, nargs=2, metavar=("CATALOGUE", "STATE"))
    parser.add_argument(
        "--recheck", action="store_true", help="project every array with the cells' runs again"
    )
    options = parser.parse_args()
    output = options.output or options.catalogue
    with writing(output):  # The short lists are held in memory from the first read to the end.
        improve(parser, options, output)


def improve(parser: argparse.ArgumentParser, options: argparse.Namespace, output: Path) -> None:
    campaign = Campaign(options.catalogue, output, options.state, options.seed)
    if unlisted := [key for key in options.cell if key not in campaign.library.listed]:
        parser.error(f"the cell of {unlisted[0]} has no short list")
    if options.merge:
        campaign.merge(*options.merge)
    if options.recheck:
        for key, shelf in campaign.library.shelves.items():
            if not options.cell or key.runs in {each.runs for each in options.cell}:
                campaign.library.settled -= set(shelf.ids)
    with stop_signals(None) as stop:
        campaign.timed("projections", campaign.close_gaps)
        campaign.timed("extension", lambda: campaign.extend_the_best(options.cell))
        for spent in np.arange(0, 60 * options.minutes, SAVE_SECONDS):
            if stop():
                break
            campaign.save()
            pause = time.process_time() + min(SAVE_SECONDS, 60 * options.minutes - spent)
            while time.process_time() < pause and not stop():
                campaign.step(options.cell, stop)
        campaign.timed("projections", campaign.close_gaps)
        campaign.timed("extension", lambda: campaign.extend_the_best(options.cell))
        campaign.timed("projections", campaign.close_gaps)
        campaign.save()


if __name__ == "__main__":
    main()
