"""A MkDocs hook that adds the pages made from other sources.

They are the README, each command's help, the docstrings, and the site of the bundled catalogue.
"""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import typer
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

import oofa
import oofa.mixture
from oofa.cli.app import COMMANDS, build_app, run
from oofa.site.writing import site_files

README = Path(__file__).resolve().parents[2] / "README.md"
# A public name comes under the heading of the package or module that defines it.
HEADINGS = {
    "Designs and identifiers": ("design", "canonical"),
    "Reading files, and run sheets": ("experiment", "io"),
    "The catalogue": ("catalogue",),
    "Building a design": ("construct", "rules"),
    "Checking a design": ("assess", "criteria", "models"),
    "Analysis": ("analysis", "regression"),
    "Mixtures": ("mixture",),
    "Finding arrays": ("census", "enumerate", "orbits"),
    "Reports and plots": ("report", "plots", "site"),
    "Errors": ("errors",),
}
API_INTRODUCTION = """# Python reference

These are all the public names. Import each from `oofa`, or from `oofa.mixture` where its heading
says so; the modules that define them may move. A later release keeps every name and argument.

A result prints as its command's report, displays in a notebook, and gives its tables as pandas
frames by `to_frame()` and `to_frames()`.
"""


def on_files(files, config):
    pages = {
        "index.md": README.read_text("utf-8").replace("](docs/", "]("),
        "commands.md": "\n".join(["# Commands\n", *command_sections()]),
        "api.md": "\n".join([API_INTRODUCTION, *api_sections()]),
    }
    for name, content in site_files(manual="../index.html").items():
        pages[f"catalogue/{name}"] = content
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_post_page(output, page, config):
    if fetched := re.search(r'<(?:img|link|script|iframe)\b[^>]*="(?:https?:)?//[^"]*', output):
        raise PluginError(f"{page.file.src_uri} fetches from outside: {fetched[0]}")


def command_sections(words=(), command=None):
    command = command or typer.main.get_command(build_app())
    with redirect_stdout(io.StringIO()) as printed:
        run([*words, "--help"])
    heading = f"{'#' * (len(words) + 1)} oofa {' '.join(words)}\n\n" if words else ""
    yield f"{heading}```text\n{printed.getvalue()}```\n"
    inner = getattr(command, "commands", {})
    for name in inner if words else COMMANDS:
        if not inner[name].hidden:
            yield from command_sections((*words, name), inner[name])


def api_sections():
    entries = {heading: [] for heading in [*HEADINGS, "Other"]}
    heading_of = {layer: heading for heading, layers in HEADINGS.items() for layer in layers}
    for package in (oofa, oofa.mixture):
        for name in sorted(package.__all__, key=str.casefold):
            value = getattr(package, name)
            if package is oofa or value is not getattr(oofa, name, None):
                title = f"{package.__name__}.{name}"
                entries[heading_of.get(value.__module__.split(".")[1], "Other")].append(
                    f"::: {value.__module__}.{value.__name__}\n"
                    f"    options:\n      heading: {title}\n"
                    f"      toc_label: {title.removeprefix('oofa.')}\n"
                )
    for heading, members in entries.items():
        if members:
            yield "\n".join([f"## {heading}\n", *members])
