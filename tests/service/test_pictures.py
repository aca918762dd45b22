"""Paths, second timetables, maps, tracks, and pictures with no job."""

from tests.pictures.drawings import Picture
from tests.pictures.networks import calls_of, sites_of
from tests.service.cases import ScriptedWorker, faults, http, problem, submit, timetable, tiny


def test_a_job_is_drawn_along_a_path_and_as_tracks_and_a_map(api, solved):
    [strip] = Picture(api.get(f"{solved}/diagram.svg?from=C&to=B&start=06:01&end=21780").text).all("strip")
    assert (sites_of(strip), strip.get("data-from"), strip.get("data-to")) == (["C", "B"], "21660", "21780")
    assert len(Picture(api.get(f"{solved}/tracks.svg?site=B").text).all("stay")) == 2
    assert api.get(f"{solved}/map.svg?width=400").text == api.post("/v1/map?width=400", json=tiny()).text
    assert set(faults(api.get(f"{solved}/tracks.svg?site=X"))) == {"/site"}
    assert set(faults(api.get(f"{solved}/diagram.svg?via=X"))) == {"/via"}
    assert set(faults(api.get(f"{solved}/diagram.svg?delays=true"))) == {"/delays"}


def test_only_a_job_of_the_same_key_can_be_drawn_beside_another(idle, idle_deployment):
    paths = []
    with http(idle_deployment.server.url, "key-two") as stranger:
        for client, name in ((idle, "U"), (idle, "V"), (stranger, "W")):
            paths.append(submit(client, tiny(name, primary_delays={"entry": {"share": 1, "mean_s": 60}})))
            worker = ScriptedWorker(idle_deployment)
            worker.report(name)
            worker.finish()
    own, foreign = (f"{paths[0]}/diagram.svg?beside={path.rpartition('/')[2]}" for path in paths[1:])
    picture = Picture(idle.get(f"{own}&delays=true").text)
    assert [ghost.get("data-train") for ghost in picture.all("earlier")[0]] == ["V"]
    assert picture.all("lateness")
    problem(idle.get(foreign), 404)


def test_a_scenario_is_drawn_with_its_timetable_its_baseline_or_neither(idle):
    def drawn(query="", **body):
        picture = Picture(idle.post(f"/v1/diagram{query}", json=body).text)
        return bool(picture.all("fault")), calls_of(picture.root)["U"]

    slow = timetable()
    slow[0]["calls"][-1] = {"site": "C", "arrival": "06:30", "departure": "06:30"}
    given, free = drawn(scenario=tiny(), timetable=slow), drawn(scenario=tiny())
    assert given == (True, [[("A", 0, 0), ("B", 120, 150), ("C", 1800, 1800)]])
    assert free == (False, [[("A", 0, 0), ("B", 120, 150), ("C", 270, 270)]])
    assert drawn(scenario=tiny(baseline=slow)) == given
    assert drawn("?free=true", scenario=tiny(baseline=slow)) == free
    assert drawn(scenario=tiny(closures=[{"from": "A", "to": "B", "start": 0, "end": "07:00"}]))[0]
    bad = {"scenario": tiny() | {"services": []}, "timetable": 7, "beside": [{"id": "U"}]}
    assert set(faults(idle.post("/v1/diagram", json=bad))) == {
        "/scenario/services",
        "/timetable",
        "/beside/0/calls",
    }
