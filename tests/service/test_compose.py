"""The compose file's own commands and settings, run as local processes on Postgres and Redis."""

import re
import subprocess
import sys

import yaml
from sqlalchemy import make_url

import meetpass
from meetpass.jobs.settings import Settings
from tests.deployments import wait_until_serving
from tests.sampling import long_only
from tests.servers import MEETPASS, Process, eventually, free_port
from tests.service.cases import ROOT, http

FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def filled(text, variables):
    """As Compose fills in `${NAME:?message}`, `${NAME:-default}` and `${NAME:+replacement}`."""

    def fill(match):
        name, kind, word = match.groups()
        value = variables[name] if kind == "?" else variables.get(name, "")
        return (value and word) if kind == "+" else (value or word)

    return re.sub(r"\$\{(\w+):([?+-])([^}]*)\}", fill, text)


def interpolated(environment, variables):
    """Compose passes on a name that has no value."""
    return {
        name: filled(value, variables) if value else variables[name]
        for name, value in environment.items()
        if value or name in variables
    }


def test_the_file_follows_the_compose_specification():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run([sys.executable, "-m", "check_jsonschema", *schema, FILE], check=True)


def test_it_passes_on_every_setting_that_applies():
    passed = {name for name in SERVICES["api"]["environment"] if name.startswith("MEETPASS_")}
    fields = set(Settings.model_fields) - {"data_dir", "allow_anonymous"}
    assert passed == {f"MEETPASS_{name.upper()}" for name in fields}


def test_its_parts_agree_and_it_holds_no_secret():
    environment, postgres = SERVICES["api"]["environment"], SERVICES["postgres"]["environment"]
    url = make_url(environment["MEETPASS_DATABASE_URL"])
    assert (url.host, url.username, url.database) == (
        "postgres",
        postgres["POSTGRES_USER"],
        postgres["POSTGRES_DB"],
    )
    assert make_url(environment["MEETPASS_BROKER_URL"]).host == "redis"
    assert environment["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"]
    assert environment["PGPASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert environment["MEETPASS_API_KEYS"].startswith("${MEETPASS_API_KEYS:?")
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_every_build_has_the_extras_and_the_worker_has_the_licence():
    assert "ARG EXTRAS" in (ROOT / "Dockerfile").read_text()
    for name in ("api", "worker", "migrate"):
        extras = SERVICES[name]["build"]["args"]["EXTRAS"]
        assert (filled(extras, {"MEETPASS_EXTRAS": "gurobi"}), filled(extras, {})) == ("gurobi", "")
    [mount], inside = SERVICES["worker"]["volumes"], SERVICES["worker"]["environment"]["GRB_LICENSE_FILE"]
    named = {"GRB_LICENSE_FILE": "/srv/our.lic"}
    assert (filled(mount["source"], named), filled(inside, named)) == ("/srv/our.lic", mount["target"])
    assert (filled(mount["source"], {}), filled(inside, {})) == ("/dev/null", "")


@long_only
def test_the_stack_solves_the_example_and_keeps_the_result_over_a_restart(networked):
    variables = {
        "POSTGRES_PASSWORD": "p@ss/word",
        "MEETPASS_API_KEYS": "compose-key",
        "MEETPASS_CONCURRENCY": "1",
        "MEETPASS_SHORT_JOB_SLOTS": "0",
    }
    local = {
        "postgresql://meetpass@postgres:5432/meetpass": networked.settings.database,
        "redis://redis:6379/0": networked.settings.broker,
        "meetpass": MEETPASS,
        "python": sys.executable,
    }

    def on_this_machine(word, port):
        """Each container has its own port 8000."""
        return local.get(word, word.replace("8000", str(port)))

    def start(name):
        port = free_port()
        environment = interpolated(SERVICES[name]["environment"], variables)
        process = Process(
            [on_this_machine(word, port) for word in SERVICES[name]["command"]],
            {key: local.get(value, value) for key, value in environment.items()},
            networked.folder / f"{name}-{len(networked.processes)}.log",
        )
        process.url = f"http://127.0.0.1:{port}"
        check = SERVICES[name].get("healthcheck", {}).get("test", [])
        process.check = [on_this_machine(word, port) for word in check[1:]]
        networked.processes.append(process)
        networked.callback(process.close)
        return process

    def healthy(process):
        return subprocess.run(process.check, capture_output=True).returncode == 0

    assert start("migrate").popen.wait(60) == 0
    server, workers = start("api"), [start("worker"), start("worker")]
    wait_until_serving(server)
    assert healthy(server)
    eventually(lambda: all(map(healthy, workers)))
    with meetpass.Client(server.url, "compose-key") as client:
        job = client.wait(client.submit(ROOT / "examples/branch-line.yaml"))
    assert (job.solve_status, [level.value for level in job.objective]) == ("optimal", [4464])
    with http(server.url, "compose-key") as api:
        path = f"/v1/jobs/{job.id}"
        documents = [path, f"{path}/result", f"{path}/scenario", f"{path}/trains/U-1/profile"]
        before = [api.get(document).raise_for_status().json() for document in documents]

    assert [process.stop() for process in (server, *workers)] == [0, 0, 0]
    assert not any(map(healthy, (server, *workers)))
    wait_until_serving(server := start("api"))
    with http(server.url, "compose-key") as api:
        assert [api.get(document).json() for document in documents] == before
