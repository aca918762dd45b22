"""Trains that split and join."""

import pytest

import meetpass
from meetpass.railway import Railway
from tests.properties.test_relaxations import assert_every_subset_allows
from tests.rules.building import departures, network, ready, times, tracks, train


def turn(feeder, onward, min_s=0):
    return {"from": feeder, "to": onward, "site": "B", "min_s": min_s, "turnaround": True}


def split(**fields):
    """B has one track. Both is in at 100, and Other wants to follow it."""
    portions = train("One", "BC", ready(0)), train("Two", "BD", ready(0))
    trains = train("Both", "AB", 0), *portions, train("Other", "AB", ready(60))
    links = [turn("Both", "One", 300), turn("Both", "Two", 120)]
    return network("AB BC BD", *trains, links=links, B={"tracks": 1}, **fields)


def join():
    """B has one track, which Other has to leave before the first portion comes."""
    portions = train("One", "CB", ready(200)), train("Two", "DB", ready(0))
    trains = *portions, train("Both", "BA", ready(0)), train("Other", "AB", 30)
    return network(
        "AB BC BD", *trains, links=[turn("One", "Both", 60), turn("Two", "Both", 60)], B={"tracks": 1}
    )


def test_a_split_holds_its_track_until_the_last_portion_has_left(best):
    result = best(split())
    assert (departures(result), times(result, "Other")[1][0]) == ([0, 400, 220, 310], 410)
    assert [(vehicle.id, vehicle.trains) for vehicle in result.vehicles] == [
        ("Both", ["Both", "One"]),
        ("Two", ["Both", "Two"]),
    ]


def test_a_join_holds_its_track_from_the_first_portion_and_leaves_when_all_are_in(best):
    assert departures(best(join())) == [200, 40, 360, 30]


@pytest.mark.parametrize("document", [split(), join()], ids=["split", "join"])
def test_any_of_the_trains_are_a_relaxation(document):
    assert_every_subset_allows(meetpass.load_scenario(document), meetpass.solve(document))


def test_the_portions_are_on_one_track():
    document = split()
    document["line"]["sites"][1]["tracks"] = 3
    result = meetpass.solve(document)
    assert tracks(result, "B") == {"Both": 1, "One": 1, "Two": 1, "Other": 2}
    timetable = result.model_dump()["timetable"]
    timetable[2]["calls"][0]["track"] = 3
    (found,) = meetpass.check(document, timetable).violations
    assert found.message == "Both is on track 1 at site B, but its vehicle leaves from track 3 as Two."


def test_the_portion_that_was_to_leave_first_may_come_to_leave_last():
    late = {"now": 150, "delays": [{"train": "Two", "site": "B", "departure": 700}]}
    plan = meetpass.replan(split(), meetpass.solve(split()), late)
    assert (times(plan, "One")[0][1], times(plan, "Other")[1][0]) == (400, 710)
    (hold,) = plan.instructions
    assert (hold.train, [awaited.train for awaited in hold.waits_for]) == ("Other", ["Two"])


def test_a_joined_train_is_held_for_a_late_portion():
    late = {"now": 150, "delays": [{"train": "One", "site": "C", "departure": 500}]}
    (hold,) = meetpass.replan(join(), meetpass.solve(join()), late).instructions
    assert (hold.train, hold.until_s, [awaited.train for awaited in hold.waits_for]) == ("Both", 660, ["One"])


def test_the_simulation_passes_on_the_delay_of_either_portion():
    from meetpass.advice.precedences import Precedences
    from meetpass.timetable.check import checked

    railway, result = Railway.of(meetpass.load_scenario(split())), meetpass.solve(split())
    waits = Precedences(checked(railway, [times(result, own.id) for own in railway.trains])[0])
    causes = {wait.cause for queue in waits.queues((3, 2)) for first in queue for wait in first.waits}
    assert causes == {(1, 1), (2, 1)}


def test_too_many_portions_are_refused():
    portions = [train(f"P{k}", "BC", 500) for k in range(12)]
    document = network(
        "AB BC", train("All", "AB", 0), *portions, links=[turn("All", p["id"]) for p in portions]
    )
    with pytest.raises(meetpass.InvalidInput, match="/links/11: makes 13 trains split or join on one track"):
        meetpass.solve(document)
