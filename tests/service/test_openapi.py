import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.sampling import draws, long_only
from tests.service.cases import ROOT, ScriptedWorker, http, solve, submit, tiny

FILE = ROOT / "openapi.yaml"


@pytest.fixture(scope="module")
def document():
    return yaml.load(FILE.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def example(document, method, path, status=None):
    operation = document["paths"][path][method]
    message = operation["responses"][status] if status else operation["requestBody"]
    return next(iter(message["content"].values()))["example"]


def test_the_file_is_what_the_service_serves(document, idle):
    assert document == idle.get("/openapi.json").json(), "openapi.yaml is stale: run `make openapi`"


def test_every_json_body_has_an_example_that_fits_its_schema(document):
    messages = [document["components"]["responses"]["Problem422"]]
    for operations in document["paths"].values():
        for operation in operations.values():
            messages += [operation.get("requestBody", {}), *operation["responses"].values()]
    contents = [item for message in messages for item in message.get("content", {}).items()]
    bodies = [content for media_type, content in contents if media_type.endswith("json")]
    assert len(bodies) > 10
    for body in bodies:
        Draft202012Validator(body["schema"] | {"components": document["components"]}).validate(
            body["example"]
        )


def test_the_example_requests_get_the_example_answers(document, api):
    for path in ("/v1/check", "/v1/running-times"):
        answer = api.post(path, json=example(document, "post", path)).json()
        assert answer == example(document, "post", path, "200")
    job = solve(api, example(document, "post", "/v1/jobs"))
    result = example(document, "get", "/v1/jobs/{id}/result", "200")
    assert api.get(f"{job}/result").json() | {"solver": result["solver"]} == result
    assert (
        api.post(f"{job}/replan", json=example(document, "post", "/v1/jobs/{id}/replan")).status_code == 202
    )


@long_only
def test_schemathesis_finds_nothing(embedded, tmp_path):
    """Its routes get a job with a timetable, so that they do more than answer 404."""
    server = embedded.serve("--no-worker", max_wait_s=1, api_keys="key", log_level="debug")
    with http(server.url, "key") as api:
        job_id = submit(api, tiny("U-1")).rpartition("/")[2]
    worker = ScriptedWorker(embedded)
    worker.report("U-1")
    worker.finish()
    with http(server.url, "key") as api:
        day_id = api.post("/v1/days", json={"job": job_id}).json()["id"]
    command = [Path(sys.executable).with_name("schemathesis"), "--config-file"]
    command += [Path(__file__).with_name("schemathesis.toml"), "run", FILE, "--url", server.url]
    command += [
        "--header",
        "Authorization: Bearer key",
        "--seed",
        "1",
        "--max-examples",
        str(draws(1, long=5)),
    ]
    command += ["--phases", "examples,fuzzing", "--generation-database", "none", "--no-color"]
    hooks = Path(__file__).with_name("schemathesis_hooks.py")
    variables = {"JOB": job_id, "DAY": day_id, "SCHEMATHESIS_HOOKS": str(hooks)}
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert '/diagram.svg", "status": 200' in server.output()
    assert "Traceback" not in server.output()
