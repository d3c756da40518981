"""Self-contained HTML pages. Every value is escaped, so names from a user's file stay text."""

import re
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from oofa import __version__
from oofa.plots.figure import svg_text

_TAG = re.compile(r"<[^>]+>")
_IDENTIFIER = re.compile(r'( id="|href="#|url\(#)')


def render_page(
    template: str, *, title: str, subtitle: str, figures: Mapping[str, Figure | None], **values: Any
) -> str:
    """Fill a template of `templates/` that extends base.html. Figures become inline SVG."""
    environment = Environment(
        loader=PackageLoader("oofa.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    inline = {name: figure and _inline(name, figure) for name, figure in figures.items()}
    return environment.get_template(template).render(
        title=title, subtitle=subtitle, version=__version__, figures=inline, **values
    )


def _inline(name: str, figure: Figure) -> Markup:
    """Matplotlib numbers the parts of each figure alike, but a page's identifiers must differ."""
    return Markup(_TAG.sub(lambda tag: _IDENTIFIER.sub(rf"\g<1>{name}-", tag[0]), svg_text(figure)))
