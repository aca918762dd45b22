import json
from importlib.metadata import version

from tests.formats.feeds import zipped


def test_check_says_valid_or_lists_the_violations(run, folder):
    assert run("check sample.json plan.json")[:2] == (
        0,
        "valid: the timetable obeys every rule\n\n"
        "Metrics: travel_time 2520 s, pair_deviation 0 s, cross_deviation 0 s, delay 0 s\n",
    )
    table = run("export sample.json plan.json --csv -").out
    (folder / "edited.csv").write_text(table.replace("24:06:00", "24:05:59"), encoding="utf-8")
    code, out, _ = run("check sample.json edited.csv")
    assert code == 1
    assert out.startswith("not valid: 2 violations (dwell 1, running 1)\n\n  - dwell: ")


def test_diagram_draws_the_hours_asked_for(run, folder):
    whole = run("diagram sample.json plan.json")
    assert (whole.code, whole.out.count("</svg>")) == (0, 1)
    assert run("diagram sample.json plan.json --from 23:00 --to 23:30 -o early.svg") == (0, "", "")
    assert "No train runs in these hours" in (folder / "early.svg").read_text(encoding="utf-8")


def test_diagram_draws_a_trains_profile(run):
    run("solve branch-line.yaml --result r.json")
    code, out, _ = run("diagram branch-line.yaml r.json --train D-2")
    assert code == 0
    assert "D-2" in out
    assert "km/h" in out


def test_a_result_with_no_timetable_is_exit_1(run, folder):
    empty = json.loads((folder / "plan.json").read_text()) | {
        "solve_status": "unknown",
        "timetable": [],
        "meets": [],
    }
    (folder / "none.json").write_text(json.dumps(empty))
    code, out, _ = run("diagram sample.json none.json")
    assert (code, "No timetable was found" in out) == (1, True)
    assert run("export sample.json none.json --csv -")[:2] == (1, "")


def test_the_model_needs_no_result(run):
    code, out, _ = run("export sample.json --lp -")
    assert (code, out.split()[-1]) == (0, "End")


def test_import_line_gives_the_example_again(run, folder):
    code, _, err = run("import line urban-14-line.csv --scenario urban-14.json -o again.json")
    assert (code, err.count("\n"), "halts are taken to be no block posts" in err) == (0, 1, True)
    example = json.loads((folder / "urban-14.json").read_text())
    for site in example["line"]["sites"]:
        site |= {"block_post": False} if site["type"] == "halt" else {}
    assert json.loads((folder / "again.json").read_text()) == example
    _, out, err = run("import line urban-14-line.csv")
    assert list(json.loads(out)) == ["line"]
    assert "add rolling_stock and services" in err


def test_an_imported_feed_is_solved_against_its_own_timetable(run, folder):
    (folder / "feed.zip").write_bytes(zipped())
    code, _, err = run("import gtfs feed.zip --route R1 --date 2031-03-03 --loops A Cliff D -o valley.yaml")
    assert code == 0
    assert "3 trains over 4 sites" in err
    assert "the feed's timetable is valid" in err
    result = json.loads(run("solve valley.yaml --json").out)
    assert (result["solve_status"], result["metrics"]["delay"]) == ("optimal", 0)
    assert result["baseline"]["saving_percent"]["travel_time"] == 0
    run("import gtfs feed.zip --route R1 --date 2031-03-03 --loops A Cliff D --retime -o anew.yaml")
    assert json.loads(run("solve anew.yaml --json").out)["baseline"]["saving_percent"]["travel_time"] > 0


def test_version_and_schema(run):
    assert run("--version") == (0, f"meetpass {version('meetpass')}\n", "")
    assert json.loads(run("schema").out)["title"] == "Scenario"


def test_running_times_has_a_row_for_each_way_to_run_a_section(run):
    # 4,200 m at 80 km/h take 189 s; starting at 0.7 m/s² costs 15.9 s more, and braking at 0.8 m/s² 13.9 s.
    rows = [line.split() for line in run("running-times branch-line.yaml").out.splitlines()]
    assert rows[2] == ["HA", "Havna", "MY", "Myra", "stop-stop", "218.762", "219", "262"]
    assert {rows[3][-4], rows[4][-4]} == {"stop-stop", "stop-pass"}
    first = json.loads(run("running-times branch-line.yaml --json").out)["services"][0]["sections"][0]
    assert (first["from"], first["min_s"], first["max_s"]) == ("HA", 219, 262)
