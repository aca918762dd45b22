import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meetpass.errors import InvalidInput
from meetpass.scenario.parsing import Limits, parse_scenario
from tests.scenario.documents import ABSENT, document, faults

STRETCH = {"from_m": 0, "to_m": 600, "permille": 5}
POINT = {"speed_kmh": 0, "force_kn": 100}

# The field that is spoiled, its value, the words of the fault, and what its path adds to the field's.
AT_THE_FIELD = [
    ("/services/0/from", "X", "there is no site 'X'", ""),
    ("/services/1/to", "C", "is the same site as from", ""),
    ("/services/0/rolling_stock", "bus", "there is no rolling stock 'bus'", ""),
    ("/services/0/rolling_stock", ABSENT, "needs a value, or the call at 'B' needs a least run_s", ""),
    ("/services/0/calls", [{"site": "X"}], "there is no site 'X'", "/0/site"),
    ("/services/0/calls", [{"site": "B"}, {"site": "B"}], "'B' is a duplicate of", "/1/site"),
    ("/services/0/calls", [{"site": "A", "run_s": 5}], "no section leads to the first site", "/0/run_s"),
    ("/services/0/departure", ABSENT, "is required", ""),
    ("/services/0/departure", {"latest": 5}, "needs an earliest time", ""),
    ("/services/0/departure", "6 o'clock", "is not a time", ""),
    ("/services/0/departure", "06:60", "is not a time", ""),
    ("/services/0/departure", -1, "must be whole seconds from 0", ""),
    ("/services/0/departure", {"earliest": "07:00", "latest": "06:00"}, "is after latest", ""),
    ("/services/0/count", 0, "greater than or equal to 1", ""),
    ("/services/0/count", True, "must be a whole number", ""),
    ("/services/0/count", "2", "must be a whole number", ""),
    ("/services/0/count", 10**400, "less than or equal to", ""),
    ("/services/1/count", 10**9, "makes 1,000,000,002 trains in all; the limit is 20,000", ""),
    ("/services/0/clock_face", "yes", "must be true or false", ""),
    ("/services/0/Priority", 1, "is not a known field; did you mean 'priority'?", ""),
    ("/services/1", None, "must be an object", ""),
    ("/services", [], "must list at least 1, but lists 0", ""),
    ("/line/sites/0/dwel_s", 30, "is not a known field; did you mean 'dwell_s'?", ""),
    ("/line/sites/0/dwell_s", {"min": 90, "max": 30}, "min (90) is above max (30)", ""),
    ("/line/sites/0/dwell_s", {"minimum": 90}, "did you mean 'min'?", "/minimum"),
    ("/line/sites/0/dwell_s", 1.5, "must be whole seconds", ""),
    ("/line/sites/0/dwell_s", math.nan, "must be whole seconds", ""),
    ("/line/sites/0/id", 1, "must be text: put it in quotes", ""),
    ("/line/sites/0/id", "", "must not be empty", ""),
    ("/line/sites/0/id", " ", "must not be blank", ""),
    ("/line/sites/0/id", "A\x1b[2J", "must not contain control characters", ""),
    ("/line/sites/0/id", "A" * 201, "must have at most 200 characters", ""),
    ("/line/sites/0/name", "A\0", "must not contain a NUL character", ""),
    ("/line/sites/0/name", "A\ud800", "must be valid Unicode", ""),
    ("/line/sites/0/type", "depot", "must be 'station', 'halt', 'loop'", ""),
    ("/line/sites/0/lat", 91, "less than or equal to 90", ""),
    ("/line/sections/0/length_m", math.nan, "must be a finite number", ""),
    ("/line/sections/0/length_m", math.inf, "must be a finite number", ""),
    ("/line/sections/0/length_m", 10**400, "number", ""),
    ("/line/sections/0/length_m", 0, "greater than or equal to 1", ""),
    ("/line/sections/0/length_m", ABSENT, "needs a value, because service", ""),
    ("/line/sections/0/tracks", 3, "less than or equal to 2", ""),
    ("/line/sections/0/gradients", [STRETCH, STRETCH | {"from_m": 500}], "overlaps gradient 0", "/1"),
    ("/line/sections/0/gradients", [STRETCH | {"to_m": 1001}], "lies outside the section", "/0/to_m"),
    ("/line/sections/0/gradients", [STRETCH | {"from_m": 600}], "is not below to_m", "/0"),
    ("/line/sections/0/gradients", [STRETCH | {"to_m": "x"}], "must be a number", "/0/to_m"),
    ("/line/sections", [{}], "has 1 sections, but 3 sites need 2", ""),
    ("/line", ABSENT, "is required", ""),
    ("/rolling_stock/0/max_speed_kmh", math.nan, "must be a finite number", ""),
    ("/rolling_stock/0/id", ABSENT, "is required", ""),
    ("/links/0/from", "V", "there is no train 'V'", ""),
    ("/links/0/to", "U-1", "is the same train as from", ""),
    ("/links/0/site", "X", "there is no site 'X'", ""),
    ("/closures/0/tracks_open", 1, "the section between 'A' and 'B' is single track", ""),
    ("/closures/0/exempt", ["U-3"], "there is no train 'U-3'", "/0"),
    ("/rules/following_headway_s", {"max": 30}, "the default min (60) is above max (30)", ""),
    ("/rules/site_clearance_s", 0, "greater than or equal to 1", ""),
    ("/solver/backend", "cplex", "must be 'auto', 'cbc', 'gurobi' or 'highs'", ""),
    ("/solver/time_limit_s", 0, "greater than 0", ""),
    ("/objective", [{}], "needs a weight for at least one of", "/0"),
    ("/objective", [{"energy": 1}], "needs a rolling stock with mass_t", "/0/energy"),
    ("/baseline", "by_hand", "must be 'first_come_first_served'", ""),
    ("/baseline", [{"id": "D", "calls": [{"site": "A", "arrival": 0}]}], "departure_s", "/0/calls/0"),
]  # fmt: skip

# The changes, and the path and words of the one fault.
ELSEWHERE = [
    ({"/services/1/id": "U", "/links": []}, "/services/1/id", "'U' is a duplicate of /services/0"),
    ({"/services/1/id": "U-2", "/links": []}, "/services/1/id", "has the id of a train of 'U'"),
    ({"/line/sites/1/id": "A", "/closures": []}, "/line/sites/1/id", "'A' is a duplicate of /line/sites/0"),
    ({"/closures/0/end": "01:00"}, "/closures/0", "start (01:00:00) is not before end (01:00:00)"),
    ({"/rolling_stock/0/acceleration_mps2": ABSENT}, "/rolling_stock/0", "needs acceleration_mps2 or"),
    ({"/rolling_stock/0/tractive_effort": [POINT]}, "/rolling_stock/0/mass_t", "tractive_effort is given"),
    (
        {"/rolling_stock/0/tractive_effort": [POINT, POINT], "/rolling_stock/0/mass_t": 50},
        "/rolling_stock/0/tractive_effort/1/speed_kmh",
        "must be above the speed before it",
    ),
    ({"/services/0/to": "B"}, "/links/0/site", "train 'U-1' does not call at 'C'"),
    (
        {"/services/1/to": "B", "/services/1/calls": [{"site": "A"}]},
        "/services/1/calls/0/site",
        "not between",
    ),
    ({"/rules/a~b\ud800": 1}, "/rules", "Unicode"),
]


def test_the_unspoiled_scenario_is_valid():
    assert [service.id for service in parse_scenario(document()).services] == ["U", "D"]


@pytest.mark.parametrize(
    ("field", "value", "words", "below"), AT_THE_FIELD, ids=lambda value: ascii(value)[:30]
)
def test_a_bad_value_gives_one_fault_at_its_field(field, value, words, below):
    found = faults(document({field: value}))
    assert list(found) == [field + below]
    assert words in found[field + below]


@pytest.mark.parametrize(("changes", "path", "words"), ELSEWHERE)
def test_fields_that_disagree_give_one_fault(changes, path, words):
    found = faults(document(changes))
    assert list(found) == [path]
    assert words in found[path]


@pytest.mark.parametrize("whole", [None, [], "scenario", 7])
def test_a_scenario_is_an_object(whole):
    assert faults(whole) == {"": "must be an object"}


def test_a_path_escapes_slashes_and_tildes():
    assert list(faults(document() | {"a/b~c": 1})) == ["/a~1b~0c"]


def test_faults_of_every_kind_are_listed_at_once():
    spoiled = {
        "/line/sites/1/colour": "red",
        "/line/sites/1/id": "A",
        "/line/sites/2/dwell_s": {"min": 2, "max": 1},
        "/line/sections": [],
        "/rolling_stock/0/braking_mps2": math.nan,
        "/services/0/departure": "soon",
        "/services/0/to": "X",
        "/services/1/count": 10**9,
        "/closures/0": "all day",
        "/solver/gap": -1,
    }
    assert set(faults(document(spoiled))) == set(spoiled)


@pytest.mark.parametrize(
    "spoiled",
    [
        {"/services/0/count": "two"},
        {"/services/0/id": None},
        {"/line/sites/2": 5},
        {"/rolling_stock": "car"},
        {"/line/sections/0/tracks": "2"},
    ],
)
def test_a_malformed_field_is_not_blamed_on_those_that_refer_to_it(spoiled):
    double = {"/line/sections/0/tracks": 2, "/closures/0/tracks_open": 1}
    assert list(faults(document(double | spoiled))) == list(spoiled)


@pytest.mark.parametrize(
    ("limits", "path"),
    [
        (Limits(sites=2), "/line/sites"),
        (Limits(trains=2), "/services/0/count"),
        (Limits(time_limit_s=59), "/solver/time_limit_s"),
    ],
)
def test_limits_on_size(limits, path):
    assert list(faults(document(), limits)) == [path]
    parse_scenario(document(), Limits(sites=3, trains=3, time_limit_s=60))


def pointers(value, path=""):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield f"{path}/{key}"
            yield from pointers(item, f"{path}/{key}")


KEYS = st.sampled_from(["id", "min", "earliest", "from", "site", "calls", "objective", "?"])
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["A", "C", "U-1", "06:00", "", "\ud800"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(list(pointers(document()))), ANYTHING, min_size=1, max_size=3))
def test_any_values_anywhere_are_accepted_or_refused_with_storable_faults(changes):
    spoiled = document(dict(sorted(changes.items(), reverse=True)))
    try:
        scenario = parse_scenario(spoiled)
    except InvalidInput as invalid:
        assert invalid.errors
        assert b"\0" not in str(invalid).encode()
    else:
        assert parse_scenario(scenario.document()).document() == scenario.document()
