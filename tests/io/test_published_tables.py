"""Tables as they are published: named columns, panels, stacks, arms, surveys and templates."""

import re
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from six_runs import NAMES, NUMBERS, SCORES, WRITINGS, assert_read, orders_of, table, written

from oofa import analyse, check, read_design, read_experiment, read_mixture
from oofa.errors import InputError

CASES = Path(__file__).parent / "cases"


def effect(experiment, response, first, second):
    """The mean response when `first` comes before `second`, less the mean when it does not."""
    a, b = (experiment.positions[:, experiment.names.index(name)] for name in (first, second))
    values = experiment.numbers(response)
    return values[a < b].mean() - values[a > b].mean()


def ranks(order, labels=NAMES):
    return [order.index(label) + 1 for label in labels]


def test_the_columns_of_a_survey_are_positions(oofa):
    found = oofa("analyse", CASES / "shown_at.csv", "--response", "appeal", "--format", "json")
    assert found.json["best"][0]["names"] == ["photo", "price", "story"]


@pytest.mark.parametrize("file", ["names_step_heads.csv", "times.csv", "fixed_first2.csv"])
def test_oil_before_egg_and_salt_before_flour(file):
    experiment = read_experiment(CASES / file)
    first = ["water"] * (file == "fixed_first2.csv")
    assert experiment.design.named_orders()[3] == [*first, "oil", "salt", "flour", "egg"]
    assert effect(experiment, "response", "oil", "egg") > 2
    assert effect(experiment, "response", "salt", "flour") > 1.5


@pytest.mark.parametrize(
    "heading",
    [
        "{}", "{} step", "Step of {}", "rank_{}", "{}.order", "Q4_DO_{}", "Position ({})",
        "{} (Schritt)", "étape de {}", "{}_added_at", "Reihenfolge: {}", "order [{}]",
    ],
)  # fmt: skip
def test_headings_that_name_the_components_mean_positions(heading, save):
    rows = table(",".join([*map(heading.format, NAMES), "y"]), ranks, NAMES)
    for writing in WRITINGS[:2]:
        assert_read(read_experiment(save(written(rows, *writing))), NAMES)
    assert_read(read_experiment(save(written(rows)), columns="1:3"), NAMES)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("OilStep,EggStep,SaltStep", "Oil Egg Salt"),
        ("rank A,rank B,rank C", "A B C"),
        ("A step,B step,C step", "A B C"),
        ("Drug-A,Drug-B,Drug-C", "Drug-A Drug-B Drug-C"),
        ("NaCl,KCl,H2O", "NaCl KCl H2O"),
        ("primer,buffer,enzyme", "primer buffer enzyme"),
        ("油,卵,塩粉", "油 卵 塩粉"),
        ("FL_2_DO_1,FL_2_DO_2,FL_2_DO_3", "1 2 3"),
    ],
)
def test_other_names_over_positions(header, labels, save):
    labels = labels.split()
    path = save(written(table(f"{header},y", lambda order: ranks(order, labels), labels)))
    assert_read(read_experiment(path), labels)


@pytest.mark.parametrize(
    "header",
    [
        "early,middle,late", "erster,zweiter,dritter", "premier,deuxième,troisième", "a,b,c",
        "1. Zugabe,2. Zugabe,3. Zugabe", "第1步,第2步,第3步", "step A,step B,step C",
        "drug 1,drug 2,drug 3", "Stage I,Stage II,Stage III", "Mon,Tue,Wed", "t1,t2,t3",
        "added first,then,added last", "time 1,time 2,time 3", "Schritt 1,Schritt 2,Schritt 3",
    ],
)  # fmt: skip
def test_headings_that_count_the_steps_mean_orders(header, save):
    assert_read(read_experiment(save(written(table(f"{header},y", list, NUMBERS)))), NUMBERS)


def test_the_user_overrules_the_headings(oofa, save):
    path = save(written(table("Ann,Bob,Cy,y", list, NUMBERS)))
    assert "use --no-positions" in oofa("check", path, "--model", "pwo").said
    assert "as orders" in oofa("check", path, "--model", "pwo", "--no-positions").said
    assert_read(read_experiment(path, positions=False), NUMBERS)


TIMES = {
    "the same in each run": lambda run, step: 5 * (step - 1),
    "from 1": lambda run, step: [1, 2, 4][step - 1],
    "measured": lambda run, step: 4.5 * step + run / 4,
    "short": lambda run, step: step / 4 + run / 100,
    "clock": lambda run, step: f"{8 + step}:{run}5",
    "the same clock": lambda run, step: ["9:30", "11:00 AM", "1:15 PM"][step - 1],
    "dates": lambda run, step: f"2024-0{step}-1{run}",
    "two spacings": lambda run, step: (step - 1) * (5 + run % 2),
    "ordinals": lambda run, step: ["1st", "second", "day 3"][step - 1],
    "units": lambda run, step: ["30 s", "2 min", "1 h"][step - 1],
}


def timed(heading, time):
    runs = enumerate(orders_of(NAMES))
    rows = [[*(time(run, step) for step in ranks(order)), SCORES[run]] for run, order in runs]
    return [[*map(heading.format, NAMES), "y"], *rows]


@pytest.mark.parametrize("heading", ["{} (min)", "t_{}", "Zugabezeit {} [s]", "{} added at"])
@pytest.mark.parametrize("kind", TIMES)
def test_times_give_the_order(kind, heading, save):
    for writing in WRITINGS[:2]:
        experiment = read_experiment(save(written(timed(heading, TIMES[kind]), *writing)))
        assert_read(experiment, NAMES)
        assert "as times" in experiment.notes[-1]


@pytest.mark.parametrize("kind", ["the same in each run", "clock", "ordinals", "units"])
def test_times_under_bare_names(kind, save):
    assert_read(read_experiment(save(written(timed("{}", TIMES[kind])))), NAMES)


def test_numbers_that_could_be_amounts_are_refused_with_both_readings(save):
    path = save(written(timed("{}", lambda run, step: 10 * step)))
    with pytest.raises(InputError, match=r"positions=True if .* or positions=False if"):
        read_experiment(path)
    assert_read(read_experiment(path, positions=True), NAMES)
    assert read_design(path, positions=False).names == ("10", "20", "30")


def test_equal_and_faulty_times(save):
    rows = timed("{} (min)", TIMES["the same in each run"])
    experiment = read_experiment(save(written([*rows, [0, 7, 7, 1.5], [0, 0, 0, 2.5]])))
    assert experiment.positions[-1].tolist() == [1, 2, 2]
    assert experiment.controls.numbers("y").tolist() == [2.5]
    with pytest.raises(InputError, match=r"cell C8\): œuf and salt are added at the same"):
        read_design(save(written([*rows, [0, 7, 7, 1.5]])))
    with pytest.raises(InputError, match=r"cell B8\): 'late' is not a time"):
        read_design(save(written([*rows, [0, "late", 7, 1.5]])))


def test_letters_over_numbers_are_doubted(save):
    path = save(written(table("A,B,C,y", list, NUMBERS)))
    assert "A, B, C may be the names of components" in read_experiment(path).warnings[0]
    assert not read_experiment(path, positions=False).warnings


def test_other_columns_among_the_times(save):
    header, *runs = timed("{} (s)", lambda run, step: 30 * step)
    path = save(written([["water (s)", *header], *([0, *run] for run in runs)]))
    assert read_design(path).named_orders() == [["water", *o] for o in orders_of(NAMES)]
    assert_read(read_experiment(save(written([[*header[:3], "set (s)"], *runs]))), NAMES)
    header = ",".join(f"{name} step,{name} g" for name in NAMES) + ",y"
    rows = table(header, lambda o: [v for k, at in enumerate(ranks(o)) for v in (at, k + 7)], NAMES)
    assert_read(read_experiment(save(written(rows))), NAMES)


def test_durations_beside_the_order_are_no_components(save):
    rows = table("order,mix time,bake time,y", lambda o: ["-".join(o), *ranks(o)[:2]], NAMES)
    assert_read(read_experiment(save(written(rows))), NAMES)


def test_a_constant_beside_numbered_steps_is_kept_or_pointed_out(save):
    rows = table("Start,add 1,add 2,add 3,Finish,y", lambda o: ["water", *o, "ice"], NAMES)
    assert read_design(save(written(rows))).named_orders()[0] == ["water", *NAMES, "ice"]
    rows[0][0] = "Solvent"
    with pytest.warns(UserWarning, match="Column Solvent is the same.*columns='Solvent:Finish'"):
        assert read_design(save(written(rows))).components == 4


def test_panels_of_a_printed_array(array):
    found = check(CASES / "side_by_side.txt")
    assert sorted(read_design(CASES / "side_by_side.txt").orders.tolist()) == sorted(array)
    assert (found.runs, found.strength) == (24, 2)


def in_panels(runs, count, header=(), across=False):
    height = -(-len(runs) // count)
    padded = [*runs, *[[""] * len(runs[0])] * (height * count - len(runs))]
    lines = [padded[r * count :][:count] if across else padded[r::height] for r in range(height)]
    rows = [[str(cell) for run in line for cell in run] for line in lines]
    return [[*header] * count] * bool(header) + rows


def latex(rows):
    body = "".join(f"{' & '.join(row)} \\\\\n" for row in rows)
    title = "\\multicolumn{6}{l}{Array 24x5} \\\\ \\hline"
    return f"\\begin{{tabular}}{{rl|rl}}\n{title}\n{body}\\end{{tabular}}"


def markdown(rows):
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(["Array 24x5", "", lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


STEPS = [f"step{step}" for step in range(1, 6)]
PAIRS = list(combinations(range(1, 6), 2))
PANELS = {
    "digits": ([], lambda n, o: ["".join(map(str, o))]),
    "steps": ([], lambda n, o: o),
    "numbered steps": ([], lambda n, o: [n, *o]),
    "headed cells": (["run", "order"], lambda n, o: [n, "-".join(map(str, o))]),
    "headed steps": (["run", *STEPS, "y"], lambda n, o: [n, *o, n / 4]),
    "signs": (
        ["run", *(f"z{a}{b}" for a, b in PAIRS)],
        lambda n, o: [n, *(1 if o.index(a) < o.index(b) else -1 for a, b in PAIRS)],
    ),
    "positions": (["run", *(f"pos_{c}" for c in "ABCDE")], lambda n, o: [n, *np.argsort(o) + 1]),
}


@pytest.mark.parametrize("kind", PANELS)
@pytest.mark.parametrize("count", [2, 5])
def test_panels_are_read_as_one_table(kind, count, array, save):
    header, cells = PANELS[kind]
    rows = in_panels([cells(n, order) for n, order in enumerate(array, 1)], count, header)
    for text in (written(rows), "\n".join(map("  ".join, rows)), latex(rows), markdown(rows)):
        assert read_design(save(text)).orders.tolist() == array


def test_panels_numbered_across_with_a_gap_and_a_control(array, save):
    runs = [[n, " ".join(map(str, o)), n / 4, ""] for n, o in enumerate(array, 1)]
    rows = in_panels([*runs, [25, "control", 9.5, ""]], 3, ["run", "order", "y", ""], across=True)
    experiment = read_experiment(save(written(rows)))
    assert experiment.design.orders.tolist() == array
    assert experiment.controls.numbers("y").tolist() == [9.5]
    assert read_design(pd.read_csv(save(written(rows[:-1]))).iloc[:, :-1]).runs == 24
    rows[2][5] = "1 2 2 4 5"
    with pytest.raises(InputError, match="row 3, column order: component 2 is repeated"):
        read_experiment(save(written(rows)))


def test_panels_that_could_be_two_designs_are_refused_with_both_readings(array, save):
    runs = [[n % 12 + 1, *order] for n, order in enumerate(array)]
    path = save(written(in_panels(runs, 2, ["run", *STEPS])))
    with pytest.raises(InputError, match=r"columns='2:6'.*read them all with columns='1:12'"):
        read_design(path)
    assert read_design(path, columns="1:12").orders.tolist() == array
    assert read_design(path, columns="8:12").orders.tolist() == array[12:]


def test_panels_under_headings_of_their_own_are_offered(array, save):
    rows = in_panels([["".join(map(str, order))] for order in array], 2)
    path = save(written([["Runs 1-12", "Runs 13-24"], *rows]))
    with pytest.raises(InputError, match="read them all with columns='Runs 1-12,Runs 13-24'"):
        read_design(path)
    assert read_design(path, columns="Runs 1-12,Runs 13-24").orders.tolist() == array


def test_orders_beside_their_positions_are_no_panels(array, save):
    path = save(written([[*order, *np.argsort(order) + 1] for order in array[:9]]))
    with pytest.raises(InputError, match="several places"):
        read_design(path)


def test_where_takes_one_experiment_out_of_a_stack(oofa):
    file = CASES / "stacked.csv"
    for command in (["analyse", file, "--response", "rise"], ["check", file]):
        assert "--where recipe=bread (0, 1, 2, 3) or --where recipe=scone" in oofa(*command).said
        assert oofa(*command, "--where", "recipe=bread", "--model", "pwo").status == 0
    bread = read_experiment(file, where="recipe=Bread")
    assert (bread.runs, bread.columns) == (12, ("rise",))
    assert effect(bread, "rise", "2", "0") == pytest.approx(1.95, abs=0.11)
    best = analyse(file, "rise", where="recipe=bread", model="pwo").best[0].names
    assert len(best) == 4 and best.index("2") < best.index("0")
    assert check(file, where={"recipe": "scone"}).components == 3


@pytest.mark.parametrize("others", [["tea", "milk", "sugar"], [*NAMES, "rye"], ["oil", "rye"]])
@pytest.mark.parametrize("is_spread", [False, True])
def test_other_stacks(others, is_spread, save):
    def cells(order):
        return [*order, "", ""][:4] if is_spread else [">".join(order)]

    rows = [["Versuch", *(STEPS[:4] if is_spread else ["Folge"]), "y"]]
    rows += [[1, *cells(order), y] for order, y in zip(orders_of(NAMES), SCORES, strict=True)]
    rows += [[2, *cells(order), 1.5] for order in orders_of(others)]
    path = save(written(rows, ";"))
    with pytest.raises(InputError, match=r"2 experiments.*where=\['Versuch=1'\]"):
        read_experiment(path)
    assert_read(read_experiment(path, where=["Versuch=1"]), NAMES)
    assert set(read_design(path, where={"versuch": 2.0}).names) == set(others)
    for row in rows[2:7] + rows[8:]:
        row[0] = ""  # As a spreadsheet saves merged cells.
    assert_read(read_experiment(save(written(rows)), where=["Versuch=1"]), NAMES)


def test_conditions_of_where(save):
    rows = table("day,lab,step1,step2,step3,y", lambda o: [ranks(o)[0], ranks(o)[1], *o], NAMES)
    path = save(written(rows))
    assert read_experiment(path, where="day=1,3").rows == (2, 3, 5, 7)
    assert read_experiment(path, where=["day=1", "day == 3", "lab=2"]).rows == (2, 7)
    assert read_experiment(path, where={"step1": ["oil"]}).design.components == 3
    for where, message in (
        ("day", "no condition"),
        ("day!=1", "no condition"),
        ("dya=1", "Did you mean 'day'"),
        ("step1=slat", "column step1.*Did you mean 'salt'"),
        (["day=1", "lab=1"], "no row where day is 1 and lab is 1"),
    ):
        with pytest.raises(InputError, match=message):
            read_experiment(path, where=where)


def test_where_is_never_ignored():
    with pytest.raises(InputError, match="where= chooses rows as a file"):
        check(read_design(CASES / "times.csv"), where="run=1")


def test_where_in_a_mixture(save):
    text = "lab,oil %,egg %,order\na,20,80,egg>oil\nb,30,70,egg>oil\na,50,50,oil>egg\n"
    assert read_mixture(save(text), where="lab=a").orders == ((2, 1), (1, 2))


def test_each_arm_is_an_experiment(oofa):
    said = oofa("analyse", CASES / "two_arms.csv", "--response", "ease").said
    assert "--columns order_phone or --columns order_desk" in said
    for column, gain in (("order_phone", 9.07 - 5.10), ("order_desk", 5.15 - 5.98)):
        arm = read_experiment(CASES / "two_arms.csv", columns=column)
        assert (arm.runs, len(arm.controls)) == (12, 0)
        assert effect(arm, "ease", "chat", "map") == pytest.approx(gain, abs=0.01)


def test_arms_with_a_column_for_each_step(save):
    header = ["a1", "a2", "a3", "b1", "b2", "b3", "y"]
    first = table("", lambda o: [*o, "NA", "NA", "NA"], NUMBERS)
    path = save(written([header, *first, *table("", lambda o: ["", "", "", *o], NAMES)]))
    with pytest.raises(InputError, match="columns='a1:a3' or columns='b1:b3'"):
        read_experiment(path)
    assert_read(read_experiment(path, columns="b1:b3"), NAMES)


def test_other_treatments_are_controls():
    experiment = read_experiment(CASES / "sown_twice.csv")
    assert set(experiment.controls.texts("order")) == {"GG", "CC", "MX", "NO"}
    assert not any("same orders" in note for note in experiment.notes)
    assert effect(experiment, "mass", "C", "G") == pytest.approx(12.83 - 10.20, abs=0.01)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("treatment", lambda o: ["-".join(o)]),
        ("first,second", list),
        ("seq", lambda o: [">".join(o)]),
    ],
)
@pytest.mark.parametrize("copies", [1, 3])
def test_one_component_twice_is_a_control(header, cells, copies, save):
    pairs = [("rye", "pea"), ("pea", "pea"), ("pea", "rye"), ("rye", "rye")] * copies
    rows = [[*header.split(","), "y"], *([*cells(p), run + 0.5] for run, p in enumerate(pairs))]
    experiment = read_experiment(save(written(rows)))
    assert experiment.names == ("pea", "rye")
    assert experiment.runs == len(experiment.controls) == 2 * copies


@pytest.mark.parametrize("gap", ["", ","])
def test_replicated_treatments_of_one_component_or_none_are_controls(gap, save):
    codes = ["AB", "BA", "AA", "A ", "B ", "XX"] * 2
    header = "sown1,sown2" if gap else "treatment"
    lines = [f"{gap.join(code)},{run}.5" for run, code in enumerate(codes)]
    experiment = read_experiment(save("\n".join([f"{header},y", *lines])))
    assert (experiment.rows, len(experiment.controls)) == ((2, 3, 8, 9), 8)


def test_an_unnamed_list_as_r_prints_it(save):
    runs = "".join(f"[{n},] {' '.join(o)}\n" for n, o in enumerate(orders_of(NUMBERS), 1))
    text = f"> print(best)\n[[1]]\n [,1] [,2] [,3]\n{runs}\n[[2]]\n[1] 0.93\n"
    assert read_design(save(text)).named_orders() == orders_of(NUMBERS)


def test_a_slip_or_a_description_is_no_treatment(save):
    rows = [["-".join(o), f"{o[0]} and then {o[1]}"] for o in [*permutations(["rye", "pea"])] * 3]
    assert read_design(save(written([["order", "what"], *rows]))).names == ("pea", "rye")
    with pytest.raises(InputError, match=r"row 8.*rye is repeated"):
        read_design(save(written([["order"], *(row[:1] for row in rows), ["rye-rye"]])))


def test_a_survey_has_three_rows_of_headings():
    experiment = read_experiment(CASES / "three_headers.csv")
    assert experiment.columns == ("ResponseId", "Q7")
    assert effect(experiment, "Q7", "risk", "cost") == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    "below",
    [
        [["Teilnehmer", "In welcher Folge gezeigt wurde", "Wie klar war der Text?"]],
        [["Response ID", "Display Order", "Clarity"]],
        [["Response ID", "Display Order", "Clarity"], ['{"Id":1}', '{"Id":2}', '{"Id":3}']],
        [["", "", "mean of two"], ["", "", "mg"]],
    ],
)
def test_other_rows_under_the_header(below, save):
    header, *runs = table("V1,DO,Q7", lambda o: ["R_" + o[0] + o[1], "|".join(o)], NAMES)
    text = "\n".join("\t".join(map(str, row)) for row in [header, *below, *runs])
    assert_read(read_experiment(save(text)), NAMES, "Q7")


def test_what_r_stores_compactly():
    assert read_experiment(CASES / "rev_y.rds").numbers("y").tolist() == list(range(24, 0, -1))
    assert read_design(CASES / "rev_list.rds").orders[1].tolist() == [4, 3, 2, 1]
    assert read_experiment(CASES / "scaled.rds").numbers("y")[0] == pytest.approx(0.583, abs=1e-3)


@pytest.mark.parametrize("file", ["r_list.txt", "helper_cells.xlsx"])
def test_the_full_design_among_other_things(file):
    assert sorted(read_design(CASES / file).orders.tolist()) == orders_of([1, 2, 3])


@pytest.mark.parametrize("prefix", ["", "## "])
def test_a_list_as_r_prints_it(prefix, save):
    runs = "".join(f"{n} {' '.join(order)}\n" for n, order in enumerate(orders_of(NAMES), 1))
    text = (
        "$call\nf(m = 3)\n\n$best\n"
        f"$best$`the plan`\n  a b c\n{runs}\n$best$y\n[1] 4.0 6.1 2.1 3.9\n"
        '[5] 8.0 5.9\n\n$kind\n[1] "D"\n\nattr(,"class")\n[1] "plan"\n'
    )
    assert_read(read_experiment(save(re.sub("(?m)^", prefix, text))), NAMES, "y")


@pytest.mark.parametrize("spare", ["FALSE", 0, "#DIV/0!", "#N/A", "FALSCH", ""])
def test_the_unused_rows_of_a_template_are_skipped(spare, save):
    runs = table("", lambda order: order, NAMES)
    rows = [[run, *cells, 1] for run, cells in enumerate(runs, 1)]
    rows += [[run, "", "", "", "", spare] for run in range(7, 40)]
    experiment = read_experiment(save(written([["no", "a", "b", "c", "y", "calc"], *rows])))
    assert_read(experiment, NAMES, "y")
    assert "Skipped rows 8, 9," in experiment.notes[0]


def test_times_of_day_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in timed("{}", lambda run, step: pd.Timestamp(2024, 1, 1, 8 + step, run).time()):
        book.active.append(row)
    book.save(tmp_path / "runs.xlsx")
    assert_read(read_experiment(tmp_path / "runs.xlsx"), NAMES)
