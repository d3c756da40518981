"""The entry point: finds the subcommand, runs it and turns errors into exit statuses."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from oofa import __version__
from oofa.errors import OofaError
from oofa.vocabulary import naming_flags

# Each name is a module of this package, whose `command` is a function or a group of commands.
COMMANDS = (
    "table", "query", "show", "export", "extend", "check", "compare", "plot", "site", "design",
    "analyse", "mixture", "orbits", "enumerate", "merge", "verify", "moments", "examples",
)  # fmt: skip
ALIASES = {"analyze": "analyse"}
INTERRUPTED = 130


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"oofa {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Designs and analysis for order-of-addition experiments.

    Exit status: 0 done, 1 a check failed or no such design exists, 2 bad usage or input.
    """


def _first_line(text: object) -> str | None:
    """A command's summary, which the list of commands would otherwise cut short."""
    return text.strip().splitlines()[0] if isinstance(text, str) else None


def build_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    """The application, holding only the subcommands in `names`."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in names:
        command = import_module(f"oofa.cli.{ALIASES.get(name, name)}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=_first_line(command.info.help))
        else:
            app.command(name, short_help=_first_line(command.__doc__))(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    is_known = bool(arguments) and arguments[0] in (*COMMANDS, *ALIASES)
    try:
        with naming_flags():
            build_app(arguments[:1] if is_known else COMMANDS)(list(arguments), prog_name="oofa")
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
    for stream in (sys.stdout, sys.stderr):
        _set_encoding(stream)
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            status = _fail(f"Cannot write the result: {error.strerror}.", 2)
    sys.exit(status)
