import numpy as np
import pytest

from oofa.canonical import identifier
from oofa.catalogue import Catalogue
from oofa.catalogue.projections import extensions, projections
from oofa.criteria.efficiency import d_efficiency
from oofa.design import Design
from oofa.errors import NoSuchDesignError
from oofa.models import MODEL_NAMES, get_model
from oofa.orders import sort_runs


def slow_projections(orders):
    design, found = Design.from_orders(orders + 1), {}
    every = range(1, design.components + 1)
    for deleted in every:
        name = identifier(design.project(c for c in every if c != deleted))
        found[name] = (*found.get(name, ()), deleted)
    return found


@pytest.mark.parametrize("components", [3, 4, 7, 10, 11, 16, 18])
def test_relatives_agree_with_canonical_forms_at_every_integer_width(components):
    random = np.random.default_rng(components)
    stack = np.argsort(random.random((8, 5, components)))
    stack[0, 1] = stack[0, 0]
    for copy in (2, 5):
        stack[copy] = random.permutation(components)[random.permutation(stack[0])]
    stack[5] = stack[5, :, ::-1].copy()
    slow = [slow_projections(orders) for orders in stack]
    assert projections(stack) == slow
    target = Design.from_orders(stack[0] + 1).project(range(2, components + 1))
    name = identifier(target)
    expected = {row: links[name] for row, links in enumerate(slow) if name in links}
    assert {0, 2, 5} <= set(expected)
    assert extensions(target.orders - 1, stack) == expected


def test_extensions_in_a_whole_cell_agree_with_its_projections(cell_of):
    catalogue, larger = Catalogue(), cell_of(24, 7)
    links = projections(larger.orders)
    for name in (*links[0], *links[-1]):
        expected = [(i, row[name]) for i, row in zip(larger.ids, links, strict=True) if name in row]
        assert [(r.id, r.deleted) for r in catalogue.show(name).extends_to] == expected


def test_show_gives_ranks_symmetries_and_projections(oofa, cell_of):
    cell = cell_of(24, 7)
    shown = oofa("show", cell.ids[1], "--format", "json").json
    assert (shown["rank"], shown["strength"], shown["partial"]) == (2, 2, False)
    assert shown["orders"] == (cell.orders[1] + 1).tolist()
    (standing,) = shown["standings"]
    assert (standing["ranks"]["alias"], standing["ties"]["alias"]) == (1, 2)
    better = cell.criteria["d_quadratic"] > shown["d_quadratic"] + 1e-9
    assert standing["ranks"]["d_quadratic"] == better.sum() + 1
    smaller = {row["id"]: tuple(row["deleted"]) for row in shown["projects_to"]}
    assert smaller == slow_projections(cell.orders[1])
    assert all(cell_of(24, 6).ids[row["rank"] - 1] == row["id"] for row in shown["projects_to"])
    assert (shown["extends_to"], shown["extensions_complete"]) == ([], True)


def test_symmetries_keep_the_array_and_singular_models_score_zero(cell_of):
    catalogue = Catalogue()
    for name in [*cell_of(12, 4).ids, *cell_of(24, 5).ids[:3], *cell_of(24, 7).ids[1:3]]:
        array = catalogue.show(name)
        design = array.design
        assert len(set(array.symmetries)) == array.criteria["automorphisms"]
        for symmetry in array.symmetries:
            assert np.array_equal(sort_runs(symmetry.apply(design).orders), design.orders)
        zero = [m for m in MODEL_NAMES if not d_efficiency(get_model(m), design.positions - 1)]
        assert list(array.cannot_estimate) == zero


def test_text_is_cut_short_unless_all_is_asked(oofa, cell_of):
    name = cell_of(24, 4).ids[0]
    text = oofa("show", name).out
    assert "at strength 2" in text
    assert "at strength 3" in text
    assert "and 36 more: use --all" in text  # The full design has 2 * 4! symmetries.
    assert "It can estimate every model." in text
    assert text.index("robust_variance") < text.index("alias_triplets")
    assert "more: use --all" not in oofa("show", name, "--all").out


def test_ranks_among_stored_arrays_are_marked_beside_those_of_a_whole_cell(oofa):
    text = oofa("show", "48x7-611f76").out
    assert "At strength 2, these ranks are among the stored arrays." in text
    assert "At strength 3," not in text


def test_missing_extensions_are_not_denied(oofa, cell_of, part_of, saved):
    name = cell_of(24, 4).ids[0]
    for larger, words in (
        ([], "one may exist"),
        ([part_of((24, 5), slice(3))], "3 stored; others"),
    ):
        path = saved(cell_of(24, 4), *larger)
        result = oofa("show", name, "--catalogue", path)
        assert words in result.out
        assert "other extensions may exist" in result.said
        assert Catalogue(path).show(name).graph().graph["partial"]


def test_an_array_from_a_search_shows_its_origin_and_its_limits(oofa, part_of, saved):
    facts = {"complete": False, "stored_are_best": False, "count": 2, "origins": ["a hunch", ""]}
    cell = part_of((24, 7), slice(2), **facts)
    result = oofa("show", cell.ids[0], "--catalogue", saved(cell))
    assert "a hunch" in result.out
    assert "incomplete search" in result.out
    assert "not stored" in result.out
    assert "better arrays may exist" in result.said


def test_the_graph_of_a_run_size_is_the_union_of_its_arrays_graphs(cell_of, saved):
    catalogue = Catalogue()
    graph = catalogue.projection_graph(12)
    assert (len(graph), graph.graph["partial"]) == (4, False)
    edges = {}
    for name in cell_of(12, 4).ids:
        edges |= {(a, b): d for a, b, d in catalogue.show(name).graph().in_edges(name, "deleted")}
    assert edges == {(a, b): deleted for a, b, deleted in graph.edges(data="deleted")}
    assert sum(map(len, edges.values())) == 2 * 5
    with pytest.raises(NoSuchDesignError):
        catalogue.projection_graph(13)


@pytest.mark.parametrize(("name", "status"), [("24x7", 2), ("plan.csv", 2), ("24x9-abc", 1)])
def test_a_bad_identifier_is_one_line(oofa, name, status):
    result = oofa("show", name)
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)


def test_an_array_prints_as_the_command_does_and_gives_frames(oofa):
    array = Catalogue().show("24x7-217e76")
    assert f"{array}\n" == oofa("show", array.id).out
    assert array.id in array._repr_html_()
    frames = array.to_frames()
    assert frames["criteria"].set_index("criterion").loc["alias"].tolist() == [377.25, 1, 2]
    assert frames["projections"]["id"].tolist() == [each.id for each in array.projects_to]
    assert "22,651" in Catalogue()._repr_html_()
