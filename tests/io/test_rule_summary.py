"""The rules that sum up fixed pairs demand those pairs and no others."""

import numpy as np
import pytest

from oofa.rules.precedence import parse_rules
from oofa.rules.summary import rules_for


@pytest.mark.parametrize(
    "rules", [[], ["A<B"], ["A,B<C,D,E"], ["E<B,C<A"], ["A<B", "C,D<E"], ["A<B,C,D,E", "B<C"]]
)
def test_plain_rules_come_back_as_written(rules):
    assert rules_for(parse_rules(rules, "ABCDE").before, "ABCDE") == rules


def test_the_rules_demand_exactly_the_pairs_that_never_vary():
    rng = np.random.default_rng(0)
    for _ in range(200):
        positions = rng.random((rng.integers(1, 5), 7))
        before = (positions[:, :, None] < positions[:, None, :]).all(axis=0)
        assert (parse_rules(rules_for(before, "ABCDEFG"), "ABCDEFG").before == before).all()
