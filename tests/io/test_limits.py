"""Input past a size limit is refused before the parser of its format sees it."""

import gzip
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import rdata.parser

from oofa import read_design
from oofa.errors import InputError
from oofa.io import delimited, grid, pasted, workbooks

CASES = Path(__file__).parent / "cases"
ROWS = grid.MAX_ROWS + 2
EMPTY = [0x40009, 0]  # An empty string in R's data.


@pytest.fixture
def unparsed(monkeypatch):
    """Fail if a parser starts, or if more than a glimpse of a text is cut into cells."""

    def fail(*arguments, **keywords):
        pytest.fail("The input was parsed.")

    def glimpse(source, rows, separator=""):
        listed = [row for row, _ in zip(rows, range(100), strict=False)]
        return grid.make_grid(source, listed, separator) if len(listed) < 100 else fail()

    monkeypatch.setattr(delimited, "make_grid", glimpse)
    monkeypatch.setattr(json, "loads", fail)
    monkeypatch.setattr(pasted, "_statements", fail)
    monkeypatch.setattr(rdata.parser, "parse_data", fail)
    monkeypatch.setattr(workbooks, "_page_rows", fail)
    monkeypatch.setattr(workbooks.ExcelReader, "read_strings", fail)


def workbook(rows):
    """A workbook whose sheet has this XML under two runs."""
    book, plain, packed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append([1, 2, 3])
    book.active.append([3, 1, 2])
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    return packed.getvalue()


def r_numbers(encoding, *numbers):
    """The start of an .rds file, and then these whole numbers."""
    numbers = (2, 0x40202, 0x20300, *numbers)
    if encoding == "A":
        return ("A\n" + "\n".join(map(str, numbers)) + "\n").encode()
    return (
        f"{encoding}\n".encode() + np.array(numbers, ">i4" if encoding == "X" else "<i4").tobytes()
    )


TOO_MANY_ROWS = {
    "csv": lambda: "1,2,3\n" * ROWS,
    "gzip": lambda: gzip.compress(b"1,2,3\n" * ROWS, 1),
    "json rows": lambda: json.dumps([[1, 2, 3]] * ROWS),
    "json records": lambda: json.dumps({"runs": [{"order": "a,b]"}] * ROWS}),
    "json lines": lambda: '{"order": "ab"}\n' * ROWS,
    "r rows": lambda: "d <- rbind(\n" + "c(1, 2, 3),\n" * ROWS + "c(3, 2, 1))",
    "r columns": lambda: "d <- data.frame(a = c(" + "1, " * ROWS + "2))",
    "r matrix": lambda: "d <- matrix(c(" + "1, 2, " * ROWS + "2, 1), byrow = TRUE, ncol = 2)",
    "python": lambda: "d = [\n" + "('a', 'b'),  # ok\n" * ROWS + "]",
    "printed list": lambda: "$plan\n" + "1 2 3\n" * ROWS,
    "xlsx": lambda: workbook(b'<row r="3"><c r="A3"><f>1</f><v/></c></row>' * ROWS),
    **{f"rds {e}": lambda e=e: r_numbers(e, 16, ROWS, *EMPTY * ROWS) for e in "XBA"},
    "rds matrix": lambda: r_numbers("X", 528, 2 * ROWS, *EMPTY * 2 * ROWS, 13, 2, ROWS, 2),
}


@pytest.mark.parametrize("form", TOO_MANY_ROWS)
def test_too_many_rows(form, save, unparsed):
    with pytest.raises(InputError, match="100,000 rows"):
        read_design(save(TOO_MANY_ROWS[form]()))


@pytest.mark.parametrize(
    ("start", "gap", "end"),
    [("", ",", ""), ("", " ", ""), ("| ", " | ", " |"), ("[", ",", "],")],
    ids=["csv", "spaces", "markdown", "python"],
)
def test_too_many_cells(start, gap, end, save, unparsed):
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_design(save(f"{start}{gap.join('1' * 500)}{end}\n" * 10_100))


def test_too_many_strings_in_r(unparsed):
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_design(CASES / "strings5m.rds")


@pytest.mark.parametrize("encoding", "XBA")
def test_too_many_columns_in_r(encoding, save, unparsed):
    with pytest.raises(InputError, match="10,000 columns"):
        read_design(save(r_numbers(encoding, 787, 10_001, *[13, 0] * 10_001)))


def test_other_limits(save, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(grid.MAX_BYTES + 1)
    for source, message in (
        (tmp_path / "huge.csv", "50,000,000 bytes"),
        (save("1," * (grid.MAX_COLUMNS + 1)), "10,000 columns"),
        ([[1, 2]] * ROWS, "100,000 rows"),
        ({"order": ["ab"] * ROWS}, "100,000 rows"),
        (np.ones((3_000, 2_000), np.int8), "5,000,000 cells"),
    ):
        with pytest.raises(InputError, match=message):
            read_design(source)


@pytest.mark.parametrize(
    "content",
    [
        "d <- matrix(c(" + "1, 2, " * ROWS + "1, 2), ncol = 6)",
        "structure(c(" + "1L, 2L, " * ROWS + "1L, 2L), dim = c(20000L, 10L))",
        json.dumps([{"orders": [[1, 2, 3]] * 1_000}] * 200),
        json.dumps(["a,b,c,d"] * 50_000),
    ],
    ids=range(4),
)
def test_large_input_within_the_limits_reaches_its_parser(content, save, unparsed):
    with pytest.raises(pytest.fail.Exception, match="was parsed"):
        read_design(save(content))


@pytest.mark.parametrize("encoding", "XBA")
def test_large_r_data_within_the_limits_reaches_its_parser(encoding, save, unparsed):
    """A vector of 16 or 19 strings starts much as a long vector does."""
    matrix = [528, 160_000, *EMPTY * 160_000, 13, 2, 20_000, 8]
    with pytest.raises(pytest.fail.Exception, match="was parsed"):
        read_design(save(r_numbers(encoding, 16, 19, *EMPTY * 19, *matrix)))


def test_a_long_vector_of_numbers_in_r(save):
    with pytest.raises(InputError, match="100,000 rows"):
        read_design(save(r_numbers("X", 13, ROWS, *[1] * ROWS)))


def test_formatted_empty_cells_are_never_parsed(save, monkeypatch):
    parsed, parse = [], workbooks.WorkSheetParser.parse_cell
    monkeypatch.setattr(
        workbooks.WorkSheetParser, "parse_cell", lambda *both: parsed.append(1) or parse(*both)
    )
    empty = b'<row r="9" ht="20"><c r="A9" s="0"></c><c r="XFD9" s="0"/></row>'
    assert read_design(save(workbook(empty * ROWS))).runs == 2
    assert len(parsed) == 6
    assert read_design(CASES / "far500.xlsx").runs == 24
