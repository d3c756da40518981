"""Estimates from random draws, against values worked by hand."""

import numpy as np
import pytest

from oofa.census.cells import estimate_from

DRAWS = np.array([90.0, 110.0] * 13)  # Their standard error is 10 / sqrt(25).


@pytest.mark.parametrize(
    ("known", "share", "low", "high"),
    [(0, 0, 96, 104), (0, 0.75, 98, 102), (99, 0, 99, 104), (120, 0, 100, 120)],
)
def test_the_range_is_two_standard_errors_and_respects_what_is_known(known, share, low, high):
    estimate = estimate_from(DRAWS, known, 1.0, share)
    assert (estimate.classes, estimate.low, estimate.high) == pytest.approx((100, low, high))


def test_too_few_finds_give_no_estimate():
    assert estimate_from(np.concatenate([DRAWS[:19], np.zeros(500)]), 0, 1.0) is None
