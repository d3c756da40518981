"""Lists of models and of terms, and model matrices."""

import numpy as np
import pytest

from oofa import Design, InputError, model_matrix
from oofa.models import MODEL_NAMES, get_model, model_names
from oofa.models.terms import listed_model
from oofa.orders import all_orders

DESIGN = Design.from_orders([[3, 1, 2], [2, 3, 1]], ["oil", "salt", "egg"])


@pytest.mark.parametrize("model", ["pwo,tapered", " PWO , Tapered", ["pwo", "tapered,pwo"]])
def test_a_list_of_models_has_several_spellings(model):
    assert model_names(model) == ["pwo", "tapered"]


def test_all_and_nothing():
    assert (model_names("all"), model_names(None), model_names([])) == (list(MODEL_NAMES), [], [])
    with pytest.raises(InputError, match="Unknown model ''"):
        model_names("pwo,")


def test_a_model_matrix_is_labelled_by_the_components():
    matrix = model_matrix(DESIGN, taper="0.5")
    assert matrix["salt before egg"].tolist() == [-0.5, 1]
    listed = model_matrix(DESIGN, terms="salt<oil, z12*z13")
    assert listed.to_numpy().tolist() == [[1, -1, -1], [1, 1, 1]]
    assert model_matrix(DESIGN, model="component-position", terms="oil at step 2").shape == (2, 2)


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        (DESIGN, {"model": "pwo,cubic"}, "only one model"),
        (Design.from_orders([range(1, 101)]), {"model": "interactions"}, "A matrix may have"),
    ],
)
def test_a_model_matrix_is_refused(design, options, message):
    with pytest.raises(InputError, match=message):
        model_matrix(design, **options)


@pytest.mark.parametrize(
    ("names", "text"), [("012", "z01"), ("012", "0<1"), (["10", "20", "30"], "z10_20")]
)
def test_numerals_are_the_users_own_labels(names, text):
    assert listed_model(text, names).terms(names)[1] == f"{names[0]} before {names[1]}"
    with pytest.raises(InputError, match="Cannot read"):
        listed_model("2<3", names)


def test_listed_terms_have_the_moments_of_the_full_design():
    model = listed_model("pairs, 1<2*1<3, 1<2*3<4", "1234", taper="1/h")
    matrix = model.matrix(all_orders(4))
    np.testing.assert_array_equal(matrix[:, :7], get_model("tapered").matrix(all_orders(4)))
    np.testing.assert_allclose(model.moments(4), matrix.T @ matrix / 24, atol=1e-12)
