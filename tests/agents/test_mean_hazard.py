"""With equal activity and partners drawn at random, the mean hazard is the ODE's.

Each model is cut down to its flows of transmission, with people in every compartment, and run
until 0.3% of them are infected. That is too short for infection to be trapped among partners, so
infections count the hazard.
"""

import math

import numpy as np
import pytest
from toys import ERRORS, case

import hivabm
import meanfield
from hivabm import Partnerships, WellMixed
from meanfield import Model
from meanfield.kinds import mechanisms


def two_sexes(force_on_women, force_on_men):
    return Model(
        compartments={
            "Sf": {"initial": 500, "sex": "female"},
            "Sm": {"initial": 200, "sex": "male"},
            "If": case(100, sex="female"),
            "Im": case(50, sex="male"),
            "Child": {"initial": 300, "age_group": "juvenile"},
        },
        flows={"women": f"Sf -> If : {force_on_women}", "men": f"Sm -> Im : {force_on_men}"},
    )


MODELS = {name: meanfield.load(name) for name in meanfield.builtin_models()} | {
    "over everyone": two_sexes("Im / N", "2 * If / N"),
    "over one sex": two_sexes("Im / (Sm + Im)", "2 * If / (Sf + If)"),
    "mass action": two_sexes("0.001 * Im", "0.002 * If"),
    "within a sex too": two_sexes("Im / N", "(If + 3 * Im) / N"),
}
CONTACTS = {
    "mixed": WellMixed(),
    "sparse": Partnerships(degree=0.5, duration=math.inf),
    "dense": Partnerships(degree=6, duration=math.inf),
    "same-sex too": Partnerships(degree=2, duration=math.inf, same_sex=0.3),
    "capped": Partnerships(degree=0.4, duration=math.inf, max_partners=1),
}


def infection_alone(model):
    tables = model.flattened().to_dict()
    kept = {each.transition.flow for each in mechanisms(model) if each.kind == "transmission"}
    tables["flows"] = {name: flow for name, flow in tables["flows"].items() if name in kept}
    tables.pop("scenarios", None)
    tables.pop("tallies", None)
    shares = np.random.default_rng(0).uniform(0.5, 1.5, len(model.names))
    shares *= np.where(model.infected, 1 / model.infected.sum(), 2 / (~model.infected).sum())
    people = shares / shares.sum() * model.initial.sum()
    return Model.from_dict(tables).with_initial(dict(zip(model.names, people, strict=True)))


def gaps_in_standard_errors(model, contacts, agents=None):
    """The agents' infections less the ODE's, in all and by flow where at least 50 are expected."""
    rate = model.dynamics.fluxes(model.start, model.initial).sum() / model.initial.sum()
    options = {"people": 20_000, "years": 0.003 / rate, "every": 1e9, "contacts": contacts}
    runs = hivabm.simulate(agents or model, replicates=100, seed=1, workers=1, **options)
    found = runs.flows[list(model.flows)].to_numpy().sum(axis=0)
    expected = 100 * hivabm.simulate(model, **options).ode_flows.to_numpy().sum(axis=0)
    found, expected = (np.append(each, each.sum()) for each in (found, expected))
    return ((found - expected) / np.sqrt(expected + 1e-9))[expected >= 50]


@pytest.mark.parametrize(
    "contacts",
    [
        c if name == "sparse" else pytest.param(c, marks=pytest.mark.slow)
        for name, c in CONTACTS.items()
    ],
    ids=CONTACTS,
)
@pytest.mark.parametrize("name", MODELS)
def test_the_mean_hazard_is_the_odes(name, contacts):
    assert np.abs(gaps_in_standard_errors(infection_alone(MODELS[name]), contacts)).max() < ERRORS


def test_an_error_of_a_tenth_is_seen():
    right, wrong = (infection_alone(two_sexes(f"{k} * Im / N", f"{k} * If / N")) for k in (1, 1.1))
    assert gaps_in_standard_errors(right, CONTACTS["sparse"], wrong).max() > ERRORS
