from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest

from oofa.catalogue.closed_forms import (
    component_orthogonal_array,
    peng_fraction,
    peng_runs,
    prime_power,
)
from oofa.criteria.efficiency import Efficiencies, d_efficiency, efficiencies, information
from oofa.criteria.strength import is_component_orthogonal_array, is_orthogonal_array, strength
from oofa.errors import InputError, NoSuchDesignError
from oofa.models import get_model, pwo_columns

# Components: runs, blocks, then D and A under the tapers 1/h and (1/2)^(h-1), without and with
# blocks. Peng, Mukerjee & Lin (2019) state that all exceed 0.99; an independent program gave these.
FRACTIONS = {
    4: (12, 3, 0.99779, 0.99622, 0.99882, 0.99810, 0.99228, 0.99225, 0.99589, 0.99617),
    5: (60, 3, 0.99848, 0.99759, 0.99894, 0.99848, 0.99499, 0.99496, 0.99651, 0.99690),
    6: (120, 10, 0.99839, 0.99720, 0.99877, 0.99828, 0.99385, 0.99317, 0.99413, 0.99479),
    7: (840, 10, 0.99876, 0.99790, 0.99888, 0.99850, 0.99541, 0.99488, 0.99492, 0.99558),
    8: (1680, 35, 0.99873, 0.99773, 0.99869, 0.99815, 0.99524, 0.99449, 0.99378, 0.99449),
    9: (15120, 35, 0.99896, 0.99817, 0.99878, 0.99830, 0.99620, 0.99558, 0.99462, 0.99524),
    10: (30240, 126, 0.99900, 0.99819, 0.99865, 0.99798, 0.99625, 0.99559, 0.99423, 0.99476),
}


def test_four_components_give_the_published_runs(data):
    published = np.loadtxt(data / "peng_12run.csv", delimiter=",", skiprows=1, dtype=int)
    assert peng_fraction(4)[0].orders.tolist() == published[:, -4:].tolist()


@pytest.mark.parametrize("components", FRACTIONS)
def test_fraction_is_an_array_in_equal_orthogonal_blocks(components):
    runs, count = FRACTIONS[components][:2]
    design, blocks = peng_fraction(components)
    assert design.runs == peng_runs(components) == runs
    assert len(np.unique(design.orders, axis=0)) == runs
    assert is_orthogonal_array(design.orders - 1)
    assert blocks.tolist() == np.repeat(np.arange(1, count + 1), runs // count).tolist()
    columns = pwo_columns(design.positions - 1)
    assert not columns.reshape(count, runs // count, -1).sum(axis=1).any()


@pytest.mark.parametrize("components", FRACTIONS)
def test_tapered_efficiencies_of_the_fraction(components):
    design, blocks = peng_fraction(components)
    plain, blocked = [], []
    for taper in ("1/h", "0.5"):
        model = get_model("tapered", taper)
        columns = model.matrix(design.positions - 1)[:, 1:]
        by_block = columns.reshape(blocks.max(), -1, columns.shape[1])
        centred = (by_block - by_block.mean(axis=1, keepdims=True)).reshape(columns.shape)
        whole = efficiencies(model, design.positions - 1)
        within = Efficiencies(information(centred), model.moments(components)[1:, 1:])
        plain += [whole.d, whole.a]
        blocked += [within.d, within.a]
    assert np.array(plain + blocked) == pytest.approx(FRACTIONS[components][2:], abs=5.1e-6)


def test_foldover_union_and_projection_of_arrays_are_arrays():
    design = peng_fraction(6)[0]
    assert strength(design.orders - 1) == 2
    assert strength(design.foldover().orders - 1) == 3
    assert is_orthogonal_array(design.union(design.relabel([2, 4, 6, 1, 3, 5])).orders - 1)
    assert is_orthogonal_array(design.project([6, 1, 3, 4]).orders - 1)


@pytest.mark.parametrize(("components", "cause"), [(3, "4 or more"), (13, "8,648,640 runs")])
def test_fraction_refuses_sizes_it_cannot_build(components, cause):
    with pytest.raises(InputError, match=cause):
        peng_fraction(components)


@pytest.mark.parametrize("components", [2, 3, 4, 5, 7, 8, 9, 11, 16, 25, 27, 32, 49])
def test_component_orthogonal_array_is_a_stack_of_latin_squares(components):
    design = component_orthogonal_array(components)
    assert design.runs == components * (components - 1)
    assert is_component_orthogonal_array(design.orders - 1)
    squares = design.orders.reshape(-1, components, components)
    assert (np.sort(squares, axis=1) == np.arange(1, components + 1)[:, None]).all()


@pytest.mark.parametrize("components", [4, 8, 9])
def test_component_orthogonal_array_by_its_definition(components):
    design = component_orthogonal_array(components)
    every_pair_once = Counter(permutations(range(1, components + 1), 2))
    for steps in combinations(range(components), 2):
        assert Counter(map(tuple, design.orders[:, steps].tolist())) == every_pair_once
    assert d_efficiency(get_model("component-position"), design.positions - 1) == pytest.approx(1)


def test_component_orthogonal_array_needs_a_prime_power():
    assert [n for n in range(20) if prime_power(n)] == [2, 3, 4, 5, 7, 8, 9, 11, 13, 16, 17, 19]
    with pytest.raises(NoSuchDesignError, match="6 is not one"):
        component_orthogonal_array(6)
    with pytest.raises(InputError, match="2 to 100"):
        component_orthogonal_array(101)
