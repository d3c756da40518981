"""Real enumerations against Schoen and Mee (2023), and against an independent program's census."""

import numpy as np
import pytest

from oofa import AuditError, enumerate_arrays
from oofa.canonical.arrays import Arrays
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.census.cells import level_cell
from oofa.enumerate import sampling
from oofa.enumerate.job import Job, Tally


def counts(cells):
    assert all(cell.complete for cell in cells)
    return [cell.count for cell in cells]


def test_published_counts(fresh24):
    assert counts(CatalogueFile(fresh24).summaries()) == [10, 8642, 22651, 2906, 0]
    assert counts(enumerate_arrays(12, count_only=True)) == [2, 2, 0]
    assert counts(enumerate_arrays(36, components=4, count_only=True)) == [30]
    assert counts(enumerate_arrays(48, components=4, count_only=True)) == [93]
    assert counts(enumerate_arrays(24, strength=3, count_only=True)) == [1, 1, 0]


@pytest.mark.parametrize(
    ("runs", "components", "count", "labelled"),
    [
        (48, 4, 93, 3135),
        (60, 4, 234, 9_108),
        (72, 4, 550, 22_589),
        *(
            pytest.param(*cell, marks=pytest.mark.long)
            for cell in [
                (84, 4, 1154, 49_792),
                (96, 4, 2270, 100_197),
                (108, 4, 4159, 187_540),
                (120, 4, 7257, 330_935),
                (36, 5, 84_805_573, 20_350_347_960),
            ]
        ),
    ],
)
def test_our_own_exact_counts(runs, components, count, labelled):
    cell = enumerate_arrays(runs, components=components, count_only=True)[-1]
    assert (cell.count, cell.labelled, cell.complete) == (count, labelled, True)


@pytest.mark.parametrize(("runs", "count"), [(72, 1), (96, 1), (120, 1)])
def test_four_components_at_strength_three(runs, count):
    assert counts(enumerate_arrays(runs, components=4, strength=3, count_only=True)) == [count]


@pytest.mark.parametrize(
    ("runs", "components", "labelled", "symmetric", "distinct", "alias", "quadratic"),
    [
        (12, 4, 20, 2, 2, 12.96, 0.954628),
        (12, 5, 240, 2, 2, 83.777778, 0),
        (24, 4, 171, 9, 1, 0, 1),
        (24, 5, 2_004_870, 551, 8263, 0, 0.991082),
        (24, 7, 28_707_840, 107, 2906, 377.25, 0.950918),
        (36, 4, 864, 20, 0, 1.44, 0.995209),
    ],
)
def test_census(
    fresh24, tmp_path, runs, components, labelled, symmetric, distinct, alias, quadratic
):
    path = fresh24 if runs == 24 else tmp_path / "small.h5"
    enumerate_arrays(runs, components=components, output=path)
    cell = CatalogueFile(path).read(CellKey(runs, components))
    assert cell.labelled == cell.labelled_by_parents == labelled
    assert (cell.criteria["automorphisms"] > 1).sum() == symmetric
    assert (cell.criteria["distinct_runs"] == runs).sum() == distinct
    assert cell.criteria["alias"][0] == pytest.approx(alias, abs=1e-6)
    assert cell.criteria["d_quadratic"].max() == pytest.approx(quadratic, abs=1e-6)


def test_foldovers_that_estimate_triplets(fresh24):
    efficiency = CatalogueFile(fresh24).read(CellKey(24, 5)).criteria["d_triplets_foldover"]
    assert (efficiency > 0).sum() == 5910
    assert efficiency.max() == pytest.approx(0.901114, abs=1e-6)


def test_distinct_keeps_children_of_parents_that_repeat_runs(tmp_path):
    cells = enumerate_arrays(24, components=5, distinct=True, output=tmp_path / "distinct.h5")
    assert counts(cells) == [cell.stored for cell in cells] == [1, 8263]


def test_strength_three_of_48_runs_holds_every_foldover(fresh24, tmp_path):
    cells = enumerate_arrays(48, strength=3, output=tmp_path / "48.h5")
    assert counts(cells) == [1, 100, 2937, 738, 0]
    for components in (5, 6, 7):
        key = CellKey(48, components, 3)
        found = CatalogueFile(tmp_path / "48.h5").read(key)
        assert found.ids.tolist() == CatalogueFile().read(key).ids.tolist()
        halves = CatalogueFile(fresh24).read(CellKey(24, components)).orders[::5]
        forms, _ = canonical_stack(np.concatenate([halves, halves[..., ::-1]], axis=1))
        assert {form.tobytes() for form in forms} <= {form.tobytes() for form in found.orders}


def test_results_do_not_depend_on_jobs(fresh24, contents, tmp_path):
    enumerate_arrays(24, components=5, output=tmp_path / "one.h5", jobs=1)
    assert contents(tmp_path / "one.h5") == (contents(fresh24)[0][:2], [])


@pytest.mark.parametrize(("keep", "jobs"), [(1, 2), (40, 1)])
def test_keep_stores_the_best_of_the_whole_cell(fresh24, tmp_path, keep, jobs):
    for cell in enumerate_arrays(24, keep=keep, jobs=jobs, output=tmp_path / "best.h5"):
        whole = CatalogueFile(fresh24).read(cell.key)
        assert (cell.count, cell.complete, cell.stored_are_best) == (whole.count, True, True)
        best = CatalogueFile(tmp_path / "best.h5").read(cell.key)
        assert best.ids.tolist() == whole.ids[:keep].tolist()


def test_a_level_whose_two_counts_differ_is_refused():
    with pytest.raises(AuditError, match="240 by classes and 120 by parents"):
        level_cell(Job(12, keep=0), Tally(2, 240, 120), Arrays.none(12, 5), complete=True)


def test_a_shard_of_36_runs_is_a_lower_bound(oofa, tmp_path):
    path = tmp_path / "shard.h5"
    command = ("enumerate", "-n", 36, "-m", 5, "--keep", 20, "--shard", "7/1000", "-o", path)
    four, five = oofa(*command, "--format", "json").json
    assert (four["count"], four["complete"]) == (30, True)
    assert (five["complete"], five["stored"], five["stored_are_best"]) == (False, 20, False)
    assert five["count"] > 10_000
    assert f"\u2265{five['count']:,}" in oofa("table", "--catalogue", path).out
    assert oofa("verify", path).status == 0


def test_sampling_estimates_the_24_run_cells(fresh24, tmp_path, monkeypatch):
    # Neither the siblings that are kept nor the work that is only timed affects an estimate.
    monkeypatch.setattr(sampling, "_SIBLINGS_KEPT", 1)
    timed = sampling._timed_extensions
    monkeypatch.setattr(sampling, "_timed_extensions", lambda *a: timed(*a[:3], False, a[4]))
    path = tmp_path / "sample.h5"
    for cell in enumerate_arrays(24, components=7, sample=1500, output=path)[1:]:
        whole = CatalogueFile(fresh24).read(cell.key)
        assert not cell.complete
        assert set(CatalogueFile(path).read(cell.key).ids) <= set(whole.ids)
        assert cell.count == cell.stored
        # The range misses for about one seed in ten. These limits held in all of 1,000 resamples.
        least, most = {5: (0.92, 1.12), 6: (0.75, 1.6), 7: (0.6, 2.5)}[cell.key.components]
        assert least < cell.estimate.classes / whole.count < most


def test_sampling_is_repeatable_for_any_jobs(tmp_path):
    def sample(seed, jobs):
        cell = enumerate_arrays(24, components=5, sample=60, seed=seed, jobs=jobs)[-1]
        return cell.count, cell.estimate.classes

    assert sample(3, 1) == sample(3, 2) != sample(4, 1)
