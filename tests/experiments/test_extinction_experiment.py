import pandas as pd
import pytest
from experiment_runner import run_experiment
from toys import assert_share


@pytest.mark.slow
def test_extinction_follows_the_theory_and_persistence_rises_with_size(tmp_path):
    tables = run_experiment("extinction", tmp_path)
    early = pd.concat([tables["by_r0"], tables["by_cases"]])
    mixed = early[early["contacts"] == "mixed"]
    assert_share(mixed["simulated"] * mixed["runs"], mixed["runs"], mixed["theory"])
    assert (early.query("r0 > 1")["theory"] < early.query("r0 > 1")["textbook"]).all()
    for _, rows in tables["by_size"].groupby("contacts"):
        assert rows["high"].iloc[0] < 0.3 < rows["low"].iloc[-1]
