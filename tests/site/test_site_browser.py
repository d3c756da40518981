"""The pages in a real browser, held to what the library says."""

import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pandas as pd
import pytest

from oofa import Catalogue, identifier, read_design, run_sheet
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import CRITERIA

pytestmark = pytest.mark.filterwarnings("ignore:Partial")

CELL = "cells/n24-m6-t2.html"
BEST = "24x6-7cea45acc7cf3402"


@pytest.fixture(scope="module")
def catalogue(source):
    return Catalogue(source)


def table(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    return page.eval_on_selector_all(f"{selector} tbody tr", script)


def listed(page):
    return [row[1] for row in table(page, "#arrays")]


def number(text):
    return float(text.replace(",", ""))


def heading(page, name):
    return page.locator(f"th[data-name={name}] button")


def download(page, folder, action):
    with page.expect_download() as waiting:
        action()
    waiting.value.save_as(folder / waiting.value.suggested_filename)
    return folder / waiting.value.suggested_filename


def test_the_front_page_tells_each_kind_of_knowledge_apart(visit):
    page = visit("index.html")
    squares = {
        "n24-m6-t2": "22,651",
        "n36-m6-t2": "≥",
        "n96-m10-t2": "✓",
        "n36-m8-t2": "0",
        "n12-m7-t2": "\N{MULTIPLICATION SIGN}",
        "n60-m10-t2": "?",
    }
    looks = "cell => getComputedStyle(cell).background"
    assert {name: page.inner_text(f"#{name}").split()[0] for name in squares} == squares
    assert len({page.eval_on_selector(f"#{name}", looks) for name in squares}) == len(squares)
    assert "published > 83,891,097" in page.inner_text("#n36-m5-t2")
    assert page.is_hidden("#why-n48-m6-t2")
    page.click("#n48-m6-t2")
    assert "join arrays of 2 x 24 runs" in page.inner_text("[popover]:visible")
    page.keyboard.press("Escape")
    page.click("#n24-m6-t2")
    page.wait_for_selector("#arrays tbody tr")
    assert page.inner_text("#showing") == "1 to 15 of 22,651 arrays"


def test_sorting_agrees_with_query(visit, catalogue):
    page = visit(CELL)
    for name, criterion in CRITERIA.items():
        for way in ("asc", "desc") if criterion.better == "low" else ("desc", "asc"):
            heading(page, name).dispatch_event("click")
            expected = catalogue.query(24, 6, sort=f"{name}:{way}", top=15)
            assert listed(page) == expected["id"].tolist(), (name, way)
            assert page.get_attribute(f"th[data-name={name}]", "aria-sort").startswith(way)


def test_filters_and_the_front_agree_with_query_and_stay_in_the_address(visit, catalogue):
    page = visit(CELL)
    page.select_option("#x", "d_proj4_triplets")
    page.select_option("#y", "alias")
    page.select_option("[name=criterion]", "d_proj4_triplets")
    page.select_option("[name=relation]", "<=")
    page.fill("[name=bound]", "0.75")
    page.press("[name=bound]", "Enter")
    where = "d_proj4_triplets<=0.75"
    assert f"of {len(catalogue.query(24, 6, where=where)):,} chosen" in page.inner_text("#showing")
    page.check("#front")
    front = catalogue.query(24, 6, where=where, pareto="d_proj4_triplets,alias", sort="rank")
    assert f"front: {len(front)} arrays" in page.inner_text("#front-size")
    page.reload()
    page.wait_for_selector("#arrays tbody tr")
    assert listed(page) == front["id"].tolist()[:15]
    page.click("#filters button")
    page.uncheck("#front")
    page.fill("#contains", "7CEA45")
    assert listed(page) == [BEST]
    page.fill("#contains", "none")
    assert page.inner_text("#showing") == "No array passes the filters."


def test_a_filter_takes_a_rounded_value_as_equal(visit, catalogue):
    page = visit("cells/n24-m7-t2.html#where=alias==377.25&where=nonsense&x=constructor")
    assert listed(page) == catalogue.query(24, 7, top=3)["id"].tolist()


def test_the_plot_and_the_table_are_linked(visit):
    page = visit(f"{CELL}#x=alias&y=d_quadratic")
    last = page.locator("#plot .front").last.bounding_box()
    page.mouse.click(last["x"] + last["width"] / 2, last["y"] + last["height"] / 2)
    picked = page.inner_text("#picked a")
    assert picked == page.inner_text("tr[aria-current=true] a")
    assert not page.inner_text("#showing").startswith("1 to")
    other = page.locator("#arrays tr[aria-current=false] a").first
    other.hover()
    assert page.inner_text("#picked a") == other.inner_text()
    page.drag_and_drop(
        "#plot", "#plot", source_position={"x": 70, "y": 15}, target_position={"x": 200, "y": 150}
    )
    assert page.locator("#filters li").count() == 4
    assert "chosen from 22,651" in page.inner_text("#showing")


def test_the_keyboard_alone_reaches_an_array(visit, catalogue):
    page = visit(f"{CELL}#x=alias&y=d_quadratic")
    stops = []
    for _ in range(16):
        page.keyboard.press("Tab")
        stops.append(page.evaluate("document.activeElement.id"))
    assert {"contains", "front", "x", "y", "plot", "next"} <= set(stops)
    page.press("#next", "Enter")
    assert page.inner_text("#showing").startswith("16 to 30")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft", "Enter"):
        page.press("#plot", key)
    page.wait_for_selector("#array:visible")
    front = catalogue.query(24, 6, pareto="alias,d_quadratic", sort="alias")
    assert page.inner_text("h1") == front["id"][1]


def test_a_partial_cell_says_so_beside_its_arrays(visit):
    page = visit("cells/n36-m5-t2.html")
    stored = CatalogueFile().read(CellKey(36, 5)).stored
    caution = page.inner_text(".caution:visible")
    assert f"the best 1,000 and {stored - 1000} other" in caution and "of 84,805,573" in caution
    assert page.inner_text("#showing").endswith(f"{stored:,} stored arrays")
    assert "of those stored" in page.inner_text("#front-size")


@pytest.mark.parametrize(
    ("key", "row"),
    [
        (CellKey(12, 4), 0),
        (CellKey(12, 5), 1),
        (CellKey(24, 4, 3), 0),
        (CellKey(24, 6), 0),
        (CellKey(24, 6), -1),
        (CellKey(24, 7), 1234),
        (CellKey(36, 5), 7),
        (CellKey(96, 9, 3), 0),
        (CellKey(96, 10), 0),
    ],
    ids=str,
)
def test_an_array_page_agrees_with_show(visit, source, catalogue, key, row):
    array = catalogue.show(CatalogueFile(source).read(key).ids[row])
    page = visit(f"array.html#{array.id[:14].upper()}")
    assert page.url.endswith(f"#{array.id}")
    runs = [list(map(int, run[1:])) for run in table(page, "#runs")]
    assert runs == array.design.orders.tolist()
    rows = {name.split()[0]: rest for name, *rest in table(page, "#criteria")}
    assert {name: number(row[0]) for name, row in rows.items()} == pytest.approx(
        array.criteria, abs=5.1e-5
    )
    for name, (_, *places) in rows.items():
        spans = [(s.ranks[name], s.ranks[name] + s.ties[name]) for s in array.standings]
        ranks = [place.splitlines()[0].split() for place in places]
        assert [(number(words[0]), number(words[-1])) for words in ranks] == spans
    for section, relatives in (
        ("projections", array.projects_to),
        ("extensions", array.extends_to),
    ):
        assert [
            (name, None if rank == "not stored" else number(rank.split()[0]), deleted)
            for name, rank, deleted in table(page, f"#{section}")
        ] == [(each.id, each.rank, ", ".join(map(str, each.deleted))) for each in relatives]
    assert ("may exist" in page.inner_text("#extensions")) != array.extensions_complete
    assert ("Partial" in page.inner_text("#standings")) == any(s.partial for s in array.standings)
    assert array.origin is None or page.inner_text("#origin") == array.origin
    assert array.id in page.inner_text("#citation")
    assert ("schoen2023" in page.inner_text("#bibtex")) == (key.runs <= 24)
    bars = page.eval_on_selector_all(
        "#criteria tr:has(.place) code", "x => x.map(y => y.innerText)"
    )
    for name, value in array.criteria.items():
        can_differ = any(s.ties[name] < s.stored - 1 for s in array.standings)
        assert (name in bars) == (can_differ and not (name.startswith("d_") and value == 0))


def test_relatives_and_the_search_box_lead_to_arrays(visit):
    page = visit("index.html")
    page.fill("#find input", f" {BEST} ")
    page.press("#find input", "Enter")
    page.click("#extensions a")
    page.wait_for_selector("h1:text('24x7-b797ad398879a1cc')")
    page.go_back()
    page.wait_for_selector(f"h1:text('{BEST}')")
    assert page.title().startswith(BEST)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("", "Give an identifier"),
        ("<img src=x>", "Give an identifier"),
        ("24x6", "too short"),
        ("24x6-7", "identifiers, such as"),
        ("24x6-0000000000000000", "does not store"),
        ("240x6-7cea", "does not store"),
    ],
)
def test_a_wrong_address_says_what_is_wrong(visit, start, words):
    page = visit(f"array.html#{start}")
    assert words in page.inner_text("#problem")
    assert page.is_hidden("#array")


def test_a_missing_data_file_is_named(visit, site, tmp_path):
    shutil.copytree(site, tmp_path / "copy", ignore=shutil.ignore_patterns("table.js", "arrays*"))
    page = visit(CELL, root=(tmp_path / "copy").as_uri())
    assert "data/n24-m6-t2/table.js" in page.inner_text("#problem")


@pytest.mark.parametrize("shuffle", [False, True])
def test_the_download_reads_back_under_the_names_given(visit, catalogue, tmp_path, shuffle):
    names = ["resin", "crème", '5" wax', "=A1", "<b>x</b>", "a;b"]
    page = visit(f"array.html#{BEST}")
    page.fill("[name=names]", ", ".join(names))
    page.set_checked("[name=shuffle]", shuffle)
    assert table(page, "#runs")[0][1:] == names
    path = download(page, tmp_path, lambda: page.press("[name=names]", "Enter"))
    design = read_design(path, names=names)
    assert (path.name, identifier(design)) == (f"runs-{BEST}.csv", BEST)
    assert (design.orders.tolist() != catalogue.design(BEST).orders.tolist()) == shuffle
    assert path.read_text("utf-8").startswith("\ufeffrun,step1,")
    assert ",=A1" not in path.read_text("utf-8")
    run_sheet(BEST, names=names, plain=True).write(tmp_path / "plain.csv")
    path = download(page, tmp_path, lambda: page.click("[name=plain]"))
    assert (path.name, path.read_bytes()) == (f"{BEST}.csv", (tmp_path / "plain.csv").read_bytes())


@pytest.mark.parametrize(("runs", "components", "most"), [(24, 6, 125), (36, 5, 99)])
def test_a_cell_downloads_as_query_writes_it(visit, catalogue, tmp_path, runs, components, most):
    where = f"alias<={most}"
    page = visit(f"cells/n{runs}-m{components}-t2.html#where={where}&sort=d_quadratic")
    found = pd.read_csv(download(page, tmp_path, lambda: page.click("#download")))
    catalogue.query(runs, components, where=where, sort="d_quadratic", output=tmp_path / "q.csv")
    expected = pd.read_csv(tmp_path / "q.csv").drop(columns="origin", errors="ignore")
    assert len(expected) > 1
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-8)


def test_singular_arrays_have_a_strip_of_their_own(visit, catalogue):
    page = visit("cells/n24-m7-t2.html#x=d_proj4_interactions&y=d_quadratic")
    strip = page.locator("#plot .strip").bounding_box()
    assert strip["height"] < page.locator("#plot").bounding_box()["height"] / 5
    assert "singular" in page.text_content("#plot svg")
    page.mouse.move(strip["x"] + 1, strip["y"] + 1)
    page.mouse.down()
    page.mouse.move(strip["x"] + strip["width"] - 1, strip["y"] + strip["height"] - 1)
    page.mouse.up()
    singular = catalogue.query(24, 7, where="d_quadratic==0")
    assert f"of {len(singular):,} chosen" in page.inner_text("#showing")


def test_names_that_cannot_be_told_apart_are_refused(visit):
    page = visit(f"array.html#{BEST}")
    for names, words in [
        ("a,b", "Give 6 names, not 2."),
        ("a,b,c,d,e,A", "The name A is given twice."),
        ("1,b,c,d,e,1.0", "The name 1.0 is given twice."),
    ]:
        page.fill("[name=names]", names)
        page.click("text=Download a run sheet")
        assert page.inner_text("#names-problem") == words
        assert page.evaluate("document.activeElement.name") == "names"


@pytest.mark.parametrize("address", ["index.html", "criteria.html", CELL, f"array.html#{BEST}"])
def test_a_page_fits_a_phone(visit, address):
    page = visit(address, phone=True)
    assert (
        page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"] == 360
    )


def test_a_finger_picks_a_point(visit):
    page = visit(f"{CELL}#x=alias&y=d_quadratic", phone=True)
    page.locator("#plot .front").first.tap()
    assert page.inner_text("#picked a") == BEST


def test_the_site_works_below_a_path_of_a_host(visit, site):
    handler = partial(SimpleHTTPRequestHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            root = f"http://127.0.0.1:{server.server_port}/{site.as_uri().rpartition('/')[2]}"
            page = visit(CELL, root=root)
            page.click(f"#arrays a:text('{BEST}')")
            page.wait_for_selector("#array:visible")
            assert f"url = {{{root}/array.html#{BEST}}}" in page.inner_text("#bibtex")
        finally:
            server.shutdown()
