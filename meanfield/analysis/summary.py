"""Everything that the theory says about a model, with a reason for whatever it cannot say."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from meanfield.analysis import threshold
from meanfield.analysis.diagram import Bifurcation, bifurcation
from meanfield.analysis.endemic import Equilibrium, equilibria
from meanfield.analysis.formula import Formula, r0_formula
from meanfield.analysis.parameters import Bounds, critical_value, elasticities, freed
from meanfield.analysis.system import System, Undefined, listed
from meanfield.analysis.threshold import Invasion, invade
from meanfield.analysis.uninfected import DiseaseFree, disease_free
from meanfield.errors import InputError
from meanfield.model import Model

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of `analyse`. A field is ``None`` if the model has no such thing, and
    ``undefined`` then holds the reason under the field's name.

    Attributes:
        prevalence_threshold: equal to R0 unless the population grows or shrinks.
        equilibria: the disease-free state and the `endemic` ones.
        critical_values: by parameter, the value at which R0 is 1, or ``None``.
        bifurcations: by parameter.
    """

    r0: float | None
    formula: Formula | None
    prevalence_threshold: float | None
    disease_free: DiseaseFree | None
    equilibria: list[Equilibrium]
    elasticities: pd.Series | None
    critical_values: dict[str, float | None]
    bifurcations: dict[str, Bifurcation]
    undefined: dict[str, str]
    notes: tuple[str, ...]

    @property
    def endemic(self) -> list[Equilibrium]:
        return [each for each in self.equilibria if each.endemic]

    def to_dict(self) -> dict[str, Any]:
        free = self.disease_free
        return {
            "r0": self.r0,
            "formula": self.formula and self.formula.to_dict(),
            "prevalence_threshold": self.prevalence_threshold,
            "disease_free": free and free.state.to_dict(),
            "disease_free_kind": free and free.kind,
            "disease_free_about": free and free.about,
            "growth": free and free.growth,
            "endemic": [each.to_dict() for each in self.endemic],
            "elasticities": None if self.elasticities is None else self.elasticities.to_dict(),
            "critical_values": self.critical_values,
            "bifurcations": {name: each.to_dict() for name, each in self.bifurcations.items()},
            "undefined": self.undefined,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        lines = [f"No R0: {self.undefined['r0']}" if self.r0 is None else f"R0 = {self.r0:.7g}"]
        if self.disease_free:
            lines.append(f"Disease-free state: {self.disease_free.about}")
        lines += [repr(each)[1:-1].capitalize() for each in self.endemic]
        lines += [
            f"R0 = 1 at {k} = {v:.6g}" for k, v in self.critical_values.items() if v is not None
        ]
        return "\n".join([*lines, *self.notes])


def analyse(
    model: Model,
    *,
    parameters: Sequence[str] | None = None,
    bounds: Bounds | None = None,
    at: float | None = None,
) -> Analysis:
    """R0, its formula and elasticities, the equilibria, and a bifurcation diagram.

    Args:
        parameters: those to find a critical value and a diagram for. By default it is the one
            in the rates of infection that raises R0 most; pass ``[]`` for none.
        bounds: the lowest and highest value to try, if there is one parameter.
        at: the date at which to hold rates that change with time.
    """
    parameters = [parameters] if isinstance(parameters, str) else parameters
    if bounds is not None and len(parameters or ()) != 1:
        raise InputError(
            "bounds need exactly one parameter", hint="Name the one that they are for."
        )
    for name in parameters or ():
        freed(model, name, model.start if at is None else at)
    undefined: dict[str, str] = {}

    def attempt(key: str, function: Callable[..., T], *args: Any, **more: Any) -> T | None:
        try:
            return function(model, *args, at=at, **more)
        except Undefined as error:
            undefined[key] = str(error)
            return None

    r0 = attempt("r0", threshold.r0)
    slopes = attempt("elasticities", elasticities)
    if parameters is None:
        parameters = [] if slopes is None else _driver(model, slopes, at)
    diagrams = {k: attempt(f"bifurcations.{k}", bifurcation, k, bounds=bounds) for k in parameters}
    states = attempt("endemic", equilibria) or []
    notes = [] if at is None else [f"The rates are held at their values at time {at:g}."]
    if r0 is not None:
        notes += _caveats(System(model, at), states)
    return Analysis(
        r0=r0,
        formula=attempt("formula", r0_formula),
        prevalence_threshold=attempt("prevalence_threshold", threshold.prevalence_threshold),
        disease_free=attempt("disease_free", disease_free),
        equilibria=states,
        elasticities=slopes,
        critical_values={
            k: attempt(f"critical_values.{k}", critical_value, k, bounds=bounds) for k in parameters
        },
        bifurcations={name: each for name, each in diagrams.items() if each},
        undefined=undefined,
        notes=(*notes, *(note for each in diagrams.values() if each for note in each.notes)),
    )


def _driver(model: Model, slopes: pd.Series, at: float | None) -> list[str]:
    """The parameter of transmission that raises R0 most, if there is one."""
    flows = compress(model.transitions, System(model, at).infections)
    used = frozenset().union(*(each.rate.names for each in flows))
    return [str(name) for name, slope in slopes.items() if slope > 0 and name in used][:1]


def _caveats(system: System, states: list[Equilibrium]) -> list[str]:
    """What a reader could wrongly conclude from R0 alone."""
    invasion, notes = invade(system), []
    if len(invasion.chains) > 1:
        each = [f"{invasion.radius(c):.4g} in {listed(invasion.names, c)}" for c in invasion.chains]
        notes.append(
            f"Transmission has separate chains. R0 is the largest of: {'; '.join(each[:8])}."
        )
    if depends_on_size(system, invasion):
        notes.append(
            "R0 depends on the size of the population, which the model does not fix. "
            f"It is given for {invasion.free.state.sum():,.6g} people."
        )
    if system.counters.any():
        notes.append(f"{listed(system.names, system.counters)} can only fill, and is left at zero.")
    if any(each.endemic and each.kind == "composition" for each in states):
        notes.append(
            "The population has no steady size, so an endemic state is a fixed composition, shown "
            "at the starting size. Its numbers grow or shrink."
        )
    free_is_stable = any(each.stable and not each.endemic for each in states)
    if free_is_stable and any(each.stable and each.endemic for each in states):
        notes.append(
            "A few cases die out, but an established epidemic persists: both states are stable."
        )
    if any(each.endemic for each in states) and not any(each.stable for each in states):
        notes.append("No equilibrium found is strictly stable; the ODE may cycle or drift.")
    return notes


def depends_on_size(system: System, invasion: Invasion) -> bool:
    """Whether R0 would change with a size that the model does not fix."""
    if invasion.free.kind == "equilibrium":
        return False
    try:
        larger = invade(system, invasion.free._replace(state=2 * invasion.free.state)).r0()
    except InputError:
        return True
    return not np.isclose(larger, invasion.r0(), rtol=1e-6)
