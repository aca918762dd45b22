"""Speed restrictions, track outages, and the orders and meets that a scenario lays down."""

import pytest

import meetpass
from tests.rules.building import departures, ready, scenario, stock, times, tracks, train, values

DUE = {"arrival": {"target": 0}}


def slowed(start, end, sites="AB", **how):
    return {"from": sites[0], "to": sites[-1], "start": start, "end": end, **how}


@pytest.mark.parametrize(
    ("start", "end", "run"), [(0, 500, (0, 150)), (1, 500, (0, 100)), (0, 20, (20, 120))]
)
def test_a_train_is_slowed_if_it_enters_during_a_restriction_and_may_wait_for_its_end(best, start, end, run):
    up = train("U", "AB", {"earliest": 0}, B=DUE)
    result = best(scenario("AB", up, speed_restrictions=[slowed(start, end, extra_s=50)]))
    assert (departures(result)[0], times(result, "U")[1][0]) == run


def test_the_greatest_running_time_grows_only_for_a_train_that_is_slowed(status):
    def arriving(start):
        up = train("U", "AB", 0, B={"arrival": 150})
        return status(scenario("AB", up, speed_restrictions=[slowed(start, 500, extra_s=50)]))

    assert (arriving(0), arriving(1)) == ("optimal", "infeasible")


def test_of_two_restrictions_the_slower_holds(best):
    works = [slowed(0, 500, extra_s=50), slowed(0, 500, "AC", extra_s=30)]
    assert (
        times(best(scenario("ABC", train("U", "ABC", 0), speed_restrictions=works)), "U")[2][0] == 150 + 130
    )


def driven(**fields):
    up = train("U", "ABC", 0, None, rolling_stock="unit", B={"dwell_s": 0})
    section = {"length_m": 1000, "speed_limit_kmh": 36}
    return scenario("ABC", up, section=section, rolling_stock=[stock()], **fields)


def test_a_limit_acts_like_the_tracks_own_and_is_driven(best):
    limit = {"from_m": 0, "to_m": 400, "kmh": 18}
    document, for_good = driven(speed_restrictions=[slowed(0, 500, "BC", **limit)]), driven()
    for_good["line"]["sections"][1] = for_good["line"]["sections"][1] | {"speed_limits": [limit]}
    result = best(document)
    assert times(result, "U") == times(best(for_good), "U") != times(best(driven()), "U")
    (profile,) = meetpass.speed_profiles(document, result)
    assert max(point.speed_kmh for point in profile.points if 1000 <= point.position_m <= 1400) <= 18.01


def test_a_limit_slows_a_train_that_has_no_rolling_stock(best):
    # 400 of 1,000 m take 80 s at 18 km/h, in place of 40 s.
    works = [slowed(0, 500, kmh=18, from_m=0, to_m=400)]
    document = scenario("AB", train("U", "AB", 0), section={"length_m": 1000}, speed_restrictions=works)
    assert times(best(document), "U")[1][0] == 140


def opposed(**fields):
    return scenario("ABCD", train("U", "ABCD", ready(0)), train("D", "DCBA", ready(0), weight=2), **fields)


def test_trains_do_not_meet_where_a_track_is_out(best):
    def meets(*sites):
        outages = [{"site": site, "start": 0, "end": 9000} for site in sites]
        brief = {site: {"dwell_s": {"max": 500}} for site in "BC"}
        return [meet.site for meet in best(opposed(track_outages=outages, **brief)).meets]

    assert (meets("B"), meets("C"), meets("B", "C")) == (["C"], ["B"], [])


def test_a_site_with_every_track_out_is_closed(best):
    outages = [
        {"site": "B", "start": 50, "end": 500, "tracks": 2},
        {"site": "B", "start": 400, "end": 600, "track": 1},
    ]
    result = best(scenario("ABC", train("U", "ABC", ready(0)), track_outages=outages))
    assert (times(result, "U")[1], tracks(result, "B")) == ((500, 500), {"U": 2})


def test_a_passenger_stop_waits_for_the_platform_that_is_out(best):
    outages = [{"site": "B", "start": 0, "end": 500, "track": 1}]
    document = scenario(
        "AB", train("U", "AB", ready(0)), B={"platforms": 1, "dwell_s": 30}, track_outages=outages
    )
    assert departures(best(document)) == [400]


def test_an_order_holds_on_every_section_of_its_stretch(best):
    result = best(opposed(orders=[{"first": "U", "second": "D", "from": "B", "to": "D"}]))
    assert (departures(result), values(result)) == ([0, 310], [620])


@pytest.mark.parametrize("site", "BC")
def test_a_meet_is_kept_where_it_is_laid_down(best, site):
    assert [meet.site for meet in best(opposed(meets=[{"trains": ["D", "U"], "site": site}])).meets] == [site]


def test_the_check_names_each_of_them():
    plan = meetpass.solve(opposed(meets=[{"trains": ["U", "D"], "site": "B"}]))
    document = opposed(
        speed_restrictions=[slowed(0, 1, extra_s=5)],
        track_outages=[{"site": "B", "start": 150, "end": 900}],
        orders=[{"first": "U", "second": "D", "from": "B", "to": "C"}],
        meets=[{"trains": ["U", "D"], "site": "C"}],
    )
    assert [(found.rule, found.missing_s) for found in meetpass.check(document, plan).violations] == [
        ("running", 5),
        ("order", 111),
        ("meet", 210),
        ("capacity", 20),
    ]


def test_a_decision_that_cannot_be_kept_is_named_and_given_up():
    trains = train("U", "ABC", ready(0)), train("D", "CBA", ready(0))
    document = scenario("ABC", *trains, B={"type": "halt"}, meets=[{"trains": ["U", "D"], "site": "B"}])
    explanation = meetpass.solve(document).explanation
    assert [conflict.message for conflict in explanation.conflicts] == ["U and D meet at site B."]
    assert explanation.relaxation.patch == [{"op": "remove", "path": "/meets/0"}]
