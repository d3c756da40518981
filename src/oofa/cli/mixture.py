"""`oofa mixture`: experiments that vary both the shares and the order."""

import typer

from oofa.cli import mixture_analyse, mixture_design

command = typer.Typer(
    help="Design, analyse and optimise mixtures in which both the shares and the order vary.",
    no_args_is_help=True,
)
_ANALYSE = "From a filled-in run sheet: whether the blend and the order matter, and how."
_OPTIMISE = "From a filled-in run sheet: the best blend and order, within any bounds."

command.command("design")(mixture_design.command)
command.command("analyse", help=_ANALYSE)(mixture_analyse.command)
command.command("analyze", help=_ANALYSE, hidden=True)(mixture_analyse.command)
command.command("optimise", help=_OPTIMISE)(mixture_analyse.command)
command.command("optimize", help=_OPTIMISE, hidden=True)(mixture_analyse.command)
