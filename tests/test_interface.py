"""The public interface as a whole: its docstrings, its results and the names of its options."""

import ast
import inspect
import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import typer

import oofa
from oofa.cli.app import build_app
from oofa.vocabulary import naming_flags, option

DATA = Path(__file__).resolve().parents[1] / "data"
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (oofa, oofa.mixture)
    for name in module.__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
METHODS = {
    f"{name}.{member}": method
    for name, kind in CLASSES.items()
    for member, method in inspect.getmembers(kind, lambda x: inspect.isroutine(x) and callable(x))
    if member[0] != "_" and (getattr(method, "__module__", None) or "").startswith("oofa")
}
NOT_RESULTS = (Exception, oofa.Catalogue, oofa.EarlierRuns, oofa.Symmetry)


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def documented(function):
    section = re.search(r"Parameters\n-+\n(.*?)(\n\n\w+\n-+|$)", inspect.getdoc(function), re.S)
    heads = re.findall(r"^(\S[^:\n]*)", section[1] if section else "", re.M)
    return [name.strip(" *") for head in heads for name in head.split(",")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_a_numpydoc_docstring(name):
    function = FUNCTIONS[name]
    assert sorted(documented(function)) == sorted(parameters(function))
    assert ">>>" in function.__doc__.partition("Examples\n")[2]
    if inspect.signature(function).return_annotation not in (None, "None"):
        assert "Returns\n" in function.__doc__


def test_every_public_class_and_method_has_a_docstring():
    assert [name for name, thing in (CLASSES | METHODS).items() if not thing.__doc__] == []


@cache
def results():
    """One of each kind of result."""
    design = oofa.Catalogue().design("12x4-0e02106d602f5b2d")
    blends = oofa.mixture.build_design(3)
    fit = oofa.mixture.analyse(blends, [float(run**2 % 7) for run in range(blends.runs)])
    optimum, counts = oofa.mixture.optimise(fit), oofa.array_counts()
    return {
        "Analysis": oofa.analyse(DATA / "five_drug.csv", "y", model="pwo"),
        "Audit": oofa.verify(Path(__file__).parent / "formats" / "catalogue-1.h5"),
        "BuiltDesign": oofa.build_design(4, 12),
        "CanonicalForm": oofa.canonical_form(design),
        "CellSummary": counts[0],
        "Check": oofa.check(design),
        "Comparison": oofa.compare(design, design.reverse()),
        "Design": design,
        "Existence": oofa.existence(12, 5),
        "Experiment": oofa.read_experiment(DATA / "five_drug.csv"),
        "MixtureAnalysis": fit,
        "MixtureCheck": oofa.check(blends),
        "MixtureDesign": blends,
        "MixtureRuns": oofa.mixture.MixtureRuns.from_orders([[25, 75]], [[2, 1]]),
        "Moments": oofa.moments(3),
        "Optimum": optimum,
        "Recipe": optimum.best[0],
        "RunSheet": oofa.run_sheet(design),
        "array_counts": counts,
        "design_sizes": oofa.design_sizes(4),
        "show": oofa.Catalogue().show("12x4-0e02106d602f5b2d"),
        "smallest_arrays": oofa.smallest_arrays(),
    }


KINDS = [kind.__name__ for kind in CLASSES.values() if not issubclass(kind, NOT_RESULTS)]


@pytest.mark.parametrize(
    "kind", [*KINDS, "array_counts", "design_sizes", "show", "smallest_arrays"]
)
def test_every_result_displays_and_gives_frames(kind):
    result = results()[kind]
    frame = result if isinstance(result, pd.DataFrame) else result.to_frame()
    assert len(frame) > 0
    shown = result._repr_html_() or result._repr_latex_()
    assert re.search(r"<(table|pre|p)[ >]|\\begin\{align", shown)
    assert " object at 0x" not in f"{result}{result!r}{shown}"
    assert not re.search(r"(?<![\w-])--[a-z]", re.sub(r"`oofa .*", "", str(result)))


def flags(command):
    yield from (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
    for inner in getattr(command, "commands", {}).values():
        yield from flags(inner)


def options_named(node):
    """The keywords given to `option`, but for those in the command's half of a `phrase`."""
    if isinstance(node, ast.keyword) and node.arg == "command":
        return
    is_option = isinstance(node, ast.Call) and getattr(node.func, "id", None) == "option"
    if is_option and isinstance(node.args[0], ast.Constant):
        yield node.args[0].value
    for child in ast.iter_child_nodes(node):
        yield from options_named(child)


def test_messages_name_only_options_that_exist():
    sources = [path.read_text("utf-8") for path in Path(oofa.__file__).parent.rglob("*.py")]
    named = {keyword for source in sources for keyword in options_named(ast.parse(source))}
    keywords = {name for each in (FUNCTIONS | METHODS).values() for name in parameters(each)}
    offered = set(flags(typer.main.get_command(build_app())))
    with naming_flags():
        lacking_a_flag = {keyword for keyword in named if option(keyword) not in offered}
    assert {"force", "rules"} <= named
    assert (named - keywords, lacking_a_flag) == (set(), set())
