"""The numbers behind each plot, as `oofa plot` prints them in JSON."""

from typing import Any

from oofa.catalogue.cell import cell_facts
from oofa.design import Design
from oofa.models.products import product_columns
from oofa.plots.aliasing import alias_blocks, free_pairs
from oofa.plots.positions import position_counts
from oofa.plots.scatter import Scatter


def scatter_numbers(plot: Scatter) -> dict[str, Any]:
    cell = plot.answer.cell
    rows = zip(cell.ids[plot.answer.rows], plot.points.tolist(), plot.front.tolist(), strict=True)
    return {
        "x": plot.x,
        "y": plot.y,
        "partial": not cell.whole,
        "cell": cell_facts(cell),
        "mark": plot.mark and dict(zip("xy", plot.mark, strict=True)),
        "points": [{"id": name, "x": x, "y": y, "front": front} for name, (x, y), front in rows],
    }


def alias_numbers(design: Design) -> dict[str, Any]:
    blocks = alias_blocks(design)
    products = [product for block in blocks for product in block.products]
    parts = zip(*(block.matrix.tolist() for block in blocks), strict=True)
    return {
        "alias": sum(block.trace for block in blocks),
        "effects": [f"{design.names[a]} before {design.names[b]}" for a, b in free_pairs(design)],
        "products": product_columns(design.components, products).terms(design.names),
        "matrix": [[value for part in row for value in part] for row in parts],
    }


def position_numbers(design: Design) -> dict[str, Any]:
    return {"names": design.names, "counts": position_counts(design)}
