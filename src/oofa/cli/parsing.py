"""How commands are declared to Typer, and how their help is laid out.

A command's signature reads as its help does. Each parameter is an argument, an option or a group
of options. A group is a `TypedDict` whose keys are keywords of the library. It holds only the
options that the user gave, so `function(**group)` leaves the others at the library's defaults.

In the help, a group starts a section under the first line of its docstring, and the options that
follow the group join that section.
"""

import copy
import inspect
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Annotated, Any, TypeVar, get_args, get_type_hints, is_typeddict

import typer
from typer.core import TyperCommand, TyperGroup

Command = TypeVar("Command", bound=Callable[..., None])

OTHER = "Other options"
_FIRST = "Options"
_MOST_OPTIONS_IN_ONE_LIST = 10
_NAME_COLUMN = 24


def flag(usage: str, help: str, *, least: int | None = None, topic: str | None = None) -> Any:
    """An option. `usage` is its flags and then the name of any value, as in "-n --runs N"."""
    words = usage.split()
    metavar = None if words[-1].startswith("-") else words.pop()
    return typer.Option(
        *words, metavar=metavar, help=help, min=least, case_sensitive=False, rich_help_panel=topic
    )


def argument(name: str, help: str) -> Any:
    return typer.Argument(metavar=name, help=help)


class Commands(typer.Typer):
    """Some commands, with plain help."""

    def __init__(self, help: str = "", cls: type[TyperGroup] | None = None) -> None:
        super().__init__(
            help=help,
            cls=cls,
            add_completion=False,
            no_args_is_help=True,
            pretty_exceptions_enable=False,
            rich_markup_mode=None,
            context_settings={"help_option_names": ["-h", "--help"]},
        )

    def add(self, name: str, *aliases: str, help: str = "") -> Callable[[Command], Command]:
        """Make a function a command. Its docstring is the help, unless `help` is given."""

        def register(function: Command) -> Command:
            text = help or inspect.getdoc(function) or ""
            summary = text.partition("\n\n")[0]
            for each in (name, *aliases):
                self.command(
                    each, cls=_CommandPage, help=text, short_help=summary, hidden=each != name
                )(_with_groups_spread(function))
            return function

        return register


def _with_groups_spread(function: Callable[..., None]) -> Callable[..., None]:
    """`function` as Typer needs it: with a parameter "group__key" for each key of a group."""
    hints = get_type_hints(function, include_extras=True)

    def command(**values: Any) -> None:
        arguments: dict[str, Any] = {name: {} for name in hints if is_typeddict(hints[name])}
        for name, value in values.items():
            group, _, key = name.partition("__")
            if not key:
                arguments[name] = value
            elif value is not None and value != []:
                arguments[group][key] = value
        function(**arguments)

    parameters = list(_spread_parameters(function, hints))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _spread_parameters(
    function: Callable[..., None], hints: dict[str, Any]
) -> Iterator[inspect.Parameter]:
    topic = _FIRST
    for name, parameter in inspect.signature(function).parameters.items():
        parameter = parameter.replace(kind=parameter.KEYWORD_ONLY)
        if is_typeddict(hints[name]):
            topic = hints[name].__doc__.splitlines()[0].rstrip(".")
            for key, hint in get_type_hints(hints[name], include_extras=True).items():
                if key in hints and not is_typeddict(hints[key]):
                    continue  # The command gives this option a meaning of its own.
                kind, option = get_args(hint)
                annotation = Annotated[kind | None, _under(topic, option)]  # type: ignore[valid-type]
                yield parameter.replace(name=f"{name}__{key}", annotation=annotation, default=None)
        elif hints[name] is typer.Context:
            yield parameter.replace(annotation=typer.Context)
        else:
            kind, option = get_args(hints[name])
            yield parameter.replace(annotation=Annotated[kind, _under(topic, option)])


def _under(topic: str, option: Any) -> Any:
    """A copy, since one option serves several commands. A topic of its own comes first."""
    placed = copy.copy(option)
    placed.rich_help_panel = option.rich_help_panel or topic
    return placed


class _CommandPage(TyperCommand):
    """Help in sections, with no marks of types, ranges or defaults.

    Typer has moved the classes of `ctx` and `formatter` between its releases, so they go untyped.
    """

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if each.param_type_name == "argument"]
        return [*(str(each.metavar) for each in arguments), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters: list[Any] = self.params
        assert self.callback is not None
        signature = inspect.signature(self.callback)
        is_short = len(parameters) <= _MOST_OPTIONS_IN_ONE_LIST
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for each in parameters:
            if each.param_type_name == "argument":
                # Under Click 8.5 an older Typer loses an argument's help, so take it as declared.
                _, declared = get_args(signature.parameters[each.name].annotation)
                sections["Arguments"].append((declared.metavar.strip("[]"), declared.help))
            else:
                topic = _FIRST if is_short else each.rich_help_panel
                sections[topic].append(_option_row(each))
        sections[_FIRST if is_short else OTHER].append(("-h, --help", "Show this page."))
        for topic in sorted(sections, key=lambda topic: topic == OTHER):
            write_section(formatter, topic, sections[topic])


def _option_row(option: Any) -> tuple[str, str]:
    usage = ", ".join([*option.opts, *option.secondary_opts])
    needed = " Required." if option.required else ""
    return f"{usage} {option.metavar or ''}".strip(), option.help + needed


def write_section(
    formatter: Any, title: str, rows: list[tuple[str, str]], width: int = _NAME_COLUMN
) -> None:
    """Names and their explanations, which start in the same column in every section."""
    formatter.write_paragraph()
    formatter.write(title + ("\n" if ":" in title else ":\n"))
    for name, text in rows:
        # Typer's own lists fold at hyphens, which splits flags and the names of models.
        lines = textwrap.wrap(text, formatter.width - width - 4, break_on_hyphens=False)
        if len(name) > width:
            lines.insert(0, "")
        for left, right in zip_longest([name], lines, fillvalue=""):
            formatter.write(f"  {left:{width}}  {right}".rstrip() + "\n")
