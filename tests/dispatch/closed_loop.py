"""Whole random days, with trains that know only the published timetable and the instructions.

Trains have real dynamics, and the lines have loops, halts, short tracks and some double track. Delays become known as
they begin. Closures, outages, speed restrictions, cancellations, short turns and extra trains are announced
during the day.
"""

import random
from collections import Counter
from itertools import pairwise

import meetpass
from benchmarks.obedience import obeyed
from meetpass.dispatch.rehearsal import PrimaryDelay, PrimaryDelays, Rehearsal
from meetpass.railway import Railway
from meetpass.scenario.values import parse_clock
from meetpass.timetable.reading import parse_timetable

START = 6 * 3600
DELAYS = PrimaryDelays(
    entry=PrimaryDelay(share=0.35, mean_s=500),
    dwell=PrimaryDelay(share=0.06, mean_s=300),
    running=PrimaryDelay(share=0.04, mean_s=200),
)
SOLVER = {"time_limit_s": 3, "threads": 1}


def random_day(pick, listed=False):
    """A scenario, and its published timetable."""
    while True:
        document = random_scenario(pick)
        for site in document["line"]["sites"] if listed else ():
            _list_tracks(pick, site)
        if (result := meetpass.solve(document)).timetable:
            return document, result


def random_scenario(pick):
    kinds = [
        "station",
        *(pick.choice(["station", "loop", "loop", "halt"]) for _ in range(pick.randint(2, 4))),
        "station",
    ]
    sites = [
        {
            "id": chr(ord("A") + index),
            "type": kind,
            "dwell_s": {"min": 0 if kind == "loop" else pick.choice([30, 60])},
        }
        for index, kind in enumerate(kinds)
    ]
    for site in sites:
        site |= pick.choice([{}, {}, {}, {"length_m": 300}, {"arrival_gap_s": 60}])
        site |= (
            pick.choice([{}, {}, {"tracks": 3}, {"tracks": 3, "platforms": 2}])
            if site["type"] == "station"
            else {}
        )
    sections = [
        {
            "length_m": pick.randrange(2000, 7000),
            "speed_limit_kmh": 80,
            "tracks": pick.choice([1, 1, 1, 1, 2]),
        }
        for _ in sites[1:]
    ]
    services = [_service(pick, sites, number) for number in range(pick.randint(3, 5))]
    links = []
    if pick.random() < 0.4 and services[0]["to"] == services[1]["from"]:
        link = {"from": "T0", "to": "T1", "site": services[0]["to"], "min_s": pick.choice([0, 180])}
        links.append(link | {"turnaround": services[0]["passenger"] == services[1]["passenger"]})
        services[1]["departure"]["latest"] += 2400
    rules = {
        "following_headway_s": 90,
        "opposing_headway_s": pick.choice([10, 30]),
        "run_time_supplement": pick.choice([0, 0.06]),
        "absolute_block": pick.random() < 0.3,
    }
    return {
        "line": {"sites": sites, "sections": sections},
        "rolling_stock": [
            {
                "id": "unit",
                "max_speed_kmh": 100,
                "acceleration_mps2": 0.8,
                "braking_mps2": 0.7,
                "length_m": 60,
            },
            {
                "id": "freight",
                "max_speed_kmh": 60,
                "acceleration_mps2": 0.2,
                "braking_mps2": 0.3,
                "length_m": 450,
            },
        ],
        "services": services,
        "links": links,
        "rules": rules,
        "objective": [{"travel_time": 1}],
        "solver": SOLVER | {"gap": 0.05},
    }


def _list_tracks(pick, site):
    """The first is a main track for any train."""
    if site["type"] != "halt":
        others = [{}, {"extra_s": 30}, {"turnout_kmh": 30, "length_m": 500}, {"platform_m": 0, "extra_s": 10}]
        site["tracks"] = [{"name": "main"}, *(pick.choice(others) for _ in range(site.get("tracks", 2) - 1))]
        site.pop("platforms", None)


def _service(pick, sites, number):
    route = [site["id"] for site in sites][:: -1 if number % 2 else 1]
    route = route[pick.choice([0, 0, 0, 1]) :]
    freight, earliest = pick.random() < 0.25, START + number * 400 + pick.randrange(600)
    passing = [{"site": site, "dwell_s": pick.choice([{"min": 0}] * 5 + [0])} for site in route[1:-1]]
    return {
        "id": f"T{number}",
        "from": route[0],
        "to": route[-1],
        "rolling_stock": "freight" if freight else "unit",
        "passenger": not freight,
        "weight": pick.choice([1, 1, 3]),
        "departure": {"earliest": earliest, "latest": earliest + 900},
        "calls": passing if freight or pick.random() < 0.2 else [],
    }


def random_news(pick, document, now):
    """One item that is announced at `now`."""
    sites, start = document["line"]["sites"], now + pick.choice([0, pick.randrange(900)])
    period = {"start": start, "end": start + pick.randrange(300, 2400)}
    section = pick.randrange(len(sites) - 1)
    stretch = {"from": sites[section]["id"], "to": sites[section + 1]["id"]}
    double = document["line"]["sections"][section]["tracks"] == 2
    extra = _service(pick, sites, pick.randrange(2)) | {
        "id": f"X{pick.randrange(10**6)}",
        "departure": {"earliest": start},
    }
    return pick.choice(
        [
            *[{"closures": [stretch | period | {"tracks_open": pick.randrange(1 + double)}]}] * 4,
            {"speed_restrictions": [stretch | period | pick.choice([{"kmh": 30}, {"extra_s": 200}])]},
            {
                "track_outages": [
                    {"site": pick.choice(sites)["id"], **period} | pick.choice([{}, {"track": 1}])
                ]
            },
            {"cancel": [pick.choice(document["services"])["id"]]},
            {"extra_services": [extra]},
            {"short_turns": [{"train": "T0", "site": pick.choice(sites[1:])["id"], "becomes": "T1"}]},
        ]
    )


def run_day(seed, past, listed=False):
    """Runs a day to its end, with every check on every plan. Returns counts of what came up."""
    pick, seen = random.Random(f"day {seed}"), Counter()
    document, result = random_day(pick, listed)
    published = parse_timetable(result)
    day = meetpass.OperatingDay(document, result, past=past, solver=SOLVER | {"gap": 0})
    trains = Rehearsal(Railway.of(meetpass.load_scenario(document)), published, seed, DELAYS)
    announcements, running = (
        sorted(START + pick.randrange(3000) for _ in range(pick.randint(1, 3))),
        published,
    )
    while not trains.over:
        events = trains.advance(running, *announcements[:1])
        day.report(events | {"actuals": list(reported(events, past, running, published))})
        while announcements and announcements[0] <= trains.now:
            announcements.pop(0)
            news = random_news(pick, document, trains.now)
            may_be_put_away = seen["decisions"] or ("T0", published[0].calls[-1].site, 0) in trains.happened
            if not ("short_turns" in news and may_be_put_away):
                _announce(day, {"now": trains.now} | news)
                seen["decisions"] += "cancel" in news or "short_turns" in news
        revised, plan = day.scenario(), day.replan()
        assert plan.timetable, plan.explanation.message
        running = obeyed(revised, published, plan.instructions, parse_timetable(plan))
        assert_past_is_true(plan, trains)
        assert_obeying_is_the_plan(revised, plan, running, trains.now)
        assert_holds_name_what_they_wait_for(revised, plan)
        assert_nobody_crawls(revised, plan)
        seen.update(["plans", *(own.kind + " outside" * bool(own.outside) for own in plan.instructions)])
    assert_no_rule_was_broken(plan)
    return seen


def reported(events, past, running, published):
    """With an assumed past, only what happens in this very second: the day cannot take that as past."""
    ends, whole = ({train.id: train.calls[-1].site for train in own} for own in (running, published))
    starts, first = ({train.id: train.calls[0].site for train in own} for own in (running, published))
    for actual in events["actuals"]:
        name, site = actual["train"].removesuffix("/2"), actual["site"]
        times = {event: actual[event] for event in ("arrival", "departure") if event in actual}
        track = {"track": actual["track"]} if "track" in actual else {}
        if site == ends[actual["train"]] != whole.get(name, site):
            times.pop("departure", None)  # It is put away or turns round, and does not go on.
        if site == starts[actual["train"]] != first.get(name, site):
            times.pop("arrival", None)  # Its vehicle came as another train, and on that train's track.
            track = {}
        if past == "assumed":
            times = {event: time for event, time in times.items() if time == events["now"]}
        if times:
            yield {"train": name, "site": site, **times, **track}


def _announce(day, events):
    """A decision that comes too late or cannot be is refused, and the day goes on."""
    try:
        day.report(events)
    except meetpass.InvalidInput:
        assert "cancel" in events or "short_turns" in events


def assert_past_is_true(plan, trains):
    for train in plan.timetable:
        for call in train.calls:
            for event, time in enumerate((call.arrival_s, call.departure_s)):
                is_silent = (call, event) in ((train.calls[0], 0), (train.calls[-1], 1))
                if (real := trains.happened.get((train.id, call.site, event))) is not None and not is_silent:
                    assert time == real, (train.id, call.site, event)
                elif not is_silent:
                    assert time >= trains.now, (train.id, call.site, event)


def assert_obeying_is_the_plan(revised, plan, running, now):
    assert meetpass.check(revised, [train.document() for train in running]).violations == []
    for planned, real in zip(plan.timetable, running, strict=True):
        expected = [
            (max(now, call.arrival_s), max(now, call.departure_s), call.track) for call in planned.calls
        ]
        found = [(max(now, call.times[0]), max(now, call.times[1]), call.track) for call in real.calls]
        assert found == expected, planned.id
    gone = {train["id"] for train in revised["previous_plan"]} - {train.id for train in running}
    assert {name for name in gone if name.startswith("T") and "/" not in name} <= {
        own.train for own in plan.instructions if own.kind == "cancel"
    }


def assert_holds_name_what_they_wait_for(revised, plan):
    """Whatever has the single track ahead during a hold is named: a closure, or an opposing train."""
    line, runs = revised["line"], {}
    single = {
        frozenset((one["id"], other["id"]))
        for (one, other), section in zip(pairwise(line["sites"]), line["sections"], strict=True)
        if section["tracks"] == 1
    }
    for train in plan.timetable:
        for here, there in pairwise(train.calls):
            runs[train.id, here.site] = there.site, here.departure_s, there.arrival_s
    for hold in (own for own in plan.instructions if own.kind == "hold"):
        named = {own.train for own in hold.waits_for} - {None}
        assert hold.time_s < hold.until_s and all(name in hold.message for name in named)
        assert hold.waits_for or plan.solve_status != "optimal", hold.message
        if not hold.outside and (hold.train, hold.site) in runs:
            stretch = frozenset((hold.site, ahead := runs[hold.train, hold.site][0]))
            opposing = {
                name
                for (name, start), (end, _, arrives) in runs.items()
                if (start, end) == (ahead, hold.site) and hold.time_s < arrives <= hold.until_s
            }
            assert stretch not in single or opposing <= named, hold.message
            for closure in revised["closures"]:
                if {closure["from"], closure["to"]} == stretch and not closure["tracks_open"]:
                    is_named = closure["id"] in [own.id for own in hold.waits_for]
                    assert is_named or not hold.time_s < parse_clock(closure["end"]) <= hold.until_s, (
                        hold.message
                    )


def assert_nobody_crawls(revised, plan):
    """A train that loses over two minutes in a section is held outside a site, for something in the site's way."""
    railway = Railway.of(meetpass.load_scenario(revised))
    outside = {(own.train, own.site): own for own in plan.instructions if own.outside}
    for train, row in zip(railway.trains, plan.timetable, strict=True):
        tracks = {site: call.track for site, call in zip(train.route.sites, row.calls, strict=True)}
        met = railway.timer.met(train, [call.departure_s for call in row.calls])
        legs, free = railway.timer.bounds(train, met, tracks), railway.timer.bounds(train, tracks=tracks)
        for leg, (here, there) in enumerate(pairwise(row.calls)):
            slowed = max(legs[leg][stops].least - span.least for stops, span in free[leg].items())
            usual = train.published[2 * leg + 2] - train.published[2 * leg + 1] if train.published else 0
            due = here.departure_s + max(usual + slowed, legs[leg][True, True].least)
            if there.arrival_s > max(due, train.calls[leg + 1].arrival.earliest or 0) + 120:
                hold = outside[train.id, there.site]
                can_stand = train.may_stop(leg + 1) and not railway.is_too_long(
                    train, train.route.sites[leg + 1]
                )
                assert not can_stand or any(own.site == there.site for own in hold.waits_for), hold.message


def assert_no_rule_was_broken(last_plan):
    """A train may be caught by works when they are announced, or by a delay. It runs into no other train."""
    broken = [own for own in last_plan.warnings or () if "breaks the" in own]
    assert [
        own for own in broken if "closure rule" not in own and "outage" not in own and "out of use" not in own
    ] == []
