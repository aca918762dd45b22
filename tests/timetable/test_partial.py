"""A timetable that leaves something out is still checked for all that it has."""

from tests.timetable.builders import broken, scenario, service, train


def test_a_run_is_checked_though_a_call_before_it_is_missing():
    document = scenario(service("U", "ABCD"), sites="ABCD")
    found = broken(document, train("U", A=0, C=200, D=299))
    assert [own for own in found if own[0] != "missing"] == [("running", "U", "CD", 200, 1)]


def test_a_track_is_checked_though_an_earlier_train_has_none():
    first, second = train("X", A=0, B=100), train("Y", A=500, B=600)
    second["calls"][-1]["track"] = 3
    document = scenario(service("X", "AB"), service("Y", "AB"), sites="AB")
    assert broken(document, first, second) == [("track", "Y", "B", 600, None)]
