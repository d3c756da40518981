"""What `oofa site` writes, and what it leaves alone."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest

from oofa import InputError, write_site
from oofa.catalogue.cell import CellKey, CellSummary, Estimate
from oofa.catalogue.counts import size_grids, smallest_arrays, square
from oofa.catalogue.projections import extension_links, projections
from oofa.catalogue.store import CatalogueFile, write_catalogue
from oofa.criteria.registry import CRITERIA
from oofa.site.writing import LISTING, fill_folder, site_files


def contents_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def summary(key, count, complete):
    return CellSummary(key=key, count=count, complete=complete, labelled=0, stored=0, method="")


def test_the_command_names_the_front_page(oofa, twelve, tmp_path):
    outcome = oofa("site", "-o", tmp_path / "a" / "b", "--catalogue", twelve, "--format", "json")
    assert outcome.json == {"front_page": str(tmp_path / "a" / "b" / "index.html")}
    assert "from twelve.h5" in (tmp_path / "a" / "b" / "index.html").read_text("utf-8")


def test_every_address_in_a_page_is_a_file_of_the_site(site):
    pages = list(site.rglob("*.html"))
    assert len(pages) == 17
    for page in pages:
        for address in re.findall(r'(?:href|src)="(?!data:)([^"?#]+)', page.read_text("utf-8")):
            assert (page.parent / address).is_file(), (page.name, address)


def test_two_builds_are_the_same(twelve):
    assert site_files(twelve) == site_files(twelve)


def test_the_catalogue_of_a_release_gets_the_later_criteria():
    files = site_files(Path(__file__).parents[1] / "formats" / "catalogue-1.h5")
    scales = [content.decode() for name, content in files.items() if name.endswith("scales.js")]
    assert scales
    assert all(f'"{name}"' in content for name in CRITERIA for content in scales)


def test_a_folder_with_files_needs_force_and_keeps_them(oofa, twelve, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "mine.csv").write_text("mine")
    before = contents_of(tmp_path)
    refused = oofa("site", "-o", tmp_path, "--catalogue", twelve)
    assert (refused.status, contents_of(tmp_path)) == (2, before)
    assert "is not empty. Use --force" in refused.said
    assert oofa("site", "-o", tmp_path, "--catalogue", twelve, "--force").status == 0
    assert before.items() <= contents_of(tmp_path).items()
    assert "already holds a site" in oofa("site", "-o", tmp_path, "--catalogue", twelve).err


@pytest.mark.parametrize("name", ["index.html", "cells", "assets/site.css", LISTING])
def test_force_never_replaces_another_file(twelve, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents_of(tmp_path)
    with pytest.raises(InputError, match=re.escape(str(tmp_path / name))):
        write_site(tmp_path, catalogue=twelve, force=True)
    assert contents_of(tmp_path) == before


def test_a_new_site_removes_only_what_the_old_one_wrote(tmp_path):
    fill_folder(tmp_path, {"kept": b"1", "old/page": b"1", "shared/page": b"1"})
    (tmp_path / "shared" / "mine").write_text("mine")
    fill_folder(tmp_path, {"kept": b"2"})
    names = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert names == {LISTING, "kept", "shared", "shared/mine"}
    assert (tmp_path / "kept").read_bytes() == b"2"


def test_nothing_outside_the_folder_is_reached(tmp_path):
    folder, outside = tmp_path / "site", tmp_path / "outside"
    outside.mkdir()
    (outside / "page").write_text("mine")
    folder.mkdir()
    (folder / "cells").symlink_to(outside)
    (folder / LISTING).write_text(json.dumps({"files": ["cells/page"]}))
    with pytest.raises(InputError, match="in the way"):
        fill_folder(folder, {"cells/page": b""})
    fill_folder(folder, {"index.html": b""})
    (folder / LISTING).write_text(json.dumps({"files": ["../outside/page"]}))
    with pytest.raises(InputError, match="not the list"):
        fill_folder(folder, {})
    assert (outside / "page").read_text("utf-8") == "mine"


def test_bad_input_writes_nothing(oofa, twelve, tmp_path):
    (tmp_path / "notes").write_text("mine")
    inside = oofa("site", "-o", tmp_path / "notes" / "site", "--catalogue", twelve, "--force")
    foreign = oofa("site", "-o", tmp_path / "site", "--catalogue", tmp_path / "notes")
    assert (inside.status, foreign.status) == (2, 2)
    assert "notes is not a folder" in inside.said
    assert "not an oofa catalogue" in foreign.said
    assert contents_of(tmp_path) == {tmp_path / "notes": b"mine"}


def test_a_partial_count_never_looks_exact(twelve, tmp_path):
    cell = CatalogueFile(twelve).read(CellKey(12, 5))
    estimate = Estimate(classes=7e10, low=6e10, high=8e10, samples=9, core_hours=1)
    partial = replace(cell, complete=False, stored_are_best=False, estimate=estimate, method="<b>")
    write_catalogue(tmp_path / "partial.h5", [partial])
    files = site_files(tmp_path / "partial.h5")
    front, page = (files[name].decode() for name in ("index.html", "cells/n12-m5-t2.html"))
    assert re.findall(r'n12-m5-t2.html">([^<]*)', front) == ["≥&nbsp;2"]
    assert 'id="n12-m5-t2" class="bound"' in front
    words = " ".join(page.split())
    for phrase in ("At least 2 arrays", "at least 240", "Partial:", "not a count", "&lt;b&gt;"):
        assert phrase in words
    assert "exact" not in words.lower()


def test_a_search_that_has_found_nothing_yet_proves_nothing():
    key = CellKey(36, 8)
    assert square(key, [summary(key, 0, complete=False)]).kind == "unknown"
    assert square(key, [summary(key, 0, complete=True)]).kind == "none"


def test_an_array_that_may_repeat_runs_does_not_fill_the_table_without_repeats():
    assert square(CellKey(36, 4, 2, True), [summary(CellKey(36, 5), 9, False)]).kind == "unknown"


def test_every_square_that_says_exists_shows_why(site, source):
    front = (site / "index.html").read_text("utf-8")
    grids = size_grids(CatalogueFile(source).summaries())
    squares = [s for grid in grids for row in grid.rows for s in row if s.kind == "exists"]
    assert {bool(each.cell) for each in squares} == {False, True}
    for each in squares:
        if each.cell:
            page = (site / "cells" / f"{each.key.name}.html").read_text("utf-8")
            origin = CatalogueFile(source).read(each.key, first=1).origins[0]
            assert f"not been counted. Origin of the first: {origin}" in page
        else:
            shown = re.search(f'id="why-{each.key.name}" popover>([^<]*)', front)[1]
            assert each.construction and each.construction in shown


def test_the_smallest_arrays_and_the_definitions_are_there(site, source):
    front = (site / "index.html").read_text("utf-8").partition('id="smallest"')[2]
    text = " ".join(re.sub("<[^>]*>", " ", front).split())
    for row in smallest_arrays(catalogue=source):
        proven = " proven least" * row.proven_smallest
        array = row.id or row.construction
        assert f"{row.components} {row.lower_bound:,} {row.runs:,}{proven} {array}" in text
    page = (site / "criteria.html").read_text("utf-8")
    assert re.findall(r'<div id="(\w+)">.*?<dd>[^<]{15,}</dd>', page, re.S) == list(CRITERIA)


def test_a_citation_has_the_year_and_credits_only_whole_enumerations(site):
    year = CatalogueFile().read(CellKey(12, 4)).provenance[-1]["written"][:4]
    for name, credited in [("n24-m7-t2", True), ("n36-m5-t2", False), ("n96-m9-t2", False)]:
        page = (site / "cells" / f"{name}.html").read_text("utf-8")
        assert int(re.search(r"year = \{(\d{4})\}", page)[1]) >= int(year)
        assert r"note = {Catalogue some\_cells.h5" in page
        assert page.count('class="credit">') == 2 * credited


@pytest.mark.parametrize(
    ("runs", "components", "collide"),
    [(12, 4, False), (24, 4, True), (24, 6, False), (96, 9, False)],
)
def test_links_agree_with_canonical_forms(runs, components, collide, monkeypatch):
    file = CatalogueFile()
    smaller = file.read(CellKey(runs, components), first=3000)
    larger = file.read(CellKey(runs, components + 1), first=40)
    if collide:
        monkeypatch.setattr("oofa.catalogue.projections._checksums", lambda x: x.sum(axis=0) % 7)
    rows, expected = {name: row for row, name in enumerate(smaller.ids)}, defaultdict(dict)
    for place, found in enumerate(projections(larger.orders)):
        for name in found.keys() & rows.keys():
            expected[rows[name]][place] = list(found[name])
    assert expected and extension_links(smaller.orders, larger.orders) == expected
