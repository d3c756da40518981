"""Files that were once misread or refused, through the command; and advice that must work."""

import re
import shlex
import zipfile
from itertools import combinations, permutations
from pathlib import Path

import openpyxl
import pytest

from oofa.experiment.reading import read_design, read_experiment
from oofa.rules import parse_rules

CASES = Path(__file__).parent / "cases"
R_FILES = Path(__file__).parent / "r_files"
GROUPS = '--rule "K,L<M,N,O"'


def suggestions(message):
    """Each option with a value, or each flag that takes none, that an error offers."""
    error = message[message.index("Error:") :]
    pattern = (
        r"--transpose|(?:--(?:columns|sheet|rule|response|shares) (?:'[^']+'|[\w:,/]+\w|\w) ?)+"
    )
    return [shlex.split(found) for found in re.findall(pattern, error) if "chooses" not in found]


@pytest.mark.parametrize(
    ("arguments", "best", "prediction"),
    [
        ("zero_based.csv", "2 0 1", 7.95),
        ('zero_based.csv --rule "1 first"', "1 2 0", 3.90),
        ("series_header.csv --response score", "3 1 2", 7.95),
        (f"two_groups.csv --response mark {GROUPS}", "K L O M N", 6.52),
        (f"two_groups.csv --response mark --columns order {GROUPS}", "K L O M N", 6.52),
        ('group_pwo.csv --rule "1,2<3,4,5"', "1 2 5 3 4", 6.52),
        ("with_baseline.csv", "salt oil egg", 7.95),
        ("constant_text.csv", "salt oil egg", 7.95),
        ("runs.rda", "3 1 2", 7.73),
        ("order_to_score.json", "3 1 2", 7.95),
    ],
)
def test_the_best_order(arguments, best, prediction, oofa):
    file, *options = shlex.split(arguments)
    found = oofa("analyse", CASES / file, *options, "--model", "pwo", "--format", "json").json
    assert found["best"][0]["names"] == best.split()
    assert found["best"][0]["prediction"] == pytest.approx(prediction, abs=0.006)


@pytest.mark.parametrize(
    ("arguments", "status", "phrases"),
    [
        ("analyse zero_based.csv", 0, ["2, 0, 1"]),
        ("analyse with_baseline.csv", 0, ["Set aside row 2", "untreated"]),
        ("analyse formulas.xlsx --response y", 2, ["cell H3", "recalculate and save"]),
        ("analyse two_of_four.csv", 2, ["two of four components", "does not model"]),
        ("check two_of_four.csv", 2, ["two of four components", "does not model"]),
        ("analyse blend_design.csv", 2, ["oofa mixture analyse"]),
        ("check r_paste.txt", 0, ["6 runs of 3 components", "every order equally often"]),
        ("check long_format.csv", 0, ["6 runs of 3 components", "every order equally often"]),
        ("check blend_design.csv", 0, ["mixture", "1.0"]),
        ("check williams.csv", 0, ["adjacent", "equally often"]),
        (f"check two_groups.csv --columns order {GROUPS}", 0, ["full design"]),
    ],
)
def test_what_is_said(arguments, status, phrases, oofa):
    command, file, *options = shlex.split(arguments)
    outcome = oofa(command, CASES / file, *options)
    said = " ".join(f"{outcome.out} {outcome.err}".split())
    assert outcome.status == status
    assert [phrase for phrase in phrases if phrase not in said] == []


@pytest.mark.parametrize("options", [GROUPS, "--group K,L --group M,N,O"])
def test_a_full_design_under_a_rule_is_not_called_weak(options, oofa):
    outcome = oofa("check", CASES / "two_groups.csv", *shlex.split(options))
    assert outcome.status == 0 and not re.search(r"Strength\s+0", outcome.out)


@pytest.mark.parametrize(
    ("arguments", "first"),
    [
        ("two_groups.csv --response mark", "--rule K,L<M,N,O"),
        ("two_groups.csv --response mark --columns order", "--rule K,L<M,N,O"),
        ("group_pwo.csv", "--rule 1,2<3,4,5"),
    ],
)
def test_advice_to_analyse_works_at_once(arguments, first, oofa):
    file, *options = shlex.split(arguments)
    outcome = oofa("analyse", CASES / file, *options, "--model", "pwo")
    offered = suggestions(outcome.err)
    assert " ".join(offered[0]) == first
    for advice in offered:
        kept = [] if advice[0] in options else options
        assert oofa("analyse", CASES / file, *kept, *advice, "--model", "pwo").status == 0


def lines(header, cells, labels="ABCD"):
    orders = list(permutations(labels))
    rows = [",".join(map(str, cells(order, orders[run - 5]))) for run, order in enumerate(orders)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (lines("planned,done", lambda o, p: ["".join(o), "".join(p)]), "planned"),
        (
            lines("a1,a2,a3,the order", lambda o, p: [*(c for c in p if c != "D"), "-".join(o)]),
            "the order",
        ),
        (lines("order,Q1,Q2,Q3,Q4", lambda o, p: ["".join(o), *p]), "order"),
        (
            lines("order,Q1,Q2,Q3,Q4", lambda o, p: ["".join(o).replace("CBAD", "CBAA"), *o]),
            "Q1:Q4",
        ),
        (lines("a,b,c,d,a,b,c,d", lambda o, p: [*o, *p]), "1:4"),
        (lines("", lambda o, p: ["Bob", *o]), "2:5"),
        (lines("", lambda o, p: [*(c.lower() + "x" for c in p if c < "C"), *o]), None),
        ("1,1,2,2,3,3\n2,3,1,3,1,2\n3,2,3,1,2,1\n", None),
        (R_FILES / "two_designs.rda", "orders"),
        (R_FILES / "two_nested.rds", "full/design"),
        (R_FILES / "two_slices.rds", "1"),
        ("costs <- c(1, 5)\nd1 <- rbind(1:3, 3:1)\nd2 <- rbind(1:4, 4:1)", "d1"),
    ],
    ids=range(12),
)
def test_advice_on_reading_works_at_once(text, first, oofa, save):
    path = text if isinstance(text, Path) else save(text)
    offered = suggestions(oofa("check", path, "--model", "pwo").err)
    assert first in (None, offered[0][-1])
    for advice in offered:
        assert oofa("check", path, *advice, "--model", "pwo").status == 0


@pytest.mark.parametrize("heading", ["z{}{}", "Z_{}_{}", "{} before {}", "{}<{}", "I{}{}"])
@pytest.mark.parametrize(
    ("labels", "rules"),
    [
        ("12345", ["1,2<3,4,5"]),
        ("12345", ["2,4,5<1,3"]),
        ("0123", ["0 first"]),
        ("1234", ["3<1"]),
        ("12345", ["5 last", "1<2"]),
        ("ABCD", ["b first"]),
        ("ABCDE", ["A,C|B,D,E"]),
    ],
)
def test_pwo_columns_of_only_the_free_pairs(heading, labels, rules, oofa, save):
    if heading == "I{}{}" and labels[0] == "A":
        heading = "{}{}"
    precedence = parse_rules(rules, labels)
    orders = precedence.orders().tolist()
    fixed = precedence.before | precedence.before.T
    pairs = [pair for pair in combinations(range(len(labels)), 2) if not fixed[pair]]
    rows = [[heading.format(labels[a], labels[b]) for a, b in pairs]]
    rows += [["1" if o.index(a) < o.index(b) else "-1" for a, b in pairs] for o in orders]
    path = save("\n".join(map(",".join, rows)))
    found = ["".join(o).upper() for o in read_design(path, rules=rules).named_orders()]
    assert found == ["".join(labels[c] for c in order) for order in orders]
    outcome = oofa("check", path, "--model", "pwo")
    if outcome.status:
        (advice,) = suggestions(outcome.err)
        assert read_design(path, rules=advice[1::2]).runs == len(orders)


def test_rules_may_use_the_names_given_to_pwo_columns(save):
    names = ["water", "oil", "egg"]
    design = read_design(save("z23\n1\n-1\n"), names=names, rules="water first")
    assert design.named_orders() == [names, ["water", "egg", "oil"]]


def workbook(path, cell, saved=None):
    """Six runs, with a formula in `cell`. `saved` is the end of that cell's XML."""
    book = openpyxl.Workbook()
    book.active.append(["step1", "step2", "step3", "day", "y", "spare"])
    for run, order in enumerate(permutations([1, 2, 3])):
        book.active.append([*order, 1 + run % 2, 1.5 * run, 0])
    book.active[cell] = "=2"
    book.save(path)
    if saved:
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, re.sub(rb"><f>2</f><v ?(/>|></v>)", saved, content))
    return path


@pytest.mark.parametrize("saved", [None, b"><f>2</f><v>0</v>"])
@pytest.mark.parametrize("cell", ["A2", "C7", "D4", "E2", "E7"])
def test_a_formula_without_a_value_is_named(cell, saved, oofa, tmp_path):
    path = workbook(tmp_path / "runs.xlsx", cell, saved)
    outcome = oofa("analyse", path, "--response", "y", "--block", "day")
    assert outcome.status == 2 and f"(cell {cell}): the formula has no saved value" in outcome.said


def test_formulas_that_do_no_harm(tmp_path):
    path = tmp_path / "runs.xlsx"
    assert read_experiment(workbook(path, "F3")).numbers("y")[1] == 1.5
    assert read_experiment(workbook(path, "E3", b"><f>2</f><v>2</v>")).numbers("y")[1] == 2
    blank = read_experiment(workbook(path, "E3", b' t="str"><f>2</f><v></v>'))
    assert blank.table.texts("y")[1] == ""


def test_advice_on_mixtures_works_at_once(oofa, save):
    header, *rows = (CASES / "blend_design.csv").read_text("utf-8").split()
    rows = [f"{row},{run * 7 % 5}.5" for run, row in enumerate(rows)]
    path = save("\n".join([f"{header},y", *rows]))
    assert "`oofa mixture analyse`" in oofa("analyse", path).err
    assert oofa("mixture", "analyse", path).status == 0
    twice = [f"{','.join(row.split(',')[:3])},{row}" for row in rows]
    path = save("\n".join(["p,q,r,u,v,w,z12,z13,z23,y", *twice]))
    advice = suggestions(oofa("mixture", "analyse", path, "--response", "y").err)[0]
    assert oofa("mixture", "analyse", path, "--response", "y", *advice).status == 0


def test_labels_that_sum_to_a_hundred_are_no_shares(oofa, save):
    path = save(lines("a,b,c,d", lambda order, _: order, ["10", "20", "30", "40"]))
    outcome = oofa("check", path)
    assert "24 runs of 4 components" in outcome.out and "mixture" not in outcome.out + outcome.err
