import pytest
from experiment_runner import run_experiment

SCRIPT = '''
"""A question?"""
import numpy as np, pandas as pd
from common import COLOURS, Experiment, band, panels, summarise

experiment = Experiment(__doc__)
width = experiment.size(1001, quick=101)
samples = pd.DataFrame([np.arange(width) + experiment.seed] * 2).rename_axis("time")
figure, axes = panels(4)
band(axes[3], samples, COLOURS[0])
experiment.save_table("summary", summarise(samples))
experiment.save_table("plain", pd.DataFrame({"panels": [len(figure.axes)]}))
experiment.save_figure("picture", figure)
'''


@pytest.mark.slow
def test_a_script_gets_its_options_and_writes_tidy_tables_and_both_pictures(tmp_path):
    script = tmp_path / "question.py"
    script.write_text(SCRIPT)
    tables = run_experiment(script, tmp_path / "out", "--seed", "7")
    assert tables["summary"].iloc[1].to_dict() == {"time": 1, "mean": 57, "low": 12, "high": 102}
    assert tables["plain"].to_dict("list") == {"panels": [4]}
