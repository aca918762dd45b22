import pytest

from tests.timetable.builders import broken, scenario, service, stock, train


@pytest.mark.parametrize(("dwell", "missing"), [(29, 1), (30, None), (45, None), (47, 2), (-5, 35)])
def test_dwell_lies_within_its_range(dwell, missing):
    document = scenario(service("U", "ABC"), site={"B": {"dwell_s": {"min": 30, "max": 45}}})
    found = broken(document, train("U", A=0, B=(100, 100 + dwell), C=300))
    assert found == ([("dwell", "U", "B", 100, missing)] if missing else [])


def test_a_first_dwell_is_cut_short_only_at_midnight():
    document = scenario(service("U", "AB"), site={"A": {"dwell_s": 30}})
    assert broken(document, train("U", A=(0, 10), B=110)) == []
    assert broken(document, train("U", A=(1, 10), B=110)) == [("dwell", "U", "A", 1, 21)]
    assert broken(document, train("U", A=(0, 31), B=131)) == [("dwell", "U", "A", 0, 1)]


@pytest.mark.parametrize(("run", "missing"), [(99, 1), (100, None), (115, None), (116, 1)])
def test_the_factor_gives_an_exact_greatest_run(run, missing):
    document = scenario(service("D", "BA"), rules={"run_time_factor": 1.15})  # 1.15 * 100 is 114.99…
    found = broken(document, train("D", B=0, A=run))
    assert found == ([("running", "D", "BA", 0, missing)] if missing else [])


def test_a_stop_needs_time_to_brake_and_to_start():
    """1,000 m take 50 s at 20 m/s, and each stop at an end adds 10 s."""
    document = scenario(service("U", "ABC", run=0, rolling_stock="unit"), rolling_stock=[stock("unit", 0)])
    document["line"]["sections"] = [{"length_m": 1000, "speed_limit_kmh": 72}] * 2
    assert broken(document, train("U", A=0, B=60, C=120)) == []
    assert broken(document, train("U", A=0, B=(60, 61), C=121)) == [
        ("running", "U", "AB", 0, 10),
        ("running", "U", "BC", 61, 10),
    ]


def test_windows_move_by_the_least_interval_but_the_departure_binds_only_the_first_train():
    windows = {"B": {"arrival": {"earliest": 150, "latest": 200}}}
    document = scenario(service("U", "AB", 50, at=windows, count=2, interval_s={"min": 300}))
    assert broken(document, train("U-1", A=50, B=150), train("U-2", A=400, B=500)) == []
    assert broken(document, train("U-1", A=48, B=149), train("U-2", A=400, B=503)) == [
        ("window", "U-1", "A", 48, 2),
        ("window", "U-1", "B", 149, 1),
        ("window", "U-2", "B", 503, 3),
    ]


@pytest.mark.parametrize(("gap", "missing"), [(299, 1), (300, None), (400, None), (401, 1)])
def test_intervals(gap, missing):
    document = scenario(service("U", "AB", count=2, interval_s={"min": 300, "max": 400}))
    found = broken(document, train("U-1", A=0, B=100), train("U-2", A=gap, B=gap + 100))
    assert found == ([("interval", "U-1 U-2", "A", gap, missing)] if missing else [])


def test_trains_of_a_service_depart_in_order():
    found = broken(scenario(service("U", "AB", count=2)), train("U-1", A=70, B=170), train("U-2", A=0, B=100))
    assert found == [("interval", "U-1 U-2", "A", 0, 70)]


def test_clock_face_has_one_interval_and_allows_a_first_dwell_cut_short():
    regular = service("U", "AB", count=4, clock_face=True, interval_s={"min": 200, "max": 400})
    document = scenario(regular, site={"A": {"dwell_s": 30}})
    trains = [train(f"U-{k + 1}", A=(max(0, 300 * k - 30), 300 * k), B=300 * k + 100) for k in range(4)]
    assert broken(document, *trains) == []
    assert broken(document, *trains[:3], train("U-4", A=(870, 900), B=(1000, 1002))) == [
        ("clock_face", "U-3 U-4", "B", 1002, 2)
    ]
    late = broken(document, *trains[:3], train("U-4", A=(875, 905), B=1005))
    assert {(rule, trains, missing) for rule, trains, _, _, missing in late} == {("clock_face", "U-3 U-4", 5)}


def test_the_greatest_following_headway_binds_each_event_within_a_service():
    document = scenario(
        service("U", "AB", count=2), service("X", "AB"), rules={"following_headway_s": {"max": 200}}
    )
    trains = train("U-1", A=0, B=100), train("U-2", A=200, B=(300, 301)), train("X", A=900, B=1000)
    assert broken(document, *trains) == [("following", "U-1 U-2", "B", 301, 1)]


@pytest.mark.parametrize(("departure", "missing"), [(399, 1), (400, None)])
def test_a_turnaround(departure, missing):
    link = {"from": "U", "to": "D", "site": "B", "min_s": 300}
    document = scenario(service("U", "AB"), service("D", "BA"), links=[link])
    found = broken(document, train("U", A=0, B=100), train("D", B=departure, A=600))
    assert found == ([("link", "U D", "B", departure, missing)] if missing else [])
