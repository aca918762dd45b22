"""What was stored by the first release, or written against it, still works. Its files come from git."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.deployments import Deployment
from tests.docs.running import DEFAULT_URL, examples_of, run_examples
from tests.operations.history import FIRST_RELEASE, History
from tests.sampling import draws
from tests.servers import program

ROOT = Path(__file__).parents[2]
COMMIT = "2cde84f02009b8bee1954f7670003671a11b0718"
PAGES = ["README.md"]
PAGES += [
    f"docs/{name}.md" for name in ("api", "commands", "dispatch", "files", "model", "physics", "scenario")
]

EVERY_CALL = f"""
import meetpass

with meetpass.Client("{DEFAULT_URL}") as client:
    path = "examples/branch-line.yaml"
    job = client.submit(path, idempotency_key="once")
    assert client.submit(path, idempotency_key="once").id == job.id
    job = client.wait(job, 60, on_progress=print)
    assert (job.status, job.solve_status) == ("succeeded", "optimal")
    assert client.job(job.id) == client.cancel(job) == job
    result = client.result(job)
    assert meetpass.check(path, result).valid and client.check(path, result).metrics == result.metrics

    gone = result.timetable[-1].id
    revised = client.wait(client.replan(job, {{"now": "00:00", "cancel": [gone]}}))
    assert revised.parent_id == job.id
    assert gone not in [train.id for train in client.result(revised).timetable]
    assert [gone] in [change.trains for change in client.result(revised).changes]

    assert client.result(client.wait(client.submit("examples/infeasible.json"))).explanation.message
    for call, status in ((lambda: client.submit({{"line": 1}}), 422), (lambda: client.job("none"), 404)):
        try:
            call()
        except meetpass.ServiceError as error:
            assert error.status == status and bool(error.errors) == (status == 422)
        else:
            raise AssertionError(status)
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder with its files."""
    git, folder = [program("git"), "-C", ROOT], tmp_path_factory.mktemp("release")
    if (
        subprocess.run([*git, "rev-parse", "--is-shallow-repository"], capture_output=True).stdout
        != b"false\n"
    ):
        pytest.skip("this is no clone with the whole history")
    subprocess.run(
        ["tar", "-xC", folder], input=subprocess.check_output([*git, "archive", COMMIT]), check=True
    )
    return folder


@pytest.fixture(scope="module")
def its_packages(release):
    """A PYTHONPATH under which they take the place of today's."""
    path = ":".join(str(release / name) for name in ("", "service", "workers", "migrations"))
    names = "meetpass, meetpass_service, meetpass_workers, meetpass_migrations"
    command = ["env", f"PYTHONPATH={path}", sys.executable, "-Pc", f"import {names}; print({names})"]
    assert subprocess.check_output(command, text=True).count(str(release)) == 4
    return path


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """Today's service."""
    with Deployment(tmp_path_factory.mktemp("service"), concurrency=2, short_job_slots=0) as deployment:
        yield deployment.serve().url


@pytest.mark.parametrize("deployment", draws(["embedded"], long=["embedded", "networked"]), indirect=True)
def test_its_database_opens_whole_and_its_open_jobs_carry_on(deployment, its_packages):
    today = deployment.program
    deployment.program = ["env", f"PYTHONPATH={its_packages}", sys.executable, "-Pm", "meetpass"]
    history = History(deployment, FIRST_RELEASE)
    history.crash()
    deployment.program = today
    assert deployment.run(*today, "migrate").popen.wait(60) == 0
    history.find_in(deployment)


def test_every_call_of_its_client_works_on_todays_service(release, its_packages, url, tmp_path):
    run_examples(
        [(sys.executable, "-c", EVERY_CALL)], release, tmp_path, lambda: url, PYTHONPATH=its_packages
    )


@pytest.mark.parametrize("page", draws(["README.md"], long=PAGES))
def test_its_examples_work_today(page, release, its_packages, request, tmp_path):
    """Those that call the service do so with its client. The rest run on today's command and library."""
    examples = examples_of(release / page)
    assert examples
    clients = [example for example in examples if "meetpass.Client(" in example[-1]]
    others = [example for example in examples if example not in clients]
    if (ROOT / page).exists() and set(others) <= set(examples_of(ROOT / page)):
        others = []  # today's manual has them, and its test runs them
    arguments = release, tmp_path, lambda: request.getfixturevalue("url")
    run_examples(others, *arguments)
    run_examples(clients, *arguments, PYTHONPATH=its_packages)
