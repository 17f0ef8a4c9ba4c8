"""A value given with --set is used, or the user is told that it is not."""

from pathlib import Path

import pandas as pd
import pytest

MODEL = """
[compartments]
S = 990
I = { initial = "cases", infected = true }
[parameters]
cases = 10
beta = { value = 0.6, range = [0.3, 0.9] }
gamma = { value = 0.2, range = [0.1, 0.3] }
[flows]
infection = "S -> I : beta * I / N"
cure = "I -> S : gamma"
"""


@pytest.fixture(autouse=True)
def model_file(hivabm):
    Path("sis.toml").write_text(MODEL, encoding="utf-8")


def test_sensitivity_holds_a_parameter_that_is_set(hivabm):
    assert hivabm("sensitivity sis.toml --set beta=0.1 --samples 20 --seed 1 --out s").code == 0
    draws = pd.read_csv("s/draws.csv")
    assert list(draws.r0) == pytest.approx(list(0.1 / draws.gamma))
    both = hivabm("sensitivity sis.toml --set beta=0.1 --parameter beta")
    assert both.code == 2
    assert "both fixed and varied" in both.err


def test_setting_a_parameter_that_nothing_uses_is_remarked_on(hivabm):
    assert "does nothing" in hivabm("show sis.toml --set cases=5 --initial I=20").err
    assert "does nothing" not in hivabm("show sis.toml --set cases=5 --set beta=1").err
