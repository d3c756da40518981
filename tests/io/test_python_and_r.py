"""The shapes that pandas, Python and R give to runs and their scores."""

import gzip
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from six_runs import NAMES, NUMBERS, SCORES, assert_read, in_turn, orders_of

from oofa.errors import InputError
from oofa.experiment.reading import read_design, read_experiment

R_FILES = Path(__file__).parent / "r_files"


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
    "csv, a trailing comma": lambda n: series(n).to_csv(lineterminator="\n").replace("\n", ",\n"),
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
    encoding = in_turn(["utf-8", "utf-16", "cp1252"], form, labels)
    experiment = read_experiment(save(PANDAS[form](labels).encode(encoding)))
    named = [name for name in ("score", "y") if experiment.table.has(name)]
    assert_read(experiment, labels, *named)


def test_a_melted_frame():
    melted = frame(NAMES).reset_index().melt(id_vars=["index", "y"])
    assert_read(read_experiment(melted), NAMES, "y")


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
        ((R_FILES / "huge_sequence.rds").read_bytes(), "100,000 rows"),
        ((R_FILES / "function.rds").read_bytes(), "holds no table"),
    ):
        with pytest.raises(InputError, match=message):
            read_design(save(content))
