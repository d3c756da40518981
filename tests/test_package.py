"""The package as a whole: its public names, its help, and what light commands load."""

import os
import re
import subprocess
import sys
from typing import Annotated, Literal, TypedDict

import pytest
import typer

import oofa as package
from oofa.cli.app import COMMANDS, build_app
from oofa.cli.parsing import Commands, flag

LOADED = """
import sys
from oofa.cli.app import run
status = run(sys.argv[1:])
heavy = {"numba", "sympy", "statsmodels", "matplotlib", "pandas", "scipy"} & set(sys.modules)
sys.exit(", ".join(heavy) or status)
"""


def test_every_public_name_resolves():
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__


def commands(command, words=()):
    """Each command and subcommand, with the words that call it."""
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*words, name))


EVERY = dict(commands(typer.main.get_command(build_app())))


def test_the_front_page_lists_every_command(oofa):
    listed = re.findall(r"^  ([a-z]+)  ", oofa("--help").out, re.M)
    assert listed == list(COMMANDS)
    assert {words[0] for words in EVERY if words} == {*listed, "analyze"}


@pytest.mark.parametrize("words", EVERY, ids=" ".join)
def test_no_flag_has_two_meanings_in_one_command(words):
    flags = [flag for option in EVERY[words].params for flag in option.opts]
    assert len(flags) == len(set(flags))


@pytest.mark.parametrize("words", EVERY, ids=" ".join)
def test_help_is_a_plain_page_that_names_every_flag(oofa, words):
    outcome = oofa(*words, "--help")
    assert outcome.status == 0
    assert outcome.out.startswith(" ".join(["Usage: oofa", *words]))
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert not re.search(r"<(list|str|int|float|path)|\[(x[<>]|default|required)", outcome.out)
    options = [each for each in EVERY[words].params if each.param_type_name == "option"]
    flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
    assert flags <= set(re.findall(r"(?<![\w-])--?\w[\w-]*", outcome.out))


def test_a_group_holds_only_the_options_that_were_given():
    class Size(TypedDict, total=False):
        """The size."""

        runs: Annotated[int, flag("--runs N", "")]
        kind: Annotated[Literal["a", "b"], flag("--kind K", "")]
        rules: Annotated[list[str], flag("--rule R", "")]
        exact: Annotated[bool, flag("--exact", "")]
        mixed: Annotated[bool, flag("--mixed/--no-mixed", "")]

    seen, app = [], Commands()

    @app.add("try")
    def attempt(size: Size):
        seen.append(size)

    for line in ("", "--runs 0 --no-mixed", "--kind B --rule x --rule y --exact"):
        app(line.split(), standalone_mode=False)
    assert seen == [
        {},
        {"runs": 0, "mixed": False},
        {"kind": "b", "rules": ["x", "y"], "exact": True},
    ]


# Asking for help after `--` makes the entry point load every command's module.
@pytest.mark.parametrize(
    "line", ["-- design --help", "table", "query -n 24 -m 7", "export 12x4-0e02106d"]
)
def test_light_commands_load_no_heavy_library(line):
    done = subprocess.run([sys.executable, "-c", LOADED, *line.split()], capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_redirected_output_is_utf8_whatever_the_locale(tmp_path, encoding):
    name = "\N{GREEK SMALL LETTER ALPHA}-pinene"
    (tmp_path / f"{name}.csv").write_text(f"step1,step2\n{name},oil\noil,{name}\n", "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "oofa", "check", f"{name}.csv", "--model", "pwo"],
        capture_output=True,
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )
    assert name.encode() in done.stdout
    assert name.encode() in done.stderr
