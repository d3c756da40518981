"""The entry point: finds the command, runs it and turns errors into exit statuses."""

import gc
import io
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from oofa import __version__
from oofa.cli.parsing import Commands, write_section
from oofa.errors import OofaError
from oofa.runtime.cores import collect_garbage_seldom
from oofa.vocabulary import naming_flags

_ABOUT = """Designs and analysis for order-of-addition experiments.

`oofa COMMAND --help` explains a command. The exit status is 0 when it is done, 1 if a check failed
or no such design exists, and 2 for bad usage or input.
"""
# What the user came to do; then each command, the module that holds it, and its summary.
_INDEX = {
    "run an experiment": [
        ("design", "design", "Make the best run sheet for your components and runs."),
        ("analyse", "analyse", "Find whether order matters, what is best, and what to run next."),
        ("mixture", "mixture", "Design and analyse when the components' shares vary too."),
        ("examples", "analyse", "Write the published data sets that the manual uses."),
    ],
    "judge a design": [
        ("check", "check", "Give the strength, rank and efficiencies of a design."),
        ("compare", "check", "Say whether two designs are isomorphic, and by which map."),
        ("plot", "plot", "Draw a design's aliasing or positions, or a cell's arrays."),
        ("moments", "check", "Give the exact moments of the full design."),
    ],
    "look up orthogonal arrays": [
        ("table", "catalogue", "Count the arrays by runs, components and strength."),
        ("query", "catalogue", "List the arrays of one size, best first."),
        ("show", "catalogue", "Describe one array in full."),
        ("export", "sheets", "Make a run sheet from one array."),
        ("site", "catalogue", "Write a catalogue as web pages."),
    ],
    "find new arrays": [
        ("enumerate", "search", "List every array of a run size in a catalogue."),
        ("merge", "search", "Join the shards of a search, or whole catalogues."),
        ("verify", "search", "Audit a catalogue or the journal of a search."),
        ("extend", "search", "List every way to add components to an array."),
        ("orbits", "search", "Search for a large array that has symmetries."),
    ],
}
COMMANDS = {name: module for rows in _INDEX.values() for name, module, _ in rows}
_MODULES = COMMANDS | {"analyze": "analyse"}
INTERRUPTED = 130


class _FrontPage(TyperGroup):
    """The help of `oofa` itself, which needs none of the commands' modules."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [("--version", "Print the version."), ("-h, --help", "Show this page.")]
        write_section(formatter, "Options", options, width=10)
        for task, rows in _INDEX.items():
            summaries = [(name, summary) for name, _, summary in rows]
            write_section(formatter, f"Commands: {task}", summaries, width=10)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"oofa {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """The options that come before any command."""


def build_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """The application, from only the modules that hold the commands in `names`."""
    app = Commands(_ABOUT, cls=_FrontPage)
    app.callback()(_root)
    for module in dict.fromkeys(_MODULES[name] for name in names):
        app.add_typer(import_module(f"oofa.cli.{module}").commands)
    return app


def _needed(arguments: Sequence[str]) -> Iterable[str]:
    """The commands to load. For a misspelt one that is all of them, to suggest the nearest."""
    if not arguments or arguments[0] in ("-h", "--help", "--version"):
        return ()
    return arguments[:1] if arguments[0] in _MODULES else COMMANDS


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        with naming_flags():
            build_app(_needed(arguments))(list(arguments), prog_name="oofa")
    except SystemExit as stop:
        return int(stop.code or 0)
    except OofaError as error:
        return _fail(str(error), error.exit_status)
    except MemoryError:
        return _fail("Out of memory. Ask for something smaller.", 2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}.", 2)
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def _fail(message: str, status: int) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return status


def _set_encoding(stream: object) -> None:
    """A file or a pipe gets UTF-8 whatever the locale. A terminal keeps its own encoding, and shows
    what that lacks as escapes."""
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")


def main() -> None:
    # The matrices are small, and `--jobs` threads would each start a pool of BLAS threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_seldom()
    for stream in (sys.stdout, sys.stderr):
        _set_encoding(stream)
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            status = _fail(f"Cannot write the result: {error.strerror}.", 2)
    gc.freeze()  # Python would otherwise spend a third of a second on garbage as it exits.
    sys.exit(status)
