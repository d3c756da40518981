"""The search space of orders, and the kernel that moves within it without listing them.

A run is a vector of places: the position of each component, then the level of each process factor,
then its block. A move walks along a path of small steps and stops at the best point on it. A step
swaps two neighbours or advances a factor, and re-evaluates only the columns that this can change:
under the pairwise-order model that is one column. Changing entry j of a row y by d changes Fy by d
times column j of F, so the quadratic forms of `rank_one` are updated, never recomputed.
For the robust criterion and few runs, `kriging` finds them from shorter vectors.
"""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from oofa.construct.exchange.annealing import Visitor
from oofa.construct.exchange.kriging import quadratic_forms, replace_loadings, replace_run
from oofa.construct.exchange.objective import NEGLIGIBLE, Information, Kriging, KrigingObjective
from oofa.construct.exchange.rank_one import (
    LEAST_RATIO,
    add_run,
    determinant_ratio,
    inline_step,
    trace_change,
)
from oofa.models.products import sign_table
from oofa.orders import Bools, Floats, Ints
from oofa.runtime.jit import kernel, step

if TYPE_CHECKING:  # The kernel is compiled anew whenever a module that it imports changes.
    from oofa.construct.problem import Problem


class Coding(NamedTuple):
    """The columns of K models, in the form of `oofa.models.Columns`, and a run's precision."""

    tables: Floats  # (T, side, side)
    factors: Ints  # (K, P, F, 3)
    touched: Ints  # rows (model, column) that a step may change, grouped by the two places it moves
    touched_range: Ints  # (places, places, 2): where each group starts and ends
    conditions: Bools  # (V, m, m): the precedences that an order obeys to meet condition v
    precisions: Floats  # (V,): meeting condition v multiplies the run's precision by this


class Moves(NamedTuple):
    """Step s < m swaps positions s and s + 1; a step s >= m advances the factor in place s."""

    steps: Ints  # all paths, end to end
    ends: Ints  # (paths + 1,): path i is steps[ends[i] : ends[i + 1]]
    before: Bools  # (m, m): a path stops where it would break a precedence
    levels: Ints  # (places,): how many values each place takes


class Drafts(NamedTuple):
    """Five versions of the run being visited, x being the version that is in the design."""

    place: Ints  # (5, places)
    order: Ints  # (5, m)
    row: Floats  # (5, K, P): y
    image: Floats  # (5, K, layers, P): Fy for each form F
    square: Floats  # (5, K, layers): y'Fy
    cross: Floats  # (5, K, layers): x'Fy


# Given plain integers, numba would compile each helper again for each value.
IN_DESIGN, CURRENT, TRIAL, BEST, EMPTY = cast(list[int], list(np.arange(5, dtype=np.int64)))


@kernel(_nrt=False)
def visit_runs(
    information: Information,
    kriging: Kriging | None,
    coding: Coding,
    moves: Moves,
    drafts: Drafts,
    places: Ints,
    visits: Ints,
    slack: Floats,
    changes: Floats,
    journal: Ints,
) -> int:
    """Visit the runs `visits` in turn, updating `places` and `information`.

    In visit v the best point on path i is taken if it raises the objective by less than
    `slack[v, i]`. `changes[v]` gets the visit's change of objective, and `journal[v]` its result.
    Returns the number of moves that made the design worse. `kriging` is that of `information`: as
    an argument of its own, it lets numba leave out the branches that None does not take.
    """
    uphill = 0
    for visit in range(len(visits)):
        run = visits[visit]
        _copy(drafts, EMPTY, TRIAL)
        _load(information, kriging, coding, drafts, places[run], run)
        _copy(drafts, TRIAL, IN_DESIGN)
        _copy(drafts, TRIAL, CURRENT)
        lost = _precision(coding, drafts, IN_DESIGN)
        change, moved = 0.0, False
        for path in range(slack.shape[1]):
            least = limit = change + slack[visit, path]
            _copy(drafts, CURRENT, TRIAL)
            for index in range(moves.ends[path], moves.ends[path + 1]):
                if not _step(information, kriging, coding, moves, drafts, moves.steps[index], run):
                    break
                reached = _change(information, drafts, lost, _precision(coding, drafts, TRIAL))
                if reached < least:
                    least = reached
                    _copy(drafts, TRIAL, BEST)
            if least < limit:
                _copy(drafts, BEST, CURRENT)
                uphill += least > change + NEGLIGIBLE
                change, moved = least, True
        if moved:
            _exchange(information, kriging, drafts, run, lost, _precision(coding, drafts, CURRENT))
        changes[visit] = change
        for i in range(places.shape[1]):
            places[run, i] = journal[visit, i] = drafts.place[CURRENT, i]
    return uphill


@inline_step
def _load(
    information: Information,
    kriging: Kriging | None,
    coding: Coding,
    drafts: Drafts,
    place: Ints,
    run: int,
) -> None:
    """Make a run of the design the trial, which is empty, by adding its columns one by one."""
    for i in range(len(place)):
        drafts.place[TRIAL, i] = place[i]
    for component in range(drafts.order.shape[1]):
        drafts.order[TRIAL, place[component]] = component
    for model in range(len(information.sizes)):
        for column in range(information.sizes[model]):
            _refresh(information, kriging, coding, drafts, model, column)
        for layer in range(drafts.cross.shape[2]):
            drafts.cross[TRIAL, model, layer] = drafts.square[TRIAL, model, layer]
    if kriging is not None:
        quadratic_forms(kriging, run, drafts.image, drafts.square, drafts.cross, TRIAL)


@inline_step
def _step(
    information: Information,
    kriging: Kriging | None,
    coding: Coding,
    moves: Moves,
    drafts: Drafts,
    move: int,
    run: int,
) -> bool:
    """Make one step in the trial, unless that would break a rule."""
    a = b = move
    if move < drafts.order.shape[1]:
        a, b = drafts.order[TRIAL, move], drafts.order[TRIAL, move + 1]
        if moves.before[a, b]:
            return False
        drafts.order[TRIAL, move], drafts.order[TRIAL, move + 1] = b, a
        drafts.place[TRIAL, a], drafts.place[TRIAL, b] = move + 1, move
    else:
        drafts.place[TRIAL, a] = (drafts.place[TRIAL, a] + 1) % moves.levels[a]
    for i in range(coding.touched_range[a, b, 0], coding.touched_range[a, b, 1]):
        _refresh(information, kriging, coding, drafts, coding.touched[i, 0], coding.touched[i, 1])
    if kriging is not None:
        quadratic_forms(kriging, run, drafts.image, drafts.square, drafts.cross, TRIAL)
    return True


@inline_step
def _refresh(
    information: Information,
    kriging: Kriging | None,
    coding: Coding,
    drafts: Drafts,
    model: int,
    column: int,
) -> None:
    """Re-evaluate one column of the trial, and carry its change through the products with F."""
    forms, factors, image, place = information.forms, coding.factors, drafts.image, drafts.place
    value = 1.0
    for slot in range(factors.shape[2]):
        a, b = factors[model, column, slot, 1], factors[model, column, slot, 2]
        value *= coding.tables[factors[model, column, slot, 0], place[TRIAL, a], place[TRIAL, b]]
    delta = value - drafts.row[TRIAL, model, column]
    drafts.row[TRIAL, model, column] = value
    for layer in range(forms.shape[1] if delta else 0):
        if kriging is None:
            own = forms[model, layer, column, column]
            slope = 2 * image[TRIAL, model, layer, column] + delta * own
            drafts.square[TRIAL, model, layer] += delta * slope
            drafts.cross[TRIAL, model, layer] += delta * image[IN_DESIGN, model, layer, column]
        for i in range(information.sizes[model] if kriging is None else forms.shape[3]):
            image[TRIAL, model, layer, i] += delta * forms[model, layer, column, i]


@inline_step
def _exchange(
    information: Information,
    kriging: Kriging | None,
    drafts: Drafts,
    run: int,
    lost: float,
    gained: float,
) -> None:
    """Put the current draft in the design; the precisions of the old and new runs are given."""
    old, new = drafts.row[IN_DESIGN], drafts.row[CURRENT]
    image, square = drafts.image[CURRENT], drafts.square[CURRENT]
    if kriging is None:
        add_run(information, new, gained, image, square)
        add_run(information, old, -lost, image, square)
    else:
        quadratic_forms(kriging, run, drafts.image, drafts.square, drafts.cross, CURRENT)
        replace_run(kriging, run, 1 / gained, image[0], square[0, 0])
        replace_loadings(kriging, information.forms[0], run, old[0], new[0])


@inline_step
def _precision(coding: Coding, drafts: Drafts, draft: int) -> float:
    """The reciprocal of a run's variance."""
    precision, place = 1.0, drafts.place
    for condition in range(len(coding.precisions)):
        met = True
        for a in range(coding.conditions.shape[1]):
            for b in range(coding.conditions.shape[1]):
                met &= (place[draft, a] < place[draft, b]) | (
                    not coding.conditions[condition, a, b]
                )
        precision *= coding.precisions[condition] if met else 1.0
    return precision


@inline_step
def _change(information: Information, drafts: Drafts, lost: float, gained: float) -> float:
    """The change of objective if the trial replaced the run; both precisions are given."""
    square, cross = drafts.square, drafts.cross
    mixed = lost if lost == gained else np.sqrt(lost * gained)
    total = 0.0
    for model in range(square.shape[1]):
        dxx, dyy = lost * square[IN_DESIGN, model, 0], gained * square[TRIAL, model, 0]
        dxy = mixed * cross[TRIAL, model, 0]
        ratio = determinant_ratio(dxx, dxy, dyy)
        if ratio < LEAST_RATIO:
            change = np.inf
        elif square.shape[2] == 1:
            change = -np.log(ratio)
        else:
            bxx, byy = lost * square[IN_DESIGN, model, 1], gained * square[TRIAL, model, 1]
            change = trace_change(dxx, dxy, dyy, bxx, mixed * cross[TRIAL, model, 1], byy)
        total += information.weights[model] * change
    return total


@step(_nrt=False)  # Inlined at every call, it would double the time to compile.
def _copy(drafts: Drafts, source: int, target: int) -> None:
    place, order, row, image, square, cross = drafts
    for i in range(place.shape[1]):
        place[target, i] = place[source, i]
    for i in range(order.shape[1]):
        order[target, i] = order[source, i]
    for model in range(image.shape[1]):
        for i in range(row.shape[2]):
            row[target, model, i] = row[source, model, i]
        for layer in range(image.shape[2]):
            square[target, model, layer] = square[source, model, layer]
            cross[target, model, layer] = cross[source, model, layer]
            for i in range(image.shape[3]):
                image[target, model, layer, i] = image[source, model, layer, i]


class OrderSpace:
    """Designs for `problem`. If a strength is promised, only the factors' levels move. The robust
    criterion is blind to the factors' effects, so under it only the orders move."""

    def __init__(self, problem: "Problem") -> None:
        request = problem.request
        self._problem = problem
        self.free_runs: Ints = np.arange(len(request.done), problem.runs, dtype=np.int64)
        self.coding = _coding(problem)
        levels = [request.components] * request.components
        levels += [*(len(factor.levels) for factor in request.factors), request.all_blocks]
        paths = [] if request.strength else _order_paths(request.components)
        factors = () if request.is_robust else range(request.components, len(levels) - 1)
        paths += [[place] * (levels[place] - 1) for place in factors]
        self.paths = len(paths)
        self.moves = Moves(
            np.concatenate(paths, dtype=np.int64),
            np.cumsum([0, *map(len, paths)], dtype=np.int64),
            request.precedence.before,
            np.array(levels, dtype=np.int64),
        )
        self.visit_cost = self._visit_cost()

    def random_states(self, rng: np.random.Generator) -> Ints:
        problem = self._problem
        orders = problem.request.precedence.sample(problem.new_runs, rng)
        return problem.places(orders, problem.balanced_settings(rng))

    def rows(self, states: Ints) -> Floats:
        return self._problem.rows(states)

    def gaps(self, states: Ints) -> int:
        return int(self._problem.gaps(states))

    def visitor(self, information: Information) -> Visitor:
        models, layers, size, width = information.forms.shape
        drafts = Drafts(
            np.zeros((5, len(self.moves.levels)), dtype=np.int64),
            np.zeros((5, len(self.moves.before)), dtype=np.int64),
            np.zeros((5, models, size)),
            np.zeros((5, models, layers, width)),
            np.zeros((5, models, layers)),
            np.zeros((5, models, layers)),
        )
        kriging, information = information.kriging, information._replace(kriging=None)
        return partial(visit_runs, information, kriging, self.coding, self.moves, drafts)

    def _visit_cost(self) -> float:
        objective, m, runs = self._problem.objective, len(self.moves.before), self._problem.runs
        layers, sizes = 1 + objective.is_linear, objective.sizes
        touched = np.diff(self.coding.touched_range[:m, :m]).sum() / (m * (m - 1))
        width, forms = sizes.max(), 0.0
        if isinstance(objective, KrigingObjective):
            width, forms = runs, 0.4 * runs**2
        step = 30 * len(sizes) + touched * (10 + 0.25 * layers * width) + forms
        step += len(self.coding.precisions) * m * m
        return float(1000 + len(self.moves.steps) * step + 0.5 * layers * (sizes**2).sum())


def _order_paths(components: int) -> list[list[int]]:
    """Slide the component at each position to either end, and turn the whole order round."""
    last = components - 1
    later = [list(range(start, last)) for start in range(last)]
    earlier = [list(range(start - 1, -1, -1)) for start in range(2, components)]
    reversal = [step for end in range(last, 0, -1) for step in range(end)]
    return [*later, *earlier, reversal]


def _coding(problem: "Problem") -> Coding:
    """The models' tables in one stack, with each model's look-ups renumbered to match."""
    forms = problem.columns
    slots = max(columns.factors.shape[1] for columns in forms)
    factors = np.zeros((len(forms), max(map(len, forms)), slots, 3), dtype=np.int64)
    offset = 0
    for model, columns in enumerate(forms):
        own = factors[model, : len(columns), : columns.factors.shape[1]]
        own[...] = columns.factors
        own[..., 0] += offset * (own[..., 0] > 0)
        offset += len(columns.tables)
    request, m = problem.request, problem.request.components
    conditions = [variance.condition.before for variance in request.variances]
    tables = np.concatenate([columns.tables for columns in forms])
    return Coding(
        tables,
        factors,
        *_touched(tables, factors, m, places=request.done.shape[1]),
        np.array(conditions, dtype=np.bool_).reshape(-1, m, m),
        np.array([1 / variance.ratio for variance in request.variances], dtype=np.float64),
    )


def _touched(tables: Floats, factors: Ints, components: int, places: int) -> tuple[Ints, Ints]:
    """The columns that a step may change, for each two components and for each factor.

    Swapping neighbours a and b moves both, but changes the sign of no other pair.
    """
    table, first, second = factors.transpose(3, 0, 1, 2)
    is_sign = (tables[:, :components, :components] == sign_table(components)).all(axis=(1, 2))
    moved = [((table > 0) & ((first == a) | (second == a))) for a in range(places)]
    steps = [(a, b) for a in range(components) for b in range(a)]
    ranges = np.zeros((places, places, 2), dtype=np.int64)
    groups, end = [], 0
    for a, b in [*steps, *((place, place) for place in range(components, places - 1))]:
        hit = np.where(is_sign[table], moved[a] & moved[b], moved[a] | moved[b])
        groups.append(np.argwhere(hit.any(axis=2)))
        ranges[a, b] = ranges[b, a] = end, end + len(groups[-1])
        end += len(groups[-1])
    return np.ascontiguousarray(np.concatenate(groups), dtype=np.int64), ranges
