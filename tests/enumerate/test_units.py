"""Saved searches name their units by number, so what each unit holds is pinned."""

import hashlib
from dataclasses import astuple

import numpy as np
import pytest

from oofa.enumerate.job import Job, Tally
from oofa.enumerate.units import root_lists, roots, share_of, unit_count
from oofa.enumerate.walk import walk_unit


def digest(job, units):
    tallies = (walk_unit(job, unit, {}).tallies for unit in units or range(unit_count(job)))
    plain = [{m: astuple(tally) for m, tally in one.items() if tally != Tally()} for one in tallies]
    return hashlib.md5(repr(plain).encode()).hexdigest()


# These digests are of the tallies of the release that defined walk 1, which had another kernel.
@pytest.mark.parametrize(
    ("size", "units", "expected"),
    [
        ((12,), None, "0a2ea9aa0a89690e02d808ba39f4a892"),
        ((24,), None, "62501f185fa03c0d98c8790ff74da0e4"),
        ((48, None, 3), None, "b4c51214b1ba2785073d2e1ffd4c0f76"),
        ((36, 5), range(3, 7680, 97), "42855a41d89e8bfdb735a5e4ad9d5c55"),
        ((36, 6), [163841, 950279, 655363, 884739], "468decafd7cfca874b61d23717e7bb62"),
    ],
    ids=str,
)
def test_units_of_walk_one_are_those_of_its_release(size, units, expected):
    assert digest(Job(*size, keep=0, walk=1), units) == expected


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (36, "0d2cd33eaf07b18aa1583ce23ae8ab44"),
        pytest.param(48, "1ee841cf3ebe97d0225857a9d588b91c", marks=pytest.mark.long),
    ],
)
def test_walk_one_deals_first_columns_as_its_release_did(runs, expected):
    lists = (root_lists(runs, 2, index, 1)[1][0] for index in range(len(roots(runs, 2)[0])))
    assert hashlib.md5(b"".join(masks.tobytes() for masks in lists)).hexdigest() == expected


@pytest.mark.parametrize(
    ("size", "units", "expected"),
    [
        ((24,), None, "ab12cc9456f401bf61c9a8d1b49df213"),
        ((36, 5), range(20), "5a28604c5d4a611b3e71b67a65e91aff"),
        ((36, 8), range(2), "afe7721727d4c9e48dc78dc40aac2469"),
    ],
    ids=str,
)
def test_units_of_walk_two_do_not_change(size, units, expected):
    assert digest(Job(*size, keep=0), units) == expected


def test_the_units_of_36_runs_share_out_each_pair_of_first_columns_once():
    job, seen = Job(36, 8), {}
    for unit in range(unit_count(job)):
        root, found = share_of(job, unit)
        first, second = found.lists(0)[:2]
        seen.setdefault(root.orders.tobytes(), []).append((first.tobytes(), second.tobytes()))
    assert len(seen) == 30
    for index in range(30):
        root, lists = root_lists(36, 2, index, 2)
        shares = [share for share in seen[root.orders.tobytes()] if all(share)]
        sides = [set(side) for side in zip(*shares, strict=True)]
        assert len(set(shares)) == len(shares) == len(sides[0]) * len(sides[1])
        for side, masks in zip(sides, lists, strict=False):
            assert sorted(np.frombuffer(b"".join(side), np.int64)) == sorted(masks)


def test_the_first_units_of_walk_two_come_from_every_root():
    assert len({share_of(Job(36, 8), unit)[0].orders.tobytes() for unit in range(300)}) == 30
