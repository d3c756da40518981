"""What analysis needs of the reader: other columns, ties and runs that leave components out."""

import numpy as np
import pytest

from oofa.errors import InputError
from oofa.experiment.reading import read_experiment
from oofa.io.tables import read_table


def column(save, values, separator=";"):
    lines = [f'{run}{separator}"{value}"' for run, value in enumerate(values, start=1)]
    return read_table(save("\n".join([f"run{separator}y", *lines])))


def test_published_experiment(data):
    experiment = read_experiment(data / "four_drug.csv")
    assert experiment.columns == ("run", "block", "y1", "y2")
    assert experiment.rows == tuple(range(2, 26))
    assert experiment.numbers(" Y2")[:3].tolist() == [41.1, 37.5, 55.4]
    assert experiment.labels("block")[:3] == ["1", "2", "2"]
    with pytest.raises(InputError, match="Did you mean 'block'"):
        experiment.labels("blok")


@pytest.mark.parametrize(
    ("separator", "texts", "values"),
    [
        (";", ["4,5", "1,234", "-2"], [4.5, 1.234, -2]),
        (";", ["1,234", "2,500"], [1.234, 2.5]),
        (",", ["4,5", "1,234"], [4.5, 1.234]),
        (",", ["1.234", "2.500"], [1.234, 2.5]),
        (",", ["1,234.5", "12.25", "1,000,000"], [1234.5, 12.25, 1e6]),
        (";", ["1.234,5", "2 000,5"], [1234.5, 2000.5]),
        (",", ["1E3", "\u22122", "+.5", "\uff14"], [1000, -2, 0.5, 4]),
        (",", ["50%", "0", "12.5 %"], [50, 0, 12.5]),
        (",", ["1", "", "NA", "n/a", "NaN", "#N/A", "."], [1] + [np.nan] * 6),
    ],
)
def test_numbers(separator, texts, values, save):
    np.testing.assert_array_equal(column(save, texts, separator).numbers("y"), values)


@pytest.mark.parametrize(
    ("separator", "texts", "message"),
    [
        (",", ["1", "about 4"], "'about 4' is not a number"),
        (",", ["1", "inf"], "'inf' is not a number"),
        (",", ["1", "1e999"], "'1e999' is not a number"),
        (",", ["1", "1_000"], "'1_000' is not a number"),
        (",", ["1", "#DIV/0!"], "'#DIV/0!' is not a number"),
        (",", ["0.5", "50%"], "'50%' is not a number"),
        (",", ["900", "1,234"], "'1,234' could be 1.234 or 1234"),
        (";", ["4,5", "1.234"], "'1.234' could be 1.234 or 1234"),
    ],
)
def test_text_among_numbers_names_its_cell(separator, texts, message, save):
    with pytest.raises(InputError, match=rf"row 3, column y \(cell B3\): {message}"):
        column(save, texts, separator).numbers("y")


def test_unquoted_decimal_commas_are_not_cut_off(save):
    with pytest.raises(InputError, match="row 2: 4 cells under a header of 3"):
        read_experiment(save("run,order,y\n1,ABC,4,5\n2,BCA,5,5\n3,CAB,5,1\n"))


def test_labels_ignore_case_and_number_format(save):
    assert column(save, ["Mon", "mon ", "1.0", "1"]).labels("y") == ["Mon", "Mon", "1", "1"]
    with pytest.raises(InputError, match=r"cell B3\): the cell is empty"):
        column(save, ["Mon", ""]).labels("y")


def test_columns_stay_in_step_with_the_runs_when_a_control_is_removed(save):
    experiment = read_experiment(save("Title\n\norder,y\n123,1\n000,2\n\n321,3\n213,4\n"))
    assert experiment.rows == (4, 7, 8)
    assert experiment.numbers("y").tolist() == [1, 3, 4]
    assert experiment.controls.numbers("y").tolist() == [2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("order\nA>B>C\nA>B=C\nB = C > A\n", {}),
        ("order\nABC\nAB=C\nB=CA\n", {}),
        ("step1,step2,step3\nA,B,C\nA,B=C,\nB+C,A,\n", {}),
        ("A,B,C\n1,2,3\n1,2,2\n2,1,1\n", {"positions": True}),
        ("A,B,C\n1,2,3\n1,2.5,2.5\n3,1,1\n", {"positions": True}),
        ("z12,z13,z23\n1,1,1\n1,1,0\n-1,-1,0\n", {}),
    ],
)
def test_ties(text, options, save):
    experiment = read_experiment(save(text), **options)
    assert experiment.positions.tolist() == [[1, 2, 3], [1, 2, 2], [2, 1, 1]]
    assert experiment.notes[-1].endswith("same moment in rows 3, 4.")
    with pytest.raises(InputError, match="row 3"):
        _ = experiment.design


def test_ties_in_every_run(save):
    experiment = read_experiment(save("order,y\nA>B=C>D,1\nD>B=C>A,2\nB=C>A>D,3\n"))
    assert experiment.positions.tolist() == [[1, 2, 2, 3], [3, 2, 2, 1], [2, 1, 1, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "step1,step2,step3\n3,1,2\n3,1,\n2,,\n",
        "step1,step2,step3\n3,1,2\n3,1,NA\n2,NA,NA\n",
        "step1,step2,step3\n3,1,2\n3,1,0\n2,0,0\n",
        "order\nC>A>B\nC>A\nB\n",
        "order\n312\n31\n2\n",
        "pos_a,pos_b,pos_c\n2,3,1\n2,,1\n0,1,0\n",
    ],
)
def test_runs_that_leave_components_out(text, save):
    experiment = read_experiment(save(text), partial=True)
    assert experiment.positions.tolist() == [[2, 3, 1], [2, 0, 1], [0, 1, 0]]
    with pytest.raises(InputError, match="row"):
        read_experiment(save(text))


def test_one_order_among_many_pure_blends(save):
    text = "order,y\n" + "oil,1\negg,2\n" * 3 + "oil>egg,3\n"
    assert read_experiment(save(text), partial=True).names == ("egg", "oil")


def test_zero_signs_mean_absence_in_a_mixture(save):
    text = "x1,x2,x3,z12,z13,z23\n1,0,0,0,0,0\n.5,0,.5,0,-1,0\n.3,.3,.4,1,1,1\n"
    experiment = read_experiment(save(text), partial=True)
    assert experiment.positions.tolist() == [[0, 0, 0], [2, 0, 1], [1, 2, 3]]
    assert experiment.columns == ("x1", "x2", "x3")


def test_names_label_numbers_or_put_names_in_sequence(save):
    names = ["oil", "egg", "salt"]
    for text in ("3,1,2\n1,2,3\n", "Salt,oil,egg\noil,egg,salt\n"):
        design = read_experiment(save(text), names=names).design
        assert (design.orders.tolist(), design.names) == ([[3, 1, 2], [1, 2, 3]], tuple(names))
    with pytest.raises(InputError, match="not oil, egg, rye"):
        read_experiment(save(text), names=["oil", "egg", "rye"])
