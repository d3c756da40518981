"""Every score against a slow twin that lists all orders and fits explicit block columns."""

import numpy as np
import pytest
from criteria.known_designs import disguised, published, random_design
from numpy.linalg import eigvalsh, inv, matrix_rank
from pytest import approx

from oofa.assess import scores as scoring
from oofa.assess import setup
from oofa.assess.scores import score
from oofa.design import Design
from oofa.models import MODEL_NAMES, get_model
from oofa.orders import all_orders

RUNS = 90
UNEQUAL_BLOCKS = np.repeat([0, 1, 2], [20, 30, 40])


def block_contrasts(blocks):
    indicators = np.eye(blocks.max() + 1)[blocks]
    return (indicators - indicators.mean(axis=0))[:, 1:]


def slow_scores(design, model, blocks):
    ours, every = model.matrix(design.positions - 1), model.matrix(all_orders(design.components))
    size = ours.shape[1]
    fitted = ours if blocks is None else np.hstack([ours, block_contrasts(blocks)])
    covariance = inv(fitted.T @ fitted)[:size, :size]
    joint = every @ covariance @ every.T
    single = joint.diagonal()
    differences = (single[:, None] + single - 2 * joint)[np.triu_indices(len(every), 1)]
    vif = inv(np.corrcoef(fitted[:, 1:].T)).diagonal()[: size - 1]
    if blocks is not None:
        ours = np.array(
            [row - ours[blocks == b].mean(0) for row, b in zip(ours, blocks, strict=True)]
        )
        ours, every = ours[:, 1:], (every - every.mean(axis=0))[:, 1:]
    m, m0 = (eigvalsh(x.T @ x / len(x)) for x in (ours, every))
    return {
        "d": np.exp(np.log(m / m0).mean()),
        "a": (1 / m0).sum() / (1 / m).sum(),
        "e": m[0] / m0[0],
        "ms": (m0**2).sum() / (m**2).sum(),
        "g": size / (RUNS * single.max()),
        "g_at_least": size / (RUNS * single.max()),
        "i": size / (RUNS * single.mean()),
        "apv": differences.mean(),
        "vif": vif,
        "variances": RUNS * covariance.diagonal(),
    }


@pytest.mark.parametrize("name", [*MODEL_NAMES, "undirected-neighbour"])
@pytest.mark.parametrize("blocks", [None, UNEQUAL_BLOCKS], ids=["unblocked", "blocked"])
def test_scores_match_the_slow_twin(name, blocks, monkeypatch):
    monkeypatch.setattr(setup, "_ENTRIES_AT_ONCE", 500)
    design, model = random_design(RUNS, 5), get_model(name)
    result = score(design, model, blocks)
    for key, expected in slow_scores(design, model.centred(), blocks).items():
        value = getattr(result, key)
        assert (list(value.values()) if isinstance(value, dict) else value) == approx(expected), key


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_scores_that_ignore_the_coding_ignore_the_labels(name):
    design = random_design(RUNS, 5)
    one, other = (score(each, get_model(name)) for each in (design, disguised(design, 3)))
    keys = ["d", "g", "i", "apv", *(["a", "e", "ms"] if name in ("pwo", "tapered") else [])]
    assert [getattr(one, key) for key in keys] == approx([getattr(other, key) for key in keys])


@pytest.mark.parametrize("name", MODEL_NAMES)
@pytest.mark.parametrize("copies", [2, 15])
def test_a_singular_design_has_its_rank_and_zeros(name, copies):
    design = Design.from_orders(np.tile(random_design(4, 5).orders, (copies, 1)))
    model = get_model(name)
    matrix = model.matrix(design.positions - 1)
    for blocks in (None, np.arange(design.runs) % 2):
        extra = np.empty((design.runs, 0)) if blocks is None else block_contrasts(blocks)
        result = score(design, model, blocks)
        assert result.rank == matrix_rank(np.hstack([matrix, extra])) - extra.shape[1]
        assert (result.estimable, result.d, result.a, result.g, result.apv) == (0, 0, 0, 0, np.inf)


@pytest.mark.parametrize("name", ["pwo", "tapered", "component-position", "neighbour"])
def test_the_bounds_used_for_many_components_hold_the_true_g(name, monkeypatch):
    design, model = random_design(80, 7), get_model(name)
    true = score(design, model).g
    monkeypatch.setattr(scoring, "MOST_ORDERS_LISTED", 0)
    bounded = score(design, model)
    assert bounded.g_at_least < true
    assert true - 1e-9 <= bounded.g <= 1.15 * true


def test_the_bounds_meet_for_an_orthogonal_array(monkeypatch):
    monkeypatch.setattr(scoring, "MOST_ORDERS_LISTED", 0)
    result = score(published("mee_table9"), get_model("pwo"))
    assert result.g_at_least == result.g == approx(1)
