from functools import cache

import pytest

from oofa import enumerate_arrays


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """A finished journal of 24 runs, in small segments, with its catalogue beside it."""
    folder = tmp_path_factory.mktemp("journal")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("oofa.census.journal.SEGMENT_BYTES", 20_000)
        files = {"journal": folder / "walk", "output": folder / "out.h5"}
        enumerate_arrays(24, keep=5, keep_all_from=7, jobs=2, **files)
    return folder


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory, contents):
    """`unbroken(components=5)` is the contents of that search of 24 runs, done at one go."""

    @cache
    def search(**settings):
        path = tmp_path_factory.mktemp("unbroken") / "out.h5"
        enumerate_arrays(24, output=path, **settings)
        return contents(path)

    return search
