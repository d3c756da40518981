"""Every public function, crossed with every form of a design and of a catalogue."""

import inspect

import numpy as np
import pytest

import oofa
from oofa import mixture
from oofa.catalogue.store import CatalogueFile, write_catalogue

ID = "12x4-0e02106d602f5b2d"
QUICK = {"starts": 1, "effort": 0.02, "jobs": 1}
SMALL = {**QUICK, "terms": "1<3, 2<3", "effort": 1e-4}
Y = [float(run**2 % 7 + run % 3) for run in range(100)]


def checked(design):
    """Notes name the source, which is all that may differ."""
    return {key: value for key, value in oofa.check(design).to_dict().items() if key != "notes"}


def image(figure):
    return [axes.images[0].get_array().round(9) for axes in figure.axes if axes.images]


def analysed(design, runs):
    result = oofa.analyse(design, Y[:runs], model="pwo")
    return [round(row.prediction, 8) for row in result.predict(design)]


def added(design, runs):
    built = oofa.build_design(runs=runs + 2, augment=design, **QUICK)
    return built.design.named_orders(), built.factors, built.blocks, built.efficiencies


def reference():
    return oofa.Catalogue().design(ID)


# Each takes a design and its number of runs, and gives an answer that can be compared.
WANT_A_DESIGN = {
    "analyse": analysed,
    "build_design": added,
    "canonical_form": lambda d, _: (oofa.canonical_form(d).id, oofa.canonical_form(d).mapping),
    "check": lambda d, _: checked(d),
    "compare": lambda d, _: [oofa.compare(*pair).to_dict() for pair in ((d, ID), (ID, d))],
    "design_sizes": lambda d, _: [size.runs for size in oofa.design_sizes(augment=d, **SMALL)],
    "identifier": lambda d, _: oofa.identifier(d),
    "model_matrix": lambda d, _: oofa.model_matrix(d).to_dict(),
    "plot_alias": lambda d, _: image(oofa.plot_alias(d)),
    "plot_positions": lambda d, _: image(oofa.plot_positions(d)),
    "read_design": lambda d, _: oofa.read_design(d).named_orders(),
    "read_experiment": lambda d, _: oofa.read_experiment(d).design.named_orders(),
    "run_sheet": lambda d, _: [
        oofa.run_sheet(d, shuffle_names=False).rows,
        oofa.run_sheet(d, plain=True).rows,
    ],
    "Design.union": lambda d, _: oofa.read_design(d).union(d).named_orders(),
    "EarlierRuns": lambda d, runs: added(oofa.EarlierRuns(d), runs),
    "Symmetry.apply": lambda d, _: oofa.Symmetry((2, 3, 1, 4), True).apply(d).named_orders(),
}
WANT_AN_ARRAY = {
    "count_extensions": lambda d, _: oofa.count_extensions(d),
    "extend": lambda d, _: oofa.extend(d),
    "plot_scatter": lambda d, _: oofa.plot_scatter(mark=d).axes[0].lines[-1].get_xydata(),
}
WANT_A_MIXTURE = {
    "check": lambda d, _: checked(d),
    "mixture.analyse": lambda d, runs: mixture.analyse(d, Y[:runs]).to_frame().round(8).to_dict(),
    "mixture.check": lambda d, _: mixture.check(d).models,
    "mixture_sheet": lambda d, _: oofa.mixture_sheet(d).rows,
    "read_mixture": lambda d, _: oofa.read_mixture(d).orders,
    "run_sheet": lambda d, _: oofa.run_sheet(d).rows,
}
# Each takes a catalogue and a free folder.
WANT_A_CATALOGUE = {
    "Catalogue": lambda c, _: oofa.Catalogue(c).table().to_dict(),
    "array_counts": lambda c, _: list(oofa.array_counts(catalogue=c)),
    "build_design": lambda c, _: oofa.build_design(4, 12, catalogue=c).design,
    "canonical_form": lambda c, _: oofa.canonical_form(ID, catalogue=c).id,
    "check": lambda c, _: oofa.check(ID, catalogue=c).placements,
    "compare": lambda c, _: oofa.compare(ID, ID, catalogue=c).to_dict(),
    "count_extensions": lambda c, _: oofa.count_extensions(ID, catalogue=c),
    "design_sizes": lambda c, _: list(oofa.design_sizes(4, catalogue=c, **QUICK)),
    "existence": lambda c, _: oofa.existence(12, 4, catalogue=c).reason,
    "extend": lambda c, _: oofa.extend(ID, catalogue=c),
    "identifier": lambda c, _: oofa.identifier(ID, catalogue=c),
    "merge": lambda c, to: [cell.key for cell in oofa.merge([c], output=to / "merged.h5")],
    "mixture.build_design": lambda c, _: mixture.build_design(4, arrays=True, catalogue=c).orders,
    "model_matrix": lambda c, _: oofa.model_matrix(ID, catalogue=c).to_dict(),
    "plot_alias": lambda c, _: image(oofa.plot_alias(ID, catalogue=c)),
    "plot_positions": lambda c, _: image(oofa.plot_positions(ID, catalogue=c)),
    "plot_scatter": lambda c, _: oofa.plot_scatter(12, 4, catalogue=c).axes[0].get_title("left"),
    "run_sheet": lambda c, _: oofa.run_sheet(ID, catalogue=c).rows,
    "smallest_arrays": lambda c, _: list(oofa.smallest_arrays(4, catalogue=c)),
    "verify": lambda c, _: oofa.verify(c, jobs=1).to_frame().to_dict(),
    "write_site": lambda c, to: (oofa.write_site(to, catalogue=c), len([*to.rglob("*")]))[1],
}
WANT_NEITHER = {
    "component_orthogonal_array", "enumerate_arrays", "find_orbit_array", "mixture.optimise",
    "moments", "peng_fraction", "plot_ternary", "williams_design", "write_examples",
    "write_mixture_report", "write_report",
}  # fmt: skip


def forms_of(built, folder):
    """The forms that keep names and restrictions, with the runs in the same sequence."""
    sheet = oofa.run_sheet(built, shuffle_runs=False, shuffle_names=False)
    for name in ("runs.csv", "runs.xlsx"):
        sheet.write(folder / name)
    return {
        "built": built,
        "sheet": sheet,
        "frame": sheet.to_frame(),
        "path": folder / "runs.xlsx",
        "path as text": str(folder / "runs.csv"),
    }


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    """For each kind of thing, its forms; and the second argument of a call."""
    new = tmp_path_factory.mktemp
    array, built = reference(), oofa.build_design(4, 12)
    plain = forms_of(oofa.canonical_form(built), new("plain"))
    plain |= {"identifier": ID, "start of identifier": ID[:9], "Design": array}
    plain |= {"array": np.asarray(array), "rows": array.orders.tolist()}
    plain |= {"named frame": array.to_frame(), "Experiment": oofa.read_experiment(plain["path"])}
    options = {"factors": {"temp": [25, 37]}, "blocks": 2, "variances": {"c<d": 4}, **QUICK}
    built = oofa.build_design(names=list("abcd"), runs=12, rules=["a<b"], **options)
    restricted = forms_of(built, new("restricted")) | {"Design": built.design}
    blends = mixture.build_design(
        names=list("abc"), rules="a<b", lower={"a": 0.1}, factors={"temp": ["low", "high"]}
    )
    mixed = forms_of(blends, new("mixture"))
    mixed["MixtureRuns"] = oofa.read_mixture(mixed["path"])
    small, bundled = new("catalogue") / "twelve.h5", CatalogueFile()
    write_catalogue(small, [bundled.read(cell.key) for cell in bundled.summaries(12)])
    catalogues = {"path": small, "path as text": str(small), "Catalogue": oofa.Catalogue(small)}
    return {
        "plain": (plain, lambda: 12),
        "restricted": (restricted, lambda: 12),
        "mixture": (mixed, lambda: blends.runs),
        "catalogue": (catalogues, lambda: new("output")),
    }


CALLS = {
    "plain": WANT_A_DESIGN | WANT_AN_ARRAY,
    "restricted": WANT_A_DESIGN,
    "mixture": WANT_A_MIXTURE,
    "catalogue": WANT_A_CATALOGUE,
}
FUNCTIONS = {
    prefix + name: getattr(module, name)
    for prefix, module in (("", oofa), ("mixture.", mixture))
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind in CALLS for name in CALLS[kind]] + [(None, name) for name in FUNCTIONS],
)
def test_every_public_function_takes_every_form_and_gives_one_answer(kind, name, request):
    if kind is None:
        parameters = inspect.signature(FUNCTIONS[name]).parameters
        takes_a_design = any("Design" in str(each.annotation) for each in parameters.values())
        crossed = {*CALLS["plain"], *WANT_A_MIXTURE}
        assert name in {*crossed, *WANT_A_CATALOGUE, *WANT_NEITHER}, "Add it to a table above."
        assert name in crossed or not takes_a_design
        assert name in WANT_A_CATALOGUE or "catalogue" not in parameters
        return
    given, second = request.getfixturevalue("forms")[kind]
    first, *others = given
    expected = CALLS[kind][name](given[first], second())
    for form in others:
        np.testing.assert_equal(CALLS[kind][name](given[form], second()), expected, err_msg=form)
