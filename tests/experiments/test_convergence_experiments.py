import numpy as np
import pytest
from experiment_runner import run_experiment
from toys import ERRORS

pytestmark = pytest.mark.slow


def test_the_overview_shows_one_world_converging_and_two_not(tmp_path):
    table = run_experiment("overview", tmp_path)["overview"]
    slopes = {
        world: np.polyfit(np.log(rows["people"]), np.log(rows["error"]), 1)[0]
        for world, rows in table.groupby("world")
    }
    assert slopes.pop("well mixed") < -0.35
    assert len(slopes) == 2 and min(slopes.values()) > -0.3


def test_true_agents_pass_and_faulty_ones_fail(tmp_path):
    verdicts = run_experiment("convergence_size", tmp_path)["verdicts"]
    found = verdicts.groupby("agents")["verdict"].agg(set).to_dict()
    assert found == {"true": {"passed"}, "5% off": {"failed"}}


def test_the_gap_narrows_up_the_ladder(tmp_path):
    ladders = run_experiment("convergence_network", tmp_path)["ladders"]
    assert ladders["model"].nunique() == 4
    for _, rows in ladders.groupby("model"):
        slowest, quickest = rows.iloc[0], rows.iloc[-2]
        assert slowest["gap"] < -ERRORS * slowest["standard_error"]
        assert abs(quickest["gap"]) < abs(slowest["gap"])
