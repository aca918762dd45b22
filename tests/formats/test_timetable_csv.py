import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import meetpass
from meetpass.formats.cells import clock_seconds, guard, unguard
from meetpass.formats.timetable_csv import write_timetable_csv
from meetpass.formats.timetable_file import read_as_result, read_timetable
from tests.formats.samples import ENCODINGS, TIMES, planned, refusal, sample_document

CLEAN = """\
train,service,direction,site,site_name,arrival,departure,track,meets
up,up,up,A,Ås,23:50:00,23:50:00,1,
up,up,up,B,Bø,23:55:00,23:55:00,1,
up,up,up,C,Café,24:00:00,24:01:00,1,down
up,up,up,D,Dal,24:11:00,24:11:00,1,
down,down,down,D,Dal,23:50:00,23:50:00,1,
down,down,down,C,Café,24:00:30,24:00:30,2,up
down,down,down,B,Bø,24:05:30,24:06:00,1,
down,down,down,A,Ås,24:11:00,24:11:00,1,
"""
HEADER, *ROWS = CLEAN.splitlines()
EXPECTED = {"up": list(zip("ABCD", TIMES[0], strict=True)), "down": list(zip("DCBA", TIMES[1], strict=True))}

AS_SAVED = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "a sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "a title": 'Timetable, winter\n"Train; site",,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,,,,\n\n"),
    "an empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "other headings": "\n".join(["Train ID,Line,Dir,STATION,Name, Arr. ,departureTime,Track,Meets", *ROWS]),
    "padded cells": CLEAN.replace(",", " ,\xa0 "),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "each row in one cell": "\n".join(f'"{line}"' for line in CLEAN.splitlines()),
    "no seconds": re.sub(r"(\d\d:\d\d):00", r"\1", CLEAN),
    "twelve-hour clock": re.sub(r"23:(\d\d:\d\d)", r"11:\1 PM", CLEAN),
    "Excel's dates": CLEAN.replace(",24:", ",1/1/1900 0:"),
    "a Markdown fence": f"```csv\n{CLEAN}```\n",
    "a row of units": CLEAN.replace("\n", "\n,,,,,hh:mm:ss,hh:mm:ss,,\n", 1),
    "sorted by site": "\n".join([HEADER, *sorted(ROWS, key=lambda row: row.split(",")[3])]),
    "a header on each page": "\n".join([HEADER, *ROWS[:4], HEADER, *ROWS[4:]]),
}


def calls(data):
    return {train.id: [(call.site, call.times) for call in train.calls] for train in read_timetable(data)}


def test_the_file_has_a_mark_for_excel_and_a_row_for_each_call():
    assert write_timetable_csv(*planned()) == CLEAN.replace("\n", "\r\n").encode("utf-8-sig")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_it_reads_back_in_any_encoding(encoding):
    assert calls(CLEAN.encode(encoding)) == EXPECTED


@pytest.mark.parametrize("form", AS_SAVED)
def test_it_reads_back_as_people_save_it(form):
    assert calls(AS_SAVED[form]) == EXPECTED


def test_times_may_be_seconds():
    assert calls("id;site;arrival_s;departure_s\nT;A;21.600;21630,0") == {"T": [("A", (21_600, 21_630))]}


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("6:00", 21_600),
        ("12:05 am", 300),
        ("12:05:00\u202fPM", 43_500),
        ("06.00.30", 21_630),
        ("06:00:30.000", 21_630),
        ("02.01.1900 01:10", 177_000),
        ("1900-01-01 01:10:00", 90_600),
        ("6.30", None),
        ("0.25", None),
        ("0630", None),
        ("13:00 pm", None),
        ("6:61", None),
    ],
)
def test_clock_times(cell, seconds):
    assert clock_seconds(cell) == seconds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace(",24:", ",0:"), "line 4: the train's times jump between 23:55:00 and 00:00:00"),
        (CLEAN.replace("23:55:00,", "0.9965,", 1), "line 3, arrival: '0.9965' is not a time"),
        (CLEAN.replace("23:55:00,", ",", 2), "line 3: needs an arrival or a departure"),
        (CLEAN.replace(",B,", ",,", 1), "line 3, site: must not be empty"),
        (CLEAN.replace("\nup", "\n", 1), "line 2, train: is empty"),
        (CLEAN.replace("Café", "Café, east", 1), "line 4: has more cells than the header's 9"),
        (CLEAN.replace("Café", '"Café', 1), "line 4: a double quote opens here and is not closed"),
        (CLEAN.replace("departure", "leaves"), "line 1: the header has no column for departure"),
        (CLEAN.replace("service", "id"), "the columns 'train' and 'id' mean the same"),
        ("\n".join(ROWS), "has no header row with the columns train, site, arrival, departure"),
        (HEADER, "has a header but no rows"),
        ("train,site,arrival,arrival_s,departure\nT,A,6:00,60,6:00", "make them agree"),
        pytest.param(HEADER + "\nT,,,A,,x,x" * 100, "was not read beyond line 26", id="many faults"),
    ],
    ids=lambda text: text[:25],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_line(text, words):
    assert words in refusal(read_timetable, text)


@pytest.mark.parametrize(
    "name",
    [
        "=1+1",
        "+A1",
        "-2",
        "@SUM(A1)",
        "\t=1",
        "007",
        "1E5",
        "1.50",
        "3-1",
        "MAR-1",
        "6:00",
        "true",
        "123456789012",
    ],
)
def test_what_a_spreadsheet_would_run_or_convert_is_guarded(name):
    assert guard(name) == f"'{name}"


@pytest.mark.parametrize("name", ["U-1", "14", "NO", "Sætre", "<script>", "'s-Hertogenbosch", "May"])
def test_other_names_are_left_alone(name):
    assert guard(name) == unguard(name) == name


NAMES = st.text("'\"=-07e ,;#\xa0\u200bé|", min_size=1, max_size=5).filter(str.strip)


@given(
    st.lists(NAMES, min_size=4, max_size=4, unique=True), st.lists(NAMES, min_size=2, max_size=2, unique=True)
)
def test_any_names_read_back_exactly_and_no_cell_is_a_formula(sites, trains):
    names = ("=1+1", "a\nb,c,d,e,f", "\r@x", '"')
    data = write_timetable_csv(*planned(sample_document(sites, trains, names)))
    read = calls(data)
    assert list(read) == trains
    assert [site for site, _ in read[trains[0]]] == sites
    cells = [cell for row in csv.reader(io.StringIO(data.decode(), newline="")) for cell in row]
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@", "\t", "\r"))]


def test_check_takes_the_path_of_a_csv_or_a_result(tmp_path):
    scenario, result = planned()
    (tmp_path / "plan.csv").write_bytes(write_timetable_csv(scenario, result))
    (tmp_path / "plan.json").write_text(result.model_dump_json(), encoding="utf-16")
    for path in (tmp_path / "plan.csv", str(tmp_path / "plan.json")):
        check = meetpass.check(scenario, path)
        assert (check.valid, check.metrics.travel_time) == (True, 2520)


def test_a_stored_result_must_fit_its_scenario():
    scenario, result = planned()
    other, _ = planned(sample_document(trains=("up", "back")))
    stored = result.model_dump_json()
    assert read_as_result(stored, scenario) == result
    assert "no train down" in refusal(read_as_result, stored, other)
    assert read_as_result(CLEAN, scenario).timetable == result.timetable
    assert "/meets/0" in refusal(read_as_result, stored.replace('["up","down"]', '["up"]'), scenario)
