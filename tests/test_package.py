"""The package as a whole: its public names, its help, and what light commands load."""

import os
import subprocess
import sys

import pytest

import oofa as package
from oofa.cli.app import COMMANDS

LOADED = """
import sys
from oofa.cli.app import run
status = run(sys.argv[1:])
heavy = {"numba", "sympy", "statsmodels", "matplotlib", "pandas", "scipy"} & set(sys.modules)
sys.exit(", ".join(heavy) or status)
"""


def test_every_public_name_resolves():
    assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__


@pytest.mark.parametrize("name", [*COMMANDS, "analyze"])
def test_every_command_has_help(oofa, name):
    outcome = oofa(name, "--help")
    assert (outcome.status, outcome.out.startswith(f"Usage: oofa {name}")) == (0, True)


@pytest.mark.parametrize("line", ["--help", "table", "query -n 24 -m 7", "export 12x4-0e02106d"])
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
