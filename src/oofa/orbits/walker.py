"""Setting up the tabu search of one plan."""

import numpy as np

from oofa.orbits.equations import column_numbers, model_rows
from oofa.orbits.lanes import LANES
from oofa.orbits.plans import Plan, halves
from oofa.orbits.tabu import Landscape, State, walk
from oofa.orders import Ints

_SCALE = 24  # fine enough for the metric, and small enough for errors of 16 bits
_TENURE = 7

Move = list[tuple[int, int]]


class Walker:
    """Walks from random base runs. All of a walk is in integers, so it repeats exactly."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._equations = equations = plan.problem.equations
        whitener = np.rint(_SCALE * plan.problem.whitener + 1e-6).astype(np.int64)  # no ties
        self._whitener = np.pad(whitener, ((0, 0), (0, -len(equations) % LANES)))
        columns = column_numbers(equations.components)
        size = columns.max() + 1
        terms = np.zeros((size, size, self._whitener.shape[1]), np.int16)
        vectors = equations.signs[:, None] * self._whitener.astype(np.int16)[equations.classes]
        terms[equations.first, equations.second] = vectors
        terms[equations.second, equations.first] = vectors
        by_run = [_moves(equations.components, mirrored=kind > 0) for kind in plan.kinds]
        moves = [move for own in by_run for move in own]
        self.landscape = Landscape(
            terms=terms,
            columns=columns,
            halves=halves(plan.kinds),
            first_move=np.cumsum([0, *map(len, by_run)]),
            run_of=np.repeat(np.arange(len(by_run)), list(map(len, by_run))),
            counts=np.array(list(map(len, moves))),
            steps=np.array([(move * 3)[:3] for move in moves]),
        )

    def errors(self, orders: Ints) -> Ints:
        """How far each equation is from holding for these base runs, exactly."""
        sums = self.landscape.halves @ self._equations.sums(orders)
        errors: Ints = sums - self._plan.problem.thirds // 3
        return errors

    def state(self, orders: Ints) -> State:
        """The state of a walk that starts at `orders`."""
        terms, moves = self.landscape.terms, len(self.landscape.run_of)
        rows = model_rows(orders)
        slopes = np.einsum("rj,jc->rc", rows.astype(np.int16), terms.reshape(len(terms), -1))
        return State(
            orders=orders,
            rows=rows,
            slopes=slopes,
            errors=(self.errors(orders) @ self._whitener).astype(np.int16),
            changes=np.zeros((moves, terms.shape[2]), np.int16),
            flips=np.zeros((moves, 3), np.int64),
            free_at=np.zeros(rows.shape, np.int64),
        )

    def walk(self, length: int, rng: np.random.Generator) -> tuple[int, Ints | None]:
        """The least energy met in `length` steps, and base runs that solve the plan, if met."""
        state = self.state(self._plan.problem.random_runs(self._plan.kinds, rng))
        energy = walk(self.landscape, state, length, _TENURE, int(rng.integers(1 << 62)))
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
