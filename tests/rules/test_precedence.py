from collections import Counter
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from oofa.design import Design
from oofa.errors import InputError
from oofa.orders import all_orders
from oofa.rules import parse_groups, parse_rules, rules_for

NAMES = list("ABCDEFG")


@given(
    st.lists(st.sets(st.integers(0, 5), min_size=2, max_size=2), max_size=7),
    st.permutations(range(6)),
)
def test_counting_and_listing_agree_with_filtering_every_order(edges, labels):
    edges = [(labels[min(edge)], labels[max(edge)]) for edge in edges]
    precedence = parse_rules([f"{NAMES[a]}<{NAMES[b]}" for a, b in edges], NAMES[:6])
    every = all_orders(6)
    feasible = [o for o in every.tolist() if all(o.index(a) < o.index(b) for a, b in edges)]
    assert precedence.orders().tolist() == feasible
    assert every[precedence.allows(every)].tolist() == feasible
    assert precedence.count() == len(feasible)
    assert precedence.allows(precedence.sample(50, np.random.default_rng(0))).all()


def test_sampling_is_uniform_where_the_rules_do_not_split():
    precedence = parse_rules(["A<C", "B<C", "B<D", "F last"], NAMES[:6])
    seen = Counter(map(tuple, precedence.sample(20_000, np.random.default_rng(1)).tolist()))
    assert len(seen) == precedence.count() == 25
    assert chisquare(list(seen.values())).pvalue > 0.01


def test_thirty_components_are_counted_without_listing():
    names = [f"c{number}" for number in range(30)]
    assert parse_rules(["c3 first", "c1<c2<c7"], names).count() == factorial(29) // 6


@pytest.mark.parametrize("rule", ["A,B<C,D<E,F,G", "A,B|C,D|E,F,G", "A,B|C,D<E,F,G"])
def test_groups_of_two_two_and_three_have_24_orders(rule):
    assert parse_rules([rule], NAMES).count() == 24  # Mee (2020)


@pytest.mark.parametrize(
    "rule", ["b < a", "A>B", "B before A", "a AFTER b", "2<1", "B first", "last: A"]
)
def test_spellings(rule):
    precedence = parse_rules([rule], ["A", "B"])
    assert precedence.orders().tolist() == [[1, 0]]
    assert precedence.predecessors == [0b10, 0]


def test_parallel_pairs_are_marked():
    parallel = parse_rules(["A,B|C<D"], NAMES[:4]).parallel
    assert np.argwhere(np.triu(parallel)).tolist() == [[0, 2], [1, 2]]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["oil<salt", "salt<water", "water<oil"], "oil < salt < water < oil is a cycle"),
        (["oil first", "salt first"], "from 'oil first', 'salt first'"),
        (["oil<oil"], "oil < oil"),
        (["oil<watr"], "Did you mean 'water'"),
        (["oil<4"], "Unknown component '4'"),
        (["oil<"], "missing"),
        (["oil"], "Cannot read"),
        ([""], "Cannot read"),
        (["oil<salt>water"], "both ways"),
        (["oil,oil<salt"], "twice"),
        (["oil|salt"], "where water goes"),
        (["oil|salt,water", "oil<salt"], "in parallel"),
    ],
)
def test_bad_rules_name_the_cause(rules, message):
    with pytest.raises(InputError, match=message):
        parse_rules(rules, ["oil", "salt", "water"])


@pytest.mark.parametrize(
    ("names", "rule", "first"),
    [(["0", "1", "2"], "1 first", 1), (["10", "20", "30"], "30.0 first", 2), ("312", "1 first", 1)],
)
def test_numbers_bind_by_label(names, rule, first):
    assert set(parse_rules([rule], list(names)).orders()[:, 0]) == {first}


@pytest.mark.parametrize(
    ("names", "rule"), [("012", "3 first"), (["10", "20", "30"], "1<2"), ("ab7", "1 last")]
)
def test_numbers_are_not_positions_where_a_label_is_a_number(names, rule):
    with pytest.raises(InputError, match="Unknown component"):
        parse_rules([rule], list(names))


def test_names_may_look_like_syntax_and_rules_may_share_a_text():
    names = ["1,2-diol", "first wash", ">90% acid", "a;b", "dry before use"]
    precedence = parse_rules("1,2-DIOL,first wash<>90% acid; a;b after dry before use", names)
    assert precedence.pairs == {(0, 2), (1, 2), (4, 3)}
    again = parse_rules("; ".join(rules_for(precedence.before, names)), names)
    assert again.pairs == precedence.pairs
    assert parse_rules("first wash last", names).orders()[0, -1] == 1


def test_groups_are_the_parallel_rule():
    grouped, ruled = (
        parse_groups([["d", 2], ["A", "E"]], NAMES[:5]),
        parse_rules("D,B|A,E|C", "ABCDE"),
    )
    assert np.array_equal(grouped.before, ruled.before)
    assert np.array_equal(grouped.parallel, ruled.parallel)


def test_interleaved_parallel_groups_are_put_in_sequence():
    precedence = parse_rules("A,B|C,D<E", NAMES[:5])
    design = Design.from_orders([[4, 2, 3, 1, 5], [1, 3, 2, 4, 5]], NAMES[:5])
    assert precedence.in_sequence(design.orders - 1).tolist() == [[1, 0, 3, 2, 4], [0, 1, 2, 3, 4]]
    assert not precedence.broken_pairs(design.positions).any()
    assert precedence.broken_pairs(design.reverse().positions)[:, 0, 4].all()


def test_ties_and_absent_components_break_no_rule():
    precedence = parse_rules("A<B<C", "ABC")
    positions = np.array([[1, 1, 2], [2, 1, 3], [2, 0, 3], [3, 0, 1]])
    assert precedence.broken_pairs(positions).any(axis=(1, 2)).tolist() == [0, 1, 0, 1]
    assert precedence.allows_positions(positions[:2]).tolist() == [True, False]
    assert precedence.among([2, 0]).orders().tolist() == [[1, 0]]


def test_the_full_design_under_rules():
    precedence = parse_rules("A first", "ABC")
    assert precedence.is_full_design(np.array([[0, 1, 2], [0, 2, 1]] * 2))
    assert not precedence.is_full_design(np.array([[0, 1, 2], [0, 2, 1], [0, 1, 2]]))
    assert not precedence.is_full_design(np.array([[0, 1, 2], [2, 0, 1]]))
