import meetpass
from tests.rules.building import closure, scenario, train


def used(document):
    found = meetpass.utilisation(document, meetpass.solve(document))
    return found.hours, [
        [(own.trains, own.used_s, own.closed_s) for own in row.hours] for row in found.sections
    ]


def test_a_train_uses_a_section_until_the_next_could_enter():
    """U1 needs the headway and the 50 s that U2 gains on it. U2 and D each need their run and 10 s."""
    trains = train("U1", "AB", 0, run_s=150), train("U2", "AB", 1000), train("D", "BA", 3550)
    assert used(scenario("AB", *trains)) == ([0, 1], [[(3, 110 + 110 + 50, 0), (0, 60, 0)]])


def test_double_track_has_a_row_for_each_direction_and_a_closure_counts_once():
    trains = train("U1", "AB", 0), train("U2", "AB", 1000), train("D", "BA", 0)
    works = [closure("AB", 2000, 2600), closure("AB", 2300, 2900)]
    assert used(scenario("AB", *trains, double=["AB"], closures=works)) == (
        [0],
        [[(2, 120, 900)], [(1, 60, 900)]],
    )


def test_under_absolute_block_a_train_has_the_section_to_itself():
    document = scenario("AB", train("U1", "AB", 0), train("U2", "AB", 1000), rules={"absolute_block": True})
    assert used(document)[1] == [[(2, 160 + 110, 0)]]


def test_a_train_uses_every_section_of_a_block_while_it_is_in_one():
    halt, token = {"type": "halt", "block_post": False}, {"absolute_block": True}
    document = scenario("ABC", train("U", "ABC", 0), train("D", "CBA", 1000), B=halt, section=token)
    assert used(document)[1] == [[(2, 2 * 210, 0)]] * 2
