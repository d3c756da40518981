"""Adding components to one array, and finding known arrays again from their projections."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hunting import hunt
from twins import scrambled

import oofa as library
from oofa import Design, InputError, count_extensions, extend, identifier
from oofa.canonical.stacks import canonical_stack
from oofa.catalogue.cell import CellKey
from oofa.catalogue.ranking import arrays_of
from oofa.catalogue.store import CatalogueFile
from oofa.census import extending
from oofa.enumerate.growth import Growth
from oofa.enumerate.job import Job
from oofa.enumerate.parents import Parents
from oofa.enumerate.walk import Walk
from oofa.orders import all_orders, project

FIRST_RELEASE = Path(__file__).parents[1] / "query" / "released" / "0.1.0.jsonl"
NAMES = ["salt", "oil", "egg", "flour", "milk"]


def stored(runs, components, strength=2):
    return CatalogueFile().read(CellKey(runs, components, strength))


def first_sevens(runs):
    """The arrays of seven components that the first release bundled, found by other code."""
    cell = stored(runs, 7)
    records = map(json.loads, FIRST_RELEASE.read_text().splitlines())
    (hashes,) = (record.get("hashes") for record in records if record["cell"] == [runs, 7, 2])
    orders = cell.orders[[hashes is None or name[-16:] in hashes for name in cell.ids.tolist()]]
    assert len(orders) == {24: 2906, 36: 1009}[runs]
    return orders


def projections(orders, components):
    subsets = combinations(range(orders.shape[-1]), components)
    return np.stack([project(orders, np.array(subset)) for subset in subsets], axis=-3)


def classes_among(orders):
    """The distinct canonical forms, and their numbers of automorphisms."""
    forms, groups = canonical_stack(orders)
    forms, firsts = np.unique(forms, axis=0, return_index=True)
    return forms, groups[firsts]


def is_quick(seven):
    """A rare projection has millions of extensions."""
    batches = Growth().batches(classes_among(projections(seven, 5))[0])
    return all(batch.whole and batch.counts().max() < 50_000 for batch in batches)


def check_found_again(sevens):
    """Each five-component projection leads back to its array, and one of them owns it in a walk."""
    runs, growth, reached, owned = sevens.shape[1], Growth(), {}, {}
    repeating = 0
    for seven in sevens:
        owners = 0
        for form, group in zip(*classes_among(projections(seven, 5)), strict=True):
            key, parent = form.tobytes(), Parents.of(form[None], group[None])
            if key not in reached:
                walk = Walk(Job(runs, 7, keep=0, keep_all_from=7), {})
                walk.extend(parent)
                kept = walk.arrays().get(7)
                owned[key] = [one.tobytes() for one in kept.orders] if kept else []
                reached[key] = {
                    one.tobytes() for one in growth.descendants(form[None], 2)[0].orders
                }
            assert seven.tobytes() in reached[key]
            owners += owned[key].count(seven.tobytes())
            repeating += bool(parent.repeats[0])
        assert owners == 1
    assert repeating or runs == 24


@pytest.mark.parametrize(("runs", "size"), [(24, 40), (36, 6)])
def test_some_arrays_of_seven_components_are_found_again(runs, size):
    sevens = np.random.default_rng(5).permutation(first_sevens(runs))[:size]
    check_found_again(np.array([seven for seven in sevens if is_quick(seven)]))


@pytest.mark.long
@pytest.mark.parametrize("runs", [24, 36])
def test_known_arrays_of_seven_components_are_found_again(runs):
    check_found_again(first_sevens(runs))


@pytest.mark.parametrize(
    ("components", "by", "strength"), [(5, 1, 2), (5, 2, 2), (6, 1, 2), (6, 1, 3)]
)
def test_extend_gives_the_catalogued_arrays_that_project_to_it(components, by, strength):
    larger = stored(24 if strength == 2 else 48, components + by, strength)
    parent = canonical_stack(projections(larger.orders[7], components))[0][0]
    design = Design.from_orders(scrambled(parent, np.random.default_rng(by)) + 1)
    found = [identifier(one) for one in extend(design, by, strength=strength)]
    ranks = [larger.ids.tolist().index(name) for name in found]
    assert ranks == sorted(set(ranks))
    for rank in {*ranks, *range(200)}:
        below = canonical_stack(projections(larger.orders[rank], components))[0]
        assert (below == parent).all(axis=(1, 2)).any() == (rank in ranks)


@pytest.mark.parametrize("seed", range(4))
def test_extensions_keep_the_names_and_the_sequence_of_runs(seed):
    parent = project(stored(24, 6).orders[5000 * seed], np.arange(5))
    orders = scrambled(parent, np.random.default_rng(seed))
    design = Design.from_orders(orders + 1, NAMES)
    found = extend(design, names=["yeast"])
    assert found.to_frame()["id"].tolist()[:50] == [identifier(one) for one in found[:50]]
    assert all(one.project(NAMES) == design for one in found)
    assert found[0].names == (*NAMES, "yeast")
    assert f"exactly {len(found):,} class" in str(found)


def test_from_two_components_up():
    two = Design.from_orders([[1, 2], [2, 1]] * 6)
    assert [len(extend(two, by)) for by in (1, 2, 3, 4)] == [1, 2, 2, 0]
    assert count_extensions(Design.from_orders(all_orders(3) + 1)) == 0
    assert count_extensions(Design.from_orders([[1, 2], [2, 1]] * 21)) == 1


def test_a_large_array_is_extended_through_its_null_space():
    nine = stored(48, 9).design(0)
    assert identifier(nine) in map(identifier, extend(nine.project(range(1, 9))))


@pytest.mark.parametrize(
    ("design", "keywords", "message"),
    [
        (Design.from_orders(all_orders(4)[:12] + 1), {}, "has strength 0"),
        (stored(24, 6).design(0), {"strength": 3}, "has strength 2"),
        (stored(24, 6).design(0), {"strength": 4}, "is 2 or 3"),
        (Design.from_orders(all_orders(5) + 1), {}, "up to 62 runs"),
        (stored(60, 4).design(0), {}, "too many extensions"),
    ],
)
def test_what_cannot_be_done_whole_is_refused(design, keywords, message):
    for function in (extend, count_extensions):
        with pytest.raises(InputError, match=message):
            function(design, **keywords)


@pytest.mark.parametrize("limit", ["_MOST_MET", "_MOST_BUILT", "_MOST_CLASSES"])
def test_no_limit_gives_a_partial_list(limit, monkeypatch):
    monkeypatch.setattr(extending, limit, 10)
    with pytest.raises(InputError, match="Start from an array with more components"):
        extend(stored(24, 4).design(0))


@pytest.mark.parametrize("by", [0, -1, 1.5, True])
def test_by_is_a_count(by):
    with pytest.raises(InputError, match="by= is a whole number"):
        extend(stored(12, 4).design(0), by)


def test_the_command_ranks_like_a_query(oofa):
    expected = extend(stored(24, 4).design(9)).to_frame()["id"].tolist()
    outcome = oofa("extend", stored(24, 4).ids[9], "--top", 3, "--format", "json")
    assert [row["id"] for row in outcome.json] == expected[:3]
    assert {row["count"] for row in outcome.json} == {len(expected)}
    assert identifier(Design.from_orders(outcome.json[1]["orders"])) == expected[1]
    assert f"exactly {len(expected):,} classes" in outcome.said
    every = oofa("extend", stored(24, 4).ids[9], "--all", "--format", "csv")
    assert len(every.out.splitlines()) == len(expected) + 1


def test_the_command_adds_to_a_users_sheet(oofa, tmp_path):
    old, new = tmp_path / "old.csv", tmp_path / "new.xlsx"
    oofa("export", stored(12, 4).ids[0], "--names", ",".join(NAMES[:4]), "-o", old)
    assert oofa("extend", old, "--names", "milk", "-o", new).status == 0
    before, after = (library.read_design(path).named_orders() for path in (old, new))
    assert [[name for name in order if name != "milk"] for order in after] == before
    outcome = oofa("extend", new, "--format", "json")
    assert (outcome.status, outcome.json) == (1, [])
    assert "extends to none" in outcome.said
    assert "already exists" in oofa("extend", old, "-o", new).err


def test_a_hunt_from_one_array_finds_others_of_its_cell():
    whole = arrays_of(stored(24, 7))
    found = hunt(whole.take(np.array([0])), 250)
    assert (
        len(found.arrays.unique()) == len(found.arrays) == 1 + sum(new for _, new in found.rounds)
    )
    assert len(found.arrays) > 100
    assert np.isin(found.arrays.words(), whole.words()).all()
