from meetpass.planning.tie_breaks import entering_late
from meetpass.problem.retime import as_early_as_possible
from tests.problem.building import problem_of, solution_of, timetable_of
from tests.rules.building import ready, scenario, train


def earliest(document, weights, *timetable):
    problem = problem_of(document)
    return timetable_of(
        as_early_as_possible(solution_of(problem, *timetable), [problem.objective.goal(weights)])
    )


def test_trains_move_up_and_keep_their_order():
    # D could leave first, at 0, but it was second. So it follows U at the headway.
    document = scenario("AB", train("U", "AB", ready(500)), train("D", "BA", ready(0)))
    moved = earliest(document, {"delay": 1}, [900, 1000], [5000, 5100])
    assert moved == [[(500, 500), (600, 600)], [(610, 610), (710, 710)]]


def test_a_train_does_not_leave_earlier_if_that_makes_its_journey_longer():
    document = scenario("ABC", train("U", "ABC", ready(0), C={"arrival": {"earliest": 500}}))
    late = [700, 800, 900]
    assert earliest(document, {"delay": 1}, late) == [[(0, 0), (100, 400), (500, 500)]]
    assert earliest(document, {"travel_time": 1}, late) == [[(300, 300), (400, 400), (500, 500)]]


def test_no_event_moves_to_before_a_previous_plan():
    calls = [{"site": site, "arrival_s": time, "departure_s": time} for site, time in (("A", 40), ("B", 140))]
    document = scenario("AB", train("U", "AB", ready(0)), previous_plan=[{"id": "U", "calls": calls}])
    assert earliest(document, {"delay": 1}, [300, 400]) == [[(40, 40), (140, 140)]]


def test_a_train_enters_its_first_site_as_late_as_the_link_that_waits_for_it_allows():
    link = {"from": "U", "to": "V", "site": "A", "min_s": 100}
    problem = problem_of(scenario("AB", train("U", "AB", 500), train("V", "AB", 300), links=[link]))
    moved = entering_late(solution_of(problem, [(0, 500), 600], [300, 400]))
    assert timetable_of(moved)[0][0] == (200, 500)
