import json
import os
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from oofa.cli.app import run
from oofa.runtime.cores import collect_garbage_seldom

collect_garbage_seldom()

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def said(self):
        """Standard error on one line, however it was folded."""
        return " ".join(self.err.split())


@pytest.fixture
def oofa(capsys):
    """Run the command in this process: `oofa("table", "--format", "json").json`."""

    def invoke(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture(scope="session")
def data():
    """The folder of published designs and experiments."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def fresh24(tmp_path_factory):
    """A real enumeration of 24 runs. Copy it before changing it."""
    from oofa import enumerate_arrays

    path = tmp_path_factory.mktemp("fresh") / "oofa24.h5"
    enumerate_arrays(24, output=path, jobs=2)
    return path


@pytest.fixture(scope="session")
def contents():
    """Everything a catalogue says, apart from provenance, in a form that `==` compares."""
    from oofa.catalogue.store import CatalogueFile

    def read(path):
        file = CatalogueFile(path)
        cells = [(summary, file.read(summary.key)) for summary in file.summaries()]
        return [
            (summary, cell.ids.tolist(), cell.orders.tobytes(), rounded(cell.criteria))
            for summary, cell in cells
        ], sorted(file.searches())

    def rounded(criteria):
        return {name: column.round(9).tobytes() for name, column in criteria.items()}

    return read
