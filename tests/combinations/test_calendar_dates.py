"""On a calendar, "10" is not ten years in: read as the year 10, it gave an R0 of 3e43."""

import math

import pytest

import hivabm
import meanfield

MODEL = meanfield.Model(
    start=1990,
    compartments={"S": 990, "I": {"initial": 10, "infected": True}},
    parameters={"beta": {"value": 0.6, "range": [0.3, 0.9]}},
    flows={"infection": "S -> I : beta * exp((1990 - t) / 20) * I / N", "cure": "I -> S : 0.2"},
)


@pytest.mark.parametrize(
    "ask",
    [
        meanfield.r0,
        meanfield.analyse,
        meanfield.equilibria,
        meanfield.sensitivity,
        lambda model, at: meanfield.extinction_probability(model, {"I": 1}, at=at),
        hivabm.early_extinction,
        hivabm.survival,
    ],
)
def test_rates_cannot_be_held_at_a_date_before_the_start(ask):
    with pytest.raises(meanfield.InputError, match="before the model starts at 1990"):
        ask(MODEL, at=10)


@pytest.mark.parametrize("year", [1990, 2000])
def test_r0_at_a_date(year):
    assert meanfield.r0(MODEL, at=year) == pytest.approx(3 * math.exp((1990 - year) / 20))
