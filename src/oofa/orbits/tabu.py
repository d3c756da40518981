"""Tabu search on the base runs, for a zero of the reduced equations.

The errors of the equations are a quadratic function of each base run's row x, held here as a
vector of 16-bit integers whose squared length is the *energy*. A move exchanges two neighbours in
one base run, and their mirror images if it heads a half orbit. Every step takes the move of
least energy that does not undo a recent one.

An exchange flips one entry of x, so it adds to the errors a multiple of their gradient in that
entry. The gradients and each move's change are stored, and a step updates only those of the run
that it moved. Judging a move is then one sum of two vectors and its squared length. These vectors
are a few dozen entries long, too short for numba's loops, so they are padded and handled by SIMD.
"""

from typing import NamedTuple

import numpy as np

from oofa.enumerate.bits import scramble
from oofa.enumerate.simd import address, lane_sum, load, store, widen
from oofa.orbits.equations import Plan, column_numbers, model_rows, orbit_lengths
from oofa.orders import Ints
from oofa.runtime.jit import inline_kernel, kernel

_SCALE = 24  # fine enough for the metric, and small enough for errors of 16 bits
_TENURE = 7
_LANES = 32

Move = list[tuple[int, int]]

# A move is ranked by one integer: whether it is tabu, its energy (32 bits), then its number.
_MOVES = 1 << 20
_TABU = _MOVES << 32


class Neighbourhood(NamedTuple):
    """What a walk only reads. Its vectors have a multiple of _LANES entries."""

    terms: Ints  # [i, j]: the vector that x_i x_j adds to the errors, for each half orbit
    columns: Ints  # [a, b]: the column of x for components a and b
    halves: Ints  # [run]: 2 for a whole orbit and 1 for a half
    first_move: Ints  # [run]: its moves end where those of the next run start
    run_of: Ints  # [move]
    counts: Ints  # [move]: how many pairs it turns round, 1 to 3
    steps: Ints  # [move, pair]: the two steps at which the pair stands


class State(NamedTuple):
    """What a walk changes."""

    orders: Ints  # [run, step]
    rows: Ints  # [run, i]: x_i
    gradients: Ints  # [run, i]: the sum over j of x_j terms[i, j]
    errors: Ints
    changes: Ints  # [move]: what it would add to `errors`
    flips: Ints  # [move, pair]: the column whose sign it would change
    tabu_until: Ints  # [run, i]: the time from which x_i may change again


class TabuSearch:
    """Walks from random base runs. All of a walk is in integers, so it repeats exactly."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._equations = equations = plan.problem.equations
        whitener = np.rint(_SCALE * plan.problem.whitener + 1e-6).astype(np.int64)  # no ties
        self._whitener = np.pad(whitener, ((0, 0), (0, -len(equations) % _LANES)))
        columns = column_numbers(equations.components)
        size = columns.max() + 1
        terms = np.zeros((size, size, self._whitener.shape[1]), np.int16)
        vectors = equations.signs[:, None] * self._whitener.astype(np.int16)[equations.classes]
        terms[equations.first, equations.second] = vectors
        terms[equations.second, equations.first] = vectors
        by_run = [_moves(equations.components, mirrored=kind > 0) for kind in plan.kinds]
        moves = [move for own in by_run for move in own]
        self.neighbourhood = Neighbourhood(
            terms=terms,
            columns=columns,
            halves=orbit_lengths(plan.kinds),
            first_move=np.cumsum([0, *map(len, by_run)]),
            run_of=np.repeat(np.arange(len(by_run)), list(map(len, by_run))),
            counts=np.array(list(map(len, moves))),
            steps=np.array([(move * 3)[:3] for move in moves]),
        )

    def errors(self, orders: Ints) -> Ints:
        """How far each equation is from holding for these base runs, exactly."""
        sums = self.neighbourhood.halves @ self._equations.sums(orders)
        errors: Ints = sums - self._plan.problem.targets // 3
        return errors

    def state(self, orders: Ints) -> State:
        """The state of a walk that starts at `orders`."""
        terms, moves = self.neighbourhood.terms, len(self.neighbourhood.run_of)
        rows = model_rows(orders)
        gradients = np.einsum("rj,jc->rc", rows.astype(np.int16), terms.reshape(len(terms), -1))
        return State(
            orders=orders,
            rows=rows,
            gradients=gradients,
            errors=(self.errors(orders) @ self._whitener).astype(np.int16),
            changes=np.zeros((moves, terms.shape[2]), np.int16),
            flips=np.zeros((moves, 3), np.int64),
            tabu_until=np.zeros(rows.shape, np.int64),
        )

    def walk(self, length: int, rng: np.random.Generator) -> tuple[int, Ints | None]:
        """The least energy met in `length` steps, and base runs that solve the plan, if met."""
        state = self.state(self._plan.problem.random_runs(self._plan.kinds, rng))
        energy = walk(self.neighbourhood, state, length, _TENURE, int(rng.integers(1 << 62)))
        solved = energy == 0 and not self.errors(state.orders).any()
        return energy, state.orders if solved else None


def _moves(components: int, mirrored: bool) -> list[Move]:
    """Each move of one base run, as the pairs of steps that it turns round."""
    if not mirrored:
        return [[(step, step + 1)] for step in range(components - 1)]
    last, half = components - 1, components // 2
    outer = [[(step, step + 1), (last - step - 1, last - step)] for step in range(half - 1)]
    middle = [(half - 1, half), (half - 1, half + 1), (half, half + 1)]
    return [*outer, middle if components % 2 else middle[:1]]


@kernel
def walk(near: Neighbourhood, state: State, length: int, tenure: int, seed: int) -> int:
    """Take `length` steps, or stop at energy 0. Returns the least energy met.

    A pair that is turned round stays so for the next 1 to `tenure` steps, at random.
    """
    best = _TABU
    stale = range(len(near.run_of))
    for time in range(length):
        for move in stale:
            _evaluate(near, state, move)
        move, energy = _best_move(near, state, time, best)
        seed = scramble(seed)
        _make(near, state, move, time + 2 + (((seed & 0xFFFF) * tenure) >> 16))
        run = near.run_of[move]
        stale = range(near.first_move[run], near.first_move[run + 1])
        best = min(best, energy)
        if best == 0:
            break
    return best


@inline_kernel
def _evaluate(near: Neighbourhood, state: State, move: int) -> None:
    """Bring `changes[move]` and `flips[move]` up to date."""
    size, width, run = len(near.terms), len(state.errors), near.run_of[move]
    _add_row(state.changes, move, state.changes, move, width, -1)
    for pair in range(near.counts[move]):
        one = state.orders[run, near.steps[move, pair, 0]]
        other = state.orders[run, near.steps[move, pair, 1]]
        column = state.flips[move, pair] = near.columns[one, other]
        factor = -2 * near.halves[run] * state.rows[run, column]
        _add_row(state.changes, move, state.gradients, run * size + column, width, factor)
        for earlier in range(pair):  # The product of two flipped columns stays as it is.
            both = state.flips[move, earlier]
            twice = -2 * factor * state.rows[run, both]
            _add_row(state.changes, move, near.terms, column * size + both, width, twice)


@inline_kernel
def _best_move(near: Neighbourhood, state: State, time: int, best: int) -> tuple[int, int]:
    """The move to make and its energy. A tabu move is allowed if it beats `best`."""
    width = len(state.errors)
    least = 2 * _TABU
    for move in range(len(near.run_of)):
        energy = _energy(state.errors, state.changes, move, width)
        tabu = state.tabu_until[near.run_of[move], state.flips[move, 0]] > time
        least = min(least, _TABU * (tabu & (energy >= best)) + energy * _MOVES + move)
    return least % _MOVES, least % _TABU // _MOVES


@inline_kernel
def _make(near: Neighbourhood, state: State, move: int, tabu_until: int) -> None:
    size, width, run = len(near.terms), len(state.errors), near.run_of[move]
    _add_row(state.errors, 0, state.changes, move, width, 1)
    for pair in range(near.counts[move]):
        column = state.flips[move, pair]
        _add_row(
            state.gradients, run, near.terms, column, size * width, -2 * state.rows[run, column]
        )
        state.rows[run, column] *= -1
        state.tabu_until[run, column] = tabu_until
        one, other = near.steps[move, pair, 0], near.steps[move, pair, 1]
        if near.counts[move] < 3 or other - one == 2:  # Three pairs turn round in one exchange.
            kept = state.orders[run, one]
            state.orders[run, one] = state.orders[run, other]
            state.orders[run, other] = kept


@inline_kernel
def _add_row(target: Ints, row: int, source: Ints, other: int, width: int, times: int) -> None:
    """`target[row] += times * source[other]`, with both arrays seen as rows of `width` entries."""
    into, added = address(target) + row * width, address(source) + other * width
    for lane in range(0, width, _LANES):
        store(into + lane, load(into + lane, _LANES) + load(added + lane, _LANES) * times)


@inline_kernel
def _energy(errors: Ints, changes: Ints, move: int, width: int) -> int:
    """The squared length of `errors + changes[move]`, modulo 2^32."""
    now, change, total = address(errors), address(changes) + move * width, 0
    for lane in range(0, width, _LANES):
        after = widen(load(now + lane, _LANES) + load(change + lane, _LANES))
        total += lane_sum(after * after)
    return total & 0xFFFFFFFF
