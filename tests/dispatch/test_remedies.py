"""An explanation may suggest leaving out a train, and names a loop that is missing or too short."""

import jsonpatch

import meetpass
from tests.rules.building import closure, scenario, stock, train

CROSSING = train("U", "ABC", 1000), train("D", "CBA", 1000, weight=2)


def explained(document):
    explanation = meetpass.solve(document).explanation
    for remedy in filter(None, (explanation.relaxation, *(explanation.alternatives or ()))):
        assert meetpass.solve(jsonpatch.apply_patch(document, remedy.patch)).solve_status == "optimal"
    return explanation


def test_a_missing_loop_is_named():
    explanation = explained(scenario("ABC", *CROSSING, B={"type": "halt"}))
    assert explanation.message.endswith("There is no loop at site B, where U and D could pass each other.")
    assert [other.message for other in explanation.alternatives] == [
        "Leave out U.",
        "Give site B a second track.",
    ]


def test_a_short_loop_is_named():
    trains = [own | {"rolling_stock": "unit"} for own in CROSSING]
    explanation = explained(
        scenario("ABC", *trains, B={"length_m": 300}, rolling_stock=[stock(length_m=450)])
    )
    assert explanation.message.endswith("The loop at site B is 300 m long, too short for U and D.")
    assert explanation.alternatives[-1].patch == [
        {"op": "replace", "path": "/line/sites/1/length_m", "value": 450}
    ]


def test_a_train_is_left_out_with_all_that_names_it():
    trains = train("U", "AB", 1000, count=3, interval_s=200), train("D", "BA", 1450, priority=1)
    orders = [{"first": "U-1", "second": "U-3", "from": "A", "to": "B"}]
    works = {"orders": orders, "closures": [closure("AB", 0, 10, exempt=["U-3"])]}
    assert explained(scenario("AB", *trains, **works)).alternatives[0].message == "Leave out U-3."
