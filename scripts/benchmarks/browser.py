"""A headless Chromium, for the site's tests, benchmark and screenshot."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from playwright.sync_api import Browser

# The shell has no windows of its own to draw, and is much the quickest.
_PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# Chromium then looks up no host but this one, whether for a page or for itself.
_OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def _program() -> str | None:
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


def why_no_browser() -> str | None:
    if not find_spec("playwright"):
        return "Playwright is not installed: it is in the extra `test`."
    return None if _program() else f"No browser: none of {', '.join(_PROGRAMS)} is on PATH."


@contextmanager
def chromium() -> Iterator["Browser"]:
    if reason := why_no_browser():
        raise SystemExit(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=_program(), args=_OFFLINE)
