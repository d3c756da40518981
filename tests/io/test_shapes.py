"""One row a run: labels, rows that are no runs, and columns that are no steps."""

import random
import re
from itertools import cycle

import pytest
from six_runs import (
    NAMES,
    NUMBERS,
    SCORES,
    WRITINGS,
    assert_read,
    in_turn,
    orders_of,
    table,
    written,
)

from oofa.errors import InputError
from oofa.experiment.reading import read_design, read_experiment


def ranks(order):
    return [order.index(label) + 1 for label in sorted(order)]


def signs(order):
    steps = ranks(order)
    return [1 if steps[a] < steps[b] else -1 for a, b in ((0, 1), (0, 2), (1, 2))]


LAYOUTS = {
    "steps": ("step1,step2,step3,y", list),
    "V1": ("V1,V2,V3,y", list),
    "words": ("early,middle,late,mark", list),
    "no header": ("", list),
    "dashes": ("recipe,score", lambda order: ["-".join(order)]),
    "arrows": ("order,score", lambda order: [" > ".join(order)]),
    "spaces": ("recipe,score", lambda order: [" ".join(order)]),
    "underscores": ("recipe,score", lambda order: ["_".join(order)]),
    "then": ("recipe,score", lambda order: [" then ".join(order)]),
    "tuples": (",score", lambda order: [f"({', '.join(order)})"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "labels", [["0", "1", "2"], ["10", "20", "30"], ["2", "5", "11"], ["01", "02", "03"], NAMES]
)
def test_labels_are_kept(layout, labels, save):
    content = written(table(*LAYOUTS[layout], labels), *in_turn(WRITINGS, layout, labels))
    assert_read(read_experiment(save(content)), labels)


@pytest.mark.parametrize(
    ("header", "cells", "labels"),
    [
        ("z01,z02,z12,y", signs, ["0", "1", "2"]),
        ("z10_20,z10_30,z20_30,y", signs, ["10", "20", "30"]),
        ("z1020,z1030,z2030,y", signs, ["10", "20", "30"]),
        ("position of 0,position of 1,position of 2,y", ranks, ["0", "1", "2"]),
        ("order,y", lambda order: ["".join(order)], ["0", "1", "2"]),
        ("mix,y", lambda order: ["".join(order)], ["2", "4", "7"]),
    ],
)
def test_labels_in_headings_and_digits_are_kept(header, cells, labels, save):
    assert_read(read_experiment(save(written(table(header, cells, labels)))), labels)


@pytest.mark.parametrize(
    ("header", "labels"), [("x0,x1,x2", "0 1 2"), ("10,20,30", "10 20 30"), ("V2,V3,V4", "1 2 3")]
)
def test_labels_over_positions_are_kept(header, labels, save):
    rows = [header.split(","), *map(ranks, orders_of(NUMBERS))]
    design = read_design(save(written(rows)), positions=True)
    assert design.named_orders() == orders_of(labels.split())


@pytest.mark.parametrize(
    ("separator", "odd"),
    [
        (",", "oil only,1\nsalt only,2\nno additives,1\npre-mixed,3"),
        (",", "(),1"),
        (",", "oil+œuf+salt,1"),
        (",", "Day 1,Monday"),
        (",", "Batch 1,Batch 1"),
        (",", "-----,-----"),
        (",", "Best so far: salt-oil-œuf"),
        (" ", "no additive 1.5"),
        (" ", "Second day of the trial"),
    ],
)
@pytest.mark.parametrize("place", [1, 4, 7])
def test_other_rows_that_are_no_runs(separator, odd, place, save):
    lines = written(table(*LAYOUTS["dashes"], NAMES), separator).decode().splitlines()
    experiment = read_experiment(save("\n".join([*lines[:place], odd, *lines[place:]])))
    assert_read(experiment, NAMES, "score")
    assert re.search(rf"(Set aside|Skipped) rows? {place + 1}\b", " ".join(experiment.notes))


def test_controls_at_regular_intervals_in_a_long_file(save):
    header, *runs = table(*LAYOUTS["dashes"], NAMES)
    experiment = read_experiment(save(written([header, *[["neat", 1.5], *runs[:4]] * 200])))
    assert (len(experiment.rows), len(experiment.controls)) == (800, 200)


def test_naming_other_numbers_says_which_is_which(save):
    path = save(written(table(*LAYOUTS["steps"], ["10", "20", "30"])))
    experiment = read_experiment(path, names=NAMES)
    assert_read(experiment, NAMES)
    assert "10 is oil, 20 is œuf, 30 is salt" in " ".join(experiment.notes)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "word", ["untreated", "Control", "Baseline (no mix)", "neat", "none", "NA", "-", "day 0"]
)
def test_a_control_is_set_aside_and_named(layout, word, save):
    labels = in_turn([NUMBERS, NAMES, list("ABC")], layout, word)
    rows = table(*LAYOUTS[layout], labels)
    width, top = len(rows[0]) - 1, len(rows) - 6
    writings = cycle(random.Random(layout + word).sample(WRITINGS, len(WRITINGS)))
    for place in (top, top + 3, top + 6):
        for steps in dict.fromkeys([(word,) * width, (word, "", "")[:width]]):
            content = written([*rows[:place], [*steps, 1.5], *rows[place:]], *next(writings))
            experiment = read_experiment(save(content))
            assert_read(experiment, labels)
            assert re.search(rf"(Set aside|Skipped) row {place + 1} ", " ".join(experiment.notes))


@pytest.mark.parametrize("cells", [list, ranks, signs, lambda order: ["".join(order), "", ""]])
def test_a_control_named_in_another_column(cells, save):
    header = {ranks: "pos_A,pos_B,pos_C", signs: "zAB,zAC,zBC", list: "step1,step2,step3"}
    rows = table(f"kind,{header.get(cells, 'mix,,')},y", lambda o: ["test", *cells(o)], "ABC")
    rows.insert(3, ["no additive", "", "", "", 1.5])
    experiment = read_experiment(save(written(rows)))
    assert_read(experiment, "ABC")
    assert experiment.controls.numbers("y").tolist() == [1.5]
    rows[3][0] = "test"
    with pytest.raises(InputError, match="row 4"):
        read_experiment(save(written(rows)))


@pytest.mark.parametrize("layout", [*LAYOUTS, "letters"])
@pytest.mark.parametrize("labels", [NUMBERS, list("ABC"), NAMES])
@pytest.mark.parametrize("title", ["Batch {}", "Day {}", "Starting with {}", "--- part {} ---"])
def test_section_rows_and_totals_are_skipped_with_a_note(layout, labels, title, save):
    if layout == "letters" and labels == NAMES:
        return
    *header, a, b, c, d, e, f = table(
        *LAYOUTS.get(layout, ("mix,y", lambda o: ["".join(o)])), labels
    )
    blanks = [""] * (len(a) - 2)
    first, second, third = ([title.format(label), *blanks, ""] for label in labels)
    rows = [*header, first, a, b, second, c, d, third, e, f, ["Mean", *blanks, 5.0]]
    experiment = read_experiment(save(written(rows, *in_turn(WRITINGS, layout, labels, title))))
    assert_read(experiment, labels)
    skipped = " ".join(note for note in experiment.notes if note.startswith("Skipped"))
    for place in (1, 4, 7, 10):
        assert re.search(rf"[s,w] {place + len(header)}\b", skipped)


@pytest.mark.parametrize(
    "slip",
    [
        "oil-œuf-slat", "oil-œuf", "oli", "oil-x", "oil-oil-salt", "oil.œuf.salt", "x-y-z",
        "oilœufsalt", "oli-ouf-slt", "oil-œuf-salt-salt", "oil œuf salt", "oil-œuf-control", "",
        "12", "...", "?",
    ],
)  # fmt: skip
@pytest.mark.parametrize("place", [1, 4, 7])
def test_a_mistyped_run_is_never_set_aside(slip, place, save):
    rows = table(*LAYOUTS["dashes"], NAMES)
    rows.insert(place, [slip, 3.3])
    with pytest.raises(InputError, match=rf"row {place + 1}\b"):
        read_experiment(save(written([*rows, ["untreated", 1.0]])))


@pytest.mark.parametrize("layout", ["steps", "words", "dashes"])
@pytest.mark.parametrize("labels", [NUMBERS, NAMES])
def test_one_component_alone_is_a_baseline_if_it_has_a_result(layout, labels, save):
    header, *runs = table(*LAYOUTS[layout], labels)
    alone = [[label, *[""] * (len(header) - 2), 1.5] for label in labels]
    experiment = read_experiment(save(written([header, *alone, *runs])))
    assert_read(experiment, labels)
    assert "Set aside rows 2, 3, 4 " in " ".join(experiment.notes)
    with pytest.raises(InputError, match="row 8"):
        read_experiment(save(written([header, *runs, alone[0][:-1]])))


@pytest.mark.parametrize("mark", ["**{}**", "__{}__", "*{}*", "***{}***", "`{}`", "<b>{}</b>"])
def test_markdown_with_emphasis_and_sections(mark, save):
    cells = [["-".join(o), y] for o, y in zip(orders_of(NAMES), SCORES, strict=True)]
    cells[4] = [mark.format(cell) for cell in cells[4]]
    cells[1][0] = f"oil-{mark.format('salt')}-œuf"
    rows = [
        [mark.format("Recipe"), mark.format("Score")],
        [":--", "--:"],
        [mark.format("Baseline"), 1.0],
        *cells[:3],
        [mark.format("Second day")],
        *cells[3:],
    ]
    text = "# Results\n\n" + "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)
    assert_read(read_experiment(save(text)), NAMES, "score")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("order,status,outcome,y", lambda o: ["-".join(o), "done", "fine"]),
        ("lab,who,state,mix,y", lambda o: ["north", "Bob", "ok", ">".join(o)]),
        ("mix,route,y", lambda o: ["-".join(o), "tank > line"]),
        ("who,early,middle,late,status,y", lambda o: ["Bob", *o, "done"]),
        ("a,b,c,status,outcome,y", lambda o: [*o, "done", "fine"]),
        ("Q1,unit,Q2,Q3,y", lambda o: [o[0], "ml", *o[1:]]),
        ("order,lot,shift,line,y", lambda o: ["-".join(o), 1, 2, 3]),
        ("early,middle,late,heat,y", lambda o: [*o, 40]),
        ("mix,Q1,Q2,Q3,y", lambda o: ["-".join(o), *o]),
        ("mix,again,y", lambda o: ["-".join(o), ">".join(o).upper()]),
        ("order,code,y", lambda o: ["-".join(o), "".join("CAB"[sorted(o).index(c)] for c in o)]),
        ("order,p,q,r,y", lambda o: ["-".join(o), *ranks(o)]),
        ("pair,order,y", lambda o: ["-".join(c for c in o if c != max(o)), "-".join(o)]),
        ("z12,z23,order,y", lambda o: [*signs(o)[::2], "-".join(o)]),
    ],
)
@pytest.mark.parametrize("labels", [NUMBERS, NAMES])
def test_constant_columns_and_copies_of_the_order_do_not_confuse(header, cells, labels, save):
    for writing in WRITINGS:
        assert_read(read_experiment(save(written(table(header, cells, labels), *writing))), labels)


def test_a_constant_that_could_be_a_first_step_is_pointed_out(save):
    path = save(written(table("base,early,middle,late,y", lambda o: ["water", *o], NAMES)))
    with pytest.warns(UserWarning, match="Column base is the same.*use columns='base:late'"):
        assert read_design(path).components == 3
    assert read_design(path, columns="base:late").components == 4


def test_a_constant_number_that_could_be_a_first_step_is_pointed_out(save):
    path = save(written(table("base,early,middle,late,y", lambda o: [10, *o], ["20", "30", "40"])))
    with pytest.warns(UserWarning, match="Column base is the same"):
        assert read_design(path).components == 3


def test_letters_over_the_same_letters_are_a_header_beside_a_response(save):
    assert_read(read_experiment(save(written(table("a,b,c,gloss", list, "ABC")))), "ABC", "gloss")


def test_other_columns_never_change_the_design(save):
    others = {
        "rep": lambda run, draw: run % 3 + 1,
        "temp": lambda run, draw: draw.choice(["hot", "cold"]),
        "dose": lambda run, draw: draw.choice([10, 20]),
        "count": lambda run, draw: draw.randint(100, 132),
        "date": lambda run, draw: f"2024-01-0{draw.randint(1, 3)}",
        "group": lambda run, draw: draw.choice(["control", "treated"]),
        "time": lambda run, draw: f"1{run % 3}:1{run % 2}",
        "sample": lambda run, draw: f"S{run // 3}",
        "note": lambda run, draw: draw.choice(["", "", "ok then redo", "spilt"]),
    }
    for seed in range(40):
        draw = random.Random(seed)
        labels, layout = draw.choice([NUMBERS, NAMES]), draw.choice(["V1", "words", "dashes"])
        header, *runs = table(*LAYOUTS[layout], labels)
        left, right = (names := draw.sample(list(others), 4))[:2], names[2:]
        rows = [[*left, *header[:-1], *right]]
        for run, cells in enumerate(cells for cells in runs for _ in range(3)):
            extra = [others[name](run, draw) for name in names]
            rows.append([*extra[:2], *cells[:-1], *extra[2:]])
        found = read_design(save(written(rows))).named_orders()
        assert found == [order for order in orders_of(labels) for _ in range(3)]
