import json
import runpy
import shlex
from collections import Counter
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.errors import AuditError, InputError, NoSuchDesignError
from oofa.orbits.finds import expand_entry
from oofa.orbits.search import OrbitSearch, candidate_plans, find_orbit_array, finds
from oofa.orbits.unfolding import balancing_signs

ROOT = Path(__file__).resolve().parents[2]
ENTRIES = json.loads((ROOT / "data" / "orbit_arrays.json").read_text())
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "bundle" / "find_orbit_arrays.py"))
QUICK = ("orbits", "--components", 7, "--runs", 36, "--jobs", 1)


def size_of(entry):
    return entry["components"], entry["runs"], entry["strength"]


def assert_is_array(design, strength):
    """By counting, with none of the package's code: each triple shows its six orders equally often,
    and disjoint pairs are independent. With each run's reversal too, that is strength 3."""
    positions = design.positions
    for triple in combinations(range(design.components), 3):
        seen = Counter(map(tuple, np.argsort(positions[:, triple]).tolist()))
        assert seen == dict.fromkeys(permutations(range(3)), design.runs // 6)
    for (a, b), (c, d) in combinations(combinations(range(design.components), 2), 2):
        if len({a, b, c, d}) == 4:
            both = (positions[:, a] < positions[:, b]) & (positions[:, c] < positions[:, d])
            assert 4 * both.sum() == design.runs
    if strength == 3:
        assert sorted(design.orders.tolist()) == sorted(design.reverse().orders.tolist())


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: "m{}-n{}-t{}".format(*size_of(entry)))
def test_every_stored_entry_is_an_array_kept_by_its_group(entry):
    array = expand_entry(entry)
    assert array.design.orders.shape == (entry["runs"], entry["components"])
    assert_is_array(array.design, entry["strength"])
    runs = sorted(array.design.orders.tolist())
    for generator in array.generators:
        assert sorted(generator.apply(array.design).orders.tolist()) == runs
    assert f"order {entry['group_order']} " in array.origin
    assert array.origin.endswith(entry["command"])


@pytest.mark.parametrize(("components", "runs"), [(9, 48), (11, 96), (12, 192), (13, 432)])
def test_stored_entries_reach_the_documented_sizes(components, runs):
    assert min(entry["runs"] for entry in ENTRIES if entry["components"] >= components) <= runs


def test_stored_entries_are_those_of_the_script():
    commands = [OrbitSearch(*row).command for row in SCRIPT["SEARCHES"]]
    assert sorted(commands) == sorted(entry["command"] for entry in ENTRIES)


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_stored_command_finds_its_entry_again(oofa, jobs):
    entry = next(entry for entry in ENTRIES if size_of(entry) == (8, 48, 2))
    found = oofa(*shlex.split(entry["command"])[1:], "--jobs", jobs, "--format", "json").json
    assert {name: found[name] for name in entry} == entry
    assert found["orders"] == expand_entry(entry).design.orders.tolist()


def test_a_damaged_entry_is_refused():
    entry = ENTRIES[0]
    first, *others = entry["base_runs"]
    with pytest.raises(AuditError, match="not an orthogonal array"):
        expand_entry(entry | {"base_runs": [[first[1], first[0], *first[2:]], *others]})
    with pytest.raises(AuditError, match="gives runs 1,"):
        expand_entry(entry | {"runs": 1})


def test_the_script_resumes(tmp_path, capsys):
    path, searches = tmp_path / "arrays.json", [OrbitSearch(5, 12), OrbitSearch(6, 24)]
    assert SCRIPT["regenerate"](path, searches[:1], 1) == 0
    capsys.readouterr()
    assert SCRIPT["regenerate"](path, [*searches, OrbitSearch(8, 36, walks=1)], 1) == 1
    assert searches[0].command not in capsys.readouterr().err
    assert list(map(size_of, json.loads(path.read_text()))) == [(5, 12, 2), (6, 24, 2)]


@pytest.mark.parametrize("size", [(4, 12, 2), (4, 24, 3), (5, 24, 3), (7, 24, 2), (6, 72, 3)])
def test_search_finds_small_arrays(size):
    components, runs, strength = size
    array = find_orbit_array(components, runs, strength=strength, jobs=1)
    assert array.design.orders.shape == (runs, components)
    assert_is_array(array.design, strength)


def test_unfolding_keeps_a_balanced_half_of_a_foldover(oofa):
    found = oofa("orbits", "-m", 8, "-n", 48, "--unfold", "--jobs", 1, "--format", "json").json
    assert found["command"].endswith(" --unfold")
    assert (found["runs"], found["strength"]) == (48, 2)
    assert_is_array(expand_entry(found).design, 2)


@given(st.lists(st.lists(st.integers(-2, 2), min_size=2, max_size=2), min_size=1, max_size=7))
def test_balancing_signs_agree_with_trying_every_choice(rows):
    vectors = np.array(rows)
    balanced = [s for s in product((1, -1), repeat=len(rows)) if not (s @ vectors).any()]
    signs = balancing_signs(vectors)
    assert not balanced if signs is None else tuple(signs) in balanced


def test_the_seed_changes_the_find_and_a_larger_allowance_does_not():
    first = find_orbit_array(7, 36, jobs=1).design
    assert find_orbit_array(7, 36, walks=10**6, time_limit=10**6, jobs=2).design == first
    assert find_orbit_array(7, 36, seed=1, jobs=1).design != first


def test_text_shows_the_group_and_every_run(oofa):
    found, lines = oofa(*QUICK, "--format", "json").json, oofa(*QUICK).out.splitlines()
    assert lines[0].startswith(f"{found['id']}: 36 runs, 7 components, strength 2")
    assert lines[1] == f"Group of order {found['group_order']}, generated by"
    rows = [line.split() for line in lines if line.replace(" ", "").isdigit()]
    assert np.array(rows, int).tolist() == found["orders"]


def test_finds_gather_in_a_catalogue_with_their_origins(oofa, tmp_path):
    path = tmp_path / "finds.h5"
    finds = [oofa(*QUICK, "--seed", s, "-o", path, "--format", "json").json for s in (0, 2, 0)]
    cell = CatalogueFile(path).read(CellKey(36, 7))
    assert (cell.count, cell.complete) == (2, False)
    origins = dict(zip(cell.ids, cell.origins, strict=True))
    assert origins == {find["id"]: expand_entry(find).origin for find in finds}


def test_a_bad_output_is_refused_before_the_search(oofa, tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("keep me")
    for path in (notes, tmp_path, tmp_path / "missing" / "finds.h5"):
        outcome = oofa(*QUICK, "-o", path)
        assert outcome.status == 2
        assert str(path) in outcome.said
        assert "Orbit search" not in outcome.said
    assert notes.read_text() == "keep me"
    assert oofa(*QUICK, "-o", notes, "--force").status == 0


@pytest.mark.parametrize(
    ("limit", "advice"), [(("--walks", 20), "another --seed"), (("--time-limit", 0), "time limit")]
)
def test_finding_nothing_claims_nothing(oofa, tmp_path, limit, advice):
    outcome = oofa("orbits", "-m", 8, "-n", 36, *limit, "-o", tmp_path / "finds.h5")
    assert (outcome.status, outcome.out) == (1, "")
    assert "does not show that none exists" in outcome.said
    assert advice in outcome.said
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("runs", "cause"), [(50, "not a multiple of 12"), (24, "29 parameters")])
def test_an_impossible_size_says_why(runs, cause):
    with pytest.raises(NoSuchDesignError, match=f"impossible.*{cause}"):
        find_orbit_array(8, runs)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"components": 3}, "4 to 16 components"),
        ({"components": 17}, "4 to 16 components"),
        ({"runs": 1212}, "1 to 1,200 runs"),
        ({"strength": 4}, "2 or 3"),
        ({"strength": 3, "unfold": True}, "strength 2, not 3"),
        ({"seed": -1}, "seed"),
        ({"groups": 0}, "groups"),
        ({"walks": 0}, "walks"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_requests_name_the_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        find_orbit_array(**{"components": 8, "runs": 48} | change)


def test_a_whole_orbit_that_a_mirror_keeps_counts_twice():
    """Such an orbit has half as many distinct runs, and the array needs each of them twice."""
    search = OrbitSearch(5, 96, strength=3, groups=6, walks=200)
    candidates = candidate_plans(search, lambda: False, lambda *_: None)
    arrays = list(finds(search, candidates, 1, lambda: False, lambda *_: None))
    assert {array.design.runs for array in arrays} == {96}
    assert any(len(set(array.base_runs)) < len(array.base_runs) for array in arrays)
    assert all(expand_entry(array.entry()) == array for array in arrays)


def test_a_find_prints_as_the_command_does_and_gives_its_runs_as_a_frame(oofa):
    array = find_orbit_array(7, 36, jobs=1)
    assert f"{array}\n" == oofa(*QUICK).out
    assert (
        array.to_frame().drop(columns="orbit").to_numpy().tolist() == array.design.orders.tolist()
    )
