"""One site of real cells, and a browser that fails a test on any error or outside request."""

import pytest
from browser import chromium, why_no_browser

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.site.writing import write_site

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
    write_catalogue(path, map(CatalogueFile().read, KEYS))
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
def browser():
    if reason := why_no_browser():
        pytest.skip(reason)
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser, site):
    """`visit("index.html")` opens that page of the site, from its folder unless `root` is given."""
    faults, pages = [], []

    def open_page(address, root=None, **settings):
        root = root or site.as_uri()
        page = browser.new_page(**settings)
        pages.append(page)
        page.set_default_timeout(30_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda note: "Policy" in note.text and faults.append(note.text))
        page.on("request", lambda sent: sent.url.startswith(root) or faults.append(sent.url))
        page.goto(f"{root}/{address}")
        page.wait_for_selector("[aria-busy=true]", state="detached")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
