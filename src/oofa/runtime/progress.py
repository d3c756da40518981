"""How long work reports on itself."""

from collections.abc import Callable

# Called as `progress(done, total, detail)`.
Progress = Callable[[int, int, str], None]
