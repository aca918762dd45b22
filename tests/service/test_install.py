"""meetpass installed outside the checkout. Its dependencies are borrowed from this environment."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.deployments import wait_until_serving
from tests.sampling import draws
from tests.servers import Process, free_port, missing
from tests.service.cases import ROOT, TRAVEL_TIME, http, solve, tiny


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of what the Dockerfile builds from."""
    folder = tmp_path / "source"
    folder.mkdir()
    for name in (
        line[1:] for line in (ROOT / ".dockerignore").read_text().split("\n") if line.startswith("!")
    ):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        missing("git is not installed")
    shutil.copy(ROOT / ".gitignore", source)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", draws([wheel], long=[wheel, git_url]))
def test_an_installed_meetpass_solves_and_serves(package, source, embedded, tmp_path):
    environment, home = tmp_path / "environment", tmp_path / "home"
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/python*/site-packages"))
    # Python does not follow the .pth files of a folder that is added so, and so never sees the checkout.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    alone = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    run(environment / "bin/python", "-m", "pip", "install", *alone, package(source))
    shutil.rmtree(source)
    home.mkdir()
    (home / "tiny.json").write_text(json.dumps(tiny()))
    meetpass = str(environment / "bin/meetpass")
    assert str(packages) in run(
        environment / "bin/python", "-c", "import meetpass; print(meetpass)", cwd=home
    )

    result = json.loads(run(meetpass, "solve", "tiny.json", "--json", cwd=home))
    assert result["metrics"]["travel_time"] == TRAVEL_TIME

    port, small = free_port(), {"MEETPASS_CONCURRENCY": "1", "MEETPASS_SHORT_JOB_SLOTS": "0"}
    server = Process([meetpass, "serve", "--port", str(port)], small, tmp_path / "serve.log", cwd=home)
    server.url = f"http://127.0.0.1:{port}"
    embedded.processes.append(server)
    embedded.callback(server.close)
    wait_until_serving(server)
    with http(server.url) as api:
        assert api.get(solve(api, tiny()) + "/result").json()["timetable"] == result["timetable"]
        for path in ("/", "/docs", "/openapi.json", "/web/examples/urban-14.json"):
            assert api.get(path).status_code == 200
    assert (home / ".meetpass" / "meetpass.db").exists()
