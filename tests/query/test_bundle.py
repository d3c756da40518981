"""What the bundled catalogue promises: no gaps, no better projection, and nothing ever dropped."""

import hashlib
import json
import re
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from oofa.canonical import identifier
from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile
from oofa.criteria.registry import CRITERIA, MAIN_CRITERIA, ranking_criteria
from oofa.criteria.strength import strength
from oofa.design import Design
from oofa.orders import project

RELEASES = sorted(Path(__file__).with_name("released").glob("*.jsonl"))
ID = r"(\d+x\d+-[0-9a-f]{16})"


@pytest.fixture(scope="module")
def cells():
    file = CatalogueFile()
    return {cell.key: file.read(cell.key) for cell in file.summaries() if cell.stored}


def test_every_released_array_is_still_bundled(cells):
    held = defaultdict(set)
    for key, cell in cells.items():
        held[key.runs, key.components] |= {name[-16:] for name in cell.ids.tolist()}
    records = [json.loads(line) for path in RELEASES for line in path.read_text().splitlines()]
    assert records
    for record in records:
        key = CellKey(*record["cell"])
        if "hashes" in record:
            assert not set(record["hashes"].split()) - held[key.runs, key.components], key
        else:
            hashes = " ".join(sorted(name[-16:] for name in cells[key].ids.tolist()))
            assert hashlib.sha256(hashes.encode()).hexdigest() == record["sha256"], key


def test_every_cell_stores_every_criterion(cells):
    file = CatalogueFile()
    assert not [key for key in cells if file.read(key, first=1).criteria.keys() != CRITERIA.keys()]


def test_one_projection_union_or_foldover_leads_to_no_missing_cell(cells):
    """If no one step leads out of the stored cells, no sequence of steps does."""
    reached = {(key.runs, key.components, key.strength) for key in cells}
    reached |= {(n, fewer, t) for n, m, t in reached for fewer in range(5, m)}
    reached |= {(n, m, 2) for n, m, _ in reached} | {(2 * n, m, 3) for n, m, _ in reached}
    reached |= {(n + k, m, t) for n, m, t in reached for k, *rest in reached if rest == [m, t]}
    wanted = {
        CellKey(n, m, t) for n, m, t in reached if 5 <= m <= 12 and n <= (288 if m >= 10 else 144)
    }
    assert len(wanted) > 80
    assert not wanted - cells.keys()


def projections_of(cell, components):
    """Every projection, in one stack. Those of a projection are among its stored parent's."""
    origins = cell.origins or [""] * cell.stored
    orders = cell.orders[[not text.startswith("projection of ") for text in origins]]
    subsets = combinations(range(cell.key.components), components)
    return np.concatenate([project(orders, np.array(kept)) for kept in subsets])


def beats(orders, cell):
    """Whether one of `orders` has the strength of `cell`, and ranks above its first array."""
    if cell.key.strength == 3:
        orders = orders[ranking_criteria(orders, ["alias"])["alias"] == 0]
    for name, sign in (("alias", -1), ("d_quadratic", 1), ("d_proj4_interactions", 1)):
        lead = sign * (ranking_criteria(orders, [name])[name] - cell.criteria[name][0])
        if (lead > 1e-9).any():
            return True
        orders = orders[lead > -1e-9]
    return False


def test_the_comparison_notices_a_better_projection(cells, part_of):
    released = cells[CellKey(48, 8)].ids == "48x8-2476313f309a1d2e"
    assert beats(projections_of(cells[CellKey(48, 9)], 8), part_of((48, 8), released))


@pytest.mark.parametrize("components", range(5, 13))
def test_no_best_array_is_beaten_by_a_projection(cells, components):
    for source in (cell for key, cell in cells.items() if key.components > components):
        keys = [CellKey(source.key.runs, components, level) for level in (2, 3)]
        targets = [cells[key] for key in keys if key in cells and not cells[key].known_best]
        if targets:
            orders = projections_of(source, components)
            for target in targets:
                assert not beats(orders, target), f"{source.key} gives a better {target.key}"


def test_a_short_list_of_strength_2_is_as_good_as_that_of_strength_3(cells):
    for key, strong in cells.items():
        weak = cells.get(CellKey(key.runs, key.components))
        if key.strength == 3 and weak is not None:
            for name in MAIN_CRITERIA:
                sign = 1 if CRITERIA[name].better == "high" else -1
                best, other = ((sign * cell.criteria[name]).max() for cell in (weak, strong))
                assert best > other - 1e-9, (key, name)


def test_an_origin_that_names_arrays_makes_the_array_again(cells):
    stored = {
        name: (cell.orders[row], cell.origins[row] if cell.origins else "")
        for cell in cells.values()
        for row, name in enumerate(cell.ids.tolist())
    }

    def design(name):
        return Design.from_orders(stored[name][0] + 1)

    def remade(origin):
        if found := re.fullmatch(f"foldover of {ID}", origin):
            return design(found[1]).foldover()
        if found := re.fullmatch(f"projection of {ID} on components (.*)", origin):
            return design(found[1]).project(map(int, found[2].split()))
        found = re.fullmatch(
            f"union of {ID} and (the reversal of )?{ID} relabelled as (.*)", origin
        )
        second = design(found[3]).relabel(list(map(int, found[4].split())))
        return design(found[1]).union(second.reverse() if found[2] else second)

    named = {name: origin for name, (_, origin) in stored.items() if re.search(ID, origin)}
    assert all(parent in stored for origin in named.values() for parent in re.findall(ID, origin))
    derived = {k: v for k, v in named.items() if v.startswith(("foldover", "projection", "union"))}
    assert len(derived) > 100
    assert [identifier(remade(origin)) for origin in derived.values()] == list(derived)

    extended = {k: v for k, v in named.items() if v.startswith("extension")}
    assert len(extended) > 20
    for name, origin in extended.items():
        source = origin.removeprefix("extension of ").removeprefix("the ")
        parent, child = design(source) if source in stored else remade(source), design(name)
        subsets = combinations(range(1, child.components + 1), parent.components)
        assert identifier(parent) in {identifier(child.project(kept)) for kept in subsets}, name


def test_a_short_list_records_every_origin_and_claims_no_count(cells):
    lists = [cell for key, cell in cells.items() if key.runs > 48 and key.components > 4]
    assert all(all(cell.origins) and cell.origins and not cell.complete for cell in lists)


def test_an_array_matches_the_168_runs_of_peng_mukerjee_and_lin(cells):
    cell = cells[CellKey(168, 8)]
    names = [f"{kind}_taper_{taper}" for kind in "da" for taper in ("harmonic", "geometric")]
    least = np.min(list(ranking_criteria(cell.orders, names).values()), axis=0)
    assert least.max() > 0.99
    assert strength(cell.orders[least.argmax()]) >= 2
