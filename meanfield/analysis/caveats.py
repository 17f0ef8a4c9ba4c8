"""What a reader could wrongly conclude from R0 alone."""

import numpy as np

from meanfield.analysis.endemic import Equilibrium
from meanfield.analysis.system import System, listed
from meanfield.analysis.threshold import Endless, Invasion, invade
from meanfield.errors import InputError


def caveats(system: System, states: list[Equilibrium]) -> list[str]:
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
    if (invasion.r0() > 1) != _share_rises(invasion):
        notes.append(
            "R0 and the threshold for prevalence lie on opposite sides of 1: the number of cases "
            "and their share of the population move in opposite directions."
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


def _share_rises(invasion: Invasion) -> bool:
    try:
        return invasion.prevalence_threshold() > 1
    except Endless:
        return True
