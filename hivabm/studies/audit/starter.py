"""A first claims file for a model, in the model's own names."""

import json

from meanfield.model import Model

_HEAD = """\
# Claims about a model, for `hivabm audit`. These are examples, not what your paper says:
# change them, copy them or delete them. docs/audit.md explains every key.
#
# A quantity is arithmetic on compartments, parameters and definitions, on a flow's name (the
# people through it so far), and on R0, infected, prevalence, people and new_infections.
# Any claim may also have: scenario = "NAME", set = {{ parameter = value }}, a list of cases, or
# across = ["parameter"] with given = "R0 > 1", for a theorem.
format = 1
at = {at:g}  # the year at which quantities are read, unless a claim has its own `at`
"""
_ANY = """
[claims.comparison]
statement = "Example: the population ends larger than it began."
where = "Figure ?"
kind = "exceeds"
quantity = "people"
than = {size!r}
"""
_INFECTION = """
[claims.printed-r0]
statement = "Example: R0 is 2."
where = "Table ?"
kind = "value"
quantity = "R0"
equals = 2
within = "1%"

[claims.endemic]
statement = "Example: infection persists."
where = "Conclusion"
kind = "persists"  # or "dies-out"

[claims.theorem]
statement = "Example: the disease-free state is unstable when R0 > 1."
where = "Theorem ?"
kind = "unstable"  # or "stable"
state = "disease-free"  # or "endemic"
given = "R0 > 1"

# [claims.r0-formula]
# statement = "The printed formula is R0."
# where = "Equation ?"
# kind = "formula"
# equals = "type the paper's formula here"
"""
_TREND = """
[claims.trend]
statement = {statement}
where = "Figure ?"
kind = "rises"  # or "falls"
quantity = "{quantity}"
parameter = {parameter}  # or "t", for a trend in time
values = [{low:.4g}, {high:.4g}]
"""


def starter_claims(model: Model) -> str:
    """The text of a claims file that runs as it is, and shows how to write the real one."""
    infection = bool(model.infected.any())
    text = _HEAD.format(at=model.start + 20) + _INFECTION * infection
    if parameter := _telling_parameter(model):
        quantity, value = "infected" if infection else "people", model.values[parameter]
        text += _TREND.format(
            statement=json.dumps(f"Example: a higher {parameter} means more {quantity}."),
            quantity=quantity,
            parameter=json.dumps(parameter),
            low=value / 2,
            high=value * 0.999 if float(f"{value:.4g}") > value else value,
        )
    return text + _ANY.format(size=float(f"{model.initial.sum():.6g}"))


def _telling_parameter(model: Model) -> str | None:
    """A positive parameter of a flow, if possible of one that infects."""
    ill = {label for label, each in model.compartments.items() if each.infected}
    flows = sorted(model.transitions, key=lambda each: each.source in ill or each.target not in ill)
    used = (label for each in flows for label in model.values if label in each.rate.names)
    return next((label for label in used if model.values[label] > 0), None)
