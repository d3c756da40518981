"""The published designs and experiments that the manual's examples read."""

from pathlib import Path

from oofa.errors import InputError
from oofa.runtime.files import StrPath, check_output, write_atomically

_PACKAGE = Path(__file__).resolve().parents[1]


def write_examples(output: StrPath = "data", *, force: bool = False) -> list[Path]:
    """Write the files that the manual's examples read, with a README that credits their authors.

    Parameters
    ----------
    output
        The folder, which is made if need be. Other files in it are left alone.
    force
        Replace a file of the same name whose contents differ.

    Returns
    -------
    list of Path
        The example files in the folder.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     print(write_examples(folder)[0].name)
    coating.csv
    """
    folder = Path(output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = "it is not a folder" if folder.exists() else error.strerror
        raise InputError(f"Cannot write into {folder}: {cause}.") from error
    contents = {folder / source.name: source.read_bytes() for source in _sources()}
    wanted = [path for path, content in contents.items() if not _holds(path, content)]
    for path in wanted:
        check_output(path, force=force)
    for path in wanted:
        write_atomically(path, contents[path], force=force)
    return list(contents)


def _sources() -> list[Path]:
    """A wheel carries `data` inside the package; a checkout has it beside `src`."""
    folder = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parents[1] / "data"
    return [*sorted(folder.glob("*.csv")), folder / "README.md"]


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
