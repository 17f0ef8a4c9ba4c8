"""Real processes, real signals and a real limit on writing."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hivabm as package
import meanfield

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")
pytestmark = pytest.mark.slow

JOBS = {
    "run": ("run staged --people 8000 --years 30 --replicates 80", "trajectories.csv"),
    "sweep": ("sweep staged --people 8000 --years 30 --range beta --samples 8", "sweep.csv"),
}
PROGRAM = """
import signal, sys
from hivabm.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
sys.exit(main())
"""


def start(line, **variables):
    variables["PYTHONPATH"] = str(Path(package.__file__).parents[1])
    command = [sys.executable, "-c", PROGRAM, *line.split()]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | variables, **pipes)


def assert_resumes(hivabm, line, table):
    resumed = hivabm(f"{line} --out out --json")
    assert "resumed" in resumed.err
    hivabm(f"{line} --out unbroken --seed {resumed.json()['seed']}")
    assert Path("out", table).read_bytes() == Path("unbroken", table).read_bytes()
    assert not list(Path().rglob("*unfinished"))


@pytest.mark.parametrize(
    ("job", "sent", "code"),
    [("run", signal.SIGINT, 130), ("run", signal.SIGKILL, -9), ("sweep", signal.SIGKILL, -9)],
)
def test_the_same_command_resumes_after_a_signal(hivabm, job, sent, code):
    line, table = JOBS[job]
    with start(f"{line} --out out") as process:
        while not any(each.stat().st_size > 20_000 for each in Path().glob("*/*.journal")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        process.send_signal(sent)
        said = process.stderr.read()
    assert process.returncode == code
    assert "Traceback" not in said
    assert not Path("out").exists()
    assert_resumes(hivabm, line, table)


@pytest.mark.parametrize("room", [5_000, 100_000], ids=["for replicates", "for the report"])
def test_the_same_command_resumes_after_a_full_disk(hivabm, room):
    line = "run staged --people 300 --years 5"
    Path("out").mkdir()
    hivabm(f"{line} --out warm")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        failed = hivabm(f"{line} --out out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failed.code == 2
    assert "the same command to resume" in failed.err
    assert [each.name for each in Path("out").iterdir()] == [".hivabm-draft-unfinished"]
    assert_resumes(hivabm, line, "trajectories.csv")


def test_results_do_not_depend_on_the_hash_seed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pairs = [f"w{number % 97},m{number * 7 % 89}" for number in range(300)]
    Path("pairs.csv").write_text("\n".join(["woman,man", *pairs]))
    network = "--contacts pairs.csv --sides female,male --duration 2"
    line = f"run combined {network} --introduce {first_case()}=9 --years 5 --seed 1 --transmissions"
    for hashing in "12":
        with start(f"{line} --out {hashing}", PYTHONHASHSEED=hashing) as process:
            said = process.stderr.read()
        assert process.returncode == 0, said
    for name in ("trajectories.csv", "transmissions.csv", "run.json"):
        assert Path("1", name).read_bytes() == Path("2", name).read_bytes()


def first_case():
    compartments = meanfield.load("combined").compartments.items()
    return next(name for name, each in compartments if each.infected and each.age_group == "adult")
