"""Without an extra, all else works, and what needs it names the command that adds it."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from hivabm.cli import main

ROOT = Path(__file__).parents[1]
USES = {
    "sbml": (["libsbml"], "export staged --out model.xml"),
    "cluster": (["dask", "distributed"], "run staged --people 100 --scheduler tcp://127.0.0.1:0"),
    "sensitivity": (["SALib"], "sensitivity staged --method sobol"),
    "excel": (["openpyxl"], "fit staged book.xlsx"),
    "dashboard": (["solara", "solara_assets", "uvicorn", "starlette"], "dashboard staged --port 0"),
}
"""For each extra, the modules that it brings and a command that needs them."""

IMPORT_ALL = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
components = {"hivabm.dashboard.controls", "hivabm.dashboard.page"}
for name in ("meanfield", "hivabm"):
    for found in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        if found.name not in components and not found.name.endswith("__main__"):
            importlib.import_module(found.name)
"""


def test_every_extra_is_listed_here_and_in_all():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    assert extras.keys() - {"all", "test", "dev"} == USES.keys()
    assert set(extras["all"][0].removeprefix("hivabm[").rstrip("]").split(",")) == USES.keys()


@pytest.mark.parametrize("extra", USES)
def test_a_missing_extra_is_named_with_a_command_that_installs_from_the_clone(
    extra, monkeypatch, tmp_path, capsys
):
    modules, line = USES[extra]
    monkeypatch.chdir(tmp_path)
    pytest.importorskip("openpyxl").Workbook().save("book.xlsx")
    for name in [*modules, *(each for each in sys.modules if each.partition(".")[0] in modules)]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    assert main(line.split()) == 2
    message = capsys.readouterr().err
    assert f'pip install ".[{extra}]"' in message and "hivabm[" not in message
    assert not [each for each in tmp_path.rglob("*") if each.is_file() and each.stem != "book"]


@pytest.mark.slow
def test_every_module_imports_without_any_extra():
    absent = [name for modules, _ in USES.values() for name in modules]
    subprocess.run([sys.executable, "-c", IMPORT_ALL, *absent], cwd=ROOT, check=True)
