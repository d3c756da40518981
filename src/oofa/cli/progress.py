"""Progress on standard error: a live bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from oofa.cli.output import note
from oofa.runtime.progress import Progress

_LEAST_SECONDS_BETWEEN_LINES = 10.0
_MOST_SECONDS_BETWEEN_LINES = 600.0


class _Clock:
    """Time left, from the pace since the first report: a resumed job does not start at 0."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def left(self, done: int, total: int) -> str:
        now = time.monotonic()
        if self._first is None or done < self._first[1]:
            self._first = (now, done)
        since, start = self._first
        if done == start or done >= total:
            return ""
        return f"{timedelta(seconds=round((now - since) * (total - done) / (done - start)))} left"


@contextmanager
def progress(title: str) -> Iterator[Progress]:
    """Yield `report(done, total, detail)`. With a total of 0, it prints `detail` as a line."""
    display = _bar if sys.stderr.isatty() else _lines
    with display(title, _Clock()) as report:
        yield report


@contextmanager
def _lines(title: str, clock: _Clock) -> Iterator[Progress]:
    """The longer the work has run, the rarer its lines, so that a log of days stays short."""
    start, due = time.monotonic(), 0.0

    def report(done: int, total: int, detail: str) -> None:
        nonlocal due
        if not total:
            note(f"{title}: {detail}")
            return
        parts = [f"{done:,}/{total:,}", detail, clock.left(done, total)]
        if time.monotonic() >= due or done == total:
            wait = max(_LEAST_SECONDS_BETWEEN_LINES, (time.monotonic() - start) / 20)
            due = time.monotonic() + min(wait, _MOST_SECONDS_BETWEEN_LINES)
            note(f"{title}: {', '.join(filter(None, parts))}")

    yield report


@contextmanager
def _bar(title: str, clock: _Clock) -> Iterator[Progress]:
    # Only a terminal needs rich, so a script does not wait for it.
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
    from rich.progress import Progress as Display

    with Display(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=12),
        MofNCompleteColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(title, total=None, detail="", visible=False)

        def report(done: int, total: int, detail: str) -> None:
            if not total:
                bar.console.print(f"{title}: {detail}", markup=False, highlight=False)
                return
            detail = ", ".join(filter(None, [detail, clock.left(done, total)]))
            bar.update(task, completed=done, total=total, detail=detail, visible=True)

        yield report
