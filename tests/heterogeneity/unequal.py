"""Small models and measures that the tests of heterogeneity share."""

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
