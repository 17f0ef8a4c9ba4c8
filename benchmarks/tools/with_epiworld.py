"""epiworldpy: individuals, in steps.

Every agent is updated by its native ``rate`` function; Python runs once a step, to set the force
of infection. Its population is fixed, so recruits wait in a state of their own.
"""

import math

import epiworldpy as epiworld
import numpy as np

PACKAGE = "epiworldpy"
_SPARE = 1.02


def prepare(work, seed):
    size, step = len(work.initial), 1 / work.steps
    unborn, dead = size, size + 1
    model = epiworld.Model()
    for state in range(size):
        targets, rates = work.exits(state)
        names = [f"{state} to {target}" for target in targets]
        for name, rate in zip(names, rates, strict=True):
            model.add_param(_chance(rate * step), name)
        targets = [dead if target is None else target for target in targets]
        if state == 0:
            names, targets = [*names, "infection"], [*targets, 1]
        model.add_state(str(state), epiworld.UpdateFun.rate(names, targets))
    model.add_state("unborn", epiworld.UpdateFun.rate(["recruitment"], [0]))
    model.add_state("dead", epiworld.UpdateFun.default())
    waiting = round(_SPARE * work.recruits * work.years)
    model.agents_empty_graph(work.people + waiting)
    model.add_param(0, "infection")
    model.add_param(0, "recruitment")
    model.queuing_off()
    model.verbose_off()
    starts = np.repeat(range(size + 1), [*work.initial, waiting]).tolist()
    shares = []

    def set_rates(model):
        counts = np.array(model.get_db().get_today_total()["counts"])
        if not shares:  # a first, empty step puts everyone in their place
            counts = np.array([*work.initial, waiting])
            for agent, state in enumerate(starts):
                model.get_agent(agent).change_state(model, state)
        alive = counts[:size].sum()
        shares.append(1 - counts[0] / alive)
        model.set_param("infection", _chance(counts[:size] @ work.weights / alive * step))
        model.set_param("recruitment", min(0.5, work.recruits * step / max(1, counts[unborn])))

    model.add_globalevent(set_rates)

    def run():
        model.run(work.years * work.steps + 1, seed)
        return shares[:: work.steps], None

    return run


def _chance(hazard):
    """The chance of at least one event in a step."""
    return -math.expm1(-hazard)
