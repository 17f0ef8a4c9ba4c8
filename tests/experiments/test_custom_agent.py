import pytest
from experiment_runner import run_experiment


@pytest.mark.slow
def test_copying_makes_partners_alike_and_leaves_the_level_of_condom_use(tmp_path):
    table = run_experiment("custom_agent", tmp_path)["custom_agent"].query("time == 1")
    fixed, copied = (table[table["habits"] == each] for each in ("fixed", "copied"))
    error = (0.25 / 600) ** 0.5  # of a share of 600 partnerships, or of 600 people
    assert fixed["partners alike"].mean() == pytest.approx(0.5, abs=4.5 * error / 2)
    assert copied["partners alike"].min() > 0.5 + 4.5 * error
    # Each copy adds at most twice the variance of one draw, and there are 1.6 a person.
    assert copied["condom use"].mean() == pytest.approx(
        0.5, abs=4.5 * (1 + 2 * 1.6) ** 0.5 * error / 2
    )
