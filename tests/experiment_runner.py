"""Running an experiment script as a user would."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]


def run_experiment(name: str | Path, out: Path, *options: str) -> dict[str, pd.DataFrame]:
    """Run experiments/NAME.py with --quick, check that it drew, and return its tables by name."""
    script = name if isinstance(name, Path) else ROOT / "experiments" / f"{name}.py"
    search = [str(ROOT), str(ROOT / "experiments"), *filter(None, [os.getenv("PYTHONPATH")])]
    done = subprocess.run(
        [sys.executable, script, "--quick", "--out", out, *options],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(search)},
    )
    assert done.returncode == 0, done.stderr
    pictures = {path.stem for path in out.glob("*.png")}
    assert pictures, "the script drew no figure"
    assert pictures == {path.stem for path in out.glob("*.pdf")}
    tables = {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}
    assert tables, "the script wrote no table"
    return tables
