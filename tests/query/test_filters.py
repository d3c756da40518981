import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oofa.catalogue.filters import (
    Preference,
    pareto_front,
    parse_filter,
    parse_preferences,
    sorted_rows,
)
from oofa.errors import InputError

VALUES = {"alias": np.array([1, 2, 3, 4]), "d_quadratic": np.array([0.1 + 0.2, 0.9, 0.0, 0.95])}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("alias<3", [0, 1]),
        ("3 <= alias", [2, 3]),
        ("1 < alias <= 3", [1, 2]),
        ("alias = 2", [1]),
        ("alias != 2", [0, 2, 3]),
        ("alias>-1e0", [0, 1, 2, 3]),
        ("D-Quadratic ≥ 90%", [1, 3]),
        ("d_quadratic == .3", [0]),
        ("d_quadratic > 0.3", [1, 3]),
        ("d_quadratic <= 0.3", [0, 2]),
        ("d_quadratic < alias", [0, 1, 2, 3]),
        ("alias > 1, alias < 4", [1, 2]),
        ("alias == 1 or alias > 2 AND d_quadratic > 0.5", [0, 3]),
        ("(alias == 1 | alias > 2) & d_quadratic > 0.5", [3]),
        ("not alias < 3 and d_quadratic > 0", [3]),
    ],
)
def test_filters_keep_the_right_rows(text, rows):
    assert np.flatnonzero(parse_filter(text, VALUES).test(VALUES)).tolist() == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a criterion or a number at its end"),
        ("alias", "expected one of <"),
        ("alias <", "at its end"),
        ("alais < 3", "Did you mean 'alias'"),
        ("alias < 3 4", "at character 11, not '4'"),
        ("(alias < 3", r"expected '\)'"),
        ("1 < 2", "expected a criterion at"),
        ("d_quadratic > 0,9", "Cannot read the filter"),
        ("alias => 3", "at character 8"),
        ("alias < nan", "Unknown criterion 'nan'"),
        ("alias.max() > 1", "at character 6"),
        ("print(1) > 0", "Unknown criterion 'print'"),
        ("(" * 5000, "nest at most"),
        ("not " * 5000, "nest at most"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_filter_names_its_fault(text, message):
    with pytest.raises(InputError, match=message):
        parse_filter(text, VALUES)


@settings(max_examples=300)
@given(st.lists(st.sampled_from(["alias", " ", "not ", " or ", *"<>=!(),.%-1e²\n"]), max_size=9))
def test_any_text_is_a_filter_or_an_input_error(pieces):
    with contextlib.suppress(InputError):
        assert parse_filter("".join(pieces), VALUES).test(VALUES).shape == (4,)


def test_keys_put_better_values_first_unless_told():
    keys = parse_preferences(["alias, d_quadratic", "alias:DESC,d_quadratic:asc"], VALUES)
    assert [key.descending for key in keys] == [False, True, True, False]
    with pytest.raises(InputError, match=":asc or :desc"):
        parse_preferences("alias:up", VALUES)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=30))
def test_front_and_sorting_follow_their_definitions_despite_rounding(rows):
    noisy = np.array(rows) + np.random.default_rng(0).normal(0, 1e-13, (len(rows), 3))
    values = dict(zip("abc", noisy.T, strict=True))
    keys = [Preference("a", False), Preference("b", True), Preference("c", False)]
    costs = [(a, -b, c) for a, b, c in rows]
    beaten = [any(o != mine and all(map(int.__le__, o, mine)) for o in costs) for mine in costs]
    assert (~pareto_front(values, keys)).tolist() == beaten
    assert sorted_rows(values, keys).tolist() == sorted(range(len(rows)), key=costs.__getitem__)
