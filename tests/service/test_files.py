"""Profiles, pictures, exports, the check and running times."""

import io
import zipfile
from urllib.parse import quote
from xml.etree import ElementTree

import pytest

from tests.service.cases import TRAVEL_TIME, ScriptedWorker, faults, problem, solve, submit, timetable, tiny


def test_a_profile_runs_from_end_to_end_on_time(api, solved):
    profile = api.get(f"{solved}/trains/D/profile").json()
    first, last = profile["points"][0], profile["points"][-1]
    assert (first["position_m"], last["position_m"], last["speed_kmh"]) == (4000, 0, 0)
    assert last["time_s"] == pytest.approx(21_870, abs=0.5)
    assert profile["energy_kwh"] == pytest.approx(2 * 45_000 * 20**2 / 2 / 3.6e6, rel=0.01)


@pytest.mark.parametrize("train", ["a/b", "/x/profile", "50% ?#&=+", "Rødt tåg 🚂", '<script>"', "a%2Fb"])
def test_the_best_so_far_has_a_profile_for_a_train_of_any_name(idle, idle_deployment, train):
    path = submit(idle, tiny(train))
    ScriptedWorker(idle_deployment).report(train)
    route = f"{path}/trains/{quote(train, safe='')}/profile"
    assert idle.get(route).json()["train"] == train
    assert train in "".join(ElementTree.fromstring(idle.get(f"{route}.svg").content).itertext())


def test_an_unknown_train_has_no_profile(api, solved):
    for train in ("X", "%00", "%ED%A0%80"):
        assert "no train" in problem(api.get(f"{solved}/trains/{train}/profile"), 404)["detail"]


def test_a_train_without_physics_has_no_profile(api):
    service = {"id": "U", "from": "A", "to": "B", "departure": 0, "calls": [{"site": "B", "run_s": 200}]}
    path = solve(api, tiny(services=[service]))
    assert "rolling stock" in problem(api.get(f"{path}/trains/U/profile.svg"), 404)["detail"]


def test_the_diagram_takes_its_hours_as_clock_times_or_seconds(api, solved):
    def diagram(query):
        return api.get(f"{solved}/diagram.svg?{query}")

    whole = diagram("")
    assert whole.headers["Content-Type"].startswith("image/svg+xml")
    assert "default-src 'none'" in whole.headers["Content-Security-Policy"]
    assert diagram("from=6:01&to=06:03:00").text == diagram("from=21660&to=21780").text != whole.text
    assert ElementTree.fromstring(diagram("width=700").content).get("width") == "700"
    assert set(faults(diagram("from=soon&to=99999999999"))) == {"/from", "/to"}
    assert set(faults(diagram("from=07:00&to=06:00"))) == {"/to"}


def test_the_csv_reads_back_as_a_timetable_and_as_a_baseline(api, solved):
    response = api.get(f"{solved}/timetable.csv")
    assert response.headers["Content-Disposition"] == 'attachment; filename="timetable.csv"'
    assert api.post("/v1/check", json={"scenario": tiny(), "timetable": response.text}).json()["valid"]
    compared = api.get(solve(api, tiny(baseline=response.text)) + "/result").json()["baseline"]
    assert (compared["valid"], compared["saving_percent"]["travel_time"]) == (True, 0)


def test_the_feed_takes_its_dates_and_zone(api, solved):
    response = api.get(f"{solved}/gtfs.zip?start_date=2030-01-02&end_date=20300304&timezone=Europe/Oslo")
    feed = zipfile.ZipFile(io.BytesIO(response.content))
    assert b"20300102,20300304" in feed.read("calendar.txt")
    assert b"Europe/Oslo" in feed.read("agency.txt")
    assert "/start_date" in faults(api.get(f"{solved}/gtfs.zip?start_date=01/02/2030"))
    for zone in ("Mars/Olympus", "%00", "../x", "Europe"):
        assert "/timezone" in faults(api.get(f"{solved}/gtfs.zip?timezone={zone}"))


def test_the_model_needs_no_result(idle):
    model = idle.get(submit(idle, tiny()) + "/model.lp").text
    assert "Minimize" in model
    assert model.rstrip().endswith("End")


@pytest.mark.parametrize("given", [timetable(), {"solve_status": "optimal", "timetable": timetable()}])
def test_the_check_takes_a_list_or_a_result(api, given):
    check = api.post("/v1/check", json={"scenario": tiny(), "timetable": given}).json()
    assert (check["valid"], check["violations"], check["metrics"]["travel_time"]) == (True, [], TRAVEL_TIME)


def test_a_broken_rule_is_an_answer_and_not_an_error(api):
    given = timetable()
    given[0]["calls"][1] = {"site": "B", "arrival": "06:02:01", "departure": "06:02:30"}
    response = api.post("/v1/check", json={"scenario": tiny(), "timetable": given})
    [violation] = response.json()["violations"]
    assert (response.status_code, violation["rule"], violation["missing_s"]) == (200, "dwell", 1)


@pytest.mark.parametrize(
    ("given", "path"),
    [
        ([{"id": "U"}], "/timetable/0/calls"),
        ({"timetable": [{"id": "U"}]}, "/timetable/timetable/0/calls"),
        ("no,such\ncolumns,here", "/timetable"),
        ("/etc/hostname", "/timetable"),
        (7, "/timetable"),
    ],
)
def test_the_check_points_at_faults_in_both_parts(api, given, path):
    response = api.post("/v1/check", json={"scenario": tiny(colour="red"), "timetable": given})
    assert set(faults(response)) == {"/scenario/colour", path}


def test_text_in_a_body_is_never_taken_for_a_path_on_the_server(api):
    path = "examples/urban-14.json"
    assert faults(api.post("/v1/check", json={"scenario": path, "timetable": []})) == {
        "/scenario": "must be an object"
    }
    assert faults(api.post("/v1/jobs", content=path)) == {"": "must be an object"}


def test_running_times_need_no_solve(idle):
    answer = idle.post("/v1/running-times", json=tiny()).json()
    section = answer["services"][0]["sections"][0]
    assert (section["from"], section["to"], section["min_s"], section["max_s"]) == ("A", "B", 120, 144)
    assert idle.get("/v1/jobs").json()["items"] == []
