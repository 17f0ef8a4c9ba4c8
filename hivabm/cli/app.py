"""Finding the commands, running one, and turning failures into messages and exit codes."""

import dataclasses
import importlib
import inspect
import pkgutil
import sys
import typing
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from hivabm.cli import commands, terminal
from meanfield.errors import InputError, unknown

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    given = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: terminal.note(str(message))
            _build_app(given[0])(given, prog_name="hivabm")
    except SystemExit as stop:
        code = int(stop.code or 0)
    except KeyboardInterrupt:
        code = INTERRUPTED
    except (InputError, OSError, MemoryError) as error:
        terminal.error(_explain(error))
        code = BAD_INPUT
    else:
        code = 0
    if code == INTERRUPTED:
        terminal.note("interrupted")
    return code


def command_modules() -> dict[str, str]:
    """Each command's module, by the command's name."""
    found = (module.name for module in pkgutil.iter_modules(commands.__path__))
    return {
        name.rstrip("_").replace("_", "-"): f"{commands.__name__}.{name}"
        for name in sorted(found)
        if not name.startswith("_")
    }


def _build_app(first: str) -> typer.Typer:
    """The command named ``first`` in full or, for the overview, just the summary of each."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback()(_overview)
    modules = command_modules()
    if first in modules:
        app.command(first)(_spread_groups(importlib.import_module(modules[first]).command))
    elif first.startswith("-"):
        for name, module in modules.items():
            app.command(name, help=importlib.import_module(module).command.__doc__)(lambda: None)
    else:
        raise unknown("command", first, modules)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"hivabm {terminal.version()}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run compartmental HIV models as people on a contact graph, and check them against their ODEs.

    Start with `hivabm demo`. For a command's options, run `hivabm COMMAND --help`.
    """


def _spread_groups(function: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter as its fields, and gather them again for the call.

    If such a parameter has a default, that instance gives the defaults of its options.
    """
    groups: dict[str, Any] = {}
    spread = []
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread += _fields(parameter.annotation, parameter.default)
        else:
            spread.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    def gathered(**given: Any) -> None:
        built = {
            name: group(**{each.name: given.pop(each.name) for each in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        function(**given, **built)

    gathered.__doc__ = function.__doc__
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in spread}
    return gathered


def _fields(group: Any, defaults: object) -> list[inspect.Parameter]:
    hints = typing.get_type_hints(group, include_extras=True)
    return [
        field.replace(
            kind=field.KEYWORD_ONLY,
            annotation=hints[name],
            default=getattr(defaults, name) if isinstance(defaults, group) else field.default,
        )
        for name, field in inspect.signature(group).parameters.items()
    ]


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory. Ask for fewer people, replicates or recording times."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        mend = "Check the path, its permissions and the space on the disk."
        return f"{place}{error.strerror or error}. {mend}"
    return str(error)
