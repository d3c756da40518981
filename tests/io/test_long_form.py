"""One row a step, and runs that use only some of the components."""

import random
from itertools import permutations

import pytest
from six_runs import NAMES, NUMBERS, SCORES, WRITINGS, assert_read, in_turn, orders_of, written

from oofa.errors import InputError
from oofa.experiment.reading import read_design, read_experiment


def long_rows(labels, cells):
    """`cells` makes a row from the run's number and order, and the step, all from 0."""
    runs = enumerate(orders_of(labels))
    return [cells(run, order, step) for run, order in runs for step in range(3)]


LONG = {
    "plain": ("taster,period,sample,y", lambda r, o, s: [f"t{r}", s + 1, o[s], SCORES[r]]),
    "other columns first": ("drug,step,run,y", lambda r, o, s: [o[s], s, r + 1, SCORES[r]]),
    "strange headings": ("who,k,what,y", lambda r, o, s: [r + 1, s + 1, o[s], SCORES[r]]),
    "no header": ("", lambda r, o, s: [r + 1, s + 1, o[s], SCORES[r]]),
    "no steps": ("run,ingredient,y", lambda r, o, s: [r + 1, o[s], SCORES[r]]),
    "no runs": ("step,ingredient,y", lambda r, o, s: [s + 1, o[s], SCORES[r]]),
    "steps in words": (
        "id,order,item,y",
        lambda r, o, s: [r, ["first", "second", "third"][s], o[s], SCORES[r]],
    ),
    "P1": ("id,period,trt,y", lambda r, o, s: [r, f"P{s + 1}", o[s], SCORES[r]]),
    "times": ("id,time,added,y", lambda r, o, s: [r, f"{8 + r + s}:30", o[s], SCORES[r]]),
    "merged cells": (
        "run,step,item,y",
        lambda r, o, s: ["" if s else r + 1, s + 1, o[s], "" if s < 2 else SCORES[r]],
    ),
    "runs within days": (
        "day,run,step,item,y",
        lambda r, o, s: [r // 3 + 1, r % 3 + 1, s + 1, o[s], SCORES[r]],
    ),
    "amounts": (
        "run,dose,step,item,y",
        lambda r, o, s: [r, 5 * (1 + sorted(o).index(o[s])), s + 1, o[s], SCORES[r]],
    ),
    "a chance label": (
        "lot,taster,period,sample,y",
        lambda r, o, s: [max(r, 1) * 7, r, s + 1, o[s], SCORES[r]],
    ),
    "crossover": (
        "subject,sequence,period,treatment,y",
        lambda r, o, s: [r, "-".join(o), s + 1, o[s], SCORES[r]],
    ),
}


@pytest.mark.parametrize("form", LONG)
@pytest.mark.parametrize("labels", [NUMBERS, NAMES, ["10", "20", "30"]])
def test_one_row_for_each_step(form, labels, save):
    header, cells = LONG[form]
    rows = [header.split(",")] * bool(header) + long_rows(labels, cells)
    content = written(rows, *in_turn(WRITINGS, form, labels))
    assert_read(read_experiment(save(content)), labels, "y" if header else "4")


@pytest.mark.parametrize("labels", [NUMBERS, NAMES])
def test_steps_may_stand_in_any_sequence(labels, save):
    header, cells = LONG["plain"]
    rows = long_rows(labels, cells)
    by_period, by_sample = (sorted(rows, key=lambda row: row[c]) for c in (1, 2))
    for moved in (by_period, by_sample, random.Random(0).sample(rows, len(rows))):
        experiment = read_experiment(save(written([header.split(","), *moved])))
        runs = zip(experiment.design.named_orders(), experiment.numbers("y"), strict=True)
        assert sorted(runs) == sorted(zip(orders_of(labels), SCORES, strict=True))


def test_sections_among_the_steps_are_skipped(save):
    header, cells = LONG["plain"]
    rows = long_rows(NAMES, cells)
    rows = [header.split(","), ["Morning"], *rows[:9], ["Afternoon"], *rows[9:]]
    experiment = read_experiment(save(written(rows)))
    assert_read(experiment, NAMES, "y")
    assert "Skipped rows 2, 12 " in experiment.notes[0]


def test_columns_settle_which_numbers_are_the_steps(save):
    rows = [["u", "v", "w", "x"], *long_rows(NUMBERS, lambda r, o, s: [r, s + 1, o[2 - s], o[s]])]
    assert read_design(save(written(rows)), columns="u,v,x").named_orders() == orders_of(NUMBERS)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["t1", 2, "slat", 6.1], "rows 5, 6, 7, column sample 2: 'slat' is not one"),
        (["t1", 2, "oil", 6.1], "rows 5, 6, 7, column sample 2: component oil is repeated"),
        (["t1", 1, "salt", 6.1], "rows 5, 6, 7.*oil and salt are added at the same moment"),
        (["t1", "x", "salt", 6.1], r"cell B6\): 'x' is not the number of a step"),
        (["", "", "", ""], "rows 5, 7.*salt is missing"),
    ],
)
def test_a_faulty_step_names_the_rows_of_its_run(row, message, save):
    header, cells = LONG["plain"]
    rows = [header.split(","), *long_rows(NAMES, cells)]
    rows[5] = row
    with pytest.raises(InputError, match=message):
        read_design(save(written(rows)))


def test_blocks_and_replicates_of_whole_runs_are_not_gathered(save):
    draw = random.Random(0)
    rows = [
        ["-".join(order), replicate, who]
        for order in orders_of(NAMES)
        for replicate, who in enumerate(["Ann", "Bob", "Cy"][:: draw.choice([1, -1])], start=1)
    ]
    assert read_design(save(written([["order", "session", "operator"], *rows]))).runs == 18


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("step1,step2", list),
        ("this,then", list),
        ("", list),
        ("order", lambda o: ["".join(o)]),
        ("mix", lambda o: ["-".join(o)]),
        ("mix", lambda o: [" > ".join(o)]),
        ("pos_W,pos_X,pos_Y,pos_Z", lambda o: [o.index(c) + 1 if c in o else "" for c in "WXYZ"]),
        (
            "zWX,zWY,zWZ,zXY,zXZ,zYZ",
            lambda o: [(o == p) - (o == p[::-1]) for p in permutations("WXYZ", 2) if p[0] < p[1]],
        ),
    ],
)
def test_runs_of_only_some_components_are_named_as_such(header, cells, save):
    runs = [[*cells(order), run + 0.5] for run, order in enumerate(permutations("WXYZ", 2))]
    for writing in WRITINGS:
        content = written([f"{header},gain".split(",")] * bool(header) + runs, *writing)
        with pytest.raises(InputError, match=r"each run uses two of four comp.*does not model"):
            read_experiment(save(content))


def test_some_components_in_long_form_or_in_varying_numbers(save):
    pairs = enumerate(permutations("WXYZ", 2))
    rows = [[run, step + 1, order[step]] for run, order in pairs for step in range(2)]
    with pytest.raises(InputError, match="two of four"):
        read_experiment(save(written([["run", "step", "item"], *rows])))
    rows = [["-".join(order)] for size in (2, 3) for order in permutations("12345", size)]
    with pytest.raises(InputError, match="two to three of five"):
        read_experiment(save(written([["order"], *rows])))
