"""Six runs and their scores, for the tests of the reader to write in many shapes."""

import random
from itertools import permutations

NUMBERS, NAMES = ["1", "2", "3"], ["oil", "œuf", "salt"]
SCORES = [4.0, 6.1, 2.1, 3.9, 8.0, 5.9]
WRITINGS = [
    (",", "utf-8", str),
    (";", "cp1252", str.upper),
    ("\t", "utf-16", str.title),
    ("|", "utf-8-sig", str),
]


def in_turn(options, *case):
    """One of the options, which differs from case to case but is always the same for each."""
    return random.Random(repr(case)).choice(options)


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
