"""A file that is wrong or ambiguous is refused with its place named; it is never misread."""

import random
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oofa.errors import InputError
from oofa.experiment.reading import read_design, read_experiment


def csv_text(rows, header=None):
    return "".join(",".join(map(str, row)) + "\n" for row in [*[header] * bool(header), *rows])


STEPS = [f"step{step}" for step in range(1, 6)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([1, 2, 2, 4, 5], r"row 5, column step3 \(cell C5\): component 2 is repeated; 3 is"),
        ([1, 2, "", 4, 5], r"cell C5\): no component; 3 is missing"),
        ([1, 2, 3, 4], r"cell E5\): no component; 5 is missing"),
        ([1, 2, 3, 4, 6], r"cell E5\): '6' is not one of the components \(1, 2, 3, 4, 5\)"),
        ([0, 1, 2, 3, 4], r"cell A5\): '0' is not one"),
        ([1, 2.5, 3, 4, 5], r"cell B5\): '2.5' is not one"),
        ([1, "NA", 3, 4, 5], r"cell B5\): 'NA' is not one"),
        ([1, "2=3", 4, 5], r"cell B5\): 2 and 3 are added at the same moment"),
        ([1, 2, 3, 4, 5, 6], r"row 5: 6 cells under a header of 5"),
        ([1, '"2', 3, 4, 5], r"row 5: a quotation mark is not closed"),
    ],
)  # fmt: skip
def test_a_faulty_run_names_its_cell(row, message, array, save):
    with pytest.raises(InputError, match=message):
        read_design(save(csv_text([*array[:3], row, *array[4:]], STEPS)))


@pytest.mark.parametrize("header", [None, STEPS, ["V1", "V2", "V3", "V4", "V5"]])
@pytest.mark.parametrize(
    "labels", ["12345", "01234", "ABCDE", ["oil", "egg", "salt", "rye", "tea"]]
)
@pytest.mark.parametrize("runs", [3, 6, 24])
def test_one_wrong_cell_anywhere_is_reported_in_its_row(header, labels, runs, array, save):
    """Each kind of fault meets each row here, and each column over the cases."""
    orders = [[1, 2, 3, 4, 5], *random.Random(runs).sample(array, runs - 1)]
    draw = random.Random(str((header, labels, runs)))
    for row in (0, 1, runs - 1):
        for column, wrong in zip(draw.sample(range(5), 4), ("", "x", "9", None), strict=True):
            rows = [[labels[c - 1] for c in order] for order in orders]
            rows[row][column] = rows[row][column - 1] if wrong is None else wrong
            with pytest.raises(InputError, match=rf"row {row + 1 + bool(header)}\b"):
                read_design(save(csv_text(rows, header)))


@pytest.mark.parametrize("separator", ["", ">", " ", "-"])
@pytest.mark.parametrize("labels", ["12345", "ABCDE"])
@pytest.mark.parametrize("row", [0, 7, 23])
def test_a_faulty_order_cell_is_reported(separator, labels, row, array, save):
    for wrong in ([0, 1, 2, 3], [0, 1, 2, 3, 3], [0, 1, 2, 3, 4, 4]):
        orders = [separator.join(labels[c - 1] for c in order) for order in array]
        orders[row] = separator.join(labels[c] for c in wrong)
        with pytest.raises(InputError, match=rf"row {row + 1}\b"):
            read_design(save("\n".join(orders)))


@pytest.mark.parametrize("row", [0, 9, 23])
def test_a_run_with_another_separator_is_not_skipped(row, array, save):
    lines = csv_text(array).splitlines()
    lines[row] = lines[row].replace(",", " ")
    with pytest.raises(InputError, match=rf"row {row + 1}\b"):
        read_design(save("\n".join(lines)))


def test_a_lost_step_column_is_not_a_smaller_design(array, save):
    for header in (None, STEPS[:4]):
        with pytest.raises(InputError, match=rf"row \d.*too few steps; {array[0][4]} is missing"):
            read_design(save(csv_text([order[:4] for order in array], header)))


@pytest.mark.parametrize(
    "header",
    [None, STEPS + STEPS, [*STEPS, "Q1", "Q2", "Q3", "Q4", "Q5"], list("abcdefghij")],
)
@pytest.mark.parametrize("labels", ["12345", "VWXYZ"])
@pytest.mark.filterwarnings("ignore:The headings")
def test_two_sets_of_steps_ask_for_columns(header, labels, array, save):
    rows = [[*a, *(labels[c - 1] for c in b)] for a, b in zip(array, array[::-1], strict=True)]
    path = save(csv_text(rows, header))
    with pytest.raises(InputError, match="columns="):
        read_design(path)
    assert read_design(path, columns="1-5").orders.tolist() == array
    assert read_design(path, columns=["6:10"]).orders.tolist() == array[::-1]
    assert read_design(path, exclude=["6-10"]).orders.tolist() == array


def test_a_constant_label_is_not_taken_for_a_component(array, save):
    path = save(csv_text([["Bob", *("ABCDE"[c - 1] for c in order)] for order in array]))
    with pytest.raises(InputError, match="columns="):
        read_design(path)


def test_a_fixed_first_component_stays_in_the_design(array, save):
    orders = [[6, *order] for order in array]
    assert read_design(save(csv_text(orders))).orders.tolist() == orders


def test_columns_are_taken_in_the_sequence_given(array, save):
    path = save(csv_text(array, STEPS))
    assert read_design(path, columns="step5:STEP1") == read_design(path).reverse()
    with pytest.raises(InputError, match="Did you mean 'step2'"):
        read_design(path, columns=["step1", "stp2"])
    with pytest.raises(InputError, match="step1 is given twice"):
        read_design(path, columns="step1,1")


def test_positions_are_offered_and_warned_about(array, save):
    steps = (np.argsort(array) + 1).tolist()
    as_orders = read_experiment(save(csv_text(array)))
    assert "as orders" in as_orders.notes[0] and "positions=True" in as_orders.notes[0]
    assert not as_orders.warnings
    with pytest.warns(UserWarning, match="Use positions=False"):
        read_design(save(csv_text(array)), positions=True)
    with pytest.warns(UserWarning, match="read as positions it is. Use positions=True"):
        assert read_design(save(csv_text(steps))).orders.tolist() == steps
    named = read_design(save(csv_text(steps, list("VWXYZ"))), positions=True)
    assert (named.orders.tolist(), named.names) == (array, tuple("VWXYZ"))
    assert read_design(save(csv_text(np.array(steps) - 1)), positions=True).orders.tolist() == array


def test_a_header_that_is_also_an_order_is_warned_about(array, save):
    with pytest.warns(UserWarning, match="If it is a header"):
        assert read_design(save(csv_text(array, [1, 2, 3, 4, 5]))).runs == 25


@pytest.mark.parametrize("labelled", [False, True])
def test_a_transposed_table_is_recognised(labelled, array, save):
    rows = [["run", *STEPS], *([run, *order] for run, order in enumerate(array, start=1))]
    path = save(csv_text(zip(*(rows if labelled else array), strict=True)))
    with pytest.raises(InputError, match=r"an orthogonal array of 24 runs.*transpose=True"):
        read_design(path)
    assert read_design(path, transpose=True).orders.tolist() == array


@given(st.integers(0, 10**6), st.integers(3, 5), st.integers(6, 40))
def test_part_of_a_transposed_table_is_never_taken_for_the_design(tmp_path_factory, seed, m, runs):
    orders = np.random.default_rng(seed).random((runs, m)).argsort() + 1
    path = tmp_path_factory.mktemp("turned") / "runs.csv"
    path.write_text(csv_text(orders.T))
    with pytest.raises(InputError, match="transpose=True"):
        read_design(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("z12,z13,z23\n1,1,1\n1,-1,1\n", r"row 3: no order .*1 before 2, 2 before 3, 3 before 1"),
        ("z12,z13,z23\n1,1,-1\n1,0,0\n", r"row 3: no order .*1 before 2, 2 with 3, 3 with 1"),
        ("z12,z13,z23\n1,1,-1\n1,2,1\n", r"cell B3\): '2' is not \+1, -1 or 0"),
        ("z12,z13,z23\n1,1,-1\n1,,1\n", r"cell B3\): a number is needed"),
        ("z12,z13,z23\n1,1,-1\n1,1,0\n", r"cell C3\): 2 and 3 are added at the same moment"),
        ("z12,z13\n1,1\n-1,1\n", "no PWO columns for the pair 2 and 3"),
        ("pos_a,pos_b,pos_c\n1,2,3\n1,1,3\n", r"cell B3\): position 1 is repeated"),
        ("pos_a,pos_b,pos_c\n1,2,3\n1,4,3\n", r"cell B3\): '4' is not a position from 1 to 3"),
        ("order\nA>B>C\nA>B=C\n", "row 3.*B and C are added at the same moment"),
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ("run,step1,step2\n", "a header but no runs"),
        ("V1,V2,V3\n", "no runs"),
        ("step1,step2,step3\n0,0,0\n", "only controls"),
        ("mass,cost\n1.5,20\n2.5,31\n3.5,47\n", "columns="),
        ("mass,cost\n1.5,20\n", "columns="),
        ("1,2,3\n3,2,1\n2,1,3\n1,3,2\0\n", "row 4 holds the control code 0"),
        ("Notes\nExported,on,Monday\n", "columns="),
        ("Dear all, here is the design\n", "no runs"),
        ('{"orders": [[1, 2]', "not valid JSON"),
        ('{"runs": 3}', "no 'orders' key"),
        ("[" * 5000, "not valid JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "neither an XLSX workbook nor text"),
        (b"PK\x03\x04 cut short", "not a readable XLSX workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or encrypted workbook"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_unusable_files(text, message, save):
    with pytest.raises(InputError, match=message):
        read_design(save(text))


def test_paths_that_are_not_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.ods", "w") as archive:
        archive.writestr("content.xml", "")
    for name, message in (("absent", "No such file"), (".", "Cannot read"), ("runs.ods", "not an")):
        with pytest.raises(InputError, match=message):
            read_design(tmp_path / name)


def test_the_most_components(save):
    wide = np.random.default_rng(0).random((3, 130)).argsort() + 1
    with pytest.raises(InputError, match="2 to 100 components"):
        read_design(save(csv_text(wide)))
    largest = wide[:, :100].argsort() + 1
    assert read_design(save(csv_text(largest))).orders.tolist() == largest.tolist()


PIECES = [*'0123AB,,,;\t "|>=-.#\n\n\n', "step1", "step2", "z12", "run", "-1", "NA", "---", "²"]


def test_no_text_raises_anything_but_an_input_error(save):
    draw = random.Random(0)
    outcomes = set()
    for _ in range(400):
        path = save("".join(draw.choices(PIECES, k=draw.randint(1, 25))))
        options = {name: draw.random() < 0.3 for name in ("positions", "partial", "transpose")}
        try:
            outcomes.add(read_experiment(path, **options).layout)
        except InputError:
            outcomes.add("refused")
    assert {"orders", "refused"} <= outcomes


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 4.7", "inf"])
@pytest.mark.parametrize("joint", ["-", ">"])
def test_a_faulty_first_run_of_a_stacked_table_is_no_row_of_units(save, array, cell, joint):
    rows = [
        ["bread" if run < 8 else "scone", joint.join(map(str, order)), 4.5 + run]
        for run, order in enumerate(array)
    ]
    rows[0][2] = cell
    runs = read_experiment(save(csv_text(rows, ["recipe", "order", "rise"])))
    assert runs.runs == 24
    with pytest.raises(InputError, match="cell C2"):
        runs.numbers("rise")
