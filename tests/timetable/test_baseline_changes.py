import meetpass
from meetpass.formats.changes_table import write_changes_csv, write_changes_xlsx
from meetpass.formats.sheets import sheets_of
from tests.rules.building import scenario, train


def against(*calls):
    """U must leave A at 1000 and stop 30 s at B, so it is at B from 1100 to 1130, and at C at 1230."""
    given = [{"site": site, "arrival": a, "departure": d} for site, (a, d) in zip("ABC", calls, strict=True)]
    trains = train("U", "ABC", 1000, B={"dwell_s": 30}), train("new", "AB", 5000)
    loaded = meetpass.load_scenario(scenario("ABC", *trains, baseline=[{"id": "U", "calls": given}]))
    return loaded, meetpass.solve(loaded)


def test_a_solve_lists_what_has_moved_either_way_and_exports_it():
    loaded, result = against((960, 960), (1060, 1200), (1300, 1300))
    assert [(own.kind, own.seconds, own.message) for own in result.changes[1:]] == [
        ("held", 40, "U leaves site A 40 s later, at 00:16:40."),
        ("held", -70, "U leaves site B 70 s earlier, at 00:18:50."),
        ("delay", -70, "U arrives 70 s earlier at site C, at 00:20:30."),
    ]
    assert result.baseline.moved.model_dump() == {"departures": 2, "trains": 1, "most_s": 70}
    assert write_changes_csv(loaded, result).decode().splitlines()[2].startswith("held,U,A,40,")
    _, moved = sheets_of(write_changes_xlsx(loaded, result))
    assert [cells[-1] for _, cells in moved.records(",")][1:] == ["40", "40", "40", "-70", "-70", "-70"]


def test_a_train_that_keeps_its_times_is_not_listed():
    _, result = against((1000, 1000), (1100, 1130), (1230, 1230))
    assert [(own.kind, own.trains) for own in result.changes] == [("added", ["new"])]
