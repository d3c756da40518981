import csv

import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file exactly as given, and return its path."""

    def write(content, name="runs.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def array(data):
    """Mee's (2020) 24-run orthogonal array of five components, read without `oofa`."""
    with (data / "mee_table9.csv").open() as stream:
        return [[int(cell) for cell in row[1:]] for row in list(csv.reader(stream))[1:]]
