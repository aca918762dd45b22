"""Bad input, limits and access."""

import json
import socket

import pytest
from starlette.datastructures import Headers

from meetpass.errors import BackendError, InvalidInput
from meetpass.jobs.settings import Settings
from meetpass.scenario.parsing import DEFAULT_LIMITS
from meetpass_service import intake
from meetpass_service.access import Gate
from meetpass_service.openapi.document import openapi_document
from tests.service.cases import faults, http, problem, submit, tiny

TEXT = json.dumps(tiny())
BODY_ROUTES = ["/v1/jobs", "/v1/check", "/v1/running-times"]


def routes(job="0"):
    """Every method and path under /v1."""
    return [
        (method, path.replace("{id}", job).replace("{train}", "U"))
        for path, operations in openapi_document()["paths"].items()
        for method in operations
        if path.startswith("/v1/")
    ]


@pytest.mark.parametrize(
    ("old", "new", "path", "cause"),
    [
        ('"to": "C"', '"to": "X"', "/services/0/to", "X"),
        ('"name"', '"nmae"', "/nmae", "did you mean 'name'"),
        ('{"min": 30}', '{"min": 30, "max": 20}', "/line/sites/1/dwell_s", "above max"),
        ('"mass_t": 45', '"mass_t": NaN', "/rolling_stock/0/mass_t", "finite"),
        ('"id": "U"', '"id": "U", "count": 1000000000', "/services/0/count", "the limit is 10"),
        ('"name"', '"solver": {"time_limit_s": 101}, "name"', "/solver/time_limit_s", "limit of 100 s"),
        ('"name"', '"solver": {"threads": 5}, "name"', "/solver/threads", "limit of 4"),
        ('"id": "U"', '"id": "U", "count": 8, "interval_s": 600', "/services/1", "the limit is 25"),
        ('"sites": [', '"sites": [' + '{"id": "x"},' * 8, "/line/sites", "the limit is 10"),
        ("Two trains", "\\u0000", "/name", "NUL"),
        ("Two trains", "\\ud800", "/name", "Unicode"),
        ('"name"', '"name": "x", "name"', "/name", "more than once"),
    ],
)
def test_a_faulty_scenario_gets_its_path_and_cause_and_no_job(idle, old, new, path, cause):
    assert cause in faults(idle.post("/v1/jobs", content=TEXT.replace(old, new, 1)))[path]
    assert idle.get("/v1/jobs").json()["items"] == []


@pytest.mark.parametrize("route", BODY_ROUTES)
def test_no_body_gives_a_500(idle, route):
    bomb = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(20))
    bodies = [
        "",
        "{",
        "null",
        "[]",
        "7",
        "[" * 100_000,
        bomb,
        '{"\\ud800\\u0000": 1}',
        "9" * 9_000,
        b"\xff\0\x81",
    ]
    for body in bodies:
        assert faults(idle.post(route, content=body))
    for charset in ("nothing", "rot13", "hex", "idna", "unicode_escape", "undefined"):
        assert faults(
            idle.post(route, content="\\ud800", headers={"Content-Type": f"a/b; charset={charset}"})
        )


def test_a_flood_of_faults_is_cut_short(idle):
    details = problem(idle.post("/v1/jobs", json=tiny(links=[7] * 3_000)), 422)
    assert len(details["errors"]) == 1_000
    assert "3,000 faults" in details["detail"]


def test_a_missing_backend_is_a_fault_of_the_scenario(monkeypatch):
    def missing(name):
        raise BackendError(f"{name} is not installed")

    monkeypatch.setattr("meetpass.milp.backends.require_backend", missing)
    body = intake.Body(json.dumps(tiny(solver={"backend": "gurobi"})).encode(), None)
    with pytest.raises(InvalidInput, match="/solver/backend: gurobi is not installed"):
        intake.admit_scenario(body, DEFAULT_LIMITS)


@pytest.mark.parametrize(
    "query",
    ["/0?wait=101", "/0?wait=-1", "/0?wait=nan", "?limit=0", "?limit=1001", "?status=done", "?cursor=%00é"],
)
def test_a_bad_parameter_is_named(idle, query):
    assert set(faults(idle.get(f"/v1/jobs{query}"))) == {"/" + query.partition("?")[2].partition("=")[0]}


@pytest.mark.parametrize("zeros", [0, 5_000])
def test_a_large_body_is_refused_before_it_is_sent(idle, zeros):
    head = f"Authorization: Bearer key-one\r\nContent-Length: {'0' * zeros}200001"
    with socket.create_connection(("127.0.0.1", idle.base_url.port), timeout=30) as client:
        client.sendall(f"POST /v1/jobs HTTP/1.0\r\n{head}\r\n\r\n".encode())
        assert client.recv(12) == b"HTTP/1.1 413"


@pytest.mark.parametrize("route", [*BODY_ROUTES, "/v1/jobs/0/replan"])
def test_a_large_body_is_refused_when_it_states_no_length(idle, route):
    assert "200,000 bytes" in problem(idle.post(route, content=iter([b" " * 70_000] * 3)), 413)["detail"]


def test_a_form_or_a_compressed_body_is_told_what_to_send(idle):
    assert "--data-binary" in problem(idle.post("/v1/jobs", files={"file": TEXT.encode()}), 415)["detail"]
    problem(idle.post("/v1/jobs", content=TEXT, headers={"Content-Encoding": "gzip"}), 415)


def test_each_key_may_queue_only_so_many_jobs(idle):
    paths = [submit(idle, tiny()) for _ in range(5)]
    refused = idle.post("/v1/jobs", json=tiny())
    problem(refused, 429)
    assert int(refused.headers["Retry-After"]) > 0
    assert idle.post("/v1/jobs", json=tiny(), headers={"Authorization": "Bearer key-two"}).status_code == 202
    idle.post(f"{paths[0]}/cancel")
    assert idle.post("/v1/jobs", json=tiny()).status_code == 202


@pytest.mark.parametrize(
    "path",
    ["/nothing", "/v1/jobs/%00", "/v1/jobs/%ff/result", "/v1/jobs/", "/web/%00", "/web/" + "x" * 5_000],
)
def test_what_is_not_there_is_a_404(idle, path):
    problem(idle.get(path), 404)


def test_a_wrong_method_is_told_the_right_ones(idle):
    for path, allowed in (
        ("/v1/jobs/0", "GET, PATCH, DELETE, HEAD"),
        ("/v1/check", "POST"),
        ("/", "GET, HEAD"),
    ):
        response = idle.put(path)
        problem(response, 405)
        assert response.headers["Allow"] == allowed


@pytest.mark.parametrize("authorization", [None, "Bearer", "Bearer key-on", "Basic key-one", b"Bearer \xff"])
def test_every_v1_route_needs_a_key(idle, authorization):
    with http(idle.base_url) as stranger:
        for method, path in routes():
            response = stranger.request(
                method, path, headers={"Authorization": authorization} if authorization else {}
            )
            problem(response, 401)
            assert response.headers["WWW-Authenticate"] == "Bearer"


def test_the_rest_needs_no_key(idle):
    with http(idle.base_url) as stranger:
        for path in ("/", "/docs", "/openapi.json", "/healthz", "/readyz", "/metrics"):
            assert stranger.get(path).status_code == stranger.head(path).status_code == 200


def test_a_key_sees_only_its_own_jobs(idle):
    job = idle.post("/v1/jobs", json=tiny(), headers={"Idempotency-Key": "k"}).json()
    other = {"Authorization": "bearer nøkkel".encode()}
    for method, path in routes(job["id"]):
        if job["id"] in path:
            problem(idle.request(method, path, headers=other, params={"site": "B"}), 404)
    assert idle.get("/v1/jobs", headers=other).json()["items"] == []
    assert (
        idle.post("/v1/jobs", json=tiny(), headers=other | {"Idempotency-Key": "k"}).json()["id"] != job["id"]
    )
    assert idle.get(f"/v1/jobs/{job['id']}").json() == job


def test_no_key_or_token_is_logged_or_stored_in_the_clear(idle, idle_deployment):
    assert idle.post("/v1/jobs?callback_url=http://127.0.0.1:1/token-one", json=tiny()).status_code == 202
    idle.get("/v1/jobs", headers={"Authorization": "Bearer key-wrong"})
    log = idle_deployment.server.output()
    assert "job accepted" in log
    assert not any(secret in log for secret in ("key-one", "key-wrong", "token-one"))
    stored = b"".join(file.read_bytes() for file in (idle_deployment.folder / "data").iterdir())
    assert b"Two trains" in stored
    assert b"key-one" not in stored


def test_with_no_keys_the_pages_of_other_sites_are_kept_out(api, service):
    problem(api.get("/v1/jobs", headers={"Host": "rebound.example"}), 403)
    problem(api.post("/v1/jobs", content=TEXT, headers={"Origin": "https://other.example"}), 403)
    for headers in ({"Origin": service.url}, {"Host": "localhost:1"}, {"Host": "[::1]:1"}):
        assert api.get("/v1/jobs", headers=headers).status_code == 200


def test_a_service_that_is_open_on_purpose_answers_to_any_name():
    gate = Gate(Settings(allow_anonymous=True, api_keys=[]))
    assert gate.admit("POST", Headers({"Host": "planning.example"}))[0] == ""
