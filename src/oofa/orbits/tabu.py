"""Tabu search on the base runs, for a zero of the reduced equations.

The errors of the equations are a quadratic function of each base run's row x, held here as a
vector of 16-bit integers whose squared length is the *energy*. A move exchanges two neighbours in
one base run, and their mirror images if it heads a half orbit. Every step takes the move of
least energy that does not undo a recent one.
"""

from typing import NamedTuple

from oofa.enumerate.bits import scramble
from oofa.orbits.lanes import add_row, squared_sum
from oofa.orders import Ints
from oofa.runtime.jit import inline_kernel, kernel

# A move is ranked by one integer: whether it is barred, its energy (32 bits), then its number.
_MOVES = 1 << 20
_BARRED = _MOVES << 32


class Landscape(NamedTuple):
    """What a walk only reads. Its vectors have a multiple of LANES entries."""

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
    slopes: Ints  # [run, i]: the sum over j of x_j terms[i, j]
    errors: Ints
    changes: Ints  # [move]: what it would add to `errors`
    flips: Ints  # [move, pair]: the column whose sign it would change
    free_at: Ints  # [run, i]: the time from which x_i may change again


@kernel
def walk(land: Landscape, state: State, length: int, tenure: int, seed: int) -> int:
    """Take `length` steps, or stop at energy 0. Returns the least energy met.

    A pair that is turned round stays so for the next 1 to `tenure` steps, at random.
    """
    best = _BARRED
    stale = range(len(land.run_of))
    for time in range(length):
        for move in stale:
            _price(land, state, move)
        move, energy = _best_move(land, state, time, best)
        seed = scramble(seed)
        _make(land, state, move, time + 2 + (((seed & 0xFFFF) * tenure) >> 16))
        run = land.run_of[move]
        stale = range(land.first_move[run], land.first_move[run + 1])
        best = min(best, energy)
        if best == 0:
            break
    return best


@inline_kernel
def _price(land: Landscape, state: State, move: int) -> None:
    """Bring `changes[move]` and `flips[move]` up to date."""
    size, width, run = len(land.terms), len(state.errors), land.run_of[move]
    add_row(state.changes, move, state.changes, move, width, -1)
    for pair in range(land.counts[move]):
        one = state.orders[run, land.steps[move, pair, 0]]
        other = state.orders[run, land.steps[move, pair, 1]]
        column = state.flips[move, pair] = land.columns[one, other]
        factor = -2 * land.halves[run] * state.rows[run, column]
        add_row(state.changes, move, state.slopes, run * size + column, width, factor)
        for earlier in range(pair):  # The product of two flipped columns stays as it is.
            both = state.flips[move, earlier]
            twice = -2 * factor * state.rows[run, both]
            add_row(state.changes, move, land.terms, column * size + both, width, twice)


@inline_kernel
def _best_move(land: Landscape, state: State, time: int, best: int) -> tuple[int, int]:
    """The move to make and its energy. A barred move is allowed if it beats `best`."""
    width = len(state.errors)
    least = 2 * _BARRED
    for move in range(len(land.run_of)):
        energy = squared_sum(state.errors, 0, state.changes, move, width)
        barred = state.free_at[land.run_of[move], state.flips[move, 0]] > time
        least = min(least, _BARRED * (barred & (energy >= best)) + energy * _MOVES + move)
    return least % _MOVES, least % _BARRED // _MOVES


@inline_kernel
def _make(land: Landscape, state: State, move: int, free_at: int) -> None:
    size, width, run = len(land.terms), len(state.errors), land.run_of[move]
    add_row(state.errors, 0, state.changes, move, width, 1)
    for pair in range(land.counts[move]):
        column = state.flips[move, pair]
        add_row(state.slopes, run, land.terms, column, size * width, -2 * state.rows[run, column])
        state.rows[run, column] *= -1
        state.free_at[run, column] = free_at
        one, other = land.steps[move, pair, 0], land.steps[move, pair, 1]
        if land.counts[move] < 3 or other - one == 2:  # Three pairs turn round in one exchange.
            kept = state.orders[run, one]
            state.orders[run, one] = state.orders[run, other]
            state.orders[run, other] = kept
