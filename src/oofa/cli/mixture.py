"""The `oofa mixture` commands."""

import typer

command = typer.Typer(help="Design, analyse and optimise mixtures whose order of addition matters.")
