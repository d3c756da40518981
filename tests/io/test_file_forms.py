"""One design, written in the many ways that people and programs write it."""

import io
import json
from itertools import combinations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from six_runs import in_turn

from oofa.experiment.reading import read_design, read_experiment

STEPS = "step1,step2,step3,step4,step5"
NAMES = ["Acid", "Base oil", "Café", "Dye", "Ethanol"]
PAIRS = list(combinations(range(1, 6), 2))


def joined(values, separator=","):
    return separator.join(map(str, values))


def spelt(order, labels):
    return [labels[component - 1] for component in order]


def signs(order, pairs=PAIRS):
    return [1 if order.index(a) < order.index(b) else -1 for a, b in pairs]


def steps_of(order):
    return [order.index(component) + 1 for component in range(1, 6)]


COLEX = sorted(PAIRS, key=lambda pair: pair[::-1])
ZS = joined(f"z{a}{b}" for a, b in PAIRS)

# The lines above the runs, and the line of run number i with order o.
FORMS = {
    "clean": (STEPS, lambda i, o: joined(o)),
    "no header": ("", lambda i, o: joined(o)),
    "no header, run and response": ("", lambda i, o: joined([i, *o, i / 4])),
    "no header, blocks 0 and 1": ("", lambda i, o: joined([i % 2, *o])),
    "no header, tabs": ("", lambda i, o: joined(o, "\t")),
    "no header, spaces": ("", lambda i, o: "  " + joined(o, "   ")),
    "no header, decimal commas": ("", lambda i, o: joined([*o, f"{i},5"], ";")),
    "spaces and decimal commas": ("a b c d e y", lambda i, o: joined([*o, f"{i},5"], " ")),
    "spaced headings": (
        "run Step 1 Step 2 Step 3 Step 4 Step 5",
        lambda i, o: joined([i, *o], " "),
    ),
    "pipes": (STEPS.replace(",", "|"), lambda i, o: joined(o, "|")),
    "title": (f"Trial 7, May 2020\n\n{STEPS}", lambda i, o: joined(o)),
    "padded title": (f"Five drugs,,,,\n,,,,\n{STEPS}", lambda i, o: joined(o)),
    "title and no header": ("A design of 24 runs", lambda i, o: joined(o)),
    "title over spaces": ("A design of 24 runs", lambda i, o: joined(o, " ")),
    "titles with commas": (
        "May, 2020\nLab, room 2\na;b;c;d;e;y",
        lambda i, o: joined([*o, f"{i},5"], ";"),
    ),
    "metadata": (f"Runs,24\nComponents,5\n{STEPS}", lambda i, o: joined(o)),
    "units": (f"{STEPS},mass\n-,-,-,-,-,kg", lambda i, o: joined([*o, i / 4])),
    "dashes for units": (f"{STEPS}\n-,-,-,-,-", lambda i, o: joined(o)),
    "total": (f"run,{STEPS}", lambda i, o: joined([i, *o]) + "\nTotal,72,72,72,72,72" * (i == 24)),
    "comments over names": (
        "# Source: Mee\norder,y",
        lambda i, o: f"{joined(spelt(o, NAMES), '>')},{i}",
    ),
    "a constant word": ("", lambda i, o: joined(["Bob", *o])),
    "a constant 6 beside Q1": ("Q1,Q2,Q3,Q4,Q5,dose", lambda i, o: joined([*o, 6])),
    "a constant name beside Q1": (
        "who,Q1,Q2,Q3,Q4,Q5",
        lambda i, o: joined(["Bob", *spelt(o, NAMES)]),
    ),
    "group names": (f",order,,,,\nrun,{STEPS}", lambda i, o: joined([i, *o])),
    "empty rows": (STEPS, lambda i, o: joined(o) + "\n\n,,,,\n  "),
    "empty first column": ("," + STEPS, lambda i, o: "," + joined(o)),
    "repeated header": (STEPS, lambda i, o: joined(o) + f"\n{STEPS}" * (i == 12)),
    "remark below": (STEPS, lambda i, o: joined(o) + "\n\nSource: Mee" * (i == 24)),
    "comments": ("# 24 runs\n# seed 5", lambda i, o: joined(o, " ")),
    "savetxt": ("# a b c d e", lambda i, o: joined((f"{c:.18e}" for c in o), " ")),
    "sep line": ("sep=;\n" + STEPS.replace(",", ";"), lambda i, o: joined(o, ";")),
    "write.csv": ('"","V1","V2","V3","V4","V5"', lambda i, o: joined([f'"{i}"', *o])),
    "write.table": ('"V1" "V2" "V3" "V4" "V5"', lambda i, o: joined([f'"{i}"', *o], " ")),
    "R matrix": ("     [,1] [,2] [,3] [,4] [,5]", lambda i, o: joined([f"[{i},]", *o], "    ")),
    "V1 is the run": ("V1,V2,V3,V4,V5,V6,V7", lambda i, o: joined([i, *o, i / 4])),
    "pandas": (",0,1,2,3,4", lambda i, o: joined([i - 1, *o])),
    "pandas from 0": (",0,1,2,3,4", lambda i, o: joined([i - 1, *(c - 1 for c in o)])),
    "pandas, no index": ("0,1,2,3,4", lambda i, o: joined(o)),
    "numbers as headings": ("run,1,2,3,4,5", lambda i, o: joined([i, *o])),
    "numbers and a response": ("1,2,3,4,5,gloss", lambda i, o: joined([*o, i / 4])),
    "step.1": (STEPS.replace("p", "p."), lambda i, o: joined(o)),
    "Q1": ("Run,Block,Label,Q1,Q2,Q3,Q4,Q5,Y", lambda i, o: joined([i, 1, f"r{i}", *o, 3])),
    "Q5 first": ("Q5,Q4,Q3,Q2,Q1", lambda i, o: joined(o[::-1])),
    "step5 first": ("step5,step4,step3,step2,step1", lambda i, o: joined(o[::-1])),
    "ordinals": ("fifth,1st,2nd,third,4th added", lambda i, o: joined([o[4], *o[:4]])),
    "position 1": (STEPS.replace("step", "Position "), lambda i, o: joined(o)),
    "amounts between": (
        joined(f"step{s},dose{s}" for s in range(1, 6)),
        lambda i, o: joined(f"{c},{10 * c}" for c in o),
    ),
    "from 0": (STEPS, lambda i, o: joined(c - 1 for c in o)),
    "from 0, no header": ("", lambda i, o: joined(c - 1 for c in o)),
    "1.0": ("", lambda i, o: joined(float(c) if i % 2 else c for c in o)),
    "1,0": ("", lambda i, o: joined((f"{c},0" for c in o), ";")),
    "letters": ("", lambda i, o: joined(spelt(o, "ABCDE" if i % 3 else "abcde"))),
    "names": ("", lambda i, o: joined(spelt(o, NAMES))),
    "untidy names": (
        "",
        lambda i, o: (
            joined(spelt(o, NAMES), " , ").swapcase() if i % 3 else joined(spelt(o, NAMES))
        ),
    ),
    "names under other headings": ("a,b,c,d,e", lambda i, o: joined(spelt(o, NAMES))),
    "names and labels": ("", lambda i, o: joined([f"mix {i}", *spelt(o, NAMES), i / 4])),
    "31524": ("", lambda i, o: joined(o, "")),
    "31524 among others": ("run,order,y", lambda i, o: f"{i},{joined(o, '')},{i * 37}"),
    "31524.0": ("run,order", lambda i, o: f"{i},{joined(o, '')}.0"),
    "31524 beside a run order": ("order,recipe", lambda i, o: f"{i},{joined(o, '')}"),
    "0213": ("order", lambda i, o: joined((c - 1 for c in o), "")),
    "0213 without its 0": ("order", lambda i, o: joined((c - 1 for c in o), "").lstrip("0")),
    "ABFDCE": ("", lambda i, o: joined(spelt(o, "ABCDE"), "")),
    "ABFDCE under a heading": ("recipe", lambda i, o: joined(spelt(o, "ABCDE"), "")),
    "A>B>C": ("", lambda i, o: joined(spelt(o, "ABCDE"), ">")),
    "A > B > C": ("order", lambda i, o: joined(spelt(o, NAMES), " > ")),
    "A -> B": ("run,order,who", lambda i, o: f"{i},{joined(spelt(o, NAMES), ' -> ')},Bob"),
    "1 > 2 and spaces": ("run order y", lambda i, o: f"{i} {joined(o, ' > ')} {i / 4}"),
    "R1 R2 M2": (
        "run,order",
        lambda i, o: f"{i},{joined(spelt(o, ['A1', 'M1', 'M2', 'R2', 'R10']), ' ')}",
    ),
    "R1 R2 M2 alone": ("order", lambda i, o: joined(spelt(o, ["A1", "M1", "M2", "R1", "R2"]), " ")),
    "R1R2M2": ("order", lambda i, o: joined(spelt(o, ["A1", "M1", "M2", "R1", "R2"]), "")),
    "3-1-2": ("order,y", lambda i, o: f"{joined(o, '-')},{i}"),
    "quoted list": ("order,y", lambda i, o: f'"{o}",{i}'),
    "list alone": ("", lambda i, o: str(o)),
    "commas within semicolons": ("order;y", lambda i, o: f"{joined(o)};{i},5"),
    "semicolons within commas": ("run,order,y", lambda i, o: f"{i},{joined(o, ';')},{i}.5"),
    "z12": (f"run,{ZS},y", lambda i, o: joined([i, *signs(o), i / 4])),
    "z12 as 0 and 1": (ZS, lambda i, o: joined(max(s, 0) for s in signs(o))),
    "z1_2": (
        joined(f"z{a}_{b}" for a, b in PAIRS),
        lambda i, o: joined(f"{s:+}" for s in signs(o)),
    ),
    "I12 in another sequence": (
        joined(f"I{a}{b}" for a, b in COLEX),
        lambda i, o: joined(signs(o, COLEX)),
    ),
    "AB": (joined(map("".join, combinations("ABCDE", 2))), lambda i, o: joined(signs(o))),
    "signs, no header": ("", lambda i, o: joined(signs(o))),
    "signs under V1": (joined(f"V{c}" for c in range(1, 11)), lambda i, o: joined(signs(o))),
    "signs and an intercept": (f"(Intercept),{ZS}", lambda i, o: joined([1, *signs(o)])),
    "steps and their signs": (f"{STEPS},{ZS}", lambda i, o: joined([*o, *signs(o)])),
    "steps and factors": (f"{STEPS},t,u,v", lambda i, o: joined([*o, *signs(o)[:3]])),
    "position of": (joined(f"position of {n}" for n in NAMES), lambda i, o: joined(steps_of(o))),
    "pos_A": (joined(f"pos_{n}" for n in "ABCDE"), lambda i, o: joined(steps_of(o))),
}


def text_of(form, orders):
    above, line = FORMS[form]
    return "\n".join([above, *(line(i, o) for i, o in enumerate(orders, 1))]).lstrip("\n") + "\n"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_design(form, array, save):
    for first in ([1, 2, 3, 4, 5], in_turn(array[::8], form)):  # No first run is a header.
        orders = [first, *array[1:]]
        experiment = read_experiment(save(text_of(form, orders)), ties=False)
        assert experiment.design.orders.tolist() == orders


@pytest.mark.parametrize("form", ["clean", "no header", "letters", "names", "31524", "z12"])
@pytest.mark.parametrize("runs", [1, 2, 3])
def test_a_very_short_file_is_read_whole(form, runs, array, save):
    orders = array[7 : 7 + runs]
    if runs == 1 and form in ("letters", "names"):
        with pytest.raises(ValueError, match="a header but no runs"):
            read_design(save(text_of(form, orders)))
        return
    assert read_design(save(text_of(form, orders))).orders.tolist() == orders


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(encoding, ending, array, save):
    experiment = read_experiment(
        save(text_of("names", array).replace("\n", ending).encode(encoding))
    )
    assert experiment.names == tuple(NAMES)
    assert experiment.design.orders.tolist() == array
    assert experiment.rows == tuple(range(1, 25))


def test_standard_input(array, monkeypatch):
    piped = io.BytesIO(text_of("clean", array).encode("utf-16"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(piped))
    assert read_design("-").orders.tolist() == array


def test_workbook_with_a_title_an_offset_and_other_sheets(array, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported", "on", "Monday"])
    for title, orders in (("first", array), ("second", array[::-1])):
        page = book.create_sheet(title)
        page.append(["Five drugs"])
        page.append([])
        page.append([None, "order", "y"])
        for order in orders:
            page.append([None, int(joined((c - 1 for c in order), "")), 1.5])
    path = tmp_path / "misnamed.csv"
    book.save(path)
    experiment = read_experiment(path)
    assert experiment.design.orders.tolist() == array
    assert experiment.rows[0] == 4
    assert "sheet= chooses another (Sheet, second)" in experiment.notes[0]
    assert read_design(path, sheet="Second").orders.tolist() == array[::-1]
    assert read_design(path, sheet="3").orders.tolist() == array[::-1]
    with pytest.raises(ValueError, match="Did you mean 'second'"):
        read_design(path, sheet="secnd")


def test_data_frames(array, data):
    assert read_design(pd.DataFrame(array)).orders.tolist() == array
    assert read_design(pd.DataFrame(np.array(array) - 1.0)).orders.tolist() == array
    frame = pd.read_csv(data / "five_drug.csv").convert_dtypes().set_index("block")
    frame.iloc[2, -1] = pd.NA
    experiment = read_experiment(frame)
    assert experiment.design == read_design(data / "five_drug.csv")
    assert np.flatnonzero(np.isnan(experiment.numbers("y"))).tolist() == [2]
    assert set(experiment.labels("block")) == {"1", "2"}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda orders: orders,
        lambda orders: {"orders": orders, "strength": 2},
        lambda orders: [{"id": "24x5-0", "orders": orders}],
        lambda orders: [{"order": order, "y": None} for order in orders],
    ],
)
def test_json(wrap, array, save):
    assert read_design(save(json.dumps(wrap(array), indent=1))).orders.tolist() == array


def test_json_of_several_designs_asks_which(array, save):
    path = save(json.dumps([{"id": "a", "orders": array}, {"id": "b", "orders": array[:6]}]))
    with pytest.raises(ValueError, match=r"holds 2 designs.*sheet="):
        read_design(path)
    assert read_design(path, sheet="b").runs == read_design(path, sheet="2").runs == 6


def test_twelve_components_in_pwo_columns(save):
    orders = (np.random.default_rng(1).random((9, 12)).argsort() + 1).tolist()
    pairs = list(combinations(range(1, 13), 2))
    lines = [joined(f"z{a}{b}" for a, b in pairs), *(joined(signs(o, pairs)) for o in orders)]
    assert read_design(save("\n".join(lines))).orders.tolist() == orders


@pytest.mark.parametrize(
    ("form", "control"),
    [
        ("clean", "0,0,0,0,0"),
        ("no header", "0,0,0,0,0"),
        ("from 0, no header", "0,0,0,0,0"),
        ("names", "0,0,0,0,0"),
        ("31524", "00000"),
        ("0213 without its 0", "0"),
        ("A>B>C", "A=B=C=D=E"),
        ("signs, no header", joined([0] * 10)),
        ("position of", "0,0,0,0,0"),
    ],
)
@pytest.mark.parametrize("place", [0, 9, 24])
def test_a_control_is_set_aside_with_a_note(form, control, place, array, save):
    lines = text_of(form, array).splitlines()
    row = place + bool(FORMS[form][0])
    lines.insert(row, control)
    with pytest.warns(UserWarning, match=f"Set aside row {row + 1} "):
        assert read_design(save("\n".join(lines))).orders.tolist() == array
