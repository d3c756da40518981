"""Designs that need no search. One may settle a problem; otherwise the search starts from them.

An array is fitted to the problem by removing or adding runs, by ordering each fixed group as it
does, and by interchanging its runs between blocks and the factors' settings.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oofa.assess.coverage import untried_steps
from oofa.assess.setup import whitener
from oofa.catalogue.closed_forms import component_orthogonal_array, peng_runs, williams_design
from oofa.construct.arrays import (
    CATALOGUE,
    CLOSED_FORM,
    FULL,
    ArraySource,
    Piece,
    Recipe,
    describe,
    folded,
    method_of,
    relabelled,
)
from oofa.construct.problem import Problem
from oofa.construct.request import movable_components
from oofa.criteria.robust import robust_variance
from oofa.orders import Floats, Ints, invert
from oofa.vocabulary import counted

SEARCH = "exchange search"
# Multiplications spent on the variants of one construction.
_WORK_TO_COMPARE, _WORK_TO_ADAPT, _WORK_PER_RUN = 4e9, 5e8, 2000
_MOST_VARIANTS, _RANDOM_VARIANTS = 10_000, 200
_WORK_FOR_ROBUSTNESS, _MOST_COMPONENTS_FOR_ROBUSTNESS = 2e9, 12
_ARRANGED = 12  # variants whose runs are interchanged between blocks and settings

_RIDGE = 1e-6
_MOST_RUNS_INTERCHANGED = 400


class Construction(NamedTuple):
    """A whole design, with the objective's value. `description` is a noun phrase.

    It may have been chosen among `compared` that are equally optimal: first for the fewest *gaps*,
    which are steps at which a component is never tried, and then for the least `robust_variance`.
    """

    method: str
    description: str
    places: Ints
    value: float
    compared: int = 0
    robust_variance: float | None = None
    timed_out: bool = False


class Constructor:
    """Makes the new runs of `problem` from `arrays`, which are those of its request."""

    def __init__(self, problem: Problem, arrays: ArraySource) -> None:
        request = problem.request
        self._problem, self._request, self._arrays = problem, request, arrays
        self._rng = np.random.default_rng(request.budget.seed)
        self._groups = np.asarray(request.precedence.groups)
        self._movable = movable_components(self._groups)
        self._has_one_group = len(set(self._groups[self._movable])) == 1  # of those that move
        self._has_others = bool(request.factors) or (request.blocks or 1) > 1
        self._leading = request.feasible[request.leading]
        self._whitener = whitener(self._leading.moments)
        names = {model.name for model in request.models}
        # If so, all arrays have the same moments, and the most robust are drawn first.
        self._arrays_are_equal = names <= {"pwo", "linear-position"} and not request.variances
        is_plain = not (self._has_others or len(request.done) or request.is_robust)
        self._all_optimal = self._arrays_are_equal and is_plain
        self._any_array_will_do = self._all_optimal and self._has_one_group

    def ranked(self) -> list[Construction]:
        """Constructions of just the right size, best first, and of equals those with fewest gaps.
        Only one, if it is proven optimal and has no gap."""
        problem, made = self._problem, []
        for each in self._exact():
            if problem.is_proven_optimal(each.places) and not problem.gaps(each.places):
                return [each]
            made.append(each)
        return sorted(made, key=lambda each: (round(each.value, 9), int(problem.gaps(each.places))))

    def williams(self) -> Construction:
        """Williams designs of the components that move, each relabelled at random."""
        runs, square = self._problem.runs, williams_design(len(self._movable)).orders - 1
        copies = relabelled(np.tile(square, (runs // len(square), 1, 1)), self._rng)
        orders = within_groups(np.concatenate(copies), self._groups)
        settings = self._problem.balanced_settings(self._rng)
        name = "a Williams design" if len(copies) == 1 else f"{len(copies)} Williams designs"
        return Construction(
            CLOSED_FORM, self._within(name), self._problem.places(orders, settings), 0.0
        )

    def _exact(self) -> Iterator[Construction]:
        runs, request = self._problem.new_runs, self._request
        copies, left_over = divmod(runs, request.precedence.count())
        if not left_over and not request.precedence.is_free:
            every = np.tile(request.precedence.orders(), (1, copies, 1))
            yield self._best(FULL, "every feasible order, equally often", every)
        for recipe in dict.fromkeys(self._recipes()):
            if recipe and method_of(recipe) == CATALOGUE and self._any_array_will_do:
                yield self._best_stored(recipe)
            elif recipe:
                orders = self._draw(recipe, self._variants_to_compare())
                yield self._best(method_of(recipe), self._within(describe(recipe)), orders)
        if not request.strength and (size := request.coa_runs) and runs % size == 0:
            yield self._best(CLOSED_FORM, self._within(self._coa_name(runs)), self._coas(runs))
        if runs == len(request.done) and request.precedence.is_free:
            reversals = invert(request.done[None, :, : request.components])[..., ::-1]
            yield self._best("foldover", "the reversal of each run already done", reversals)

    def nearby(self) -> Iterator[Construction]:
        """The nearest larger and smaller arrays, with runs removed or added."""
        runs = self._problem.new_runs
        reach = min(6 + runs // 4, 100)
        near = [size for size in self._arrays.sizes(runs + reach) if size >= runs - reach]
        for size in [n for n in near if n > runs][:1] + [n for n in near if n < runs][-1:]:
            if recipe := self._arrays.recipe(size):
                orders = self._draw(recipe, self._affordable(_WORK_TO_ADAPT))
                yield self._resized(describe(recipe), orders)
        if (step := self._request.coa_runs) and runs % step:
            for size in (runs // step * step, (runs // step + 1) * step):
                if size and abs(size - runs) <= reach:
                    yield self._resized(self._coa_name(size), self._coas(size))

    def _recipes(self) -> Iterator[Recipe | None]:
        """Blocks and settings take consecutive runs, so an array in each of them is orthogonal to
        them all; so are the blocks of the closed form, and pairs of a run and its reversal."""
        request, arrays, runs = self._request, self._arrays, self._problem.new_runs
        strength, blocks = request.strength or 2, request.blocks or 1
        yield arrays.recipe(runs, strength)
        if blocks > 1 and strength == 2 and arrays.components > 3:
            yield (Piece(CLOSED_FORM, runs),) if runs == peng_runs(arrays.components) else None
        for parts in (blocks * request.settings, blocks):
            if parts > 1 and runs % parts == 0 and (part := arrays.recipe(runs // parts, strength)):
                yield part * parts
        if runs % 2 == 0 and (half := arrays.recipe(runs // 2, fold=False)):
            yield folded(half)

    def _draw(self, recipe: Recipe, most: int) -> Ints:
        """Variants of `recipe`: each class once, or more where the labelling matters."""
        count = self._arrays.variety(recipe, robust=self._arrays_are_equal) or _RANDOM_VARIANTS
        if self._request.labels_matter or self._has_others:
            count = max(count, _RANDOM_VARIANTS)
        orders = self._arrays.draw(
            recipe, min(count, most), self._rng, robust=self._arrays_are_equal
        )
        return within_groups(orders, self._groups)

    def _variants_to_compare(self) -> int:
        """Few where every array is optimal, so that only robustness tells them apart."""
        if self._all_optimal:
            return min(_RANDOM_VARIANTS, self._affordable(_WORK_TO_ADAPT))
        return self._affordable(_WORK_TO_ADAPT if self._has_others else _WORK_TO_COMPARE)

    def _best_stored(self, recipe: Recipe) -> Construction:
        """Of the catalogued arrays with the fewest gaps, the most model-robust."""
        (piece,), m = recipe, self._arrays.components
        stored, variances = self._arrays.by_robustness(piece.size, m, piece.strength)
        free = self._request.precedence.among(self._movable)
        index = int(untried_steps(stored, free).sum(axis=(1, 2)).argmin())
        orders = within_groups(relabelled(stored[[index]], self._rng), self._groups)
        best = self._best(CATALOGUE, self._within(describe(recipe)), orders)
        return self._chosen(best, len(stored), variances[index])

    def _affordable(self, work: float) -> int:
        sizes, runs = self._problem.objective.sizes, self._problem.runs
        each = float((sizes**2 * (runs + 10 * sizes)).sum()) + _WORK_PER_RUN * runs
        return int(np.clip(work / each, 1, _MOST_VARIANTS))

    def _within(self, name: str) -> str:
        """Under rules the design is not itself an array: it only takes its groups from one."""
        return name if self._request.precedence.is_free else f"groups ordered as in {name}"

    def _coa_name(self, runs: int) -> str:
        copies = runs // self._request.coa_runs
        if copies == 1:
            return f"a component orthogonal array of {runs} runs"
        return f"the union of {copies} component orthogonal arrays"

    def _coas(self, runs: int) -> Ints:
        """Permuting the steps of such an array gives another, which other models tell apart."""
        array = component_orthogonal_array(self._arrays.components).orders - 1
        stack = np.tile(
            invert(array), (min(self._affordable(_WORK_TO_ADAPT), _RANDOM_VARIANTS), 1, 1)
        )
        copies = [
            relabelled(invert(relabelled(stack, self._rng)), self._rng)
            for _ in range(runs // len(array))
        ]
        return within_groups(np.concatenate(copies, axis=1), self._groups)

    def _resized(self, name: str, orders: Ints) -> Construction:
        """Added runs are random, and come first so that the search mends them first."""
        runs, (count, size, components) = self._problem.new_runs, orders.shape
        if size > runs:
            kept = least_informative_removed(self._white_rows(orders), runs, self._rng)
            orders = np.take_along_axis(orders, kept[..., None], axis=1)
        else:
            added = self._request.precedence.sample(count * (runs - size), self._rng)
            orders = np.concatenate([added.reshape(count, -1, components), orders], axis=1)
        change = abs(size - runs)
        how = f"{counted(change, 'run')} {'removed' if size > runs else 'added'}"
        return self._best(SEARCH, self._within(f"{name} with {how}"), orders)

    def _white_rows(self, orders: Ints) -> Floats:
        return self._leading.columns.matrix(invert(orders)) @ self._whitener

    def _best(self, method: str, description: str, orders: Ints) -> Construction:
        """The best of the variants `orders`; of equals, those with the fewest gaps; and of those,
        the one with the fewest repeated runs or, if they are optimal, the most model-robust."""
        problem = self._problem
        settings = problem.balanced_settings(self._rng)
        places = problem.places(orders, settings)
        values = problem.values(places)
        if self._has_others and not problem.is_proven_optimal(places[values.argmin()]):
            others = problem.other_columns(places[0, -problem.new_runs :])
            promising = orders[np.argsort(values.round(9), kind="stable")[:_ARRANGED]]
            arranged = [each[interchanged(self._white_rows(each), others)] for each in promising]
            places = np.concatenate([places, problem.places(np.array(arranged), settings)])
            values = np.concatenate([values, problem.values(places[len(values) :])])
        tied = np.flatnonzero(values <= values.min() + 1e-9)
        gaps = problem.gaps(places[tied])
        fewest = tied[gaps == gaps.min()][:_RANDOM_VARIANTS].tolist()
        ranked = sorted(fewest, key=lambda index: -len(set(map(bytes, places[index]))))
        made = Construction(method, description, places[ranked[0]], float(values[ranked[0]]))
        if len(tied) < 2 or not problem.is_proven_optimal(made.places):
            return made
        if not len(scores := self._robust_variances(places[ranked])):
            return made
        made = made._replace(places=places[ranked[int(scores.round(9).argmin())]])
        return self._chosen(made, len(scores) + int((gaps > gaps.min()).sum()), scores.min())

    def _chosen(self, made: Construction, compared: int, variance: float) -> Construction:
        """Record a choice among optimal designs, and the robust variance of the one chosen."""
        if compared < 2 or not self._problem.is_proven_optimal(made.places):
            return made
        return made._replace(compared=compared, robust_variance=float(variance))

    def _robust_variances(self, places: Ints) -> Floats:
        """The criterion, on the components that move, for as many designs as are affordable."""
        runs, m = self._problem.runs, len(self._movable)
        features = m**3 // 2 + 3 * m**2  # roughly
        count = int(_WORK_FOR_ROBUSTNESS / (runs * features * (features + min(runs, features))))
        if not count or not 2 < m <= _MOST_COMPONENTS_FOR_ROBUSTNESS or not self._has_one_group:
            return np.empty(0)
        return robust_variance(invert(places[:count][..., self._movable]))


def least_informative_removed(rows: Floats, runs: int, rng: np.random.Generator) -> Ints:
    """(K, runs): what is left of each design (K, N, p), given in a basis in which M0 = I, when the
    run of least leverage is removed again and again. Ties fall at random."""
    count, size, width = rows.shape
    inverse = np.linalg.inv(rows.mT @ rows + _RIDGE * size * np.eye(width))
    leverage = np.vecdot(rows @ inverse, rows) - 1e-9 * rng.random((count, size))
    each = np.arange(count)
    for _ in range(size - runs):
        least = leverage.argmin(axis=1)
        image = inverse @ rows[each, least, :, None]
        gain = 1 / np.maximum(1 - leverage[each, least], _RIDGE)[:, None]
        inverse += gain[..., None] * image * image.mT
        leverage += gain * (rows @ image)[..., 0] ** 2
        leverage[each, least] = np.inf
    return np.nonzero(np.isfinite(leverage))[1].reshape(count, runs)


def within_groups(orders: Ints, groups: Ints) -> Ints:
    """Orders of all components, group by group, from `orders` of the movable ones alone.

    Disjoint pairs are uncorrelated in an array, so the result keeps its balance within groups.
    """
    keys = np.tile(groups * len(groups), (*orders.shape[:-1], 1))
    keys[..., movable_components(groups)] += invert(orders)
    return np.argsort(keys, axis=-1)


def interchanged(rows: Floats, others: Floats) -> Ints:
    """A sequence of the runs `rows` that makes them as nearly orthogonal to `others` as swaps can.

    Each step makes the swap that most lowers the sum of squares of T = rows' others. Swapping
    runs i and j changes it by |a|^2 |w|^2 - 2 a'Tw, where their rows differ by a and w.
    """
    sequence = np.arange(len(rows))
    if len(rows) > _MOST_RUNS_INTERCHANGED or not others.size:
        return sequence
    apart, others_apart = _differences(rows @ rows.T), _differences(others @ others.T)
    for _ in range(len(rows)):
        current = rows[sequence]
        pull = _differences(current @ (current.T @ others) @ others.T)
        change = apart[np.ix_(sequence, sequence)] * others_apart - 2 * pull
        i, j = np.unravel_index(change.round(6).argmin(), change.shape)
        if change[i, j] > -1e-6:
            break
        sequence[[i, j]] = sequence[[j, i]]
    return sequence


def _differences(products: Floats) -> Floats:
    """(u_i - u_j)'(v_i - v_j) for all i and j, from the matrix of u_i'v_j."""
    own = products.diagonal()
    return np.asarray(own[:, None] + own - products - products.T)
