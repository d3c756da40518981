"""What a run sheet records of its design, in the column `restrictions`.

Every row holds the same text, so that it survives sorting, deleting rows and any change of format:

    rule: water first; factor: temp=25,37; variance: oil<egg=4; lower: oil=0.1; block: day

A sheet without that column still shows its blocks and factors by where their columns stand.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from oofa.design import component_index
from oofa.errors import InputError
from oofa.experiment.description import Experiment, column_texts
from oofa.experiment.factors import Factor
from oofa.experiment.region import fraction
from oofa.io import headings
from oofa.io.cells import fold, is_missing, quote
from oofa.io.text_table import TextTable
from oofa.rules import parse_rules, parse_variances
from oofa.rules.summary import restrictions_under, stated_rules, stated_variances
from oofa.validation import is_missing_label

Record = Mapping[str, tuple[str, ...]]
"""The entries of each kind, such as {"rule": ("water first",)}."""

_KINDS = ("rule", "factor", "block", "variance", "lower", "upper")
_ENTRY = re.compile(rf"(?:^|;\s*)({'|'.join(_KINDS)}):\s*", re.IGNORECASE)
_NO_FACTOR = re.compile(r"(notes?|comments?|remarks?|response|result|y|id|block)[ ._]?[0-9]*")


def record_text(experiment: Experiment) -> str:
    """The cell of every row. It is empty if the other columns say all there is to say."""
    names = experiment.names
    rules, variances = _by_name(experiment.rules, experiment.variances, names, names)
    is_own_block = experiment.block and fold(experiment.block) != headings.BLOCK
    record = {
        "rule": rules,
        "factor": [_factor_entry(factor) for factor in experiment.factors],
        "block": [experiment.block] if is_own_block else [],
        "variance": variances,
        "lower": [f"{name}={share:.10g}" for name, share in experiment.lower.items()],
        "upper": [f"{name}={share:.10g}" for name, share in experiment.upper.items()],
    }
    entries = [f"{kind}: {entry}" for kind in _KINDS for entry in record[kind]]
    return " ".join("; ".join(entries).split())


def _factor_entry(factor: Factor) -> str:
    """Levels that a list would garble are left to the factor's own column."""
    if "=" in factor.name or any("," in level for level in factor.levels):
        return factor.name
    return f"{factor.name}={','.join(factor.levels)}"


def _by_name(
    rules: Sequence[str], variances: Sequence[str], old: Sequence[str], new: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Texts about the components `old`, as texts that mean the same of the components `new` in
    whatever sequence a reader finds them. The user's wording is kept if it does."""
    known = restrictions_under(parse_rules(rules, old), parse_variances(variances, old))
    return stated_rules(known, new), stated_variances(known, new)


def take_record(table: TextTable) -> tuple[TextTable, Record]:
    """The table with its record blanked out, so that it cannot pass for orders; and the record."""
    columns = [c for c, title in enumerate(table.header) if fold(title) == headings.RESTRICTIONS]
    column = next((c for c in columns if any(map(_ENTRY.match, table.texts(c)))), None)
    if column is None:
        return table, {}
    texts = table.texts(column)
    record: dict[str, tuple[str, ...]] = {}
    stated_in: dict[str, int] = {}
    for text in dict.fromkeys(texts):
        row, (start, *parts) = texts.index(text), _ENTRY.split(text)
        if not is_missing(start):
            raise table.fault(row, column, f"{quote(text)} is no entry like 'rule: A first'")
        entries = list(zip(map(str.lower, parts[::2]), map(str.strip, parts[1::2]), strict=True))
        for kind in dict(entries):
            own = tuple(entry for each, entry in entries if each == kind)
            if set(record.setdefault(kind, own)) != set(own):
                raise table.fault(
                    row,
                    column,
                    f"this has {kind} {quote('; '.join(own))}, but row {stated_in[kind]} has"
                    f" {quote('; '.join(record[kind]))}. Make them agree, or empty the wrong cells",
                )
            stated_in.setdefault(kind, table.lines[row])
    rows = tuple((*row[:column], "", *row[column + 1 :]) for row in table.rows)
    header = (*table.header[:column], "", *table.header[column + 1 :])
    return replace(table, header=header, rows=rows), record


def recorded_columns(table: TextTable, record: Record) -> list[str]:
    """The columns of the factors and blocks, which hold neither steps nor shares."""
    names = [_factor_of(table, entry).name for entry in record.get("factor", ())]
    return [name for name in (*names, *record.get("block", ())) if table.has(name)]


def _factor_of(table: TextTable, entry: str) -> Factor:
    name, _, levels = (entry, "", "") if table.has(entry) else entry.partition("=")
    return Factor(name.strip(), tuple(filter(None, map(str.strip, levels.split(",")))))


def with_record(
    experiment: Experiment, record: Record, spelt: Sequence[str] | None = None
) -> Experiment:
    """The runs of one table with what it records. `spelt` are the components' names in the
    table, if they have been given others."""
    table, names = experiment.table, experiment.names
    rules, variances = record.get("rule", ()), record.get("variance", ())
    if spelt is not None and set(map(fold, spelt)) != set(map(fold, names)):
        rules, variances = _by_name(rules, variances, spelt, names)
    titles = {fold(title): title for title in experiment.columns}
    declared = [_factor_of(table, entry) for entry in record.get("factor", ())]
    block = record.get("block", (headings.BLOCK,))[0]
    doubts = [
        f"{table.source} was designed with a column {name}, which it no longer has."
        for name in (*(factor.name for factor in declared), *record.get("block", ()))
        if fold(name) not in titles
    ]
    factors = [] if record else _leading_factors(experiment)
    for factor in declared:
        if title := titles.get(fold(factor.name)):
            factor, doubt = _as_run(replace(factor, name=title), experiment)
            factors.append(factor)
            doubts += doubt
    return replace(
        experiment,
        rules=rules,
        variances=variances,
        factors=tuple(factors),
        block=titles.get(fold(block)),
        responses=tuple(titles[title] for title in [headings.RESPONSE] if title in titles),
        lower=_bounds(record.get("lower", ()), experiment, spelt or names),
        upper=_bounds(record.get("upper", ()), experiment, spelt or names),
        warnings=(*experiment.warnings, *doubts),
    )


def _as_run(factor: Factor, experiment: Experiment) -> tuple[Factor, list[str]]:
    """The factor as designed; or, with a doubt, as its column has it, if that has other levels."""
    texts = column_texts(experiment, factor.name)
    found = Factor.of(factor.name, texts)
    strays = [level for level in found.levels if not factor.has(level)]
    if not factor.levels or not strays:
        return factor if factor.levels else found, []
    return found, [
        f"{experiment.place(texts.index(strays[0]))} has {factor.name} at {quote(strays[0])},"
        f" which is taken for a level although the design had {', '.join(factor.levels)}."
    ]


def _bounds(
    entries: Iterable[str], experiment: Experiment, names: Sequence[str]
) -> dict[str, float]:
    bounds = {}
    for entry in () if experiment.shares is None else entries:
        name, _, share = entry.rpartition("=")
        try:
            index = component_index(name, names)
            bounds[experiment.names[index]] = fraction(share, f"The bound of {name}", 1)
        except InputError as error:
            source = experiment.table.source
            raise InputError(f"{source}, column {headings.RESTRICTIONS}: {error}") from None
    return bounds


def _leading_factors(experiment: Experiment) -> list[Factor]:
    """A run sheet has its factors between the run's number and the steps, and its response after
    the steps. A column there is a factor if it is filled throughout with levels that recur."""
    table, header = experiment.table, [fold(title) for title in experiment.table.header]
    steps = [c for c, title in enumerate(header) if headings.is_sheet_step(title)]
    if not steps or headings.RUN not in header[: steps[0]] or not any(header[steps[-1] + 1 :]):
        return []
    factors = []
    for column in range(header.index(headings.RUN) + 1, steps[0]):
        title, texts = table.header[column], table.texts(column)
        if title in experiment.columns and not _NO_FACTOR.fullmatch(header[column]):
            factor = Factor.of(title, texts)
            if 2 <= len(factor.levels) <= len(texts) / 2 and not any(map(is_missing_label, texts)):
                factors.append(factor)
    return factors
