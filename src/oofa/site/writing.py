"""Putting the site together."""

import hashlib
from collections.abc import Iterator, Sequence
from importlib import resources
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from oofa import __version__
from oofa.catalogue.cell import CellSummary
from oofa.catalogue.coverage import caveat, stored_arrays
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import CRITERIA
from oofa.runtime.files import StrPath
from oofa.runtime.progress import Progress
from oofa.site.data import cell_data, index_data
from oofa.site.folder import check_folder, fill_folder
from oofa.site.overview import PUBLISHED, grids, square
from oofa.site.packing import script
from oofa.vocabulary import counted

FRONT_PAGE = "index.html"


def write_site(
    output: StrPath,
    *,
    catalogue: StrPath | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Path:
    """Write a catalogue as web pages, which work from the folder or from any static host.

    Parameters
    ----------
    output
        The folder, which is made if need be.
    catalogue
        The catalogue file; by default the bundled one.
    force
        Write into a folder that is not empty. An earlier site there is replaced. Any other file
        is left alone, and is an error if the site needs its name.
    progress
        Called as `progress(done, total, detail)`, counting arrays.

    Returns
    -------
    Path
        The front page.

    Examples
    --------
    >>> import oofa, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = oofa.enumerate_arrays(12, output=f"{folder}/twelve.h5")
    ...     write_site(f"{folder}/pages", catalogue=f"{folder}/twelve.h5").name
    'index.html'
    """
    folder = check_folder(output, force=force)
    fill_folder(folder, site_files(catalogue, progress=progress))
    return folder / FRONT_PAGE


def site_files(
    catalogue: StrPath | None = None, *, manual: str | None = None, progress: Progress | None = None
) -> dict[str, bytes]:
    """Every file of the site, by relative path. `manual` is its address, from the front page."""
    file = CatalogueFile(catalogue)
    summaries = file.summaries()
    files = {
        f"data/{name}.js": script(name, content)
        for name, content in _data(file, summaries, progress)
    }
    for asset in sorted(resources.files(__package__).joinpath("assets").iterdir(), key=str):
        files[f"assets/{asset.name}"] = asset.read_bytes()
    # Addresses carry the stamp, so that a browser never mixes cached files of two builds.
    stamp = hashlib.sha256(b"".join(files.values())).hexdigest()[:8]
    source = None if catalogue is None else file.path.name
    pages = _pages(summaries, stamp=stamp, source=source, manual=manual, version=__version__)
    return files | {name: page.encode() for name, page in pages}


def _data(
    file: CatalogueFile, summaries: Sequence[CellSummary], progress: Progress | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "index", index_data(summaries)
    done, total = 0, sum(cell.stored for cell in summaries)
    keys = [cell.key for cell in summaries if cell.stored]
    for _, same_runs in groupby(keys, lambda key: key.runs):
        cells = [file.read(key) for key in same_runs]
        for cell in cells:
            larger = [other for other in cells if other.key.components == cell.key.components + 1]
            for name, content in cell_data(cell, larger):
                yield f"{cell.key.name}/{name}", content
            done += cell.stored
            if progress:
                progress(done, total, str(cell.key))


def _pages(summaries: Sequence[CellSummary], **shared: str | None) -> Iterator[tuple[str, str]]:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(shared, counted=counted, caveat=caveat, stored_arrays=stored_arrays)
    environment.filters["commas"] = "{:,}".format
    front, array, cell = map(environment.get_template, (FRONT_PAGE, "array.html", "cell.html"))
    published = [square(key, summaries) for key in PUBLISHED]
    yield (
        FRONT_PAGE,
        front.render(root="", cells=summaries, grids=grids(summaries), published=published),
    )
    yield "array.html", array.render(root="")
    for key in (summary.key for summary in summaries):
        page = cell.render(root="../", square=square(key, summaries), criteria=CRITERIA.values())
        yield f"cells/{key.name}.html", page
