"""Write a finished journal as large as the 36-run walk's will be, by repeating its recorded units.

    python scripts/benchmarks/synthetic_journal.py build/synthetic
    /usr/bin/time oofa verify build/synthetic

Its arrays are repeats, so `verify` fails it, but only after the work that a sound one would take.
"""

import sys
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from oofa.census.journal import Journal

if __name__ == "__main__":
    real = Journal(Path(__file__).resolve().parents[2] / "data" / "walk36")
    synthetic, heading = Journal(Path(sys.argv[1])), real.heading()
    synthetic.path.mkdir(parents=True)
    for number, unit in zip(range(heading.units), cycle(real.every_unit())):
        synthetic.record(heading, replace(unit, unit=number))
    synthetic.close()
