"""The first cases of an epidemic as a multi-type branching process.

While cases are rare, each one infects, progresses and leaves independently of the others, at the
rates in F and V. Write u for the chance, by compartment, that one case's line can still transmit
after a time t. Then ``u' = (1 - u) Fᵀu - Vᵀu``. See Allen and van den Driessche, "Relations between
deterministic and stochastic thresholds for disease extinction in continuous- and discrete-time
infectious disease models".
"""

from collections.abc import Mapping

import numpy as np

from meanfield.analysis.system import System, listed, reachable
from meanfield.analysis.threshold import Invasion, invade
from meanfield.errors import InputError, check_count
from meanfield.model import Model


def extinction_probability(
    model: Model, introduce: Mapping[str, int], *, at: float | None = None
) -> float:
    """The chance that cases put into a large, well-mixed, disease-free population all die out.

    ``introduce`` gives the number of cases by compartment. Infection has died out when nobody left
    can ever transmit. ``at`` holds rates that change with time at a date.
    """
    cases = read_cases(model, introduce)
    return float(np.prod(extinction_by_compartment(model, at=at) ** cases))


def extinction_by_compartment(model: Model, *, at: float | None = None) -> np.ndarray:
    """The chance that one case's line dies out, over ``model.names``; 1 for the uninfected."""
    chances = np.ones(len(model.names))
    chances[model.infected] = 1 - _lasting(invade(System(model, at)))
    return chances


def read_cases(model: Model, introduce: Mapping[str, int]) -> np.ndarray:
    """``introduce`` as an array over compartments, checked."""
    example = f"Infected compartments: {listed(model.names, model.infected) or 'none'}."
    if not isinstance(introduce, Mapping):
        raise InputError("introduce must map compartments to numbers of cases", hint=example)
    cases = np.zeros(len(model.names))
    for name, count in introduce.items():
        if not model.infected[model.index(name)]:
            raise InputError(f"{name} is not infected, so it holds no cases", hint=example)
        cases[model.index(name)] = check_count(f"the cases in {name}", count, least=0)
    if not cases.any():
        raise InputError("introduce at least one case", hint=example)
    return cases


def _change(invasion: Invasion, lasting: np.ndarray) -> np.ndarray:
    return (1 - lasting) * (lasting @ invasion.births) - lasting @ invasion.transfers


def _slopes(invasion: Invasion, lasting: np.ndarray) -> np.ndarray:
    matrix = (1 - lasting)[:, None] * invasion.births.T - invasion.transfers.T
    return matrix - np.diag(lasting @ invasion.births)


def _lasting(invasion: Invasion) -> np.ndarray:
    """The chance that a line never ends: the largest root, by Newton's method from above.

    Lines that cannot reach a chain above its threshold are set to zero first. That is exact, where
    Newton's method would crawl at R0 = 1.
    """
    growing = invasion.endless.copy()
    for chain in invasion.chains:
        growing |= chain & (invasion.radius(chain) > 1 + 1e-12)
    lasting = reachable(invasion.links.T, growing).astype(float)
    unknown = (lasting > 0) & ~invasion.endless
    for _ in range(200):
        matrix = _slopes(invasion, lasting)[np.ix_(unknown, unknown)]
        step = np.linalg.solve(matrix, _change(invasion, lasting)[unknown])
        lasting[unknown] -= step
        if np.abs(step).max(initial=0) < 1e-14:
            break
    return np.clip(lasting, 0, 1)
