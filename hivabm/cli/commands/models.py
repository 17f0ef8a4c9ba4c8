"""``hivabm models``."""

import meanfield
from hivabm.cli import terminal
from hivabm.cli.options import Json, show


def command(json: Json = False) -> None:
    """List the built-in models."""
    import pandas as pd

    models = {name: meanfield.load(name) for name in meanfield.builtin_models()}
    rows = [
        {
            "name": name,
            "title": model.title,
            "compartments": len(model.names),
            "scenarios": list(model.scenarios),
            "citation": model.citation,
        }
        for name, model in models.items()
    ]
    show(
        json,
        {"models": rows},
        terminal.table(pd.DataFrame(rows).drop(columns="citation")),
        "\nFor one model's flows, parameters and sources: hivabm show NAME",
    )
