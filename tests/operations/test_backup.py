"""The manual's commands, run as they stand, back up a service at work and restore all of it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.deployments import Deployment, networked_deployment
from tests.operations.history import TODAY, History
from tests.sampling import long_only
from tests.servers import postgres_program, program

PAGE = (Path(__file__).parents[2] / "docs/operations.md").read_text()
SQLITE = pytest.param(Deployment, "sqlite3", "mkdir", id="sqlite")
POSTGRES = pytest.param(networked_deployment, "pg_dump", "pg_restore", id="postgres")


def run_documented(start, deployment, folder):
    [command] = re.findall(rf"^{start} .*", PAGE, re.MULTILINE)
    tool = postgres_program(start) if start.startswith("pg_") else program(start)
    path = {"PATH": f"{Path(tool).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(
        ["sh", "-ec", command], cwd=folder, env=os.environ | deployment.environment() | path, check=True
    )


@pytest.mark.parametrize(
    ("make", "back_up", "restore"),
    [SQLITE, POSTGRES],
)
@long_only
def test_a_restored_backup_holds_everything_and_carries_on(make, back_up, restore, tmp_path):
    data_dir = tmp_path / ".meetpass"
    for name in ("original", "restored"):
        (tmp_path / name).mkdir()
    with make(tmp_path / "original") as original, make(tmp_path / "restored") as restored:
        original.configure(data_dir=data_dir)
        history = History(original, TODAY)
        run_documented(back_up, original, tmp_path)
        history.crash()
        if data_dir.exists():
            data_dir.rename(tmp_path / "lost")
        restored.configure(data_dir=data_dir)
        run_documented(restore, restored, tmp_path)
        history.find_in(restored)
