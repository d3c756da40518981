"""Latin squares, neighbours, ordered triples and untried steps, as `check` reports them."""

from itertools import combinations

import numpy as np
import pytest

from oofa import Design, check, williams_design
from oofa.rules import parse_rules

COVERING = ["srqpt", "tpqsr", "prtsq", "qtrsp", "stqpr", "rpqst", "sptrq", "qrtps"]


def said(result):
    return " ".join(str(result).split())


def test_a_covering_array_has_every_triple_and_without_one_run_names_the_missing(oofa, tmp_path):
    path = tmp_path / "runs.csv"

    def checked(runs, *options):
        path.write_text("\n".join(["step1,step2,step3,step4,step5", *map(",".join, runs)]))
        return oofa("check", path, "--model", "pwo", *options)

    assert "covers 60 of 60 ordered triples" in checked(COVERING).out
    others = {triple for run in COVERING[1:] for triple in combinations(run, 3)}
    lost = set(combinations(COVERING[0], 3)) - others
    result, text = checked(COVERING[1:], "--format", "json").json, checked(COVERING[1:]).out
    assert (result["triples"], result["triples_covered"]) == (60, 60 - len(lost))
    assert set(map(tuple, result["missing_triples"])) == lost != set()
    assert f"covers {60 - len(lost)} of 60" in text
    assert all("<".join(triple) in text for triple in lost)
    assert {"component": "s", "step": 2} in result["untried_steps"]


@pytest.mark.parametrize("rules", [[], ["1 first"], ["1<2<3", "4<2"], ["1,2<3,4,5"]])
def test_what_is_missing_is_what_some_feasible_order_has_and_no_run(rules):
    precedence = parse_rules(rules, "12345")
    runs = precedence.sample(4, np.random.default_rng(0)) + 1
    result = check(Design.from_orders(runs), rules=rules, model="pwo")

    def features(orders):
        named = [list(map(str, order)) for order in orders]
        triples = {triple for order in named for triple in combinations(order, 3)}
        return triples, {(c, step) for order in named for step, c in enumerate(order, start=1)}

    (triples, steps), (all_triples, all_steps) = features(runs), features(precedence.orders() + 1)
    assert (result.triples, result.triples_covered) == (len(all_triples), len(triples))
    assert set(result.missing_triples) == all_triples - triples
    assert {(gap.component, gap.step) for gap in result.untried_steps} == all_steps - steps


def test_a_latin_square_has_as_many_runs_as_components():
    square, twice = check(williams_design(4)), check(williams_design(5))
    assert (square.is_latin_square, twice.is_latin_square) == (True, False)
    assert "Positions a Latin square" in said(square)
    assert "Neighbours balanced" in said(twice)
    lopsided = check(Design.from_orders([[1, 2, 3], [1, 3, 2], [2, 1, 3]]))
    assert "not a Latin square" in said(lopsided)
    assert "Neighbours not balanced" in said(lopsided)


def test_a_long_list_of_missing_triples_says_how_many_it_leaves_out():
    result = check(Design.from_orders([range(1, 26)]), model="pwo")
    assert (result.triples, result.triples_covered) == (13_800, 2300)
    assert len(result.missing_triples) == 10_000
    assert "and 11,490 more" in said(result)
