"""One site of real cells, and a browser that fails a test on any error or outside request."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from browser import chromium, why_no_browser

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.site.writing import write_site

PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}
VISITS = count()  # In each address, so that a visit to the same page loads it afresh.
KEYS = [
    *(CellKey(12, components) for components in (4, 5, 6)),
    *(CellKey(24, components) for components in (4, 6, 7, 8)),
    CellKey(24, 4, 3),
    CellKey(36, 5),
    *(CellKey(96, components) for components in (9, 10)),
    CellKey(96, 9, 3),
]


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    """Whole, partial and empty cells of the bundled catalogue, in a file of their own."""
    path = tmp_path_factory.mktemp("source") / "some_cells.h5"
    cells = [CatalogueFile().read(key) for key in KEYS]
    # The bundle has no empty cell that arithmetic allows, and its unfinished ones are large.
    empty = cells[2]
    for components, found in [(6, 1000), (8, 0)]:
        key, orders = CellKey(36, components), np.empty((0, 36, components), np.int8)
        made_up = {"count": found, "complete": not found, "enumerated": True}
        cells.append(replace(empty, key=key, orders=orders, **made_up))
    write_catalogue(path, cells)
    return path


@pytest.fixture(scope="session")
def twelve(tmp_path_factory):
    path = tmp_path_factory.mktemp("twelve") / "twelve.h5"
    write_catalogue(path, map(CatalogueFile().read, KEYS[:3]))
    return path


@pytest.fixture(scope="session")
def site(source, tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("a site #1"), catalogue=source).parent


@pytest.fixture(scope="module")
def tab():
    """`tab(phone)` is one of two pages that the tests share, since a new one is slow to start."""
    if reason := why_no_browser():
        pytest.skip(reason)
    with chromium() as browser:
        yield cache(lambda phone: browser.new_page(**(PHONE if phone else {})))


@pytest.fixture
def visit(tab, site):
    """`visit("index.html")` opens that page of the site, from its folder unless `root` is given."""
    faults = []

    def open_page(address, root=None, phone=False):
        root, page = root or site.as_uri(), tab(phone)
        listeners = {
            "pageerror": lambda error: faults.append(error),
            "console": lambda note: "Policy" in note.text and faults.append(note.text),
            "request": lambda sent: sent.url.startswith(root) or faults.append(sent.url),
        }
        for event, listener in listeners.items():
            page.on(event, listener)
            cleanup.callback(page.remove_listener, event, listener)
        page.goto(f"{root}/{address}".replace(".html", f".html?{next(VISITS)}", 1))
        page.wait_for_selector("[aria-busy=true]", state="detached")
        return page

    with ExitStack() as cleanup:
        yield open_page
    assert faults == []
