import json

import pytest

from tests.pictures.drawings import Picture
from tests.pictures.networks import sites_of


def test_a_network_is_drawn_with_no_solve(run):
    graph = Picture(run("diagram junction.yaml --from Lakeside --to SUM --start 6:00 --end 7:00").out)
    [strip] = graph.all("strip")
    assert (sites_of(strip), strip.get("data-to")) == (["LAK", "REE", "FRK", "QUA", "SUM"], "25200")
    assert graph.all("fault")
    assert len(Picture(run("map junction.yaml --width 400").out).all("site")) == 7
    assert len(Picture(run("tracks junction.yaml Lakeside").out).all("stay")) == 4


def test_any_timetable_is_checked_and_set_beside_another(run, folder):
    run("export sample.json plan.json --csv old.csv")
    rows = (folder / "old.csv").read_text(encoding="utf-8").splitlines()
    (folder / "cut.csv").write_text("\n".join(rows[:-1]), encoding="utf-8")
    assert Picture(run("diagram sample.json old.csv").out).root.get("data-faults") == "0"
    picture = Picture(run("diagram sample.json cut.csv --beside old.csv").out)
    assert (picture.root.get("data-faults"), len(picture.all("earlier")[0])) == ("1", 1)


def test_an_infeasible_solve_still_draws(run, folder):
    assert run("solve infeasible.json --diagram clash.svg").code == 1
    assert len(Picture((folder / "clash.svg").read_text(encoding="utf-8")).all("fault")) == 1


def test_delays_are_simulated_and_drawn(run):
    run("solve branch-line.yaml --result r.json")
    assert "needs primary_delays" in run("diagram branch-line.yaml r.json --delays").err
    with open("branch-line.yaml", "a", encoding="utf-8") as file:
        file.write("primary_delays: {entry: {share: 0.5, mean_s: 120}}\n")
    assert Picture(run("diagram branch-line.yaml r.json --delays").out).all("lateness")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("diagram junction.yaml --via X", "--via: there is no site"),
        ("diagram junction.yaml --start 7:00 --end 6:00", "--start must be before --end"),
        ("diagram junction.yaml --train Stone", "--train needs a TIMETABLE"),
        ("diagram sample.json plan.json --train up --start 0", "--start is for the graph"),
        ("diagram sample.json plan.json --free", "--free does not go with"),
        ("tracks junction.yaml Frok", "SITE: there is no site 'Frok'; did you mean 'Fork'?"),
        ("map junction.yaml --width 3", "from 200 to 20000"),
    ],
)
def test_bad_options_are_named(run, line, words):
    code, _, err = run(line)
    assert (code, words in err) == (2, True)


def test_a_scenarios_own_timetable_is_drawn_and_exported_with_no_solve(run, folder):
    scenario, plan = (json.loads((folder / name).read_text()) for name in ("sample.json", "plan.json"))
    (folder / "own.json").write_text(json.dumps(scenario | {"baseline": plan["timetable"]}))
    assert "breaks no rule" in Picture(run("diagram own.json").out).words("heading")[1]
    assert "not planned" in Picture(run("diagram own.json --free").out).words("heading")[1]
    assert run("export own.json --csv -").out == run("export sample.json plan.json --csv -").out != ""
