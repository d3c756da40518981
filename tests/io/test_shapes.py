"""Six runs and their scores, in the shapes that R, pandas, Excel and Markdown give them."""

import gzip
import json
import random
import re
from itertools import cycle, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from oofa.errors import InputError
from oofa.io.experiment import read_design, read_experiment

R_FILES = Path(__file__).parent / "r_files"
NUMBERS, NAMES = ["1", "2", "3"], ["oil", "œuf", "salt"]
SCORES = [4.0, 6.1, 2.1, 3.9, 8.0, 5.9]
WRITINGS = [
    (",", "utf-8", str),
    (";", "cp1252", str.upper),
    ("\t", "utf-16", str.title),
    ("|", "utf-8-sig", str),
]


def orders_of(labels):
    return [list(order) for order in permutations(labels)]


def written(rows, separator=",", encoding="utf-8", case=str):
    def cell(value):
        text = str(value).replace(".", ",") if type(value) is float and separator == ";" else value
        return f'"{text}"' if separator in str(text) else str(text)

    return case("".join(separator.join(map(cell, row)) + "\r\n" for row in rows)).encode(encoding)


def assert_read(experiment, labels, response=None):
    found = [[name.lower() for name in order] for order in experiment.design.named_orders()]
    assert found == orders_of([label.lower() for label in labels])
    assert experiment.numbers(response or experiment.columns[-1]).tolist() == SCORES


def table(header, cells, labels):
    """The header, and for each run the `cells` of its order and then its score."""
    runs = [[*cells(order), y] for order, y in zip(orders_of(labels), SCORES, strict=True)]
    return [header.split(","), *runs] if header else runs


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
    for writing in WRITINGS:
        assert_read(
            read_experiment(save(written(table(*LAYOUTS[layout], labels), *writing))), labels
        )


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
@pytest.mark.parametrize("labels", [NUMBERS, NAMES, list("ABC")])
@pytest.mark.parametrize(
    "word", ["untreated", "Control", "Baseline (no mix)", "neat", "none", "NA", "-", "day 0"]
)
def test_a_control_is_set_aside_and_named(layout, labels, word, save):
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
    for writing in WRITINGS:
        experiment = read_experiment(save(written(rows, *writing)))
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
    for seed in range(60):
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


def series(labels, index=tuple):
    keys = pd.Index([index(order) for order in orders_of(labels)], tupleize_cols=False)
    return pd.Series(SCORES, keys, name="score")


def multiple(labels):
    return pd.Series(SCORES, pd.MultiIndex.from_tuples(map(tuple, orders_of(labels))), name="score")


def frame(labels):
    return pd.DataFrame(orders_of(labels), columns=["step1", "step2", "step3"]).assign(y=SCORES)


PANDAS = {
    "csv": lambda n: series(n).to_csv(),
    "csv, tabs": lambda n: series(n).to_csv(sep="\t"),
    "csv, semicolons": lambda n: series(n).to_csv(sep=";", decimal=","),
    "csv, unnamed": lambda n: series(n).rename(None).to_csv(),
    "csv, only the index named": lambda n: series(n).rename(None).rename_axis("order").to_csv(),
    "csv, no header": lambda n: series(n).to_csv(header=False),
    "csv, read and written again": lambda n: "Unnamed: 0" + series(n).rename(None).to_csv(),
    "csv, joined": lambda n: series(n, "-".join).to_csv(),
    "csv, a trailing comma": lambda n: series(n).to_csv(lineterminator=",\n"),
    "csv, scores first": lambda n: (
        "score,\n" + "".join(f'{y},"{k}"\n' for k, y in series(n).items())
    ),
    "csv, levels": lambda n: multiple(n).to_csv(),
    "csv, unnamed levels": lambda n: multiple(n).rename(None).to_csv(),
    "csv, NumPy's types": lambda n: series(n, lambda o: tuple(np.array(o))).to_csv(),
    "printed": lambda n: str(series(n)),
    "printed, unnamed": lambda n: str(series(n, "-".join).rename(None)),
    "printed frame": lambda n: str(series(n).rename_axis("order").reset_index()),
    "json": lambda n: series(n).to_json(),
    "json, split": lambda n: series(n).to_json(orient="split"),
    "json, table": lambda n: series(n, "-".join).to_json(orient="table"),
    "json, one column": lambda n: series(n).to_frame().to_json(),
    "json, by order": lambda n: series(n).to_frame().to_json(orient="index"),
    "json, wrapped": lambda n: json.dumps({"seed": 1, "scores": series(n, " ".join).to_dict()}),
    "json, lists": lambda n: json.dumps({"orders": orders_of(n), "y": SCORES}),
    "json, order lists": lambda n: json.dumps({"order": orders_of(n), "y": SCORES}),
    "json, pairs": lambda n: json.dumps(list(series(n).items())),
    "json, wrapped records": lambda n: json.dumps({"runs": frame(n).to_dict("records")}),
    "json lines": lambda n: frame(n).to_json(orient="records", lines=True),
    **{
        f"frame, {orient}": lambda n, orient=orient: frame(n).to_json(orient=orient)
        for orient in ("columns", "index", "split", "table", "values")
    },
    "lines of a dict": lambda n: "".join(f"{k}: {y},\n" for k, y in series(n).items()),
    "one heading": lambda n: series(n, "-".join).to_csv(index_label=False),
    "annotated": lambda n: f'"""Runs."""\nscores: dict[tuple, float] = {series(n).to_dict()}',
    "dict": lambda n: str(series(n).to_dict()),
    "dict of lists": lambda n: f"data = {frame(n).to_dict('list')}",
    "Series": lambda n: f"import pandas as pd\ns = pd.Series({series(n).to_dict()}, name='y')",
    "DataFrame": lambda n: (
        f">>> rows = np.array({orders_of(n)}, dtype=object)\n"
        f">>> df = pd.DataFrame(rows, columns=['a', 'b', 'c'])\n>>> df['y'] = {SCORES}\n>>> df"
    ),
    "two lists": lambda n: f"ORDERS = {orders_of(n)}  # tried\nscores = {tuple(SCORES)}\n",
    "bare rows": lambda n: "".join(f"{row},\n" for row in series(n).items()),
}


@pytest.mark.parametrize("form", PANDAS)
@pytest.mark.parametrize("labels", [NUMBERS, NAMES])
def test_what_pandas_and_python_write(form, labels, save):
    for encoding in ("utf-8", "utf-16", "cp1252"):
        experiment = read_experiment(save(PANDAS[form](labels).encode(encoding)))
        named = [name for name in ("score", "y") if experiment.table.has(name)]
        assert_read(experiment, labels, *named)


def test_python_objects(tmp_path):
    scores = series(NAMES)
    for source in (scores, multiple(NAMES), scores.to_frame(), multiple(NAMES).to_frame()):
        assert_read(read_experiment(source), NAMES, "score")
    assert_read(read_experiment(scores.to_dict()), NAMES)
    assert read_design(np.array(orders_of([0, 1, 2]))).names == ("0", "1", "2")
    scores.to_excel(tmp_path / "series.xlsx")
    assert_read(read_experiment(tmp_path / "series.xlsx"), NAMES, "score")
    shown = read_experiment(scores).to_frame()
    assert shown.iloc[4].tolist() == [5, "salt > oil > œuf", 8.0]


def test_a_repeated_key_or_a_list_of_scores_gives_replicates(save):
    for text in ('{"a>b": 1, "b>a": 2, "a>b": 3}', '{"a>b": [1, 3], "b>a": [2]}'):
        assert sorted(read_experiment(save(text)).numbers("response")) == [1, 2, 3]
    text = '{"control": 1, "a-b-c": 2, "b-a-c": null, "c-b-a": 3}'
    assert read_experiment(save(text)).controls.numbers("response").tolist() == [1]


ROWS = [f"c({a}, {b}, {c})" for a, b, c in orders_of(NUMBERS)]
BY_ROW = ",\n  ".join(", ".join(order) for order in orders_of(NUMBERS))
Y = f"c({', '.join(map(str, SCORES))})"
STEPS = ["rep(1:3, each = 2)", "c(2L, 3L, 1L, 3L, 1L, 2L)", "c(3, 2, 3, 1, 2, 1)"]
R_SOURCE = [
    f"runs <- rbind({', '.join(ROWS)})\ny <- {Y}",
    f"library(x)\n# Ours\nd = rbind(\n1:3, # first\n{', '.join(ROWS[1:])})\nd <- cbind(d, y = {Y})",
    f"> d <- data.frame(matrix(c({BY_ROW}), ncol = 3, byrow = TRUE),\n+ y = {Y})\n> d",
    f"m <- 3; d <- t(matrix(c({BY_ROW}), m)); colnames(d) <- c('a', 'b', 'c')\nd$y <- {Y}",
    f"```r\nd <-\n  list({', '.join(ROWS)})\ny <- {Y}\nfit <- lm(y ~ ., d)\nsummary(fit)\n```",
    f"data.frame(s1 = {STEPS[0]}, s2 = {STEPS[1]}, s3 = {STEPS[2]}, lab = 'x', y = {Y})",
    "".join(f"r{run} <- {row}\n" for run, row in enumerate(ROWS)) + (
        f"d <- data.frame(rbind(r0, r1, r2, r3, r4, r5), y = {Y})"
    ),
    'structure(list(a = structure(c(3L, 3L, 2L, 2L, 1L, 1L), levels = c("3", "2", "1"), class ='
    f' "factor"), b = {STEPS[1]}, c = {STEPS[2]}, y = {Y}), class = "data.frame",'
    " row.names = c(NA, -6L))",
    f"structure(c({', '.join(STEPS)}, {Y}), .Dim = c(6L, 4L), .Dimnames = list(NULL,"
    ' c("a", "b", "c", "y")))',
    "tibble::tribble(\n~order, ~y,\n"
    + ",\n".join(f'"{"".join(o)}", {y}' for o, y in zip(orders_of(NUMBERS), SCORES, strict=True))
    + ")",
    f"y <- c({', '.join(f'`{k}` = {v}' for k, v in series(NUMBERS, '-'.join).items())})",
    "".join(f"{row}, {y}\n" for row, y in zip(ROWS, SCORES, strict=True)),
    f"cbind(rbind({', '.join(ROWS)}), y = {Y}) -> d",
    "".join(f"## {line}\n" for line in str(frame(NUMBERS)).splitlines()),
]  # fmt: skip


@pytest.mark.parametrize("text", R_SOURCE, ids=range(len(R_SOURCE)))
def test_what_r_users_paste(text, save):
    assert_read(read_experiment(save(text)), NUMBERS)
    assert_read(read_experiment(save(text.upper().replace("\n", "\r\n").encode("utf-16"))), NUMBERS)


@pytest.mark.parametrize(
    "text",
    [
        ",\n".join(ROWS),
        ",\n".join(ROWS) + ")",
        f'd <- read.table(header = TRUE, text = "\n{frame(NUMBERS)}\n")',
        "".join(f"[[{run}]]\n[1] {' '.join(o)}\n\n" for run, o in enumerate(orders_of(NUMBERS), 1)),
        "".join(f"r{run} <- {row}\n" for run, row in enumerate(ROWS)),
        repr(np.array(orders_of([1, 2, 3]), dtype=np.int8)),
        str(np.array(orders_of([1, 2, 3]))),
        json.dumps(["".join(order) for order in orders_of(NUMBERS)]),
        "\n".join(map(str, orders_of(NUMBERS))),
        "d <- do.call(rbind, list(" + ",\n".join(ROWS) + "))",
        f"d <- array(c({', '.join(STEPS)}), dim = c(6, 3))",
        f"design <- function() {{\n  d <- rbind({', '.join(ROWS)})\n  return(d)\n}}",
        f"def design():\n    return torch.tensor({orders_of([1, 2, 3])})",
        pd.Series(orders_of([1, 2, 3])).to_csv(),
    ],
    ids=range(14),
)
def test_pasted_designs(text, save):
    assert read_design(save(text)).named_orders() == orders_of(NUMBERS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("d <- stack(c(1,2,3),\nc(2,1,3),\nc(3,1,2),\nc(3,2,1))", "'stack' is not a value"),
        ("d <- rbind(c(1, 2, 3), sample(3))", "line 1: 'sample' is not a value"),
        ("d <- rbind(c(1, 2, 3),\n c(2, 1 3))", "'3' stands where ','"),
        ("d <- rbind(c(1, 2, 3), c(2, 1, 3)", "the end stands where"),
        ("d <- rbind(c(1, 2, 3), c(2, 1, 3))\nd <- d[-1, ]", "line 2"),
        ("d <- rbind(c(1, 2, 3), c(2, 1, 3))\nd[1, 2] <- 3", "line 2"),
        ("d = [[1, 2, 3], [2, 1, 3]]\nd.append([3, 2, 1])", "line 2"),
        ("d = [[1, 2, 3], [2, 1, 3]]\nd += [[3, 2, 1]]", "line 2"),
        ("d <- matrix(c(1, 2, 3, 2, 1), ncol = 3, byrow = TRUE)", "5 values do not fill"),
        ("d <- rbind(c(1, 2, 3), c(2, 1, 3), c(3, 3, 1))", "row 3.*3 is repeated"),
        ("d <- c(1:2000000000)", "too large"),
        ("d <- rep(1:3, 2000000000)", "too large"),
        ("a <- c(1:100000)\n" + "a <- c(a, a)\n" * 40, "too large"),
    ],
    ids=range(13),
)
def test_pasted_code_is_refused_by_line(text, message, save):
    with pytest.raises(InputError, match=message):
        read_design(save(text))


def test_pasted_code_is_never_run(save, tmp_path):
    text = f"d = {orders_of(NUMBERS)}\nopen({str(tmp_path / 'made')!r}, 'w')"
    assert "Skipped the code on line 2" in " ".join(read_experiment(save(text)).notes)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(R_FILES.iterdir()) if not re.match("make|two|gaps|huge|function", p.name)],
    ids=lambda path: path.name,
)
def test_r_data(path):
    experiment = read_experiment(path)
    response = "y" if experiment.table.has("y") else "response"
    assert_read(experiment, NAMES if path.name.startswith("named") else NUMBERS, response)


def test_r_objects_are_named():
    notes = read_experiment(R_FILES / "workspace.RData").notes
    assert "'tibble'" in notes[0] and "sheet= chooses another (notes)" in notes[0]
    with pytest.raises(InputError, match=r"holds 3 objects: orders, half, notes.*sheet='orders'"):
        read_design(R_FILES / "two_designs.rda")
    assert read_design(R_FILES / "two_designs.rda", sheet="HALF").runs == 3
    assert read_design(R_FILES / "two_nested.rds", sheet="half$design").runs == 3
    assert read_design(R_FILES / "two_slices.rds", sheet="2").orders[0].tolist() == [3, 2, 1]
    with pytest.raises(InputError, match="Did you mean 'half'"):
        read_design(R_FILES / "two_designs.rda", sheet="halve")


def test_missing_values_in_r():
    experiment = read_experiment(R_FILES / "gaps.rds")
    assert np.isnan(experiment.numbers("y")).tolist() == [False, True, False, False, False, False]
    with pytest.raises(InputError, match="row 1, column block: the cell is empty"):
        experiment.labels("block")


def test_r_data_that_is_damaged_or_too_large(save):
    plain = (R_FILES / "plain.rds").read_bytes()
    for content, message in (
        (plain[:150], "not readable as R data"),
        (gzip.compress(plain)[:60], "compressed, but damaged"),
        (gzip.compress(plain + bytes(50_000_000), 1), "50,000,000 bytes once unpacked"),
        (gzip.compress(gzip.compress(plain)), "neither"),
        ((R_FILES / "huge_sequence.rds").read_bytes(), "5,000,000 cells"),
        ((R_FILES / "function.rds").read_bytes(), "holds no table"),
    ):
        with pytest.raises(InputError, match=message):
            read_design(save(content))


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
    for writing in WRITINGS:
        assert_read(read_experiment(save(written(rows, *writing))), labels, "y" if header else "4")


@pytest.mark.parametrize("labels", [NUMBERS, NAMES])
def test_steps_may_stand_in_any_sequence(labels, save):
    header, cells = LONG["plain"]
    rows = long_rows(labels, cells)
    by_period, by_sample = (sorted(rows, key=lambda row: row[c]) for c in (1, 2))
    for moved in (by_period, by_sample, random.Random(0).sample(rows, len(rows))):
        experiment = read_experiment(save(written([header.split(","), *moved])))
        runs = zip(experiment.design.named_orders(), experiment.numbers("y"), strict=True)
        assert sorted(runs) == sorted(zip(orders_of(labels), SCORES, strict=True))


def test_a_melted_frame():
    melted = frame(NAMES).reset_index().melt(id_vars=["index", "y"])
    assert_read(read_experiment(melted), NAMES, "y")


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
