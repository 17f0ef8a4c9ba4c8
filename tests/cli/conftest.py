import json
from typing import NamedTuple

import pytest

from hivabm.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        """Standard output, which must be one strict JSON object and nothing else."""
        parsed = json.loads(self.out, parse_constant=lambda word: pytest.fail(f"JSON has {word}"))
        assert isinstance(parsed, dict)
        return parsed


@pytest.fixture
def hivabm(capsys, tmp_path, monkeypatch):
    """Run a command line, given without the program's name, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(line.split())
        return Outcome(code, *capsys.readouterr())

    return run
