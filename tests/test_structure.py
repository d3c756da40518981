"""Properties of the source as a whole, beyond the layers that import-linter holds."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import networkx as nx

import oofa.report

SOURCE = Path(oofa.__file__).parent
TREES = {
    path.relative_to(SOURCE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(SOURCE.rglob("*.py"))
}
FLAG = re.compile(r"(?<![\w-])--[a-z]{2,}")


def nodes(kind):
    """Each node of that kind in the source, with its file and line."""
    for name, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, kind):
                yield f"{name}:{node.lineno}", node


def is_call_of(node, name):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == name


def module_of(file):
    return f"oofa/{file}".removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def test_no_modules_import_each_other():
    """Imports inside functions and for type checkers count."""
    modules, graph = set(map(module_of, TREES)), nx.DiGraph()
    for place, node in nodes(ast.ImportFrom):
        for alias in node.names:
            inner = f"{node.module}.{alias.name}"
            graph.add_edge(
                module_of(place.split(":")[0]), inner if inner in modules else node.module
            )
    assert graph.has_edge("oofa.cli.app", "oofa.errors")
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_the_package_of_reports_offers_each_of_its_modules():
    """One that its stub left out would be found only if something else had imported it."""
    assert oofa.report.__all__ == sorted(path.stem for path in SOURCE.glob("report/[a-z]*.py"))


def test_no_two_importable_classes_share_a_name():
    places = defaultdict(list)
    for place, node in nodes(ast.ClassDef):
        if not node.name.startswith("_"):
            places[node.name].append(place)
    assert {name: found for name, found in places.items() if len(found) > 1} == {}


def flags_named(node):
    """The text that names a flag, but for docstrings and the command's half of a `phrase`."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.keyword) and node.arg == "command":
        return
    text = node.value if isinstance(node, ast.Constant) else None
    if isinstance(text, str) and FLAG.search(text) and "pip install" not in text:
        yield text
    for child in ast.iter_child_nodes(node):
        yield from flags_named(child)


def test_only_the_command_spells_out_flags():
    library = {name: tree for name, tree in TREES.items() if not name.startswith("cli/")}
    del library["vocabulary.py"]
    found = {name: list(flags_named(tree)) for name, tree in library.items()}
    assert {name: texts for name, texts in found.items() if texts} == {}


def test_no_loop_stands_in_for_an_if():
    leaving = [
        place
        for place, loop in nodes(ast.For)
        if isinstance(loop.body[-1], ast.Raise | ast.Return)
        and not any(isinstance(node, ast.Continue | ast.Break) for node in ast.walk(loop))
    ]
    first_only = [
        place for place, loop in nodes(ast.For) if ast.unparse(loop.iter).endswith("[:1]")
    ]
    assert leaving + first_only == []


def test_no_text_is_multiplied_by_a_truth_value():
    def is_text(node):
        if isinstance(node, ast.List):
            return all(map(is_text, node.elts))
        return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)

    def is_truth(node):
        is_named = re.fullmatch(r"(\w+\.)*(is|has)_\w+", ast.unparse(node))
        is_negation = isinstance(getattr(node, "op", None), ast.Not)
        is_test = isinstance(node, ast.Compare | ast.BoolOp) or is_call_of(node, "bool")
        return is_named or is_negation or is_test

    products = [(place, node) for place, node in nodes(ast.BinOp) if isinstance(node.op, ast.Mult)]
    assert [place for place, node in products if is_text(node.left) and is_truth(node.right)] == []


def test_no_message_of_an_exception_is_parsed():
    parsing = re.compile(
        r" in str\((error|exception)\)|str\((error|exception)\)\.(split|parti|sta)"
    )
    assert [name for name, tree in TREES.items() if parsing.search(ast.unparse(tree))] == []
