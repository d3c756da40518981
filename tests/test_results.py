"""Messages name options in the caller's terms, and results show themselves."""

import shlex
from dataclasses import dataclass, field

import numpy as np
import pytest

from oofa import Design, InputError, check
from oofa.report.tables import Table, Verbatim, as_html, as_text
from oofa.results import ResultList
from oofa.vocabulary import naming_flags, option, phrase


@pytest.mark.parametrize(
    ("keyword", "value", "in_python", "in_command"),
    [
        ("count_only", True, "count_only=True", ["--count-only"]),
        ("block", False, "block=False", ["--no-block"]),
        ("keep", np.int64(5), "keep=5", ["--keep", "5"]),
        ("columns", ("a b", "c"), "columns=['a b', 'c']", ["--columns", "a b,c"]),
        (
            "rules",
            ["a<b", "it's"],
            """rules=['a<b', "it's"]""",
            ["--rule", "a<b", "--rule", "it's"],
        ),
        ("at", {"temp": "hot"}, "at={'temp': 'hot'}", ["--at", "temp=hot"]),
    ],
)
def test_an_option_can_be_pasted_by_either_caller(keyword, value, in_python, in_command):
    assert option(keyword, value) == in_python
    with naming_flags():
        assert shlex.split(option(keyword, value)) == in_command


def test_the_command_leaves_python_wording_behind_it(oofa, data):
    assert (
        "give --model only one"
        in oofa("check", data / "coating.csv", "--terms", "pairs", "--model", "all").err
    )
    assert phrase(python="keyword", command="flag") == "keyword"


def test_a_users_own_text_is_never_rewritten():
    with pytest.raises(InputError, match="Unknown model '--force'"):
        check(Design.from_orders([[1, 2]]), model="--force")


@dataclass
class Inner:
    p: float


@dataclass
class Row:
    name: str
    test: Inner
    bulk: list = field(repr=False)


def test_a_list_of_results_is_a_list_a_table_and_a_frame():
    rows = [Row("<b>", Inner(0.123456789), [1]), Row("y", Inner(2.0), [])]
    result = ResultList(rows)
    assert result == rows
    assert result.to_frame().to_dict("list") == {"name": ["<b>", "y"], "test_p": [0.123456789, 2]}
    assert str(result).splitlines()[2].split() == ["<b>", "0.123457"]
    assert "&lt;b&gt;" in result._repr_html_()
    with pytest.raises(InputError, match="Choose from: rows"):
        result.to_frame("row")


def test_every_piece_of_a_notebook_display_is_escaped():
    hostile = "<script>"
    table = Table(hostile, [hostile], [[hostile]], hostile)
    html = as_html([hostile, Verbatim(hostile), table])
    assert (html.count("&lt;script&gt;"), hostile in html) == (6, False)


def test_a_long_table_is_cut_in_a_notebook_and_says_so():
    table = Table("", ["run"], [[str(run)] for run in range(1000)])
    assert "The first 200 of 1,000 rows." in as_html([table])
    assert len(as_text([table]).splitlines()) == 1002


def test_only_paragraphs_are_folded():
    words = "word " * 30
    assert len(as_text([words]).splitlines()) == 2
    assert as_text([Verbatim(words)]) == words + "\n"
