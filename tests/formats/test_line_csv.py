from pathlib import Path

import pytest

import meetpass
from meetpass.formats.line_csv import read_line_csv
from meetpass.formats.line_stations import with_unsignalled_halts
from tests.formats.samples import ENCODINGS, refusal

EXAMPLES = Path(__file__).parents[2] / "examples"

CLEAN = """\
Site,Type,Min dwell (s),Max dwell (s),Distance (m),Speed limit (km/h)
Ås,S1,30,90,–,–
Bø,S3,0,45,1250.5,40
Dal,S2,30,-,800,62.5
"""
LINE = {
    "sites": [
        {"id": "Ås", "type": "station", "dwell_s": {"min": 30, "max": 90}},
        {"id": "Bø", "type": "loop", "dwell_s": {"min": 0, "max": 45}},
        {"id": "Dal", "type": "halt", "dwell_s": {"min": 30}, "block_post": False},
    ],
    "sections": [{"length_m": 1250.5, "speed_limit_kmh": 40}, {"length_m": 800, "speed_limit_kmh": 62.5}],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def with_lengths(heading, *cells):
    return (
        CLEAN.replace("Distance (m)", heading)
        .replace(",–,", ",{},")
        .replace("1250.5", "{}")
        .replace("800", "{}")
        .format(*cells)
    )


AS_SAVED = {
    "decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1250", "1.250"),
    "thousands with a space": GERMAN.replace("1250", "1\xa0250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "a title and empty rows": "Table 1. The line\n\n" + CLEAN.replace("\n", "\n,,,,,\n"),
    "types in words": CLEAN.replace("S1", "STATION").replace("S3", "Passing loop").replace("S2", "halt"),
    "plain headings": "station,type,least dwell,greatest dwell,distance,speed limit"
    + CLEAN[CLEAN.index("\n") :],
    "field names": "id,type,dwell_min_s,dwell_max_s,length_m,speed_limit_kmh" + CLEAN[CLEAN.index("\n") :],
    "a total": CLEAN + "Total,,60,135,2050.5,\n",
    "units in cells": CLEAN.replace("30,", "30 s,").replace("800,62.5", "800m,62.5 km/h"),
    "a row of units": with_lengths("Distance", "-", "1.2505", "0.8").replace("\n", "\n,,s,s,[km],km/h\n", 1),
    "empty first cells": CLEAN.replace("–", ""),
    "kilometres": with_lengths("Distance [km]", "-", "1.2505", "0.800"),
    "positions": with_lengths("km", "10", "11.2505", "12.0505"),
    "falling positions": with_lengths("Position (m)", "2050.5", "800", "0"),
    "dashes in the last row": CLEAN.replace("800,62.5", "-,-")
    .replace("1250.5,40", "800,62.5")
    .replace("–,–", "1250.5,40"),
}


def line(data):
    return read_line_csv(data).line.document()


def test_the_example_table_is_the_example_scenarios_line():
    imported = read_line_csv((EXAMPLES / "urban-14-line.csv").read_bytes())
    assert imported == (with_unsignalled_halts(meetpass.load_scenario(EXAMPLES / "urban-14.json").line), [])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_encoding_gives_the_same_line(encoding):
    assert line(CLEAN.encode(encoding)) == LINE


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_as_people_save_it_gives_the_same_line(form):
    assert line(AS_SAVED[form]) == LINE


def test_the_tables_other_numbers_settle_what_a_point_means():
    assert line(GERMAN.replace("1250,5", "1.250"))["sections"][0]["length_m"] == 1250


def test_further_columns_are_read_or_named_as_unread():
    imported = read_line_csv(
        "site;name;tracks;dwell;loop length (m);lat;lon;section tracks;remarks\n"
        "'007;=A1;3;20;400;59,912;-1,500;-;new\n8;;1;;;;;2;"
    )
    first = {"id": "007", "name": "=A1", "tracks": 3, "dwell_s": {"min": 20, "max": 20}, "length_m": 400}
    assert imported.line.document() == {
        "sites": [first | {"lat": 59.912, "lon": -1.5}, {"id": "8", "tracks": 1}],
        "sections": [{"tracks": 2}],
    }
    assert imported.ignored == ["remarks"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CLEAN.replace("1250.5", "1.250").replace("62.5", "60"),
            "line 3, Distance (m): '1.250' may mean 1250 or 1.25",
        ),
        (CLEAN.replace("1250.5", "1250,5"), "line 3: has more cells than the header's 6"),
        (CLEAN.replace("1250.5", "far"), "line 3, Distance (m): 'far' is not a number"),
        (CLEAN.replace("1250.5", "1.2 km"), "'1.2 km' is not a number"),
        (CLEAN.replace("\n", "\n,,min,min,m,km/h\n", 1), "is not understood"),
        (CLEAN.replace("1250.5", "-"), "line 3, Distance (m): needs a value"),
        (CLEAN.replace("1250.5", "-5"), "line 3: the section's length_m: must be greater than or equal to 1"),
        (CLEAN.replace("0,45", "50,45"), "line 3: the site's dwell_s: min (50) is above max (45)"),
        (CLEAN.replace("0,45", "0.5,45"), "line 3, Min dwell (s): '0.5' is not a whole number"),
        (CLEAN.replace("S3", "S4"), "line 3, Type: 'S4' is not station, halt, loop"),
        (CLEAN.replace("Dal", "Ås"), "line 4: the site 'Ås' is on line 2 too"),
        (CLEAN.replace("–,–", "100,40"), "one too many"),
        (with_lengths("Distance", 0, 800, 2050), "call the column position_m"),
        (CLEAN.replace("km/h", "mph"), "the column 'Speed limit (mph)' is not understood"),
        (CLEAN.replace("Min dwell (s)", "Min dwell (min)"), "is not understood"),
        (CLEAN.replace("Min dwell (s)", "Dwell (min)"), "is not understood"),
        (CLEAN.replace("Speed limit (km/h)", "km"), "say the same"),
        (CLEAN[: CLEAN.index("Bø")], "at least two sites"),
    ],
    ids=lambda text: text[:25],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_line(text, words):
    assert words in refusal(read_line_csv, text)
