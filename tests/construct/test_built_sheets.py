"""The sheet of a built design keeps to everything that the design was built under."""

import pickle

import numpy as np
import pandas as pd
import pytest

from oofa import Design, EarlierRuns, InputError, build_design, check, read_design, run_sheet

NAMES = list("abcde")
QUICK = {"names": NAMES, "starts": 1, "effort": 0.02, "jobs": 1}
RESTRICTED = {
    "first": {"rules": ["a first"]},
    "pair": {"rules": ["d<b"]},
    "groups": {"rules": ["d,e<a,b,c"]},
    "parallel": {"rules": ["d,e|a,b,c"]},
    "variance": {"variances": {"c first": 4}},
    "terms": {"terms": "pairs, a<b*a<c"},
    "coded": {"model": "component-position", "criterion": "A"},
    "blocks": {"blocks": 3},
    "factors": {"factors": {"temp": [20, 40]}},
    "augment": {"augment": Design.from_orders([[1, 2, 3, 4, 5], [3, 5, 1, 4, 2]], NAMES)},
}


def runs_of(sheet):
    """Each row without its run number, in no particular sequence."""
    return sorted(row[1:] for row in sheet.rows)


@pytest.mark.parametrize("kind", RESTRICTED)
def test_every_route_to_a_sheet_gives_the_runs_that_were_built(kind, tmp_path):
    built = build_design(5, 18, **RESTRICTED[kind], **QUICK)
    expected = run_sheet(built)
    assert sorted(expected.design.named_orders()) == sorted(built.design.named_orders())
    routes = [built, built.design, pickle.loads(pickle.dumps(built)), expected.design]
    for seed, design in enumerate(routes):
        for options in ({}, {"shuffle_names": True}, {"names": NAMES[::-1]}):
            sheet = run_sheet(design, seed=seed, **options)
            assert (sheet.header, runs_of(sheet)) == (expected.header, runs_of(expected))


def test_rules_survive_a_trip_through_a_file(tmp_path):
    run_sheet(build_design(5, 12, rules=["a first"], **QUICK)).write(tmp_path / "runs.csv")
    for seed in range(5):
        again = run_sheet(read_design(tmp_path / "runs.csv"), seed=seed)
        assert set(again.to_frame()["step1"]) == {"a"}


def test_rules_survive_as_bare_orders():
    orders = build_design(5, 12, rules=["d<b"], **QUICK).design.orders
    for seed in range(5):
        assert sorted(run_sheet(orders, seed=seed).orders) == sorted(map(tuple, orders.tolist()))


def test_the_names_of_an_unrestricted_design_are_still_shuffled():
    design = build_design(5, 12, **QUICK).design
    assert len({tuple(sorted(run_sheet(design, seed=seed).orders)) for seed in range(5)}) > 1


def test_reversing_or_relabelling_against_a_rule_is_refused():
    design = build_design(5, 12, rules=["a first"], **QUICK).design
    with pytest.raises(InputError, match="a before b, but foldover=True"):
        run_sheet(design, foldover=True)
    for changed in (design.reverse(), design.foldover(), design.relabel([2, 1, 3, 4, 5])):
        with pytest.raises(InputError, match="built with a before b"):
            run_sheet(changed)
    with pytest.raises(InputError, match="'a' cannot become the name of another"):
        run_sheet(design, names=list("xacde"))
    kept = [design.union(design.relabel([1, 3, 4, 5, 2])), design.project(["c", "a", "e"])]
    assert all(set(run_sheet(each, seed=3).to_frame()["step1"]) == {"a"} for each in kept)
    assert set(run_sheet(design, names=list("vwxyz")).to_frame()["step1"]) == {"v"}


def test_blocks_and_factors_may_still_be_given_by_hand():
    built = build_design(5, 24, blocks=2, factors={"temp": [20, 40]}, **QUICK)
    by_hand = run_sheet(built.design, blocks=built.blocks, extra=built.factors, shuffle_names=False)
    assert by_hand == run_sheet(built)
    assert list(by_hand.to_frame()["block"]) == [1] * 12 + [2] * 12
    doubled = run_sheet(built.design.foldover()).to_frame()
    assert doubled.groupby(["block", "temp"]).size().tolist() == [6] * 8


def test_each_run_carries_its_own_variance_even_when_reversed():
    built = build_design(5, 14, variances={"a first": 2, "b<c": 1.5}, **QUICK)
    sheet = run_sheet(built, foldover=True, seed=2)
    at = sheet.design.positions
    expected = np.where(at[:, 0] == 1, 2, 1) * np.where(at[:, 1] < at[:, 2], 1.5, 1)
    assert sheet.header[-2:] == ("relative variance", "response")
    assert sheet.to_frame()["relative variance"].tolist() == expected.tolist()


def test_a_frame_of_results_is_continued_in_memory():
    options = {"variances": {"a first": 2}, "factors": {"temp": [20, 40]}, **QUICK}
    first = run_sheet(build_design(5, 14, **options)).to_frame().assign(response=np.arange(14.0))
    more = run_sheet(build_design(5, 20, augment=first, **options), seed=5).to_frame()
    pd.testing.assert_frame_equal(more[:14], first, check_dtype=False)
    assert more["response"][14:].isna().all()
    assert more["relative variance"].notna().all()
    account = str(build_design(5, 16, augment=first, **QUICK))
    assert "the variance 'a first=2'" in " ".join(account.split())


def test_earlier_columns_must_cover_the_earlier_runs():
    done = EarlierRuns(RESTRICTED["augment"]["augment"], columns={"yield": [1.5]})
    with pytest.raises(InputError, match="2 runs, but 1 values of 'yield'"):
        build_design(5, 14, augment=done, **QUICK)


@pytest.mark.parametrize("kind", ["first", "pair", "parallel", "variance", "terms"])
def test_check_scores_a_sheet_as_design_did(kind):
    built = build_design(5, 14, **RESTRICTED[kind], **QUICK)
    options = {"model": "pwo", **RESTRICTED[kind]}
    (found,) = check(run_sheet(built, seed=1).design, **options).models.values()
    (own,) = built.efficiencies
    assert (found.d, found.a, found.i, found.apv) == pytest.approx((own.d, own.a, own.i, own.apv))


def test_the_command_and_the_library_make_the_same_sheet(oofa):
    printed = oofa("design", "--names", "0,1,2,3,4", "-n", 24, "--rule", "1 first", "--blocks", 2)
    built = build_design(5, 24, names=range(5), rules=["1 first"], blocks=2)
    assert printed.out == str(run_sheet(built))
    assert set(run_sheet(built).to_frame()["step1"]) == {"1"}
    assert printed.err.strip() == str(built)


def test_adding_runs_keeps_the_earlier_rules():
    first = build_design(5, 12, names=NAMES, rules=["a first"])
    more = build_design(5, 24, augment=first, **QUICK)
    assert more.done == 12
    assert set(run_sheet(more).to_frame()["step1"]) == {"a"}


def test_adding_runs_to_a_design_loses_none_of_its_columns():
    done = EarlierRuns(Design.from_orders([range(1, 6)]), {"t": ["lo"]}, columns={"y": [2.5]})
    first = build_design(5, 14, augment=done, factors={"t": ["lo", "hi"]}, **QUICK)
    sheet = run_sheet(build_design(5, 16, augment=first.design, **QUICK)).to_frame()
    assert tuple(sheet["t"][:14]) == first.factors["t"]
    assert sheet["y"].dropna().tolist() == [2.5]


def test_exchanging_names_does_not_hand_a_rule_to_another_component():
    design = build_design(5, 12, names=NAMES, rules=["a first"]).design
    with pytest.raises(InputError, match="built with a before e"):
        run_sheet(design.with_names(list("ebcda")).project(["a", "e"]))
    assert set(run_sheet(design.with_names(list("aedcb"))).to_frame()["step1"]) == {"a"}


@pytest.mark.parametrize("options", [{"seed": None}, {"seed": 0.5}, {"replicates": 1.5}])
def test_a_sheet_needs_whole_numbers(options):
    with pytest.raises(InputError, match="whole"):
        run_sheet([[1, 2], [2, 1]], **options)
