"""Calendars, on cases that are worked out by hand. 2 March 2026 is a Monday."""

import pytest

import meetpass
from tests.rules.building import closure, departures, ready, scenario, times, tracks, train, values

DAY = 86_400
WEEK = {"start": "2026-03-02", "end": "2026-03-15"}
CALENDARS = [
    {"id": "weekdays", "days": ["mon", "tue", "wed", "thu", "fri"], **WEEK},
    {"id": "weekend", "days": ["sat", "sun"], **WEEK},
    *({"id": day, "days": [day], **WEEK} for day in ("mon", "tue", "fri", "sat")),
]


def dated(*arguments, calendars=(), **fields):
    return scenario(*arguments, calendars=[*CALENDARS, *calendars], **fields)


def solved(*arguments, **fields):
    document = dated(*arguments, **fields)
    result = meetpass.solve(document)
    assert result.solve_status == "optimal"
    assert meetpass.check(document, result).valid
    return result


def opposed(one, other, leaves=1000, comes=1000):
    return train("U", "AB", ready(leaves), calendar=one), train("D", "BA", ready(comes), calendar=other)


@pytest.mark.parametrize(("other", "delay"), [("weekend", 0), ("fri", 110), (None, 110)])
def test_trains_bind_each_other_only_on_a_date_that_they_share_and_count_once(other, delay):
    assert values(solved("AB", *opposed("weekdays", other))) == [delay]


@pytest.mark.parametrize(("other", "delay"), [("sat", 40), ("fri", 0), ("mon", 0)])
def test_a_train_past_midnight_meets_those_of_the_next_date(other, delay):
    """U is in the section until 00:00:50, and D may follow 10 s later."""
    assert values(solved("AB", *opposed("fri", other, DAY - 50, 20))) == [delay]


def test_the_last_date_has_no_next():
    last = {"id": "last", "also": ["2026-03-15"]}
    assert values(solved("AB", *opposed("last", "mon", DAY - 50, 20), calendars=[last])) == [0]


def test_a_train_that_works_push_into_the_next_day_keeps_clear_of_its_trains():
    """It was not presumed to get that far. It waits for D, or D for it: 110 s either way."""
    works = [closure("AB", 50_000, DAY + 18_000, calendar="fri")]
    result = solved("AB", *opposed("fri", "sat", 60_000, 18_000), closures=works)
    assert values(result) == [DAY + 18_000 - 60_000 + 110]


@pytest.mark.parametrize(
    ("works", "leaves"),
    [
        (closure("AB", 900, 2000, calendar="weekend"), 1000),
        (closure("AB", 900, 2000, calendar="tue"), 2000),
        (closure("AB", 900, 2000, calendar="fri"), 1000),
        (closure("AB", DAY - 100, DAY + 2000, calendar="mon"), 2000),
        (closure("AB", DAY - 100, DAY + 2000, calendar="tue"), 1000),
    ],
)
def test_a_closure_holds_on_its_dates(works, leaves):
    assert departures(solved("AB", train("U", "AB", ready(1000), calendar="tue"), closures=[works])) == [
        leaves
    ]


@pytest.mark.parametrize(("calendar", "delay"), [("weekend", 0), ("mon", 110)])
def test_one_track_is_closed_only_for_the_trains_that_are_there_on_its_dates(calendar, delay):
    works = [closure("AB", 0, 5000, tracks_open=1, calendar=calendar)]
    assert values(solved("AB", *opposed(None, "weekdays"), double=["AB"], closures=works)) == [delay]


def test_a_speed_restriction_slows_a_train_on_all_its_dates_if_on_any():
    slow = [closure("AB", 0, 5000, extra_s=50, calendar="sat")]
    trains = train("daily", "AB", 1000), train("weekdays", "AB", 2000, calendar="weekdays")
    result = solved("AB", *trains, speed_restrictions=slow)
    assert [times(result, name)[1][0] for name in ("daily", "weekdays")] == [1150, 2100]


def test_a_train_has_one_track_on_all_its_dates():
    """Each two share a date, and no date has all three. Two tracks do for each date, but not for all."""
    pairs = [{"id": days, "days": days.split(), **WEEK} for days in ("mon tue", "tue wed", "mon wed")]
    stop = {"dwell_s": 500}
    trains = [train(f"T{k}", "AB", ready(100 * k), calendar=own["id"], B=stop) for k, own in enumerate(pairs)]
    roomy = solved("AB", *trains, calendars=pairs, B={"tracks": 3})
    assert (values(roomy), sorted(tracks(roomy, "B").values())) == ([0], [1, 2, 3])
    tight = dated("AB", *trains, calendars=pairs, B={"tracks": 2})
    assert values(meetpass.solve(tight)) == [310]  # T2 arrives at 610, when T0 has cleared its track.
    unnumbered = [own.model_dump(exclude={"calls": {"__all__": {"track"}}}) for own in roomy.timetable]
    (found,) = meetpass.check(tight, unnumbered).violations
    assert "the same on all their dates" in found.message


def test_a_vehicle_goes_on_as_another_train_at_weekends():
    """It holds B's one track until 2000 on weekdays and until 5000 at weekends, and X waits for it."""
    trains = [
        train("in", "AB", 1000),
        train("early", "BA", 2000, calendar="weekdays"),
        train("late", "BA", 5000, calendar="weekend"),
        train("X", "CB", ready(1500), calendar="fri"),
        train("Y", "CB", ready(1500), calendar="sat"),
    ]
    links = [{"from": "in", "to": to, "site": "B", "turnaround": True} for to in ("early", "late")]
    result = solved("ABC", *trains, links=links, B={"tracks": 1})
    assert departures(result)[3:] == [1910, 4910]
    assert [(own.trains, own.days) for own in result.vehicles] == [
        (["in", "early"], "Mon–Fri"),
        (["in", "late"], "Sat, Sun"),
    ]


def test_a_vehicle_that_leaves_the_next_day_keeps_its_track_overnight():
    trains = [
        train("in", "AB", 80_000, calendar="fri"),
        train("out", "BA", 20_000, calendar="sat"),
        train("X", "CB", ready(10_000), calendar="sat"),
        train("Y", "CB", ready(10_000), calendar="fri"),
    ]
    links = [{"from": "in", "to": "out", "site": "B", "turnaround": True, "next_day": True}]
    assert departures(solved("ABC", *trains, links=links, B={"tracks": 1}))[2:] == [19_910, 10_000]


@pytest.mark.parametrize(
    ("other", "link", "refused"),
    [
        (train("X", "BC", 20_000, calendar="sat"), {"from": "in", "to": "X", "next_day": True}, [0, 1]),
        (train("X", "CB", 10_000, calendar="sat"), {"from": "X", "to": "out"}, [0]),
        (train("X", "BC", 82_000, calendar="fri"), {"from": "in", "to": "X"}, [0]),
        (train("X", "CB", 10_000, calendar="mon"), {"from": "X", "to": "out"}, []),
    ],
    ids=["morning split", "morning join", "evening split", "on other dates"],
)
def test_trains_do_not_split_or_join_from_one_date_to_the_next(other, link, refused):
    trains = train("in", "AB", 80_000, calendar="fri"), train("out", "BA", 20_000), other
    turns = {"from": "in", "to": "out", "next_day": True}, link
    links = [own | {"site": "B", "turnaround": True} for own in turns]
    if not refused:
        assert values(solved("ABC", *trains, links=links)) == [0]
        return
    with pytest.raises(meetpass.InvalidInput, match="split or join from one date to the next") as raised:
        meetpass.solve(dated("ABC", *trains, links=links))
    assert [own.path for own in raised.value.errors] == [f"/links/{index}/next_day" for index in refused]


@pytest.mark.parametrize(
    ("next_day", "other", "leaves"), [(True, "sat", 350), (True, "mon", 0), (False, "sat", 0)]
)
def test_a_connection_holds_where_both_trains_run(next_day, other, leaves):
    trains = train("in", "AB", DAY - 50, calendar="fri"), train("out", "BC", ready(0), calendar=other)
    links = [{"from": "in", "to": "out", "site": "B", "min_s": 300, "next_day": next_day}]
    assert departures(solved("ABC", *trains, links=links))[1] == leaves


def test_the_check_lists_a_violation_once_with_its_dates():
    timetable = meetpass.solve(dated("AB", *opposed("fri", "mon", DAY - 50, 20)))
    (found,) = meetpass.check(dated("AB", *opposed("fri", None, DAY - 50, 20)), timetable).violations
    assert (found.trains, found.dates, found.time_s) == (["U", "D"], ["2026-03-06", "2026-03-13"], DAY + 20)
    assert found.message.startswith("D of the next day enters the single track")
    assert found.message.endswith("Dates: 6 Mar, 13 Mar.")


def test_an_explanation_names_the_trains_that_share_a_date():
    trains = [train("U", "AB", 1000, calendar="weekdays"), train("W", "BA", 1000, calendar="weekend")]
    result = meetpass.solve(dated("AB", *trains, train("D", "BA", 1050, calendar="fri")))
    assert result.solve_status == "infeasible"
    assert {name for own in result.explanation.conflicts for name in own.trains} == {"U", "D"}
    assert result.explanation.relaxation is not None


def test_a_solve_that_has_to_rule_out_a_whole_day_of_delay_says_so():
    """The works hold U until D's time two days on, where no presumption looks for it."""
    works = [closure("AB", 0, 2 * DAY + 1000, calendar="once")]
    once = [{"id": "once", "also": ["2026-03-02"]}, {"id": "later", "also": ["2026-03-04"]}]
    result = meetpass.solve(dated("AB", *opposed("once", "later", 500, 1000), closures=works, calendars=once))
    assert result.solve_status == "unknown"
    assert "a whole day" in result.warnings[0]


def test_a_vehicle_may_go_on_as_another_train_on_each_of_many_dates():
    """More than could leave one stay, if they all ran together."""
    days = [{"id": f"d{day}", "also": [f"2026-03-{day:02}"]} for day in range(2, 16)]
    onward = [train(own["id"], "BA", ready(1100), calendar=own["id"]) for own in days]
    links = [{"from": "in", "to": own["id"], "site": "B", "turnaround": True, "min_s": 60} for own in days]
    assert values(solved("AB", train("in", "AB", 1000), *onward, links=links, calendars=days)) == [14 * 60]


def test_portions_that_join_on_one_date_share_their_track_on_the_others_too():
    """On Tuesdays Q ends alone, on the track where P stands until 2000. So P comes in after Q has cleared it."""
    trains = [train("P", "AB", ready(1000)), train("Q", "CB", ready(1200)), train("on", "BA", ready(2000))]
    links = [
        {"from": "P", "to": "on", "site": "B", "turnaround": True},
        {"from": "Q", "to": "on", "site": "B", "turnaround": True, "calendar": "mon"},
    ]
    result = solved("ABC", *trains, links=links)
    assert departures(result) == [1210, 1200, 2000]


def test_a_train_that_is_formed_at_a_halt_on_some_dates_has_that_side_on_all():
    trains = [train("in", "AB", 1000, calendar="mon"), train("out", "BA", ready(2000))]
    links = [{"from": "in", "to": "out", "site": "B", "turnaround": True}]
    result = solved("ABC", *trains, links=links, double=["AB", "BC"], B={"type": "halt", "tracks": 2})
    assert tracks(result, "B") == {"in": 1, "out": 1}
