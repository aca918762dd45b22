import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
import yaml

from tests.service.cases import TRAVEL_TIME, ScriptedWorker, faults, problem, solve, submit, timetable, tiny


def test_a_submitted_job_is_queued_and_found_at_its_location(idle):
    response = idle.post("/v1/jobs", json=tiny())
    job = response.json()
    assert response.status_code == 202
    assert response.headers["Location"] == f"/v1/jobs/{job['id']}"
    assert (job["status"], job["name"], job["attempts"]) == ("queued", "Two trains, one loop", 0)
    assert idle.get(response.headers["Location"]).json() == job
    assert idle.get(response.headers["Location"] + "/scenario").json() == tiny()


def test_a_job_ends_with_the_timetable_worked_out_by_hand(api, solved):
    job, result = api.get(solved).json(), api.get(f"{solved}/result").json()
    assert job["solve_status"] == result["solve_status"] == "optimal"
    assert [level["value"] for level in job["objective"]] == [TRAVEL_TIME, 0]
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert [call["departure"] for call in result["timetable"][0]["calls"]] == [
        "06:00:00",
        "06:02:30",
        "06:04:30",
    ]
    assert result["meets"] == [{"site": "B", "trains": ["U", "D"]}]


def test_an_infeasible_scenario_succeeds_and_has_nothing_to_export(api):
    scenario = tiny()
    scenario["line"]["sites"][1]["type"] = "halt"
    path = solve(api, scenario)
    result = api.get(f"{path}/result").json()
    assert (result["solve_status"], result["timetable"]) == ("infeasible", [])
    assert result["explanation"]["conflicts"]
    assert 'class="fault"' in api.get(f"{path}/diagram.svg").text
    for file in ("timetable.csv", "gtfs.zip", "trains/U/profile"):
        assert "infeasible" in problem(api.get(f"{path}/{file}"), 409)["detail"]
    problem(api.post(f"{path}/replan", json={"now": "06:00"}), 409)


def test_a_running_job_shows_its_progress_and_best_so_far(idle, idle_deployment):
    path = submit(idle, tiny())
    assert "wait=" in problem(idle.get(f"{path}/result"), 409)["detail"]
    ScriptedWorker(idle_deployment).report()
    job = idle.get(path, params={"wait": 0.05}).json()
    assert (job["status"], job["solve_status"]) == ("running", "feasible")
    assert job["progress"] == {"level": 0, "value": 540, "bound": 486, "gap": 0.1, "seconds": 1.5}
    assert idle.get(f"{path}/result").json()["timetable"] == timetable()


def test_a_failed_job_says_why_it_has_no_result(idle, idle_deployment):
    path = submit(idle, tiny())
    ScriptedWorker(idle_deployment).finish("the solver ran out of memory")
    assert "out of memory" in problem(idle.get(f"{path}/result"), 409)["detail"]


def test_cancel_ends_a_queued_job_and_can_be_repeated(idle):
    path = submit(idle, tiny())
    job = idle.post(f"{path}/cancel").json()
    assert job["status"] == "cancelled"
    assert idle.post(f"{path}/cancel").json() == job
    assert "cancelled" in problem(idle.get(f"{path}/result"), 409)["detail"]


def test_cancel_keeps_the_best_so_far_when_the_worker_is_silent(idle, idle_deployment):
    path = submit(idle, tiny())
    ScriptedWorker(idle_deployment).report()
    assert idle.post(f"{path}/cancel").json()["status"] == "cancelled"
    assert idle.get(f"{path}/result").json()["metrics"]["travel_time"] == TRAVEL_TIME


def test_delete_removes_a_job_and_answers_those_who_wait(idle):
    path = submit(idle, tiny())
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(idle.get, path, params={"wait": 100})
        assert idle.get(path, params={"wait": 0.1}).json()["status"] == "queued"
        assert idle.delete(path).status_code == 204
        problem(waiting.result(timeout=30), 404)
    for response in (idle.get(path), idle.get(f"{path}/scenario"), idle.delete(path)):
        problem(response, 404)


def test_waiting_clients_hold_no_thread_and_all_hear_of_the_end(idle, idle_deployment):
    path = submit(idle, tiny())
    worker = ScriptedWorker(idle_deployment)
    request = f"GET {path}?wait=100 HTTP/1.0\r\nAuthorization: Bearer key-one\r\n\r\n".encode()
    with ExitStack() as stack:
        address = ("127.0.0.1", idle.base_url.port)
        clients = [stack.enter_context(socket.create_connection(address, timeout=30)) for _ in range(150)]
        for client in clients:
            client.sendall(request)
        assert idle.get(path, params={"wait": 0.2}).json()["status"] == "running"
        assert psutil.Process(idle_deployment.server.popen.pid).num_threads() < 30
        worker.finish("it broke")
        assert all(b'"status":"failed"' in client.makefile("rb").read() for client in clients)


def test_jobs_are_listed_newest_first_in_pages(idle):
    paths = [submit(idle, tiny(name=f"job {number}")) for number in range(3)]
    idle.post(f"{paths[1]}/cancel")
    first = idle.get("/v1/jobs", params={"limit": 2}).json()
    second = idle.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["name"] for job in first["items"] + second["items"]] == ["job 2", "job 1", "job 0"]
    assert second["next_cursor"] is None
    assert idle.get("/v1/jobs?limit=2&cursor=").json() == first
    assert [job["name"] for job in idle.get("/v1/jobs?status=cancelled").json()["items"]] == ["job 1"]


def test_an_idempotency_key_gives_one_job_in_a_race(idle):
    together = threading.Barrier(8)

    def post(_):
        together.wait()
        return idle.post("/v1/jobs", json=tiny(), headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(8) as threads:
        responses = list(threads.map(post, range(8)))
    [job] = idle.get("/v1/jobs").json()["items"]
    assert {(response.status_code, response.json()["id"]) for response in responses} == {(202, job["id"])}


def test_an_idempotency_key_holds_to_the_document_and_not_its_layout(idle):
    key = {"Idempotency-Key": "k"}
    job = idle.post("/v1/jobs", json=tiny(), headers=key).json()
    assert idle.post("/v1/jobs", content=yaml.safe_dump(tiny()), headers=key).json()["id"] == job["id"]
    assert "/Idempotency-Key" in faults(idle.post("/v1/jobs", json=tiny(name="other"), headers=key))
    with_callback = idle.post("/v1/jobs?callback_url=http://127.0.0.1:1/", json=tiny(), headers=key)
    assert "/Idempotency-Key" in faults(with_callback)


def test_a_callback_goes_only_to_a_listed_host(idle):
    assert idle.post("/v1/jobs?callback_url=http://127.0.0.1:1/done", json=tiny()).status_code == 202
    assert "/callback_url" in faults(idle.post("/v1/jobs?callback_url=http://127.0.0.1:2/done", json=tiny()))


def test_a_replan_is_a_job_that_can_be_replanned(api, solved):
    def replan(path, train, site, departure):
        disruption = {"now": "06:00", "delays": [{"train": train, "site": site, "departure": departure}]}
        response = api.post(f"{path}/replan", json=disruption)
        assert response.status_code == 202, response.text
        job = api.get(response.headers["Location"], params={"wait": 90}).json()
        assert f"/v1/jobs/{job['parent_id']}" == path
        return response.headers["Location"], job["objective"][0]["value"]

    # U is 60 s late at B and C. D leaves B 10 s after U has come, at 06:03:10, so is 40 s late at A.
    first, delay = replan(solved, "U", "A", "06:01")
    assert delay == 60 + 60 + 40
    assert api.get(f"{first}/result").json()["changes"]
    assert replan(first, "D", "B", "06:03:30")[1] == 20


def test_a_replan_is_idempotent_and_refuses_an_unknown_train(api, solved):
    first, again = (
        api.post(f"{solved}/replan", content="now: 06:01", headers={"Idempotency-Key": "r"}) for _ in range(2)
    )
    assert first.json()["id"] == again.json()["id"]
    assert "/cancel/0" in faults(api.post(f"{solved}/replan", json={"now": "06:00", "cancel": ["X"]}))
    assert "/now" in faults(api.post(f"{solved}/replan", json={}))


@pytest.mark.parametrize(
    ("content", "content_type"),
    [
        (json.dumps(tiny(name="Å"), ensure_ascii=False).encode(), "application/x-www-form-urlencoded"),
        (json.dumps(tiny(name="Å"), ensure_ascii=False).encode("utf-8-sig"), "application/json"),
        (json.dumps(tiny(name="Å"), ensure_ascii=False).encode("utf-16"), "application/json"),
        (json.dumps(tiny(name="Å"), ensure_ascii=False).encode("cp1252"), "text/plain"),
        (yaml.safe_dump(tiny(name="Å")).replace("'06:00'", "06:00").encode(), "application/yaml"),
    ],
    ids=["as curl sends it", "BOM", "UTF-16", "Windows-1252", "YAML"],
)
def test_a_scenario_is_read_as_people_send_it(idle, content, content_type):
    response = idle.post("/v1/jobs", content=content, headers={"Content-Type": content_type})
    assert idle.get(response.headers["Location"] + "/scenario").json() == tiny(name="Å")
