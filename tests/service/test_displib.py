import gzip
import json
import threading
from typing import Literal

import pytest
from pydantic import BaseModel

import meetpass
from meetpass_workers.displib import attempt_displib
from tests.displib.oracle import delay, operation
from tests.service.cases import faults, problem


def one_track(*seconds, **fields):
    """Each train needs the track for its seconds, and costs the time at which it leaves it."""
    trains = [[operation([1], "track", min_duration=own), operation([])] for own in seconds]
    return {"trains": trains, "objective": [delay(train, 1) for train in range(len(trains))], **fields}


@pytest.fixture(scope="module")
def job(service, tmp_path_factory):
    file = tmp_path_factory.mktemp("displib") / "problem.json.gz"
    file.write_bytes(gzip.compress(json.dumps(one_track(30, 10)).encode()))
    with meetpass.Client(service.url) as client:
        return client.wait(client.submit_displib(file, solver={"time_limit_s": 20}))


def test_a_problem_is_a_job_whose_result_has_a_solution(job, service, api):
    assert (job.format, job.status, job.solve_status) == ("displib", "succeeded", "optimal")
    with meetpass.Client(service.url) as client:
        result = client.displib(job)
    assert job.objective[0].value == result.solution.objective_value == 10 + 40
    events = [(event.time, event.train, event.operation) for event in result.solution.events]
    assert events == [(0, 1, 0), (10, 1, 1), (10, 0, 0), (40, 0, 1)]
    assert api.get(f"/v1/jobs/{job.id}/scenario").json() == one_track(30, 10, solver={"time_limit_s": 20})


def test_what_needs_a_line_is_refused(job, api):
    path = f"/v1/jobs/{job.id}"
    parts = "diagram.svg", "map.svg", "model.lp", "timetable.csv", "trains/0/profile", "simulation"
    for answer in (
        *(api.get(f"{path}/{part}") for part in parts),
        api.post(f"{path}/replan", json={"now": 0}),
        api.post("/v1/days", json={"job": job.id}),
    ):
        problem(answer, 409)
        assert "DISPLIB" in answer.json()["detail"]


def test_released_clients_can_list_it_and_a_repeat_gets_the_same_job(idle):
    class ReleasedJob(BaseModel):
        id: str
        kind: Literal["solve", "capacity", "day"]

    once = {"Idempotency-Key": "once"}
    first = idle.post("/v1/displib", json=one_track(1), headers=once).json()
    packed = gzip.compress(json.dumps(one_track(1)).encode())
    assert idle.post("/v1/displib", content=packed, headers=once).json() == first
    assert [ReleasedJob(**item).id for item in idle.get("/v1/jobs").json()["items"]] == [first["id"]]


def test_the_limits_of_the_service_hold(idle):
    too_much = one_track(*[1] * 13, solver={"time_limit_s": 101, "threads": 5})
    assert set(faults(idle.post("/v1/displib", json=too_much))) == {
        "/trains",
        "/solver/time_limit_s",
        "/solver/threads",
    }
    answer = idle.post("/v1/displib", content=gzip.compress(b" " * 200_001))
    assert faults(answer) == {"": "unpacks to more than the limit of 200,000 bytes"}
    assert idle.get("/v1/jobs").json()["items"] == []


def test_a_second_attempt_never_loses_the_solution_of_the_first(monkeypatch):
    good, worse = meetpass.solve_displib(one_track(30, 10)), meetpass.solve_displib(one_track(30, 20))
    heard = []

    def attempt(earlier, found):
        def solve(_, on_progress, stop):
            on_progress(meetpass.Progress(0, found.objective[0].value, 25, None, 0, True, lambda: found))
            return found

        monkeypatch.setattr("meetpass_workers.displib.solve_displib", solve)
        return attempt_displib({}, earlier.model_dump_json(), heard.append, threading.Event())

    assert attempt(good, worse) == attempt(worse, good) == good
    assert [(progress.value, progress.improved) for progress in heard] == [(50, False), (50, True)]
