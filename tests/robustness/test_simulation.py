"""The simulation against cases worked out by hand.

A delay that hits a share p with mean m is late by p m on average, and by p m exp(-s / m) after s seconds of slack.
"""

import json
from math import exp

import numpy as np
import pytest

import meetpass
from meetpass.cli.main import main
from meetpass.railway import Railway
from meetpass.robustness.days import lateness
from meetpass.robustness.dependencies import Dependencies
from meetpass.rules.calls import CallEvents
from meetpass.timetable.numbering import numbered
from meetpass.timetable.occupancy import Occupancy
from meetpass.timetable.reading import complete_times, known_tracks, parse_timetable
from tests.rules.building import closure, network, ready, scenario, stock, train

ENTRY = {"entry": {"share": 0.5, "mean_s": 100}}


def run(name, track=None, **calls):
    """A call is a time, or an arrival and a departure."""
    stays = {site: time if isinstance(time, tuple) else (time, time) for site, time in calls.items()}
    rows = [{"site": s, "arrival_s": a, "departure_s": d, "track": track} for s, (a, d) in stays.items()]
    return {"id": name, "calls": rows}


def one_day(document, timetable, at=-1, **entering_late):
    """Each train's lateness on arriving at a call, when these trains start so many seconds late."""
    railway, given = (
        Railway.of(meetpass.load_scenario(document)).without_margins(),
        parse_timetable(timetable),
    )
    line, events = Occupancy(railway, complete_times(railway, given)), CallEvents(railway, railway.trains)
    line.tracks = numbered(line, known_tracks(railway, given))
    primary = np.zeros((events.count, 1))
    for name, seconds in entering_late.items():
        primary[events.journey(events.index[name])[0]] = seconds
    late = lateness(Dependencies(line, events), primary)
    return [late[arrivals[at], 0] for arrivals in events.arrivals]


def test_slack_in_a_run_absorbs_a_late_start():
    document = scenario("AB", train("U", "AB", 0, {"min": 100}), primary_delays=ENTRY)
    found = meetpass.simulate(document, [run("U", A=0, B=120)], runs=100_000)
    mean, (low, high) = 50 * exp(-0.2), found.confidence_interval_s
    assert found.mean_delay_s == pytest.approx(mean, rel=0.02)
    deviation = (2 * 100 * mean - mean**2) ** 0.5
    assert high - low == pytest.approx(2 * 1.96 * deviation / 100_000**0.5, rel=0.05)
    assert found.punctuality.within_3_min == pytest.approx(1 - 0.5 * exp(-2), abs=0.003)
    assert found.punctuality.within_5_min == pytest.approx(1 - 0.5 * exp(-3.2), abs=0.003)
    assert found.trains[0].calls[0].departure_delay_s == pytest.approx(50, rel=0.02)
    assert found.warnings is None


def test_dwell_and_running_delays_add_up_and_only_stops_and_the_end_count():
    delays = {"dwell": {"share": 0.5, "mean_s": 40}, "running": {"share": 1, "mean_s": 10}}
    stop = {"dwell_s": 30}
    document = scenario("ABCD", train("U", "ABCD", 30, A=stop, C=stop, D=stop), primary_delays=delays)
    found = meetpass.simulate(document, [run("U", A=(0, 30), B=130, C=(230, 260), D=(360, 390))], runs=50_000)
    assert [call.arrival_delay_s for call in found.trains[0].calls] == pytest.approx(
        [0, 10, 20, 50], rel=0.02
    )
    assert {site.site: site.mean_delay_s for site in found.sites} == pytest.approx(
        {"C": 20, "D": 50}, rel=0.02
    )
    assert found.mean_delay_s == pytest.approx(35, rel=0.02)


def test_a_meet_passes_delay_on():
    """Each leaves B with the greater of its own delay less 10 s and the other's: their sum less the smaller."""
    document = scenario("ABC", train("D", "CBA", 0), train("U", "ABC", 0), primary_delays=ENTRY)
    timetable = [run("D", C=0, B=(100, 110), A=210), run("U", A=0, B=(100, 110), C=210)]
    found = meetpass.simulate(document, timetable, runs=100_000)
    own = 50 * exp(-0.1)
    expected = 50 + own - 0.5 * own / 2
    assert [train.mean_delay_s for train in found.trains] == pytest.approx([expected] * 2, rel=0.02)
    (meet,) = found.meets
    assert (meet.site, meet.trains) == ("B", ["U", "D"])
    assert meet.passed_on_s == pytest.approx(2 * (expected - own), rel=0.02)


def test_a_late_train_uses_up_supplement_and_buffer():
    rules = {"run_time_supplement": 0.1, "buffer_s": 20}
    document = scenario(
        "AB", train("U", "AB", 0, {"min": 100}), train("D", "BA", 140, {"min": 100}), rules=rules
    )
    assert one_day(document, [run("U", A=0, B=110), run("D", B=140, A=250)], U=100) == [90, 60]


@pytest.mark.parametrize(("block", "late"), [(False, 60), (True, 160)])
def test_a_follower_keeps_its_headway(block, late):
    document = scenario("AB", train("U", "AB", 0), train("V", "AB", 200), rules={"absolute_block": block})
    assert one_day(document, [run("U", 1, A=0, B=100), run("V", 2, A=200, B=300)], U=200) == [200, late]


@pytest.mark.parametrize(("track", "gap", "late"), [(1, 0, 60), (2, 0, 0), (2, 30, 80)])
def test_trains_from_two_sides_keep_their_order_on_a_track_and_their_arrival_gap(track, gap, late):
    document = network("AB CB", train("U", "AB", 0), train("V", "CB", 50), B={"arrival_gap_s": gap})
    assert one_day(document, [run("U", 1, A=0, B=100), run("V", track, C=50, B=150)], U=100) == [100, late]


@pytest.mark.parametrize("turnaround", [False, True])
def test_a_link_holds_the_onward_train(turnaround):
    link = {"from": "U", "to": "V", "site": "B", "min_s": 120, "turnaround": turnaround}
    document = network("AB BC", train("U", "AB", 0), train("V", "BC", 250), links=[link])
    assert one_day(document, [run("U", A=0, B=100), run("V", B=250, C=350)], U=100) == [100, 70]


def test_opposing_trains_ignore_each_other_on_double_track():
    document = scenario("AB", train("U", "AB", 0), train("D", "BA", 110), double=["AB"])
    assert one_day(document, [run("U", 1, A=0, B=100), run("D", 2, B=110, A=210)], U=100) == [100, 0]


def test_a_long_train_has_a_short_site_to_itself():
    trains = train("U", "AB", 0, rolling_stock="unit"), train("V", "CB", 50)
    document = scenario(
        "ABC", *trains, section={"length_m": 900}, rolling_stock=[stock(length_m=300)], B={"length_m": 200}
    )
    assert one_day(document, [run("U", 1, A=0, B=100), run("V", 2, C=50, B=150)], U=100) == [100, 60]


@pytest.mark.parametrize(
    ("works", "expected"),
    [
        ({"closures": [closure("AB", 150, 400)]}, {50: 50, 51: 400, 500: 500}),
        ({"speed_restrictions": [closure("AB", 60, 400, extra_s=30)]}, {59: 59, 60: 90, 400: 400}),
        ({"track_outages": [{"site": "B", "track": 1, "start": 160, "end": 400}]}, {50: 50, 51: 300}),
        ({"track_outages": [{"site": "B", "tracks": 2, "start": 160, "end": 400}]}, {50: 50, 51: 300}),
        ({"track_outages": [{"site": "B", "start": 160, "end": 400}]}, {51: 51}),
    ],
)
def test_a_late_train_runs_into_works(works, expected):
    document, timetable = scenario("AB", train("U", "AB", 0), **works), [run("U", A=0, B=100)]
    assert {late: one_day(document, timetable, U=late)[0] for late in expected} == expected


def test_a_train_that_would_be_held_in_a_section_as_it_closes_waits_before_it():
    """V could run through by 300, but the one track of B is taken until 360."""
    trains = train("U", "CB", 0), train("V", "AB", 100)
    document = scenario("ABC", *trains, B={"tracks": 1}, closures=[closure("AB", 300, 1000)])
    assert one_day(document, [run("U", C=0, B=100), run("V", A=100, B=200)], U=250) == [250, 900]


def test_a_long_train_that_is_to_pass_a_short_one_waits_outside_the_loop_and_not_beside_it():
    """L comes to B only once S is in, so it is as late there as S is."""
    trains = train("L", "ABC", 0, rolling_stock="unit"), train("S", "CBA", 0)
    document = scenario(
        "ABC", *trains, section={"length_m": 900}, rolling_stock=[stock(length_m=300)], B={"length_m": 200}
    )
    timetable = [run("L", 1, A=0, B=110, C=210), run("S", 2, C=0, B=(100, 130), A=230)]
    assert one_day(document, timetable, S=300, at=1) == [300, 300]


def test_a_late_train_that_runs_into_single_line_working_is_waited_for():
    works = [closure("AB", 200, 1000, tracks_open=1)]
    document = scenario("AB", train("U", "AB", 0), train("D", "BA", 50), double=["AB"], closures=works)
    timetable = [run("U", 1, A=0, B=100), run("D", 2, B=50, A=150)]
    assert [one_day(document, timetable, U=late, D=100)[1] for late in (199, 200)] == [100, 260]


def test_what_has_happened_is_not_delayed():
    situation = {
        "now": 50,
        "actuals": [{"train": "U", "site": "A", "arrival": 0, "departure": 0, "track": 1}],
    }
    document = scenario("AB", train("U", "AB", ready(0)), primary_delays=ENTRY, situation=situation)
    assert meetpass.simulate(document, [run("U", A=0, B=100)]).mean_delay_s == 0


def test_a_timetable_with_a_conflict_is_late_on_every_day():
    document = scenario("AB", train("U", "AB", 0), train("D", "BA", 50), primary_delays={})
    found = meetpass.simulate(document, [run("U", 1, A=0, B=100), run("D", 2, B=50, A=150)])
    assert [train.mean_delay_s for train in found.trains] == [0, 60]
    assert "makes D late even on a day with no primary delay" in found.warnings[0]


def test_orders_that_would_deadlock_still_get_an_answer():
    document = scenario("AB", train("U", "AB", 0), train("D", "BA", 50), B={"tracks": 1})
    found = meetpass.simulate(document, [run("U", A=0, B=100), run("D", B=50, A=150)])
    assert [train.mean_delay_s for train in found.trains] == [0, 60]
    assert "no primary_delays" in found.warnings[0]
    assert "for ever at site B. The track rule is set aside" in found.warnings[2]


@pytest.mark.parametrize("name", ["junction.yaml", "hilly.json"])
def test_a_valid_timetable_is_on_time_when_nothing_goes_wrong(name):
    found = meetpass.simulate(f"examples/{name}", meetpass.solve(f"examples/{name}"), runs=2)
    assert not any(call.departure_delay_s for train in found.trains for call in train.calls)


def test_the_seed_alone_decides_the_days(monkeypatch):
    document, timetable = scenario("AB", train("U", "AB", 0), primary_delays=ENTRY), [run("U", A=0, B=100)]
    first = meetpass.simulate(document, timetable, seed=1)
    monkeypatch.setattr("meetpass.robustness.simulation._CELLS", 300)
    assert meetpass.simulate(document, timetable, seed=1) == first != meetpass.simulate(document, timetable)


@pytest.mark.parametrize("share", [-0.1, 30])
def test_a_share_outside_0_to_1_is_refused(share):
    document = scenario("AB", train("U", "AB", 0), primary_delays={"dwell": {"share": share, "mean_s": 5}})
    with pytest.raises(meetpass.InvalidInput, match="/primary_delays/dwell/share"):
        meetpass.load_scenario(document)


def test_the_command_takes_the_baseline_and_names_a_bad_option(tmp_path, capsys):
    path = tmp_path / "scenario.json"
    document = scenario("AB", train("U", "AB", 0), primary_delays=ENTRY, baseline=[run("U", A=0, B=100)])
    path.write_text(json.dumps(document))
    assert main(["simulate", str(path), "--runs", "40", "--seed", "3"]) == 0
    found = meetpass.simulate(document, document["baseline"], runs=40, seed=3)
    assert f"Mean delay {found.mean_delay_s:.1f} s over 40 days" in capsys.readouterr().out
    assert main(["simulate", str(path), "--runs", "0"]) == 2
    assert "--runs" in capsys.readouterr().err
