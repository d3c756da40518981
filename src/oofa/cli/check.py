"""`oofa check`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from math import isinf, isnan
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oofa.cli import file_options, options
from oofa.cli.output import note, print_json

if TYPE_CHECKING:
    from oofa.assess import Check, ModelScores

_FAULTS_SHOWN = 5


def command(
    file: file_options.File,
    model: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="NAME", help="Model to score; repeatable. Default: all."),
    ] = None,
    taper: options.Taper = None,
    block: Annotated[
        str | None,
        typer.Option("--block", metavar="COLUMN", help="Also score with this column as blocks."),
    ] = None,
    group: Annotated[
        list[str] | None,
        typer.Option(
            "--group", metavar="A,B", help="Score only the order within groups; repeatable."
        ),
    ] = None,
    strength: Annotated[
        int | None,
        typer.Option(
            "--strength", "-t", min=1, metavar="T", help="Exit with 1 unless it has this strength."
        ),
    ] = None,
    columns: file_options.Columns = None,
    positions: file_options.Positions = False,
    sheet: file_options.Sheet = None,
    transpose: file_options.Transpose = False,
    catalogue: options.CataloguePath = None,
    output_format: options.AsReport = options.ReportFormat.TEXT,
) -> None:
    """Strength, identifier, catalogue rank and efficiencies of your own design."""
    from oofa.assess import check

    experiment = file_options.load_experiment(
        file,
        columns=columns,
        positions=positions,
        sheet=sheet,
        transpose=transpose,
        exclude=[] if block is None else [block],
        ties=False,
    )
    for heading in experiment.columns:
        if block is None and heading.casefold() == "block":
            note(f"The file has a column of blocks. To allow for them, use --block {heading}.")
    result = check(
        experiment.design,
        model=[name for item in model or [] for name in item.split(",")],
        taper=taper,
        block=None if block is None else experiment.labels(block),
        group=[members.split(",") for members in group or []],
        catalogue=catalogue,
    )
    for message in result.notes:
        note(message)
    if output_format is options.ReportFormat.JSON:
        print_json(_as_json(result))
    else:
        print("\n".join(_as_text(result, by_term=bool(model) and len(result.models) == 1)), end="")
    if strength is not None and not result.has_strength(strength):
        note(f"The design has strength {result.strength}, not {strength}.")
        raise typer.Exit(1)


def _as_json(result: "Check") -> dict[str, Any]:
    record = asdict(result)
    for fault in record["imbalances"]:
        fault["expected"] = float(fault["expected"])
    criteria = record.pop("criteria")
    headline = {each.name: record[each.name] for each in fields(result) if each.repr}
    return {**headline, **criteria, **record}


def _as_text(result: "Check", *, by_term: bool) -> Iterator[str]:
    yield from _summary(result)
    yield ""
    yield _model_table(result.models)
    if result.blocked:
        yield f"Allowing for {result.blocks} block{'s' * (result.blocks != 1)}:"
        yield _model_table(result.blocked)
    yield _criteria_table(result)
    for scores in (result.blocked or result.models).values():
        if by_term and scores.estimable:
            yield _term_table(scores)


def _summary(result: "Check") -> Iterator[str]:
    runs = f"{result.runs:,} run{'s' * (result.runs != 1)}"
    verdict = "an" if result.is_orthogonal_array else "not an"
    full = "" if result.imbalances else ", with every order equally often"
    yield f"Design      {runs} of {result.components} components"
    yield f"Identifier  {result.id}"
    yield f"Strength    {result.strength}: {verdict} order-of-addition orthogonal array{full}"
    for fault in result.imbalances[: 1 if result.is_orthogonal_array else _FAULTS_SHOWN]:
        yield f"            not strength {result.strength + 1}: {fault.describe(result.names)}"
    if not result.is_orthogonal_array and len(result.imbalances) > _FAULTS_SHOWN:
        yield "            and more"
    verdict = "a" if result.is_component_orthogonal_array else "not a"
    yield f"Positions   {verdict} component orthogonal array"
    for place in result.placements:
        yield f"Catalogue   {place}"
    if not result.is_orthogonal_array:
        yield "Catalogue   no rank: only orthogonal arrays are catalogued"
    elif not result.placements:
        yield "Catalogue   no rank: it holds no arrays of this size"


def _model_table(models: Mapping[str, "ModelScores"]) -> str:
    from oofa.io.formats import render

    header = ["model", "p", "D", "A", "E", "MS", "G", "I", "apv", "max VIF"]
    rows, singular = [], []
    for each in models.values():
        title = each.model if each.taper is None else f"{each.model} {each.taper}"
        if not each.estimable:
            rank = "more parameters than runs" if each.rank is None else f"rank {each.rank:,}"
            singular.append(f"{title} is singular: p = {each.parameters:,}, {rank}\n")
            continue
        ratios = [f"{value:.4f}" for value in (each.d, each.a, each.e, each.ms, each.g, each.i)]
        if each.g_at_least < each.g:
            ratios[4] = f"{each.g_at_least:.4f}-{ratios[4]}"
        inflation = max(each.vif.values(), default=1.0)
        rows.append([title, each.parameters, *ratios, f"{each.apv:.4f}", f"{inflation:.2f}"])
    return (render(header, rows) if rows else "") + "".join(singular)


def _criteria_table(result: "Check") -> str:
    from oofa.criteria.ranking import CRITERIA
    from oofa.io.formats import render

    rows = [
        [name, _figure(value), CRITERIA[name].description]
        for name, value in result.criteria.items()
        if not isnan(value)
    ]
    for key, value in (result.triplets_alias or {}).items():
        meaning = f"alias trace of the triplets model, {key.replace('_', ' ')}"
        rows.append([f"triplets_alias.{key}", _figure(value), meaning])
    return render(["criterion", "value", "meaning"], rows)


def _figure(value: float) -> str:
    if isinf(value):
        return "singular"
    return str(value) if isinstance(value, int) else f"{value:.4f}"


def _term_table(scores: "ModelScores") -> str:
    from oofa.io.formats import render

    rows = [
        [term, f"{variance:.4f}", f"{scores.vif[term]:.4f}" if term in scores.vif else ""]
        for term, variance in scores.variances.items()
    ]
    return render(["term", "N x variance", "VIF"], rows)
