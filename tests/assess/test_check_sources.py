"""`check` and `compare` take a design in any form, and say what kind of design it is."""

from itertools import combinations, permutations

import pandas as pd
import pytest
from criteria.known_designs import TWELVE_RUNS, full, random_design
from pytest import approx

from oofa import Design, InputError, check, compare, read_design, read_experiment
from oofa.assess import checking

WILLIAMS = ["KLNM", "LMKN", "MNLK", "NKML"]


def frame_of(orders):
    return pd.DataFrame(map(list, orders)).rename(columns=lambda step: f"step{step + 1}")


@pytest.fixture
def centroid(tmp_path):
    """Every order of every blend of equal shares of three components."""
    rows = []
    for size in (1, 2, 3):
        for order in permutations(range(3), size):
            shares = [round(1 / size, 4) if c in order else 0 for c in range(3)]
            signs = [
                (1 if order.index(a) < order.index(b) else -1) if {a, b} <= set(order) else 0
                for a, b in combinations(range(3), 2)
            ]
            rows.append(shares + signs)
    frame = pd.DataFrame(rows, columns=["x1", "x2", "x3", "z12", "z13", "z23"])
    frame.to_csv(tmp_path / "blends.csv", index=False)
    return tmp_path / "blends.csv"


def test_every_form_of_a_design_gives_one_result(data):
    path = data / "peng_12run.csv"
    blocks = pd.read_csv(path)["block"]
    expected = str(check(read_design(path), block=blocks, model="pwo,tapered"))
    for source in (path, str(path), pd.read_csv(path), read_experiment(path)):
        assert str(check(source, block="block", model=["pwo", "tapered"])) == expected
    assert check(path).notes == (f"Using what {path} records: the blocks in column block.",)
    assert (check(path).blocks, check(path, block=False).blocks) == (blocks.nunique(), None)


def test_an_identifier_is_checked_and_compared(oofa, data):
    path = data / "mee_table9.csv"
    result = check(check(path).id)
    assert result.rank == oofa("check", result.id, "--format", "json").json["rank"] == 1975
    assert compare(pd.read_csv(path), result.id)
    assert not compare(path, TWELVE_RUNS["P"])


def test_a_doubt_about_the_reading_is_a_warning(data):
    frame = pd.DataFrame(read_design(data / "mee_table9.csv").positions)
    with pytest.warns(UserWarning, match="positions=True"):
        assert check(frame).strength < 2
    assert check(frame, positions=True).strength == 2


def test_a_williams_design_is_named_by_its_balance():
    result = check(frame_of(WILLIAMS))
    assert (result.is_neighbour_balanced, result.is_position_balanced) == (True, True)
    assert "each ordered pair is adjacent equally often" in str(result)
    cyclic = check(frame_of(["KLMN", "LMNK", "MNKL", "NKLM"]))
    assert (cyclic.is_neighbour_balanced, cyclic.is_position_balanced) == (False, True)
    assert "adjacent" not in str(cyclic)
    assert not check(frame_of(WILLIAMS[1:])).is_position_balanced


def test_the_full_design_is_called_that():
    assert "the full design" in str(check(full(3)))
    assert "the full design" not in str(check(TWELVE_RUNS["P"]))


def test_a_mixture_design_is_scored_as_one(oofa, centroid):
    outcome = oofa("check", centroid)
    assert outcome.status == 0
    assert "mixture design" in outcome.out.lower()
    assert "centroid" in outcome.out
    assert oofa("check", centroid, "--format", "json").json["efficiency"] == approx(1)
    assert check(pd.read_csv(centroid)).is_full


@pytest.mark.parametrize("flags", ["--taper 0.5", "--terms pairs", "--group 1,2", "--strength 2"])
def test_options_that_a_mixture_lacks_are_refused(oofa, centroid, flags):
    outcome = oofa("check", centroid, *flags.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert f"mixture design, which takes no {flags.split()[0]}" in outcome.said


def test_mixture_designs_are_not_compared(centroid):
    with pytest.raises(InputError, match="mixture design"):
        compare(centroid, centroid)


def test_columns_that_happen_to_sum_to_the_whole_make_no_mixture():
    frame = frame_of(WILLIAMS).assign(passed=[10, 35, 60, 80], failed=[90, 65, 40, 20])
    with pytest.warns(UserWarning, match="shares"):
        assert check(frame).is_neighbour_balanced


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        ("12x4-0e02106d602f5b2d", [0, 0, 1.333333, 0, 1]),
        ("24x6-b4ede9796709615b", [0, 0, 12.333333, 43.911111, 4]),
    ],
)
def test_wordlength_pattern_and_kendall_distance(oofa, array, expected):
    result = oofa("check", array, "--format", "json").json
    keys = [*(f"wordlength_{length}" for length in (1, 2, 3, 4)), "kendall_distance"]
    assert [result[key] for key in keys] == approx(expected, abs=1e-6)


def test_the_first_wordlength_sums_the_squared_means_of_the_pairs():
    design = Design.from_orders([[1, 2, 3], [1, 3, 2]])
    assert check(design).criteria["wordlength_1"] == 2


def test_distances_are_left_out_of_a_very_long_design(monkeypatch):
    monkeypatch.setattr(checking, "_MOST_DISTANCE_WORK", 1000)
    result = check(random_design(20, 4))
    assert "Kendall distance" in result.notes[0]
    assert "kendall_distance" not in str(result)


def test_tables_come_as_frames_of_numbers():
    result = check(TWELVE_RUNS["P"], model="pwo,tapered")
    assert result.to_frame()["d"].tolist() == [each.d for each in result.models.values()]
    terms = result.to_frames()["terms"].set_index(["model", "term"])
    assert terms.loc[("pwo", "1 before 2"), "vif"] == approx(2)
