import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from criteria.known_designs import TWELVE_RUNS, disguised, full, published, random_design

from oofa import check, compare
from oofa.assess import checking
from oofa.catalogue.cell import CellKey
from oofa.catalogue.ranking import cell_of_finds
from oofa.catalogue.store import CatalogueFile, add_cells
from oofa.criteria.registry import CRITERIA
from oofa.design import Design
from oofa.errors import InputError
from oofa.models import MODEL_NAMES


@pytest.fixture
def saved(tmp_path):
    def save(rows, name="design.csv"):
        rows = rows.orders if isinstance(rows, Design) else rows
        np.savetxt(tmp_path / name, rows, fmt="%d", delimiter=",")
        return tmp_path / name

    return save


@pytest.mark.parametrize(("m", "index"), [(5, 0), (6, 12345), (7, 2905)])
def test_a_disguised_array_gets_its_rank_and_criteria_back(oofa, saved, m, index):
    cell = CatalogueFile().read(CellKey(24, m))
    file = saved(disguised(cell.design(index), m))
    result = oofa("check", file, "--format", "json").json
    assert (result["id"], result["rank"], result["d_pwo"]) == (cell.ids[index], index + 1, 1)
    assert (result["runs"], result["components"]) == (24, m)
    for name, values in cell.criteria.items():
        assert result[name] == pytest.approx(values[index]), name
    assert set(CRITERIA) <= set(result)
    assert tuple(result["models"]) == MODEL_NAMES
    assert f"rank {index + 1:,} of {cell.count:,} arrays of strength 2" in oofa("check", file).out


@pytest.mark.parametrize(
    ("facts", "held", "other"),
    [
        ({}, "rank 1 of the 1 stored, a selection from at least 1", "not among the 1 stored"),
        (
            {"complete": True, "count": 2, "stored_are_best": True},
            "rank 1 of 2 arrays of strength 2 (the best 1 are stored)",
            "not among the best 1",
        ),
        ({"complete": True}, "rank 1 of 1 array of", "verify the file"),
    ],
)
def test_a_partial_cell_says_so(oofa, saved, tmp_path, facts, held, other):
    cell = cell_of_finds(CellKey(12, 5), TWELVE_RUNS["P"].orders[None] - 1, ["test"], "test")
    add_cells(tmp_path / "own.h5", [replace(cell, **facts)])
    for name, words in (("P", held), ("Q", other), ("1", "no arrays of this size")):
        done = oofa("check", saved(TWELVE_RUNS[name]), "--catalogue", tmp_path / "own.h5")
        assert words in " ".join(done.out.split())


def test_a_stronger_array_is_placed_in_both_cells():
    result = check(TWELVE_RUNS["P"].foldover(), model="pwo")
    assert {(place.strength, place.rank) for place in result.placements} == {(2, 1), (3, 1)}


def test_only_an_unmet_demand_for_strength_fails(oofa, data, saved):
    outcome = oofa("check", data / "coating.csv")
    assert outcome.status == 0
    assert "14 runs have M1 before R1; balance needs 12" in outcome.out
    assert oofa("check", data / "coating.csv", "--strength", 2).status == 1
    assert oofa("check", data / "mee_table9.csv", "--strength", 2).status == 0
    failed = oofa("check", data / "mee_table9.csv", "--strength", 3, "--format", "json")
    assert (failed.status, failed.json["strength"]) == (1, 2)
    assert oofa("check", saved(full(3)), "--strength", 4).status == 0


def test_a_singular_design_is_reported_with_its_rank(oofa, saved):
    file = saved([[1, 2, 3, 4], [4, 3, 2, 1], [2, 1, 3, 4]] * 4)
    assert "pwo is singular: p = 7, rank 3" in oofa("check", file).out
    result = oofa("check", file, "--format", "json").json
    assert (result["d_pwo"], result["alias"], result["models"]["pwo"]["apv"]) == (0, None, None)


def test_positions_read_as_orders_bring_a_warning(oofa, saved):
    file = saved(published("mee_table9").positions)
    assert "Use --positions" in oofa("check", file).said
    assert oofa("check", file, "--positions", "--strength", 2).status == 0


@pytest.mark.parametrize("design", [random_design(1, 5), full(2), random_design(3, 2), full(3)])
def test_tiny_designs(oofa, saved, design):
    assert oofa("check", saved(design)).status == 0
    result = check(design, model=[*MODEL_NAMES, "undirected-neighbour"], block=range(design.runs))
    assert not result.blocked["pwo"].estimable


def test_one_model_is_listed_by_term(oofa, data):
    assert (
        "M1 before R1"
        in oofa("check", data / "coating.csv", "--model", "pwo").out.split("term")[-1]
    )
    both = oofa("check", data / "coating.csv", "--model", "pwo,cubic", "--format", "json").json
    assert list(both["models"]) == ["pwo", "cubic"]


def test_fixed_groups_are_scored_against_their_own_orders(oofa, saved):
    rows = [[*first, *second] for first in full(2).orders for second in full(3).orders + 2]
    flags = ["--group", "1,2", "--group", "5, 3,4", "--format", "json"]
    assert oofa("check", saved(rows), "--format", "json").json["models"]["pwo"]["rank"] == 5
    models = oofa("check", saved(rows), *flags).json["models"]
    for name, size in (("pwo", 5), ("triplets", 7)):
        found = [models[name][key] for key in ("parameters", "d", "a", "g", "apv")]
        assert found == pytest.approx([size, 1, 1, 1, 2 * (size - 1) / 11])
    assert check(Design.from_orders(rows[1:]), group=[[1, 2], [3, 4, 5]]).models["pwo"].d < 1


def test_twenty_components():
    design = random_design(600, 20)
    scores = check(design, model="pwo").models["pwo"]
    assert 0 < scores.g_at_least < scores.g < scores.i < scores.d < 1


def test_what_is_too_large_is_named_or_refused(monkeypatch):
    design = published("five_drug")
    monkeypatch.setattr(checking, "MOST_PARAMETERS_UNASKED", 30)
    monkeypatch.setattr(checking, "MOST_COMPONENTS_RANKED", 4)
    result = check(design, block=False)
    assert "triplets" not in result.models
    assert "'triplets' has 31 parameters" in result.notes[0]
    assert np.isnan(result.criteria["alias"])
    assert "alias traces" in result.notes[1]
    assert check(design, model="triplets").models["triplets"].estimable
    monkeypatch.setattr(checking, "MOST_PARAMETERS", 30)
    with pytest.raises(InputError, match="at most 30 can be scored"):
        check(design, model="triplets")
    with pytest.raises(InputError, match="at most 4,040 runs"):
        check(random_design(4041, 100))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model pwoo", "Did you mean 'pwo'"),
        ("--model pwo --taper 0.5", "belongs to the model 'tapered'"),
        ("--taper 1,0.5", "need 4"),
        ("--group 1,6", "Unknown component '6'"),
        ("--group 1,2 --group 2,3", "Component 2 is listed twice"),
        ("--group 1", "two or more"),
        ("--block batch", "batch"),
        ("--catalogue absent.h5", "absent.h5"),
    ],
)
def test_bad_options_are_refused(oofa, data, flags, message):
    outcome = oofa("check", data / "five_drug.csv", *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.said


@pytest.mark.parametrize("block", ["block", [1, 2], 3, [1] * 11 + [float("nan")]])
def test_bad_blocks_are_refused(block):
    with pytest.raises(InputError, match="block"):
        check(TWELVE_RUNS["1"], block=block)


@pytest.mark.parametrize(
    "command",
    [
        "check five_drug.csv",
        "check mee_table9.csv --model pwo",
        "compare mee_table9.csv 24x5-6811",
    ],
)
def test_the_text_fits_80_columns(oofa, data, monkeypatch, command):
    monkeypatch.chdir(data)
    done = oofa(*command.split())
    assert max(map(len, (done.out + done.err).splitlines())) <= 80


def test_the_main_criteria_come_first():
    table = str(check("24x6-7cea")).split("\n\n")[1].splitlines()[2:]
    assert [line.split()[:2] for line in table[:2]] == [["d_pwo", "1.0000"], ["alias", "110.7755"]]


def test_check_loads_nothing_heavy(data):
    heavy = {"numba", "sympy", "statsmodels", "matplotlib", "pandas", "scipy", "networkx"}
    script = (
        "import sys; from oofa.cli.app import run;"
        f"sys.exit(run(['check', sys.argv[1]]) or sorted({heavy} & set(sys.modules)) or 0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, data / "mee_table9.csv"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("seed", range(6))
def test_compare_gives_a_map_that_works(seed):
    first = random_design(10, 4, seed).foldover() if seed > 3 else random_design(30, 4, seed)
    second = disguised(first, seed)
    result = compare(first, second)
    assert sorted(result.runs) == list(range(1, first.runs + 1))
    assert (result.mapping.apply(first).orders == second.orders[np.array(result.runs) - 1]).all()


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (TWELVE_RUNS["Q"], "canonical forms differ"),
        (TWELVE_RUNS["1"], "numbers of components differ (5 and 4)"),
        (published("mee_table9"), "numbers of runs differ (12 and 24)"),
        (random_design(12, 5), "strengths differ (2 and 0)"),
    ],
)
def test_different_designs_exit_with_1(oofa, saved, other, reason):
    files = saved(TWELVE_RUNS["P"], "a.csv"), saved(other, "b.csv")
    outcome = oofa("compare", *files)
    assert outcome.status == 1
    assert reason in outcome.out
    assert oofa("compare", *files, "--format", "json").json["isomorphic"] is False


def test_compare_maps_names(oofa, data, saved):
    coating = published("coating")
    image = disguised(coating, 1)
    result = oofa("compare", data / "coating.csv", saved(image), "--format", "json").json
    mapped = [[int(result["names"][name]) for name in run[::-1]] for run in coating.named_orders()]
    assert result["reversed"]
    assert mapped == image.orders[np.array(result["runs"]) - 1].tolist()


def test_compare_takes_identifiers(oofa, data):
    file = data / "mee_table9.csv"
    identifier = oofa("check", file, "--format", "json").json["id"]
    outcome = oofa("compare", file, identifier)
    assert outcome.status == 0
    assert f"both are {identifier}" in outcome.out
    assert "24x5-0000000000000000" in oofa("compare", file, "24x5-0000000000000000").err
    assert "standard input" in oofa("compare", "-", "-").err
