import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oofa.design import MAX_COMPONENTS, Design
from oofa.errors import InputError

designs = st.integers(2, 7).flatmap(
    lambda m: st.lists(st.permutations(range(1, m + 1)), min_size=1, max_size=8)
).map(Design.from_orders)  # fmt: skip
PAINT = Design.from_orders([[3, 1, 2], [1, 2, 3]], ["resin", "pigment", "solvent"])


def test_orders_and_positions_are_inverses():
    assert PAINT.positions.tolist() == [[2, 3, 1], [1, 2, 3]]
    assert PAINT.named_orders()[0] == ["solvent", "resin", "pigment"]
    assert (PAINT.runs, len(PAINT), PAINT.components) == (2, 2, 3)


def test_the_constructor_must_say_which_is_meant():
    with pytest.raises(TypeError, match="from_orders"):
        Design([[1, 2]])


@given(designs)
def test_round_trips(design):
    assert Design.from_positions(design.positions) == design
    assert design.reverse().reverse() == design
    assert pickle.loads(pickle.dumps(design)) == copy.deepcopy(design) == design
    assert hash(Design.from_orders(design.orders.astype(np.int8))) == hash(design)


@given(designs, st.randoms())
def test_relabelling_moves_each_component_to_its_image(design, random):
    mapping = random.sample(range(1, design.components + 1), design.components)
    image = design.relabel(mapping)
    assert (image.positions[:, np.array(mapping) - 1] == design.positions).all()


@given(designs, st.randoms())
def test_projection_deletes_the_other_components(design, random):
    kept = random.sample(range(1, design.components + 1), 2)
    expected = [[kept.index(c) + 1 for c in run if c in kept] for run in design.orders.tolist()]
    assert design.project(kept).orders.tolist() == expected


def test_projection_by_name_keeps_the_names():
    assert PAINT.project(["solvent", 1]).named_orders() == [
        ["solvent", "resin"],
        ["resin", "solvent"],
    ]


def test_a_foldover_keeps_repeated_runs():
    folded = Design.from_orders([[1, 2, 3], [3, 2, 1]]).foldover()
    assert folded.orders.tolist() == [[1, 2, 3], [3, 2, 1], [3, 2, 1], [1, 2, 3]]


def test_a_design_cannot_be_changed():
    rows = np.array([[1, 2, 3]])
    design = Design.from_orders(rows)
    rows[0] = 3, 2, 1
    design.positions[0] = 0
    assert design.orders.tolist() == design.positions.tolist() == [[1, 2, 3]]
    with pytest.raises(ValueError, match="read-only"):
        design.orders[0, 0] = 2


def test_equality_counts_names_and_the_sequence_of_runs():
    assert Design.from_orders(PAINT.orders) != PAINT
    assert Design.from_orders(PAINT.orders[::-1], PAINT.names) != PAINT
    assert Design.from_orders(PAINT.orders).with_names(PAINT.names) == PAINT


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 2, 3], [1, 2, 2]], "Run 2 .* lacks component 3"),
        ([[0, 1, 2]], "lacks component 3"),
        ([[1, 2.5, 3]], "lacks component 2"),
        ([[1, float("nan"), 3]], "lacks component 2"),
        ([[1, 2, 3], [1, 2]], "rows of one length"),
        ([["a", "b"]], "component numbers"),
        ([1, 2, 3], "shape"),
        ([], "shape"),
        ([[1]], "shape"),
        ([range(1, MAX_COMPONENTS + 2)], "shape"),
    ],
)
def test_bad_tables_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        Design.from_orders(rows)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: PAINT.with_names(["a", "b"]), "need 3 names"),
        (lambda: PAINT.with_names(["a", " ", "b"]), "component 2 is empty"),
        (lambda: PAINT.with_names(["a", "A", "b"]), "two components"),
        (lambda: PAINT.relabel([1, 1, 2]), "each of 1 to 3 once"),
        (lambda: PAINT.project([1, 1]), "each listed once"),
        (lambda: PAINT.project([0, 1]), "0 is not one"),
        (lambda: PAINT.project(["resin", "pigmnt"]), "Did you mean 'pigment'"),
        (lambda: PAINT.union(PAINT.project([1, 2])), "Cannot join"),
    ],
)
def test_bad_requests_are_refused(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_names_stay_text_in_a_notebook():
    html = PAINT.with_names(["<b>", "x", "y"])._repr_html_()
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


@pytest.mark.parametrize(
    ("own", "others", "expected"),
    [("abc", "CAB", "cab"), ("012", "210", "210"), ("123", "312", "312"), ("abc", "123", "abc")],
)
def test_a_union_matches_components_by_name(own, others, expected):
    first, second = (Design.from_orders([[1, 2, 3]], list(names)) for names in (own, others))
    assert first.union(second).named_orders() == [list(own), list(expected)]


@pytest.mark.parametrize(
    ("own", "others"), [("abc", "abd"), ("abc", "xyz"), ("012", "123"), ("abc", "012")]
)
def test_a_union_of_other_components_is_refused(own, others):
    first, second = (Design.from_orders([[1, 2, 3]], list(names)) for names in (own, others))
    with pytest.raises(InputError, match="are not the components"):
        first.union(second)
