import pytest

from meetpass.cli.report import percent, render_result
from meetpass.cli.terminal import columns
from meetpass.timetable.result import Result
from tests.formats.samples import planned, sample_document

SAMPLE = """\
Sample
feasible: the timetable obeys every rule, but is not proved best (highs, 0.25 s)

Level  Minimises    Value  Bound    Gap
1      travel_time   2520   2460  2.38%

Metrics: travel_time 2520 s, pair_deviation 0 s, cross_deviation 0 s, delay 0 s

Up                  up
A Ås    dep   23:50:00
B Bø    pass  23:55:00
C Café  arr   24:00:00
        dep   24:01:00x
D Dal   arr   24:11:00

Down              down
D Dal   dep   23:50:00
C Café  pass  24:00:30x
B Bø    arr   24:05:30
        dep   24:06:00
A Ås    arr   24:11:00

| passes without stopping    x meets an opposing train

1 meet
  - at C Café: up/down"""


def with_fields(**fields):
    return Result.model_validate(planned()[1].model_dump() | fields)


def test_a_result_in_full():
    scenario, result = planned()
    assert render_result(result, scenario) == SAMPLE


def test_a_train_that_starts_where_another_passes_is_told_apart():
    up = planned()[1].model_dump()["timetable"][0]
    text = render_result(with_fields(timetable=[up, up | {"id": "short", "calls": up["calls"][1:]}]))
    assert "B   arr      |\n    dep  23:55:00   23:55:00\n" in text


def test_every_optional_part_is_shown():
    plain = planned()[1].model_dump()
    approximation = {"model_value": 99.5, "model_bound": 98, "error": 0.5}
    violation = {
        "rule": "dwell",
        "trains": [],
        "sites": [],
        "time_s": 0,
        "missing_s": 1,
        "message": "Too short.",
    }
    text = render_result(
        with_fields(
            objective=[
                {
                    "terms": {"delay": 2, "energy": 1},
                    "value": 100,
                    "bound": None,
                    "gap": None,
                    "approximation": approximation,
                }
            ],
            warnings=["Mind the gap."],
            changes=[{"kind": "held", "trains": [], "sites": [], "seconds": 5, "message": "It is held."}],
            baseline={
                "valid": False,
                "violations": [violation] * 12,
                "metrics": plain["metrics"] | {"travel_time": 2800},
                "saving_percent": {"travel_time": 10, "delay": None},
                "timetable": [],
            },
            profiles=[
                {
                    "train": "up",
                    "energy_kwh": 12.345,
                    "points": [{"time_s": 0, "position_m": 0, "speed_kmh": 80, "phase": "hold"}],
                }
            ],
        )
    )
    for words in (
        "1 2 delay + energy 100 - -",
        "its value is 99.5, with a bound of 98; the real profiles differ by 0.5.",
        "Warnings - Mind the gap.",
        "Changes - It is held.",
        "Baseline: not valid, 12 violations",
        "travel_time 2800 2520 10.0%",
        "- dwell: Too short. and 2 more",
        "up 80.0 12.35",
    ):
        assert words in " ".join(text.split())


def test_an_explanation_shows_its_conflicts_and_its_patch():
    explanation = {
        "message": "These cannot hold together.",
        "conflicts": [
            {"rule": "dwell", "path": "/line/sites/1", "trains": [], "sites": [], "message": "At most 5 s."}
        ],
        "relaxation": {"message": "Allow 9 s.", "patch": [{"op": "remove", "path": "/x"}]},
    }
    result = with_fields(
        solve_status="infeasible", metrics=None, timetable=[], meets=[], explanation=explanation
    )
    assert render_result(result).splitlines()[2:] == [
        "These cannot hold together.",
        "  - At most 5 s. [dwell, /line/sites/1]",
        "",
        "Relaxation: Allow 9 s.",
        "As a JSON Patch for the scenario:",
        '  [{"op": "remove", "path": "/x"}]',
    ]


def test_a_whole_day_fits_the_terminals_width_and_ends_with_the_status():
    up = planned()[1].model_dump()["timetable"][0]
    lines = render_result(with_fields(timetable=[up | {"id": f"U-{n}"} for n in range(232)])).splitlines()
    assert max(map(len, lines)) < 100
    assert [word for line in lines if line.startswith("Up") for word in line.split()[1:]] == [
        f"U-{n}" for n in range(232)
    ]
    assert lines[-1] == "feasible: travel_time 2520"


def test_names_cannot_steer_the_terminal():
    scenario, result = planned(
        sample_document(trains=("u\u202ep", "down"), names=("\x1b[2J", "a\nb", "\x9b1m", "\x07"))
        | {"name": "\x1b]0;x"}
    )
    text = render_result(result, scenario)
    assert text.replace("\n", "").isprintable()
    assert "A \\x1b[2J" in text


def test_wide_and_combining_letters_keep_columns_straight():
    assert columns([("東京", "1"), ("e\u0301", "2")], "<>") == ["東京  1", "e\u0301     2"]


@pytest.mark.parametrize(("gap", "text"), [(0, "0%"), (1e-7, "<0.01%"), (0.125, "12.50%"), (None, "-")])
def test_only_a_closed_gap_reads_as_zero(gap, text):
    assert percent(gap) == text
