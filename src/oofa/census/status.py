"""The line that says how a running search stands."""

import time

from oofa.census.cells import counted_by, projection
from oofa.census.search_state import SearchState
from oofa.runtime.progress import Progress

_SECONDS_BETWEEN_ESTIMATES = 2.0


class StatusLine:
    """Reports on `own`, the units of this shard. The estimates are for the whole search."""

    def __init__(self, state: SearchState, own: slice, progress: Progress) -> None:
        self._state, self._progress = state, progress
        self._done, self._total = int(state.done[own].sum()), len(state.done[own])
        self._detail, self._due = "", 0.0

    def report(self, finished: int) -> None:
        self._done += finished
        if time.monotonic() >= self._due or self._done == self._total:
            levels = filter(None, map(self._level, self._state.levels))
            self._detail = "; ".join([*levels, *self._work_left()])
            self._due = time.monotonic() + _SECONDS_BETWEEN_ESTIMATES
        self._progress(self._done, self._total, self._detail)

    def _level(self, level: int) -> str:
        classes, _ = counted_by(self._state.job, self._state.tallies[level])
        if not classes:
            return ""
        estimate = projection(self._state, level)
        if estimate is None:
            return f"{level} components: {classes:,}"
        error = (estimate.high - estimate.classes) / estimate.classes
        return f"{level} components: {classes:,} of about {estimate.classes:.3g} (+/-{error:.0%})"

    def _work_left(self) -> list[str]:
        if self._state.job.walk == 1 or not len(self._state.ledger):
            return []
        hours = self._state.ledger.seconds().mean() * (self._total - self._done) / 3600
        return [f"about {hours:,.1f} core-hours to go"] if hours >= 0.1 else []
