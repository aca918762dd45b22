import datetime
import random

import pytest

import meetpass
from meetpass.scenario.calendars import Calendar, Calendars, DateSpan
from tests.rules.building import closure, scenario, train

YEAR = {"id": "year", "start": "2026-01-01", "end": "2026-12-31"}
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


@pytest.mark.parametrize(
    ("fields", "count", "words"),
    [
        ({}, 365, "daily"),
        ({"days": WORKDAYS}, 261, "Mon–Fri"),
        ({"days": ["Sat", "SUN"], "also": ["2026-12-25"]}, 105, "Sat, Sun; also 25 Dec"),
        ({"days": WORKDAYS, "except": ["2026-12-25", "2026-12-26"]}, 260, "Mon–Fri; not 25 Dec"),
        ({"start": "2026-07-01", "end": "2026-08-31"}, 62, "1 Jul–31 Aug"),
        ({"days": ["sun"], "start": "2026-07-01", "end": "2026-08-31"}, 9, "Sun from 5 Jul to 30 Aug"),
        ({"except": ["2026-03-02", "2026-03-03", "2026-03-04"]}, 362, "daily; not 2 Mar–4 Mar"),
        ({"also": [datetime.date(2026, 5, 1)]}, 1, "1 May"),
    ],
)
def test_a_calendar_has_its_dates_and_says_them_briefly(fields, count, words):
    dates = Calendars([Calendar(**YEAR), Calendar(id="own", **fields)])
    assert (dates.of("own").bit_count(), dates.in_words(dates.of("own"))) == (count, words)


def test_any_set_of_dates_can_be_written_as_a_calendar():
    rng, span = random.Random(0), DateSpan(datetime.date(2026, 2, 25), datetime.date(2026, 4, 1))
    for _ in range(200):
        dates = rng.getrandbits(span.length) & rng.choice([span.all, rng.getrandbits(span.length)]) or 1
        written = Calendars([Calendar(**span.calendar("own", dates))])
        assert list(written.listed(written.of("own"))) == list(span.listed(dates))


@pytest.mark.parametrize(
    ("fields", "path", "cause"),
    [
        ({"calendars": [YEAR, YEAR]}, "/calendars/1/id", "year"),
        ({"calendars": [YEAR | {"end": "2025-12-31"}]}, "/calendars/0", "is after end"),
        ({"calendars": [YEAR | {"end": "31.12.2026"}]}, "/calendars/0/end", "must be a date"),
        ({"calendars": [YEAR | {"end": "2026-02-30"}]}, "/calendars/0/end", "no date of the calendar"),
        ({"calendars": [YEAR | {"end": "9999-12-31"}]}, "/calendars", "the limit is"),
        ({"calendars": [YEAR | {"days": ["monday"]}]}, "/calendars/0/days/0", "'mon'"),
        ({"calendars": [YEAR | {"days": []}]}, "/calendars/0", "has no date"),
        ({"calendars": [{"id": "year", "days": ["mon"]}]}, "/calendars/0/start", "is required"),
        ({"calendars": [YEAR | {"also": ["2026-05-01"], "except": ["2026-05-01"]}]}, "/calendars/0", "both"),
        ({"calendars": []}, "/services/0/calendar", "there is no calendar 'year'"),
        ({"closures": [closure("AB", 0, 10, calendar="x")]}, "/closures/0/calendar", "there is no calendar"),
        ({"closures": [closure("AB", 0, "200:00")]}, "/closures/0/end", "times of day"),
        ({"situation": {"now": 0}}, "/situation", "one date"),
    ],
)
def test_a_bad_calendar_is_refused_with_its_field(fields, path, cause):
    with pytest.raises(meetpass.InvalidInput) as refusal:
        meetpass.load_scenario(
            scenario("AB", train("U", "AB", 0, calendar="year"), calendars=[YEAR]) | fields
        )
    (error,) = refusal.value.errors
    assert (error.path, cause in error.message) == (path, True)
