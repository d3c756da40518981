"""One look for every figure, and the ways to save one. Neither pyplot nor a display is used.

Decorate a function that builds a figure with `@styled()`, and start it with `new_figure()`.
Text is never read as mathtext, so a name such as `$5 dose$` stays as typed; give a logarithmic
axis a plain formatter for the same reason.
"""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from oofa.errors import InputError
from oofa.runtime.files import StrPath, check_output, write_atomically

# The Okabe-Ito palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, RED = COLOURS[:2]
GREY, INK = "#9AA3AD", "#222222"
DIVERGING = "RdBu_r"

# Without dates, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_CHARACTERS_AN_INCH = 10
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#E6E8EB",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "oofa",
    "pdf.fonttype": 42,
}


@cache
def _style() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    return _STYLE | {"font.family": ["sans-serif", *(f for f in _FALLBACK_FONTS if f in installed)]}


@contextmanager
def styled() -> Iterator[None]:
    """The shared look, as a decorator or a `with` block. The caller's settings come back after."""
    with matplotlib.rc_context(_style()):
        yield


class _StyledFigure(Figure):
    """Matplotlib makes tick labels while it draws, so the look must hold then too."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png")


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    """An empty figure, sized in inches, that lays itself out and displays in a notebook."""
    figure = _StyledFigure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def shortened(name: str, width: int = 28) -> str:
    """`name` on one line, with its middle left out if it would crowd out the plot.

    >>> shortened("sodium hydroxide, lot 12", 15)
    'sodium … lot 12'
    """
    line, half = " ".join(name.split()), (width - 1) // 2
    return line if len(line) <= width else f"{line[:half]}…{line[-half:]}"


def wrapped(text: str, figure: Figure) -> str:
    """`text` in lines that fit across `figure`. Matplotlib's own wrapping reads it as mathtext."""
    width = int(_CHARACTERS_AN_INCH * figure.get_figwidth())
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())


def check_figure_path(path: StrPath, *, force: bool = False) -> str:
    """The format that `path` names. Refuses a path that `save_figure` could not write."""
    format = Path(path).suffix.lower().lstrip(".")
    if format not in _METADATA:
        raise InputError(f"Cannot tell the format of {path}. End its name with .png, .svg or .pdf.")
    check_output(path, force=force)
    return format


def save_figure(figure: Figure, path: StrPath, *, force: bool = False) -> list[str]:
    """Write PNG, SVG or PDF, as the extension says. Returns any notes for the user."""
    format = check_figure_path(path, force=force)
    content, lacks_glyphs = _render(figure, format)
    write_atomically(path, content, force=force)
    if lacks_glyphs and format != "svg":
        return ["No installed font has all the characters of these names. SVG can show them."]
    return []


def figure_bytes(figure: Figure, format: str) -> bytes:
    """The content of a "png", "svg" or "pdf" file."""
    return _render(figure, format)[0]


def svg_text(figure: Figure) -> str:
    """An `<svg>` element to put in an HTML page as it is: its text is already escaped."""
    document = figure_bytes(figure, "svg").decode()
    return document[document.index("<svg") :]


def _render(figure: Figure, format: str) -> tuple[bytes, bool]:
    """The file's content, and whether the fonts lack a character."""
    stream = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(stream, format=format, metadata=_METADATA[format])
    others = [each for each in caught if not str(each.message).startswith("Glyph ")]
    for each in others:
        warnings.warn(each.message, stacklevel=3)
    return stream.getvalue(), len(others) < len(caught)
