import json
import zipfile
from xml.etree import ElementTree

import pytest

from tests.formats.samples import sample_document


def test_solve_prints_the_status_the_values_and_the_timetable(run):
    code, out, err = run("solve sample.json --backend highs")
    assert (code, err) == (0, "")
    assert out.startswith("Sample\noptimal: every level is proved best (highs, ")
    # The up train waits in the loop from 24:00:00 until 10 s after the down train passes at 24:00:30.
    assert "1      travel_time      2500   2500   0%" in out
    assert "24:00:40x" in out


def test_json_is_printed_alone_and_every_file_is_written(run, folder):
    code, out, err = run(
        "solve branch-line.yaml --json --profiles --time-limit 30 --result r.json --csv t.csv "
        "--diagram d.svg --profile-diagrams speeds --gtfs g.zip --timezone Europe/Oslo --lp m.lp"
    )
    result = json.loads(out)
    assert (code, err, result["solve_status"]) == (0, "", "optimal")
    assert [profile["train"] for profile in result["profiles"]] == ["U-1", "U-2", "D-1", "D-2"]
    assert (folder / "r.json").read_text() == out
    for picture in ("d.svg", "speeds/U-1.svg", "speeds/D-2.svg"):
        assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    with zipfile.ZipFile("g.zip") as feed:
        assert b"Europe/Oslo" in feed.read("agency.txt")
    assert "Minimize" in (folder / "m.lp").read_text()
    for timetable in ("r.json", "t.csv"):
        code, out, _ = run(f"check branch-line.yaml {timetable} --json")
        assert (code, json.loads(out)["metrics"]) == (0, result["metrics"])


def test_no_timetable_is_exit_1_with_the_reason_and_no_files(run, folder):
    code, out, err = run("solve infeasible.json --csv t.csv --result r.json")
    assert code == 1
    assert "infeasible: proved that no timetable exists" in out
    assert "Relaxation: " in out
    assert "nothing is written for --csv" in err
    assert not (folder / "t.csv").exists()
    assert json.loads((folder / "r.json").read_text())["explanation"]["conflicts"]


@pytest.mark.parametrize(
    ("baseline", "travel_time"), [("plan.json", 2520), ("first_come_first_served", 2500)]
)
def test_a_baseline_is_compared_with(run, baseline, travel_time):
    result = json.loads(run(f"solve sample.json --baseline {baseline} --json").out)
    assert result["baseline"]["metrics"]["travel_time"] == travel_time


def test_a_replan_can_be_checked_and_replanned(run, folder):
    late = "now: 23:45\ndelays: [{train: down, site: D, departure: 23:52}]"
    (folder / "late.yaml").write_text(late)
    (folder / "later.yaml").write_text(late.replace("23:52", "23:54"))
    code, out, _ = run("replan sample.json plan.json late.yaml --new-scenario s2.yaml --csv plan2.csv")
    assert code == 0
    assert "Changes" in out
    assert run("check s2.yaml plan2.csv").code == 0
    code, out, _ = run("replan s2.yaml plan2.csv later.yaml --json")
    down = next(train for train in json.loads(out)["timetable"] if train["id"] == "down")
    assert (code, down["calls"][0]["departure"]) == (0, "23:54:00")


def test_several_disruptions_are_one_operating_day(run, folder):
    (folder / "late.yaml").write_text("now: 23:45\ndelays: [{id: x, train: down, site: D, departure: 23:59}]")
    (folder / "mended.yaml").write_text("now: 23:45\nwithdraw: [x]")
    code, out, _ = run("replan sample.json plan.json late.yaml mended.yaml --json")
    result = json.loads(out)
    assert (code, result["objective"][0]["value"]) == (0, 0)
    assert any("earlier than in the last plan" in change["message"] for change in result["changes"])
    (folder / "undo.yaml").write_text("undo: [1]")
    code, _, error = run("replan sample.json plan.json undo.yaml late.yaml")
    assert (code, "undo.yaml" in error, "there is no revision 1" in error) == (2, True, True)


def test_a_profiles_file_stays_in_its_folder(run, folder):
    text = (folder / "branch-line.yaml").read_text(encoding="utf-8")
    (folder / "odd.yaml").write_text(
        text.replace("id: U", "id: ../x").replace("id: D", "id: ../X"), encoding="utf-8"
    )
    assert run("solve odd.yaml --profile-diagrams speeds").code == 0
    names = sorted(path.name for path in (folder / "speeds").iterdir())
    assert names == ["___X-1~2.svg", "___X-2~2.svg", "___x-1.svg", "___x-2.svg"]


def test_every_fault_of_a_scenario_is_listed_with_its_file(run, folder):
    document = sample_document() | {"rule": {}}
    document["services"][0]["to"] = "\x1b[2J"
    document["services"][1]["from"] = "Z"
    (folder / "bad.json").write_text(json.dumps(document | {"\x1b[2J": 1}))
    code, out, err = run("solve bad.json --json")
    assert (code, out) == (2, "")
    assert sorted(err.splitlines()) == [
        "meetpass: bad.json: /\\x1b[2J: is not a known field",
        "meetpass: bad.json: /rule: is not a known field; did you mean 'rules'?",
        "meetpass: bad.json: /services/0/to: must not contain control characters",
        "meetpass: bad.json: /services/1/from: there is no site 'Z'",
    ]
