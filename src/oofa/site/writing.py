"""Putting the site together, in a folder that may hold other files.

The site keeps a list of its own files. Only those are replaced, or removed when out of date.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from importlib import resources
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from oofa import __version__
from oofa.catalogue.cell import Cell, caveat
from oofa.catalogue.counts import size_grids, smallest_arrays, square
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import CRITERIA
from oofa.errors import InputError
from oofa.io.markup import escape_latex
from oofa.runtime.files import StrPath, write_atomically
from oofa.runtime.progress import Progress
from oofa.site.data import PUBLISHED, script, site_data
from oofa.vocabulary import counted, option

FRONT_PAGE = "index.html"
LISTING = "oofa-site.json"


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
    cells = [file.read(summary.key) for summary in file.summaries()]
    files = {f"data/{name}.js": script(name, data) for name, data in site_data(cells, progress)}
    for asset in sorted(resources.files(__package__).joinpath("assets").iterdir(), key=str):
        files[f"assets/{asset.name}"] = asset.read_bytes()
    dates = [entry.get("written", "") for cell in cells for entry in cell.provenance]
    pages = _pages(
        cells,
        # Addresses carry the stamp, so that a browser never mixes cached files of two builds.
        stamp=hashlib.sha256(b"".join(files.values())).hexdigest()[:8],
        source=None if catalogue is None else file.path.name,
        year=max(dates, default="")[:4] or date.today().year,
        smallest=smallest_arrays(catalogue=catalogue),
        manual=manual,
    )
    return files | {name: page.encode() for name, page in pages}


def _pages(cells: Sequence[Cell], **shared: object) -> Iterator[tuple[str, str]]:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(shared, counted=counted, caveat=caveat, criteria=CRITERIA.values())
    environment.globals.update(version=__version__, published=PUBLISHED)
    environment.filters.update(commas="{:,}".format, latex=escape_latex)
    template, grids = environment.get_template, size_grids(cells)
    for name in (FRONT_PAGE, "array.html", "criteria.html"):
        yield name, template(name).render(root="", cells=cells, grids=grids)
    for cell in cells:
        page = template("cell.html").render(root="../", square=square(cell.key, cells))
        yield f"cells/{cell.key.name}.html", page


def check_folder(path: StrPath, *, force: bool) -> Path:
    """Refuse, before any work is done, a folder that cannot take the site."""
    folder = Path(path)
    nearest = next(place for place in (folder, *folder.parents) if _is_there(place))
    if not nearest.is_dir():
        raise InputError(f"Cannot write the site into {folder}: {nearest} is not a folder.")
    if nearest == folder and not force and any(folder.iterdir()):
        remedy = "replace it" if _own_files(folder) else "write the site beside its files"
        state = "already holds a site" if _own_files(folder) else "is not empty"
        raise InputError(f"{folder} {state}. Use {option('force', True)} to {remedy}.")
    return folder


def fill_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make `files`, by relative path, the whole of the site in `folder`."""
    earlier = _own_files(folder)
    for name in files:
        if obstacle := _in_the_way(folder, name, earlier):
            raise InputError(
                f"Cannot write the site into {folder}: {obstacle} is in the way, and is not part"
                " of an earlier site. Move it, or choose another folder. Nothing was changed."
            )
    stale = [name for name in earlier - set(files) if not _in_the_way(folder, name, earlier)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _list_files(folder, [*files, *stale])  # First, so that a run cut short can be repeated.
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        for name in stale:
            _remove(folder, name)
        _list_files(folder, files)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename or folder}: {error.strerror}.") from error


def _is_there(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _in_the_way(folder: Path, name: str, own: set[str]) -> Path | None:
    """What stops the site from owning `name`. A link does, since it leads out of the site."""
    path = folder / name
    for parent in Path(name).parents[:-1]:
        place = folder / parent
        if place.is_symlink() or (place.exists() and not place.is_dir()):
            return place
    ours = name in own and path.is_file() and not path.is_symlink()
    return path if _is_there(path) and not ours else None


def _own_files(folder: Path) -> set[str]:
    listing = folder / LISTING
    if not _is_there(listing):
        return set()
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = json.loads(listing.read_bytes())["files"]
        if isinstance(names, list) and all(map(_stays_inside, names)):
            return set(names)
    raise InputError(f"{listing} is not the list of a site's files. Choose another folder.")


def _stays_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _list_files(folder: Path, names: Iterable[str]) -> None:
    listing = json.dumps({"files": sorted(names)}, indent=0)
    write_atomically(folder / LISTING, listing.encode(), force=True)


def _remove(folder: Path, name: str) -> None:
    (folder / name).unlink(missing_ok=True)
    with suppress(OSError):  # A folder that holds anything else stays.
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
