"""Model files: TOML in, TOML out, and the built-in models."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from meanfield.errors import InputError, nearest
from meanfield.formats.text import PathLike, read_text
from meanfield.model import Model, Origin
from meanfield.scenarios import apply_scenario
from meanfield.schema import FORMAT

BUILTIN = Path(__file__).parent.parent / "models"
_KEY = r"""(?:"[^"\n]*"|'[^'\n]*'|[\w-]+)"""
_MAX_NESTING = 20


def builtin_models() -> list[str]:
    """The names that `load` takes in place of a path."""
    return sorted(path.stem for path in BUILTIN.glob("*.toml") if "." not in path.stem)


def locate(model: PathLike) -> Path:
    """The file of a built-in name or a path."""
    if isinstance(model, str) and model in builtin_models():
        return BUILTIN / f"{model}.toml"
    path = Path(model)
    if not path.suffix and len(path.parts) <= 1 and not path.is_file():
        choices = [*builtin_models(), *(each.name for each in Path().glob("*.toml"))]
        cause = f"{str(model)!r} is neither a built-in model nor a file"
        raise InputError(cause, hint=nearest(str(model), choices))
    return path


def load(
    model: PathLike,
    scenario: str | None = None,
    parameters: Mapping[str, float | str] | None = None,
) -> Model:
    """Read a built-in model or a file, then apply a scenario, then other parameter values."""
    tables, origin = read_toml(locate(model))
    loaded = Model.from_dict(tables, origin=origin)
    with loaded.blame():
        for each in loaded.scenarios:
            apply_scenario(tables, each)
    if scenario is not None:
        loaded = loaded.with_scenario(scenario)
    return loaded.with_parameters(parameters) if parameters else loaded


def save(model: Model, path: PathLike) -> None:
    """Write a model file that `load` reads back."""
    Path(path).write_text(to_toml(model), encoding="utf-8")


def to_toml(model: Model) -> str:
    """The text of a model's file, with a line for each compartment, parameter and flow."""
    tables = {"format": FORMAT} | model.to_dict()
    lines = [_pair(key, value) for key, value in tables.items() if not isinstance(value, dict)]
    for key, table in tables.items():
        if isinstance(table, dict) and table:
            nested = key in ("scenarios", "strata")
            parts = {f"{key}.{_key(k)}": v for k, v in table.items()} if nested else {key: table}
            for header, entries in parts.items():
                lines += ["", f"[{header}]", *(_pair(k, v) for k, v in entries.items())]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(k, v) for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def read_toml(path: PathLike) -> tuple[dict[str, Any], Origin]:
    """A TOML file's tables, and the line of each key."""
    text, file = read_text(path), str(path)
    try:
        tables = tomllib.loads(text)
        _check_nesting(tables, _MAX_NESTING)
    except RecursionError:
        raise InputError(f"nested past the limit of {_MAX_NESTING} levels", file=file) from None
    except ValueError as error:
        raise _broken(error, text, file) from None
    return tables, Origin(file, _key_lines(text))


def _check_nesting(value: Any, levels: int) -> None:
    if levels < 0:
        raise RecursionError
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_nesting(item, levels - 1)


def _broken(error: ValueError, text: str, file: str) -> InputError:
    cause, _, place = str(error).partition(" (at ")
    found = re.match(r"line (\d+)", place)
    lines = text.split("\n")
    line = int(found[1]) if found else len(text.rstrip().split("\n"))
    content = lines[line - 1].strip()
    hint = "Text needs straight double quotes, and numbers a decimal point."
    if not content.partition("=")[0].isascii():
        hint = 'A name with letters beyond ASCII needs quotes, as in "β" = 0.3.'
    elif "overwrite" in cause or "twice" in cause:
        hint = "A name can be given only once."
    return InputError(f"broken TOML: {cause} in {content[:80]!r}", hint=hint, file=file, line=line)


def _key_lines(text: str) -> dict[tuple[str, ...], int]:
    lines: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        found = re.match(rf"(\[*) ?({_KEY}(?:\.{_KEY})*)\s*[]=]", line[:500].strip())
        if found:
            key = tuple(part.strip("\"'") for part in re.findall(_KEY, found[2]))
            table = key if found[1] else table
            lines.setdefault(key if found[1] else table + key, number)
    return lines
