import json
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from meetpass.cli.main import main
from tests.formats.samples import planned, sample_document

EXAMPLES = Path(__file__).parents[2] / "examples"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with the examples, and the sample scenario and its result."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "sample.json").write_text(json.dumps(sample_document()))
    (tmp_path / "plan.json").write_text(planned()[1].model_dump_json())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    return tmp_path


@pytest.fixture
def run(capfd):
    """Runs a command line in this process. Output is taken at the descriptors, where a solver's would go."""

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as ended:
            code = ended.code
        return Outcome(code, *capfd.readouterr())

    return run
