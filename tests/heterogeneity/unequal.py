"""Small models and measures that the tests of heterogeneity share."""

import numpy as np
import pandas as pd
from toys import ERRORS

from meanfield import Model


def closed(back_to, beta, gamma=1.0, seeded=0.01):
    """SIS or SIR, according to where the recovered go."""
    return Model(
        compartments={"S": 1 - seeded, "I": {"initial": seeded, "infected": True}, "R": 0},
        parameters={"beta": beta, "gamma": gamma},
        flows={"infection": "S -> I : beta * I / N", "recovery": f"I -> {back_to} : gamma"},
    )


def prevalence(model, states):
    people = states[list(model.names)]
    return people.loc[:, model.infected].sum(axis=1) / people.sum(axis=1)


def assert_alike(ours, theirs):
    """Two tables of independent samples have the same mean in every column."""
    ours, theirs = pd.DataFrame(ours, dtype=float), pd.DataFrame(theirs, dtype=float)
    gap, error = ours.mean() - theirs.mean(), np.hypot(ours.sem(), theirs.sem())
    assert (gap.abs() <= ERRORS * error + 1e-9).all(), (gap / error).round(1).to_dict()
