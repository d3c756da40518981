"""The feature sets, against the list of all orders."""

import numpy as np
import pytest

from oofa.errors import InputError
from oofa.models.features import FEATURE_SETS, blended, features
from oofa.orders import all_orders


@pytest.mark.parametrize("components", [2, 3, 4, 6])
@pytest.mark.parametrize("name", FEATURE_SETS)
def test_features_are_standardised_over_all_orders(name, components):
    rows = features(name, components).matrix(all_orders(components))
    assert np.allclose(rows.mean(axis=0), 0)
    assert np.allclose((rows**2).mean(axis=0), 1)


@pytest.mark.parametrize("components", [2, 3, 6])
def test_the_covariance_of_a_blend_is_that_over_all_orders(components):
    blend = blended(FEATURE_SETS, components)
    rows = blend.matrix(all_orders(components))
    assert np.allclose(blend.covariance(), rows.T @ rows / len(rows))
    assert blend.covariance().trace() == pytest.approx(1)


@pytest.mark.parametrize("name", FEATURE_SETS)
def test_a_prior_is_unchanged_by_relabelling_and_reversal(name):
    random = np.random.default_rng(0)
    positions = np.argsort(random.random((6, 20)))
    moved = 19 - positions[:, random.permutation(20)]
    before, after = (features(name, 20).matrix(each) for each in (positions, moved))
    assert np.allclose(before @ before.T, after @ after.T)


def test_an_unknown_set_is_named():
    with pytest.raises(InputError, match="Did you mean 'pairs'"):
        features("pair", 4)
