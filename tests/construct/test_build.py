"""`build_design` without restrictions. Efficiencies are recomputed from the orders."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from oofa.assess.scores import score
from oofa.canonical import identifier
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile, add_cells
from oofa.construct.build import build_design
from oofa.construct.sizes import design_sizes
from oofa.criteria.efficiency import efficiencies
from oofa.criteria.robust import robust_variance
from oofa.criteria.strength import is_component_orthogonal_array, is_orthogonal_array
from oofa.errors import InputError, NoSuchDesignError
from oofa.models import MODEL_NAMES, get_model
from oofa.orders import all_orders

QUICK = {"starts": 1, "effort": 0.05, "jobs": 1}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A catalogue of two cells, so that what is known does not grow with the bundled one."""
    path = tmp_path_factory.mktemp("catalogue") / "small.h5"
    add_cells(path, [CatalogueFile().read(key) for key in (CellKey(12, 5), CellKey(24, 7))])
    return path


@pytest.mark.parametrize(("components", "runs"), [(4, 12), (5, 24), (7, 24)])
def test_the_catalogue_gives_the_most_robust_array_of_those_with_fewest_gaps(components, runs):
    built = build_design(components, runs, seed=5)
    assert (built.method, built.proven_optimal) == ("catalogue", True)
    cell = CatalogueFile().read(CellKey(runs, components))
    tried = np.array([sum(len(set(step)) for step in each.T.tolist()) for each in cell.orders])
    scores = np.where(tried == tried.max(), robust_variance(cell.orders), np.inf)
    assert len(built.untried_steps) == components**2 - tried.max()
    assert identifier(built.design) in cell.ids[scores < scores.min() + 1e-9]


@pytest.mark.parametrize(
    ("components", "runs", "method", "strength"),
    [
        (3, 6, "full design", 3),
        (4, 12, "projection", 2),
        (5, 36, "union", 2),
        (6, 48, "foldover", 3),
        (7, 72, "union", 2),
        (8, 1680, "closed form", 2),
    ],
)
def test_constructions_are_arrays(components, runs, method, strength, small):
    built = build_design(components, runs, catalogue=small)
    assert (built.method, built.design.runs, built.proven_optimal) == (method, runs, True)
    assert is_orthogonal_array(built.design.orders - 1)
    assert built.strength >= strength
    assert built.d_efficiency == pytest.approx(1)


def test_names_give_the_number_of_components_and_a_misspelt_keyword_is_refused():
    assert build_design(names=list("abcd"), runs=12).design.names == tuple("abcd")
    assert design_sizes(names=list("abcd")) == design_sizes(4)
    with pytest.raises(TypeError, match="'rule'"):
        build_design(4, 12, rule=["1<2"])
    with pytest.raises(InputError, match="number of runs"):
        build_design(4)


def test_a_component_orthogonal_array_is_optimal_but_is_not_called_an_array():
    built = build_design(8, 56, model="component-position")
    assert is_component_orthogonal_array(built.design.orders - 1)
    assert built.proven_optimal
    assert built.strength < 2


def test_the_best_foldover_for_triplets_is_found_among_all_8642():
    built = build_design(5, 48, model="triplets", strength=3)
    assert built.strength == 3
    assert built.d_efficiency > 0.901113


@pytest.mark.parametrize(
    ("model", "components", "runs", "target"),
    [
        ("pwo", 5, 11, 0.87),
        ("pwo", 7, 22, 0.859),
        ("pwo", 8, 57, 0.9714),  # AlgDesign
        ("pwo", 8, 84, 0.986),  # Peng, Mukerjee & Lin (2019)
        ("triplets", 5, 31, 0.794),  # Mee (2020)
        ("triplets", 5, 36, 0.8715),  # Mee (2020) gives 87.2%
    ],
)
def test_the_search_reaches_published_efficiencies(model, components, runs, target):
    built = build_design(components, runs, model=model, starts=3, jobs=1)
    assert score(built.design, get_model(model)).d >= target


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_reported_efficiencies_are_those_of_the_orders(name):
    model = get_model(name)
    built = build_design(5, model.parameters(5) + 2, model=name, **QUICK)
    (reported,), expected = built.efficiencies, score(built.design, model)
    assert expected.estimable
    for criterion in ("d", "a", "i", "apv"):
        assert getattr(reported, criterion) == pytest.approx(getattr(expected, criterion))
    assert not built.proven_optimal
    assert built.strength < 2


@pytest.mark.parametrize("criterion", ["D", "A", "I", "apv"])
def test_each_criterion_reaches_the_optimum_of_a_complete_search(criterion):
    model = get_model("linear-position")
    designs = all_orders(4)[np.array(list(combinations_with_replacement(range(24), 4)))]
    scores = efficiencies(model, designs)
    (found,) = build_design(4, 4, model=model.name, criterion=criterion, **QUICK).efficiencies
    if criterion == "apv":
        assert found.apv == pytest.approx(scores.apv(model.means(4), 4, 24).min())
    else:
        best = getattr(scores, criterion.lower()).max()
        assert getattr(found, criterion.lower()) == pytest.approx(best)


def test_weights_shift_a_compound_and_keep_every_model_estimable():
    models = ["pwo", "neighbour"]
    for_pwo = build_design(5, 21, model=models, weights=[1, 0], **QUICK).efficiencies
    for_neighbour = build_design(5, 21, model=models, weights=[0, 1], **QUICK).efficiencies
    assert for_pwo[0].d > for_neighbour[0].d > 0.1
    assert for_neighbour[1].d > for_pwo[1].d > 0.1


@pytest.mark.parametrize(("components", "runs"), [(6, 19), (4, 12)])
def test_a_seed_fixes_the_design_for_any_number_of_jobs(components, runs):
    def build(seed, jobs):
        options = {"starts": 5, "effort": 0.02, "rules": ["1<2"]}
        return build_design(components, runs, seed=seed, jobs=jobs, **options).design

    assert build(1, 1) == build(1, 3) != build(2, 1)


def test_no_time_at_all_still_gives_an_estimable_design_and_says_so():
    built = build_design(9, 37, time_limit=0, jobs=1)
    assert built.timed_out
    assert score(built.design, get_model("pwo")).estimable


def test_a_generous_time_limit_changes_nothing_and_progress_rises_to_the_end():
    seen = []
    limited = build_design(6, 19, time_limit=1e6, progress=lambda *told: seen.append(told), **QUICK)
    assert not limited.timed_out
    assert limited.design == build_design(6, 19, **QUICK).design
    assert seen == sorted(seen)
    assert seen[-1] == (100, 100, "")


def test_thirty_components_need_no_list_of_orders():
    built = build_design(30, 500, starts=1, effort=0.01, jobs=1)
    assert built.d_efficiency > 0.7


@pytest.mark.parametrize(
    ("components", "runs", "strength", "message"),
    [
        (5, 18, 2, "impossible: 18 is not a multiple of 12.* have 12 and 24 runs"),
        (6, 12, 2, "impossible.* has 24 runs"),
        (5, 36, 3, "impossible.* have 24 and 48 runs"),
        (7, 36, 2, "unknown.* have 24 and 48 runs"),
        (14, 240, 2, "unknown.* has 17,297,280 runs"),
    ],
)
def test_a_missing_array_says_why_and_offers_the_nearest(
    components, runs, strength, message, small
):
    with pytest.raises(NoSuchDesignError, match=message):
        build_design(components, runs, strength=strength, catalogue=small)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 10, "model": "pwo"}, "at least 11 runs.* name no model"),
        ({"runs": 10, "criterion": "D"}, "at least 11 runs"),
        ({"runs": 10, "criterion": "robust", "model": "pwo"}, "at least 11 runs"),
        ({"components": 21}, "at least 211 runs.*williams"),
        ({"components": 21, "criterion": "robust"}, "up to 20 components"),
        ({"runs": -3}, "at least 2 runs"),
        ({"runs": 10**9}, "up to 100,000 runs"),
        ({"runs": 13.5}, "whole number"),
        ({"model": "pwo,triplets"}, "triplets .* at least 31 runs"),
        ({"model": "triplet"}, "Did you mean 'triplets'"),
        ({"components": 1}, "2 to 100"),
        ({"components": 40, "model": "interactions"}, "smaller model"),
        ({"names": ["a", "b"]}, "5 names"),
        ({"criterion": "E"}, "Unknown criterion"),
        ({"weights": [1, 2]}, "one weight for each"),
        ({"weights": [float("nan")]}, "Weights"),
        ({"strength": 4}, "2 or 3"),
        ({"strength": 2, "rules": ["1<2"]}, "cannot obey rules"),
        ({"rules": ["1<2<3<4<5"]}, "only one order"),
        ({"blocks": 0}, "blocks"),
        ({"blocks": 4, "model": "pwo"}, "at least 14 runs"),
        ({"blocks": 13}, "beside the blocks. So it needs at least 14 runs"),
        ({"factor_interactions": True}, "need a factor"),
        ({"variances": ["1 first"]}, "positive ratio"),
        ({"variances": ["1 first=1e9"]}, "factor of"),
        ({"starts": 0}, "starts"),
        ({"effort": 0}, "effort"),
        ({"seed": -1}, "seed"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_bad_requests_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        build_design(**({"components": 5, "runs": 13} | options))


@pytest.mark.parametrize(
    "options", [{}, {"blocks": 2}, {"rules": ["1 first"]}, {"model": "component-position"}]
)
def test_listed_sizes_keep_their_promises(options):
    sizes = design_sizes(5, **options, effort=0.1, jobs=1)
    assert sizes[0].error_df == 0
    assert any(size.proven_optimal for size in sizes)
    for size in sizes:
        built = build_design(5, size.runs, **options, **QUICK)
        assert size.error_df == max(size.runs - built.efficiencies[0].parameters, 0)
        assert (built.criterion == "robust") == ("robust" in size.remark)
        if size.proven_optimal:
            assert (built.method, built.proven_optimal) == (size.method, True)
