"""The files that planners have, through the command."""

import json

import pytest

from tests.formats.books import workbook
from tests.formats.feeds import feed_of, zipped


@pytest.mark.parametrize(
    "option", ["--csv t.xlsx", "--csv T.XLSX", "--xlsx t", "--matrix m.xlsx", "--matrix m.csv"]
)
def test_a_table_is_of_the_kind_that_its_name_says_and_reads_back(run, folder, option):
    name = option.split()[1]
    assert run(f"export sample.json plan.json {option}") == (0, "", "")
    assert (folder / name).read_bytes().startswith(b"PK") == (name != "m.csv")
    assert run(f"check sample.json {name}").code == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("export sample.json plan.json --csv t.xls", "end its name in .xlsx or .csv"),
        ("export sample.json plan.json --xlsx t.csv", "for CSV, use --csv"),
        ("check sample.json", "the scenario has none as its baseline"),
        ("import line urban-14-line.csv --encoding klingon", "'klingon' is not an encoding"),
        ("import gtfs disruptions --sites urban-14-line.csv", "--sites needs --line"),
    ],
)
def test_what_cannot_be_done_is_refused(run, line, words):
    code, _, err = run(line)
    assert (code, words in err) == (2, True)


def test_the_encoding_the_sheet_and_the_sites_may_be_named(run, folder):
    (folder / "sites.csv").write_bytes("name,type\nŁeba,halt\nB,loop".encode("cp1250"))
    (folder / "book.xlsx").write_bytes(workbook(Old="from,to,km\nB,C,1", New="from,to,km\nB,Łeba,2"))
    assert "--encoding cp1250" in run("import line book.xlsx --sites sites.csv").err
    assert "choose one with --sheet" in run("import line book.xlsx").err
    line = json.loads(run("import line book.xlsx --sheet New --sites sites.csv --encoding cp1250").out)[
        "line"
    ]
    assert line["sections"] == [{"from": "B", "to": "Łeba", "length_m": 2000}]


def test_a_table_of_names_and_kilometres_is_enough_and_each_assumption_is_told(run, folder):
    (folder / "line.txt").write_text("Asema,Km\nAlder,0\nBirch,6\nOak,27")
    code, out, err = run("import line line.txt --column Asema=site --scenario tutorial/trains.yaml")
    assert (code, json.loads(out)["line"]["sections"][0]) == (0, {"length_m": 6000, "speed_limit_kmh": 100})
    assert all(words in err for words in ("meet at every site", "top speed of 100 km/h", "stop nowhere"))
    (folder / "line.txt").write_text("Site,Type\nAlder,station\nOak,station")
    err = run("import line line.txt --scenario tutorial/trains.yaml").err
    assert "line.txt: the section from Alder to Oak has no length" in err


def test_gradients_and_speed_limits_come_in_files_of_their_own(run):
    for command in ("-o line.xlsx", "gradients -o slopes.csv", "speed-limits -o limits.csv"):
        assert run(f"template {command}") == (0, "", "")
    out = run("import line line.xlsx --gradients slopes.csv --speed-limits limits.csv").out
    assert json.loads(out)["line"]["sections"][0] == {
        "length_m": 6000,
        "speed_limit_kmh": 100,
        "tracks": 1,
        "speed_limits": [{"from_m": 3000, "to_m": 4000, "kmh": 60}],
        "gradients": [{"from_m": 2000, "to_m": 6000, "permille": 12}],
    }
    assert "late.yaml: has no header row" in run("import line line.xlsx --gradients tutorial/late.yaml").err


def test_a_feeds_routes_are_listed(run, folder):
    (folder / "feed.zip").write_bytes(zipped())
    assert run("import gtfs feed.zip --list").out.splitlines() == [
        "Route  Name            Mode  Trips  Dates",
        "r1     R1 Valley line  rail      4  2031-01-01 to 2031-12-31",
        "bus    7 Bus           bus       1  2031-01-01 to 2031-12-31",
    ]
    assert run("import gtfs feed.zip --list tram")[:2] == (1, "")


def test_a_feeds_own_timetable_is_checked_drawn_and_exported_with_no_solve(run, folder):
    (folder / "feed.zip").write_bytes(feed_of({"north": "P 6:00, R 6:10", "south": "R 6:05, P 6:15"}))
    run("import gtfs feed.zip --loops Pine Rock -o own.yaml")
    code, out, _ = run("check own.yaml")
    assert (code, "opposing 1" in out) == (1, True)
    assert "south" in run("diagram own.yaml").out
    _, out, err = run("export own.yaml --matrix -")
    assert ("R,Rock,arr,06:05:00" in out, "the timetable is not valid" in err) == (True, True)
