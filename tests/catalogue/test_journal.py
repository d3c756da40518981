"""A journal alone must be enough to finish a search, whatever has happened to its files."""

import shutil
from itertools import permutations

import numpy as np
import pytest

from oofa import AuditError, InputError, enumerate_arrays, merge, verify
from oofa.canonical.arrays import Arrays
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.census import cells as cells_module
from oofa.census.journal import Heading, Journal, parse_unit
from oofa.census.pool import Pool, from_text, pack, to_text, unpack
from oofa.census.search_state import FinishedUnit, named_job, search_name
from oofa.enumerate.job import Job, Tally

SEARCH = {"keep": 5, "keep_all_from": 7, "jobs": 2}


@pytest.fixture
def clone(whole, tmp_path):
    return shutil.copytree(whole / "walk", tmp_path / "walk")


def finish(journal, **options):
    """The number of units done now, and the notes."""
    before, notes = len(list(Journal(journal).lines())), []
    enumerate_arrays(
        24,
        journal=journal,
        output=journal.with_name("out.h5"),
        progress=lambda _, total, detail: total or notes.append(detail),
        **SEARCH | options,
    )
    return len(list(Journal(journal).lines())) - before, " ".join(notes)


def test_the_best_few_and_then_every_array_are_kept(whole, fresh24):
    file, full = CatalogueFile(whole / "out.h5"), CatalogueFile(fresh24)
    assert [cell.stored for cell in file.summaries()] == [5, 5, 5, 2906, 0]
    for cell in file.summaries():
        assert (cell.complete, cell.count) == (True, full.read(cell.key).count)
        assert file.read(cell.key).ids.tolist() == full.read(cell.key).ids[: cell.stored].tolist()
    assert sorted(path.name for path in whole.iterdir()) == ["out.h5", "walk"]


def test_a_checkout_with_other_line_ends_needs_no_more_work(whole, clone, contents):
    segments = Journal(clone).files()
    assert len(segments) > 3
    for segment in segments:
        segment.write_bytes(b"\xef\xbb\xbf" + segment.read_bytes().replace(b"\n", b"\r\n"))
    (clone / "README.md").write_text("Notes.")
    units, notes = finish(clone)
    assert (units, "damaged" in notes) == (0, False)
    assert contents(clone.with_name("out.h5")) == contents(whole / "out.h5")


def test_only_the_lost_units_are_done_again(whole, clone, contents):
    torn, altered, lost, headless, *_ = Journal(clone).files()
    missing = 2 + lost.read_bytes().count(b"\n") - 1 + headless.read_bytes().count(b"\n") - 1
    torn.write_bytes(torn.read_bytes()[:-5])
    altered.write_bytes(altered.read_bytes().replace(b"\n", b"\n1", 1))
    headless.write_bytes(headless.read_bytes()[1:])
    lost.unlink()
    before = {path: path.read_bytes() for path in Journal(clone).files()}
    assert f"line 2 of {altered} is damaged" in verify(clone).searches[0].faults
    units, notes = finish(clone)
    assert (units, altered.name in notes, torn.name in notes) == (missing, True, False)
    assert contents(clone.with_name("out.h5")) == contents(whole / "out.h5")
    assert all(path.read_bytes() == text for path, text in before.items())


def test_shards_share_a_journal_and_a_part_is_a_lower_bound(whole, tmp_path, contents, monkeypatch):
    monkeypatch.setattr(cells_module, "_SHOWN_UNTIL_FINISHED", 10)
    part = enumerate_arrays(
        24, journal=tmp_path / "walk", shard="1/2", output=tmp_path / "1.h5", **SEARCH
    )
    assert [cell.complete for cell in part] == [True, False, False, False, False]
    assert (part[3].stored, part[3].stored_are_best, 10 < part[3].count < 2906) == (10, False, True)
    assert part[2].estimate.classes == pytest.approx(2 * part[2].count, rel=0.02)
    enumerate_arrays(24, shard="2/2", output=tmp_path / "2.h5", **SEARCH)
    merge([tmp_path / "1.h5", tmp_path / "2.h5"], output=tmp_path / "merged.h5")
    finish(tmp_path / "walk", shard="2/2")
    for name in ("merged.h5", "out.h5"):
        assert contents(tmp_path / name) == contents(whole / "out.h5")


def test_a_long_cell_written_in_pieces_is_the_same(whole, clone, contents, monkeypatch):
    monkeypatch.setattr(cells_module, "PIECE", 300)
    finish(clone)
    assert contents(clone.with_name("out.h5")) == contents(whole / "out.h5")


def test_a_unit_recorded_twice_counts_once_unless_the_records_differ(clone):
    journal = Journal(clone)
    shutil.copy(journal.files()[0], clone / "copy.units")
    assert journal.state().tallies[6].classes == 22651
    journal.record(journal.heading(), FinishedUnit(3, 0, {5: Tally(10**9)}, {}))
    journal.close()
    with pytest.raises(AuditError, match=r"Unit 3 .* recorded twice"):
        finish(clone)


def test_a_journal_serves_one_search(clone, tmp_path):
    with pytest.raises(InputError, match="belongs to the search n24-m8-t2-keep-5-all-from-7"):
        finish(clone, keep=6)
    with pytest.raises(InputError, match="cannot be mixed with walk 1"):
        finish(clone, walk=1)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        enumerate_arrays(12, journal=tmp_path / "file")
    for heading, cause in (
        (Heading("n12-m6-t2-keep-all", 2, 10**6), "1,000,000 units"),
        (Heading("n12-m6-t2-keep-all", 99, 1), "newer release"),
    ):
        (tmp_path / "one.units").write_bytes(heading.line() + heading.with_checksum(b"0 0.0"))
        with pytest.raises(InputError, match=cause):
            enumerate_arrays(12, journal=tmp_path)


def test_a_journal_is_recounted_without_a_catalogue(oofa, clone):
    outcome = oofa("verify", clone, "--recount", 4)
    assert (outcome.status, "4 recounted, with the same tallies" in outcome.out) == (0, True)
    assert Journal(clone).state().ledger.seconds().sum() > 0


def test_ranks_are_places_in_lexicographic_order():
    orders = np.array([list(permutations(range(5)))], np.int8)
    assert pack(Arrays(orders, np.ones(1), np.ones(1)))["ranks"].tolist() == [list(range(120))]


@pytest.mark.parametrize("components", [5, 7, 8, 9, 11])
@pytest.mark.parametrize("count", [1, 7])
def test_arrays_and_tallies_survive_being_written(components, count):
    random = np.random.default_rng(components)
    orders = np.argsort(random.random((count, 36, components))).astype(np.int8)
    orders[0, -1] = np.arange(components)[::-1]
    arrays = Arrays(orders, random.integers(1, 999, count), random.integers(2**60, size=count))
    again = unpack(from_text(to_text(pack(arrays)), 36, components), components)
    assert all(map(np.array_equal, vars(again).values(), vars(arrays).values()))
    tallies = {components: Tally(*random.integers(2**62, size=5).tolist())}
    line = Heading("x", 2, 9).unit_line(FinishedUnit(8, 1.5, tallies, {}))
    assert parse_unit(line[:-10], 36) == FinishedUnit(8, 1.5, tallies, {})


def test_a_pool_holds_what_sorting_everything_would():
    random, pool, seen = np.random.default_rng(0), Pool(2, 5, 40), []
    for size in random.integers(0, 9, 300):
        alias = random.integers(500, size=size)
        pool.add(pack(Arrays(np.tile(np.arange(5), (size, 2, 1)), np.ones(size), alias)))
        seen += alias.tolist()
    limit = sorted(seen)[39]
    assert sorted(pool.contenders(40).alias) == [alias for alias in sorted(seen) if alias <= limit]
    assert limit <= pool.bound < 2 * limit


def test_a_search_is_known_from_its_name():
    for job in (
        Job(36, 8, keep=1000, keep_all_from=7),
        Job(48, 6, 3, True, walk=1),
        Job(24, 5, keep=0),
    ):
        assert named_job(search_name(job), job.walk) == job
    assert search_name(Job(24)) == f"{CellKey(24, 8).name}-keep-all"
