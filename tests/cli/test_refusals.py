import pytest


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required: COMMAND"),
        ("solve none.json", "cannot read none.json: No such file"),
        ("solve .", "cannot read .: Is a directory"),
        ("solve urban-14-line.csv", "urban-14-line.csv: is a table, not a scenario"),
        ("solve plan.json", "plan.json: /line: is required"),
        ("solve sample.json --backend cplex", "invalid choice"),
        ("solve sample.json --time-limit nan", "must be a number of seconds"),
        ("solve sample.json --time-limit 0", "must be a number of seconds"),
        ("solve sample.json --baseline fcfs", "neither a file nor first_come_first_served"),
        ("solve sample.json --csv nowhere/t.csv", "there is no folder nowhere"),
        ("solve sample.json --csv disruptions", "it is a folder"),
        ("solve sample.json --profile-diagrams plan.json", "it is not a folder"),
        ("solve sample.json --result ./sample.json", "this command reads it"),
        ("solve sample.json --csv x --diagram x", "--diagram and --csv both write x"),
        ("solve sample.json --csv -", "--csv needs a file"),
        ("solve sample.json --timezone UTC", "--timezone needs --gtfs"),
        ("solve sample.json --gtfs g.zip --end-date 2001-01-01", "--end-date: 2001-01-01 is before"),
        ("solve urban-14.json --gtfs g.zip", "--gtfs: /line/sites/0/lat: GTFS needs lat and lon"),
        ("check sample.json sample.json", "sample.json: /timetable: is required"),
        ("check sample.json urban-14-line.csv", "urban-14-line.csv: line 1: the header has no column for"),
        ("replan urban-14.json plan.json disruptions/late-train.json", "plan.json: /timetable/0/id"),
        ("replan sample.json plan.json branch-line.yaml", "branch-line.yaml: /now: is required"),
        ("diagram urban-14.json plan.json", "plan.json: /timetable/0/id"),
        ("diagram sample.json plan.json --from 7:00 --to 6:00", "--from must be before --to"),
        ("diagram sample.json plan.json --from noon", "is not a time"),
        ("diagram sample.json plan.json --train X", "there is no train 'X'"),
        ("diagram sample.json plan.json --train up", "has no speed profile"),
        ("diagram sample.json plan.json -o " + "x" * 300, "File name too long"),
        ("export sample.json plan.json", "say what to write"),
        ("export sample.json --csv t.csv", "--csv needs a RESULT"),
        ("import line sample.json", "sample.json: "),
        ("import line urban-14-line.csv --scenario branch-line.yaml", "there is no site 'HA'"),
        ("import gtfs sample.json", "is not a GTFS feed"),
        ("import gtfs disruptions", "routes.txt: is missing"),
        ("import gtfs feed.zip --date 3/3/31", "is not a date"),
    ],
    ids=lambda text: text[:50],
)
def test_bad_input_is_exit_2_with_its_cause(run, line, words):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert words in err
