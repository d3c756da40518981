"""A heat map of the alias matrix (Mee 2020), whose squared entries sum to the alias trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from oofa.assess.comparing import require_assessable
from oofa.design import Design, restrictions_of
from oofa.errors import InputError
from oofa.experiment import AnyDesign, as_design
from oofa.experiment.description import from_design
from oofa.models import pwo_columns
from oofa.models.products import Product, disjoint_products, product_columns, triple_products
from oofa.orders import Floats
from oofa.plots.figure import DIVERGING, INK, new_figure, shortened, styled, wrapped
from oofa.restrictions import Restrictions
from oofa.runtime.files import StrPath

MOST_COMPONENTS = 20
_MOST_PAIR_LABELS = 45
_MOST_PRODUCT_LABELS = 45
_MOST_SET_LABELS = 35


@dataclass(frozen=True)
class AliasBlock:
    """`matrix[i, j]` is the bias in the i-th pairwise-order effect for each unit of product j."""

    title: str
    products: Sequence[Product]
    matrix: Floats

    @property
    def trace(self) -> float:
        return float(np.sum(self.matrix**2))


def free_pairs(design: Design) -> list[tuple[int, int]]:
    """The pairs of components, from 0, that the design's rules let go either way round."""
    fixed = (restrictions_of(design) or Restrictions()).before
    pairs = combinations(range(design.components), 2)
    return [pair for pair in pairs if pair not in fixed and pair[::-1] not in fixed]


def alias_blocks(design: Design) -> list[AliasBlock]:
    """(Z'Z)^-1 Z'X for the products within triples, and for any products of disjoint pairs."""
    require_assessable(design)
    components, positions = design.components, design.positions - 1
    if not 3 <= components <= MOST_COMPONENTS:
        raise InputError(
            f"An alias heat map needs 3 to {MOST_COMPONENTS} components, not {components}."
        )
    free = set(free_pairs(design))
    is_free = [pair in free for pair in combinations(range(components), 2)]
    signs = pwo_columns(positions)[:, is_free].astype(np.float64)
    if (rank := np.linalg.matrix_rank(signs)) < len(free):
        raise InputError(
            f"The design has no alias matrix: it is singular, with rank"
            f" {rank} for {signs.shape[1]} pairwise-order effects."
        )
    kinds = {"within triples": triple_products, "of disjoint pairs": disjoint_products}
    blocks = []
    for title, listing in kinds.items():
        products = [
            product
            for product in listing(components)
            if all((min(pair), max(pair)) in free for pair in product)
        ]
        if products:
            crossed = signs.T @ product_columns(components, products).matrix(positions)
            matrix = np.linalg.solve(signs.T @ signs, crossed).astype(np.float64)
            blocks.append(AliasBlock(title, products, matrix))
    if not blocks:
        raise InputError("The rules leave fewer than two pairs free, so nothing is aliased.")
    return blocks


def plot_alias(
    design: AnyDesign, *, label: str | None = None, catalogue: StrPath | None = None
) -> Figure:
    """How each omitted product of two PWO columns biases each pairwise-order effect.

    Parameters
    ----------
    design : identifier, Design, built design, sheet, frame, array or path
        A design of 3 to 20 components that estimates the PWO model. The pairs that its rules fix
        are left out, and so are their products.
    label : str, optional
        What to call the design in the title.
    catalogue : Catalogue or path, optional
        Where to look up an identifier, if not in the bundled catalogue.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map of the alias matrix.

    Examples
    --------
    >>> design = Design.from_orders([[1, 2, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]])
    >>> plot_alias(design).get_suptitle()[:12]
    'Alias matrix'
    """
    design = as_design(design, catalogue=catalogue)
    return draw_alias(design, alias_blocks(design), label)


@styled()
def draw_alias(design: Design, blocks: list[AliasBlock], label: str | None) -> Figure:
    names = [shortened(name) for name in design.names]
    free, rules = free_pairs(design), from_design(design).rules
    pairs = [f"{names[one]} before {names[other]}" for one, other in free]
    is_numbered = all(name.isdigit() for name in names)
    numbers = names if is_numbered else [str(number + 1) for number in range(len(names))]
    sizes = [len(block.products) for block in blocks]
    figure = new_figure(
        min(11.0, 5.0 + 0.13 * sum(sizes)) + 0.06 * max(map(len, pairs)),
        min(9.0, 3.0 + 0.16 * len(pairs)),
    )
    ratios = [max(size, sum(sizes) / 3) for size in sizes]
    panels = figure.subplots(1, len(blocks), sharey=True, squeeze=False, width_ratios=ratios)[0]
    # One scale for most designs, so that two maps can be compared.
    limit = max(1.0, *(float(np.abs(block.matrix).max()) for block in blocks))
    for axes, block in zip(panels, blocks, strict=True):
        image = axes.imshow(block.matrix, cmap=DIVERGING, vmin=-limit, vmax=limit, aspect="auto")
        axes.set_title(f"Products {block.title}\ntrace {block.trace:,.2f}", fontsize=10)
        axes.spines[:].set(visible=True, color=INK, linewidth=0.6)
        _label_products(axes, block.products, sum(sizes), numbers)
    labelled = _labelled_rows(free)
    panels[0].set_yticks(labelled, [pairs[row] for row in labelled], fontsize=8)
    panels[0].set_ylabel("estimated effect")
    figure.colorbar(image, ax=panels, label="bias per unit of product", aspect=30)
    total = sum(block.trace for block in blocks)
    title = f"Alias matrix{f' of {label}' if label else ''}: total trace {total:,.2f}"
    if rules:
        title += f", among the pairs left free by {'; '.join(rules)}"
    figure.suptitle(wrapped(title, figure), x=0.01, ha="left")
    if not is_numbered:
        key = ", ".join(f"{number} = {name}" for number, name in enumerate(names, start=1))
        figure.supxlabel(wrapped(key, figure), fontsize=9)
    return figure


def _labelled_rows(pairs: Sequence[tuple[int, int]]) -> list[int]:
    """Every pair if there is room, and otherwise the first pair of each component that fits."""
    if len(pairs) <= _MOST_PAIR_LABELS:
        return list(range(len(pairs)))
    gap = len(pairs) / _MOST_PAIR_LABELS
    firsts = [first for first, _ in pairs]
    return [firsts.index(c) for c in dict.fromkeys(firsts) if firsts.count(c) + 1 > gap]


def _label_products(
    axes: Axes, products: Sequence[Product], total: int, numbers: Sequence[str]
) -> None:
    """Each product if there is room; otherwise its set of components, which has three products."""
    if total <= _MOST_PRODUCT_LABELS:
        gap = "" if max(map(len, numbers)) == 1 else "_"
        words = [
            " x ".join(f"z{numbers[i]}{gap}{numbers[j]}" for i, j in product)
            for product in products
        ]
        axes.set_xticks(range(len(products)), words, rotation=90, fontsize=8)
        axes.set_xlabel("omitted product")
        return
    ticks = range(1, len(products), 3 * -(-total // (6 * _MOST_SET_LABELS)))
    members = [sorted({c for pair in products[tick] for c in pair}) for tick in ticks]
    labels = [" ".join(numbers[c] for c in each) for each in members]
    axes.set_xticks(ticks, labels, rotation=90, fontsize=7)
    axes.set_xlabel("components of the omitted product")
