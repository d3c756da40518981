"""`oofa compare`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.output import print_json
from oofa.errors import InputError

if TYPE_CHECKING:
    from oofa.assess import Comparison
    from oofa.design import Design

_HELP = "A file, - for standard input, or the identifier of a catalogued array."


def command(
    first: Annotated[str, typer.Argument(metavar="A", help=_HELP)],
    second: Annotated[str, typer.Argument(metavar="B", help=_HELP)],
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    output_format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Whether two designs are isomorphic, and by which map. Exits with 1 if they are not.

    The options for reading a file apply to both.
    """
    from oofa.assess import compare

    if first == second == "-":
        raise InputError("Only one of the two designs can come from standard input.")
    reading = {"columns": columns, "positions": positions, "sheet": sheet, "transpose": transpose}
    one, other = (_load(source, catalogue, reading) for source in (first, second))
    result = compare(one, other)
    if output_format is options.ReportFormat.JSON:
        print_json(_as_json(result, one, other))
    else:
        print("\n".join(_as_text(result, one, other)))
    if not result.isomorphic:
        raise typer.Exit(1)


def _load(source: str, catalogue: Path | None, reading: dict[str, Any]) -> "Design":
    from oofa.catalogue import Catalogue
    from oofa.catalogue.lookup import is_identifier

    if is_identifier(source) and not Path(source).exists():
        return Catalogue(catalogue).design(source)
    return file_options.load_design(source, **reading)


def _renaming(result: "Comparison", one: "Design", other: "Design") -> dict[str, str] | None:
    if result.mapping is None:
        return None
    images = (other.names[image - 1] for image in result.mapping.relabelling)
    return dict(zip(one.names, images, strict=True))


def _as_json(result: "Comparison", one: "Design", other: "Design") -> dict[str, Any]:
    mapping = result.mapping
    return {
        "isomorphic": result.isomorphic,
        "ids": result.ids,
        "relabelling": mapping and mapping.relabelling,
        "names": _renaming(result, one, other),
        "reversed": mapping and mapping.reversed,
        "runs": result.runs,
        "reason": result.reason,
    }


def _as_text(result: "Comparison", one: "Design", other: "Design") -> Iterator[str]:
    renaming = _renaming(result, one, other)
    if result.mapping is None or renaming is None:
        yield f"Not isomorphic: {result.reason}."
        yield f"A is {result.ids[0]} and B is {result.ids[1]}."
        return
    yield f"Isomorphic: both are {result.ids[0]}. To turn A into B:"
    yield f"  relabel   {', '.join(f'{old} -> {new}' for old, new in renaming.items())}"
    yield f"  reverse   {'every run' if result.mapping.reversed else 'nothing'}"
    yield f"  A's runs, in turn, then match B's runs {' '.join(map(str, result.runs or ()))}"
