"""The option by which `fit` and `sensitivity` choose parameters and their bounds."""

from typing import Annotated

from hivabm.cli import values
from hivabm.cli.options import Texts, option
from meanfield.errors import InputError

Parameters = Annotated[
    Texts,
    option(
        "--parameter",
        "NAME[=LOW..HIGH]",
        "A parameter to vary, within these bounds or its range in the model. Repeatable, or "
        "list several as `beta,tau=0..2`.",
    ),
]


def read(texts: Texts, flag: str = "--parameter") -> dict[str, tuple[float, float] | None] | None:
    """Each parameter's bounds, if it was given any; ``None`` if no parameter was named."""
    chosen: dict[str, tuple[float, float] | None] = {}
    for text in texts or ():
        with values.blame(flag, text):
            for part in text.split(","):
                name, bounded, pair = (each.strip() for each in part.partition("="))
                if not name or (bounded and (pair.count("..") != 1 or "..." in pair)):
                    raise InputError("this cannot be read", hint="Write it like beta=0.1..0.5.")
                if name in chosen:
                    raise InputError(f"{name} is given twice", hint="Keep one.")
                low, _, high = pair.partition("..")
                chosen[name] = (values.number(low), values.number(high)) if bounded else None
    return chosen or None
