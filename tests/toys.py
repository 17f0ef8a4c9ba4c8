"""Small models and checks that the agents' tests share."""

import numpy as np

from meanfield import Model

ERRORS = 4.5
"""Standard errors. By chance, one comparison in 150,000 is further off."""


def case(initial=0, **traits):
    return {"initial": initial, "infected": True, **traits}


def sis(susceptible=90, infected=10, beta=2.0, gamma=1.0, force="beta * I / N"):
    return Model(
        compartments={"S": susceptible, "I": case(infected)},
        parameters={"beta": beta, "gamma": gamma},
        flows={"infection": f"S -> I : {force}", "recovery": "I -> S : gamma"},
    )


def assert_mean(samples, expected):
    """The mean over the first axis is ``expected``, within the samples' own standard error."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    gap = np.abs(samples.mean(axis=0) - expected)
    assert np.all(gap <= ERRORS * error + 1e-9), (samples.mean(axis=0), expected, error)


def assert_share(hits, trials, chance):
    """``hits`` is a plausible binomial count."""
    chance = np.clip(chance, 0, 1)
    error = np.sqrt(trials * chance * (1 - chance))
    assert np.all(np.abs(hits - trials * chance) <= ERRORS * error + 1), (hits, trials * chance)
