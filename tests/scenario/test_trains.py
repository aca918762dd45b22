import pytest

from meetpass.scenario.parsing import parse_scenario
from meetpass.scenario.trains import Span, When, expand_trains
from meetpass.scenario.values import format_clock, parse_clock
from tests.scenario.documents import document


def trains(changes=None):
    return expand_trains(parse_scenario(document(changes)))


def test_a_service_of_one_train_gives_it_its_own_id():
    assert [(train.id, train.direction) for train in trains()] == [
        ("U-1", "up"),
        ("U-2", "up"),
        ("D", "down"),
    ]


def test_a_train_calls_at_every_site_of_its_route_in_running_order():
    down = trains({"/services/1/to": "B"})[2]
    assert [call.site for call in down.calls] == [2, 1]
    assert down.route.sections[0] == 1
    assert [down.call_at(site) for site in range(3)] == [None, 1, 0]


def test_the_departure_binds_the_first_train_and_its_target_moves():
    window = {"earliest": 100, "latest": 200, "target": 150}
    first, second, _ = trains(
        {"/services/0/departure": window, "/services/0/interval_s": {"min": 600, "max": 900}}
    )
    assert first.calls[0].departure == When(100, 200, 150)
    assert second.calls[0].departure == When(None, None, 750)


def test_a_calls_windows_move_by_the_least_interval():
    first, second, _ = trains(
        {"/services/0/calls": [{"site": "C", "arrival": {"earliest": "23:55", "target": "24:00"}}]}
    )
    assert first.calls[2].arrival == When(86_100, None, 86_400)
    assert second.calls[2].arrival == When(86_700, None, 87_000)


def test_two_windows_on_the_first_departure_both_hold():
    call = {"site": "C", "departure": {"earliest": 50, "latest": 400}}
    down = trains({"/services/1/departure": {"earliest": 100, "latest": 500}, "/services/1/calls": [call]})[2]
    assert down.calls[0].departure == When(100, 400, None)


def test_a_calls_dwell_replaces_the_sites_whole_range():
    up, _, down = trains({"/services/0/calls": [{"site": "B", "dwell_s": {"min": 90}, "run_s": 70}]})
    assert (up.calls[1].dwell, up.calls[1].run) == (Span(90, None), Span(70, 70))
    assert (down.calls[1].dwell, down.calls[1].run) == (Span(0, 60), Span(0, None))


@pytest.mark.parametrize(
    ("dwell", "stops", "passes"), [(0, False, True), (30, True, False), ({"max": 30}, True, True)]
)
def test_the_dwell_decides_whether_a_train_may_stop_or_pass(dwell, stops, passes):
    up = trains({f"/line/sites/{index}/dwell_s": dwell for index in range(3)})[0]
    assert [up.may_stop(call) for call in range(3)] == [True, stops, True]
    assert [up.may_pass(call) for call in range(3)] == [False, passes, False]


@pytest.mark.parametrize(
    ("kind", "tracks"), [("station", 2), ("S1", 2), ("halt", 1), ("S2", 1), ("loop", 2), ("S3", 2)]
)
def test_a_sites_type_gives_its_tracks(kind, tracks):
    assert parse_scenario(document({"/line/sites/1/type": kind})).line.sites[1].capacity == tracks


def test_keywords_may_have_any_letter_case():
    keywords = {"/line/sites/0/type": "Halt", "/line/sites/1/type": "s3", "/solver/backend": "HiGHS"}
    scenario = parse_scenario(document(keywords))
    assert [site.kind for site in scenario.line.sites] == ["halt", "loop", "station"]
    assert scenario.solver.backend == "highs"


def test_a_bare_headway_is_a_minimum():
    rules = parse_scenario(document({"/rules/following_headway_s": 120})).rules
    assert (rules.least_following_s, rules.following_headway_s.max, rules.least_opposing_s) == (120, None, 10)


@pytest.mark.parametrize(
    ("text", "seconds"), [("6:00", 21_600), ("06:00:30", 21_630), ("25:10", 90_600), ("0:00", 0)]
)
def test_clock_times_pass_midnight_without_wrapping(text, seconds):
    assert parse_clock(text) == seconds
    assert parse_clock(format_clock(seconds)) == seconds
