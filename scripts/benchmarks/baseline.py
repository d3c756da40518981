"""What a researcher would write without `oofa`: CP-SAT lists the extensions of an array.

It shares nothing with the kernels, so the tests use it as an independent solver too.
"""

from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, permutations

from ortools.sat.python import cp_model

Pair = tuple[int, int]
Runs = tuple[tuple[int, ...], ...]


def sign_product(order: list[int] | tuple[int, ...], pairs: tuple[Pair, ...]) -> int:
    return (-1) ** sum(order.index(a) > order.index(b) for a, b in pairs)


@cache
def full_mean(pairs: tuple[Pair, ...]) -> Fraction:
    """The mean of a product of PWO columns over all orders."""
    orders = list(permutations({component for pair in pairs for component in pair}))
    return Fraction(sum(sign_product(order, pairs) for order in orders), len(orders))


def is_balanced(runs: Runs, products: list[tuple[Pair, ...]]) -> bool:
    return all(
        sum(sign_product(run, pairs) for run in runs) == len(runs) * full_mean(pairs)
        for pairs in products
    )


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, parent: list[list[int]], early: list[list[cp_model.IntVar]]) -> None:
        super().__init__()
        self.parent, self.early, self.children = parent, early, set[Runs]()

    def on_solution_callback(self) -> None:
        places = (sum(map(self.value, flags)) for flags in self.early)
        runs = zip(self.parent, places, strict=True)
        self.children.add(tuple(sorted((*run[:at], len(run), *run[at:]) for run, at in runs)))


def extensions(parent: list[list[int]], strength: int = 2, first: int | None = None) -> set[Runs]:
    """Every array, as sorted runs counted from 0, that adds one component to `parent`.

    `early[r][c]` says that c precedes the new component in run r. Products that hold one new
    column are linear in those. At strength 2 they imply the rest; at 3 the rest are tested after.
    Bit r of `first`, if it is given, fixes `early[r][0]`: in full, 36 runs take many minutes.
    """
    new = len(parent[0])
    model = cp_model.CpModel()
    early = [[model.new_bool_var("") for _ in range(new)] for _ in parent]
    for index, run in enumerate(parent):
        for earlier, later in pairwise(run):
            model.add_implication(early[index][later], early[index][earlier])
        if first is not None:
            model.add(early[index][0] == (first >> index) & 1)
        if index and run == parent[index - 1]:
            model.add(sum(early[index - 1]) <= sum(early[index]))
    old_pairs = list(combinations(range(new), 2))
    for old in (pairs for degree in range(strength) for pairs in combinations(old_pairs, degree)):
        signs = [sign_product(run, old) for run in parent]
        for component in range(new):
            total = int(len(parent) * full_mean((*old, (component, new))))
            column = [flags[component] for flags in early]
            model.add(cp_model.LinearExpr.weighted_sum(column, signs) == (total + sum(signs)) // 2)
    solver, collector = cp_model.CpSolver(), Collector(parent, early)
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.num_workers = 1
    if solver.solve(model, collector) not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
        raise RuntimeError("CP-SAT did not finish.")
    triples = list(combinations(combinations(range(new + 1), 2), 3)) if strength == 3 else []
    return {child for child in collector.children if is_balanced(child, triples)}
