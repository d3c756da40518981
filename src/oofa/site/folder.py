"""Writing a site into a folder that may hold other files, none of which is ever touched.

The site keeps a list of its own files. Only those are replaced, or removed when out of date.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from oofa.errors import InputError
from oofa.runtime.files import StrPath, write_atomically
from oofa.vocabulary import option

LISTING = "oofa-site.json"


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
