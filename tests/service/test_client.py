import json
import socket

import httpx
import pytest

import meetpass
from tests.service.cases import TRAVEL_TIME, timetable, tiny


@pytest.fixture(scope="module")
def client(service):
    with meetpass.Client(service.url) as client:
        yield client


@pytest.fixture
def idle_client(idle):
    with meetpass.Client(str(idle.base_url), "key-one") as client:
        yield client


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("meetpass.client.time.sleep", taken.append)
    return taken


def test_a_scenario_is_solved_checked_and_replanned(client):
    job = client.wait(client.submit(tiny()))
    result = client.result(job)
    assert (job.status, result.solve_status, result.metrics.travel_time) == (
        "succeeded",
        "optimal",
        TRAVEL_TIME,
    )
    assert client.check(tiny(), result).valid
    revised = client.wait(client.replan(job.id, {"now": "05:00", "cancel": ["D"]}))
    assert revised.parent_id == job.id
    assert [train.id for train in client.result(revised).timetable] == ["U"]


def test_it_takes_what_the_library_takes(client, tmp_path):
    scenario_file, timetable_file = tmp_path / "scenario.json", tmp_path / "timetable.json"
    scenario_file.write_text(json.dumps(tiny()), "utf-16")
    timetable_file.write_text(json.dumps(timetable()))
    assert client.check(scenario_file, timetable_file).valid
    assert client.check(meetpass.load_scenario(tiny()), timetable()).valid


def test_a_refusal_has_the_status_and_the_faults(client):
    with pytest.raises(meetpass.ServiceError, match="/colour") as refusal:
        client.submit(tiny(colour="red"))
    assert (refusal.value.status, [error.path for error in refusal.value.errors]) == (422, ["/colour"])
    with pytest.raises(meetpass.ServiceError, match="404"):
        client.job("../jobs")


def test_waiting_reports_progress_until_its_time_is_up(idle_client):
    job, seen = idle_client.submit(tiny()), []
    with pytest.raises(TimeoutError, match="still queued"):
        idle_client.wait(job, 0.1, on_progress=seen.append)
    assert seen[0] == job
    assert idle_client.cancel(job).status == idle_client.wait(job).status == "cancelled"


def test_a_retry_after_a_lost_answer_makes_no_second_job(idle_client, idle, monkeypatch, pauses):
    send, answers = httpx.HTTPTransport.handle_request, []

    def lossy(transport, request):
        answers.append(send(transport, request))
        answers[-1].read()
        if len(answers) == 1:
            raise httpx.ReadError("the connection broke")
        return httpx.Response(503, headers={"Retry-After": "7"}) if len(answers) == 2 else answers[-1]

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lossy)
    job = idle_client.submit(tiny())
    assert [answer.status_code for answer in answers] == [202] * 3
    assert pauses[0] < 1 and pauses[1] >= 7
    assert [item["id"] for item in idle.get("/v1/jobs").json()["items"]] == [job.id]


def test_it_gives_up_on_a_service_that_is_not_there(pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        client = meetpass.Client(f"http://127.0.0.1:{closed.getsockname()[1]}", retries=2)
        with client, pytest.raises(meetpass.ServiceError, match="cannot reach") as failure:
            client.job("0")
    assert (failure.value.status, len(pauses)) == (None, 2)


def test_a_wrong_key_is_not_tried_again(idle, pauses):
    with (
        meetpass.Client(str(idle.base_url), "wrong") as client,
        pytest.raises(meetpass.ServiceError, match="401"),
    ):
        client.job("0")
    assert pauses == []
