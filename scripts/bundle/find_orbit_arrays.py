"""Regenerate data/orbit_arrays.json by running the searches in SEARCHES.

    python scripts/bundle/find_orbit_arrays.py [--output FILE] [--components M] [--jobs J]

The file is saved after each find, and a search whose find it already holds is skipped. To run
every search again, name a new output.
"""

import argparse
import json
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from oofa.errors import NoSuchDesignError, OofaError
from oofa.orbits.finds import expand_entry
from oofa.orbits.search import OrbitSearch, find_orbit_array
from oofa.runtime.files import check_output, write_atomically

DATA = Path(__file__).resolve().parents[2] / "data" / "orbit_arrays.json"

# Components, runs, strength, seed; then groups, walks and unfold, where the defaults do not serve.
SEARCHES = [
    (6, 36, 2, 0),
    (7, 36, 2, 0), (7, 48, 2, 0), (7, 60, 2, 0), (7, 72, 2, 0), (7, 84, 2, 0),
    (8, 48, 2, 0), (8, 72, 2, 0), (8, 84, 2, 1, 1, 30000),
    (9, 48, 2, 1, 2), (9, 72, 2, 0), (9, 96, 2, 0), (9, 120, 2, 1),
    (10, 96, 2, 0), (10, 144, 2, 0), (10, 216, 2, 0),
    (11, 96, 2, 0, 100, 5000, True), (11, 144, 2, 0), (11, 192, 2, 0), (11, 288, 2, 0, 100, 3000),
    (12, 192, 2, 0, 400, 10000), (12, 216, 2, 0), (12, 240, 2, 0), (12, 288, 2, 3, 700, 6000),
    (13, 432, 2, 0, 200, 4000),
    (7, 72, 3, 0),
    (9, 96, 3, 0),
    (10, 192, 3, 0),
    (11, 192, 3, 0, 400, 6000),
]  # fmt: skip


def read_entries(path: Path) -> dict[str, dict]:
    """The verified entries of the file, by command."""
    try:
        entries = json.loads(path.read_text()) if path.exists() else []
        return {expand_entry(entry).command: entry for entry in entries}
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise OofaError(f"{path} is not a list of orbit arrays: {error}") from error


def write_entries(path: Path, entries: dict[str, dict]) -> None:
    """One entry a line, sorted by size."""
    ordered = sorted(entries.values(), key=lambda e: (e["strength"], e["components"], e["runs"]))
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in ordered)
    write_atomically(path, f"[\n{lines}\n]\n".encode(), force=True)


def regenerate(path: Path, searches: list[OrbitSearch], jobs: int | None) -> int:
    """Run the searches whose finds `path` lacks. Returns how many found nothing."""
    entries = read_entries(check_output(path, force=True))
    failures = 0
    for search in searches:
        if search.command in entries:
            continue
        print(search.command, file=sys.stderr)
        try:
            entries[search.command] = find_orbit_array(**search._asdict(), jobs=jobs).entry()
        except NoSuchDesignError as error:
            print(error, file=sys.stderr)
            failures += 1
        else:
            write_entries(path, entries)
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", "-o", type=Path, default=DATA)
    parser.add_argument("--components", "-m", type=int, help="only the searches for M components")
    parser.add_argument("--jobs", "-j", type=int)
    arguments = parser.parse_args()
    searches = [OrbitSearch(*row) for row in SEARCHES if arguments.components in (None, row[0])]
    if not searches:
        parser.error(f"no search is listed for {arguments.components} components")
    try:
        return 1 if regenerate(arguments.output, searches, arguments.jobs) else 0
    except OofaError as error:
        print(f"Error: {error}", file=sys.stderr)
        return error.exit_status


if __name__ == "__main__":
    sys.exit(main())
