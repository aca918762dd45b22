import io
import re
import struct
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from meetpass.formats.line_csv import read_line_csv
from meetpass.formats.options import ReadingOptions, reading
from meetpass.formats.timetable_csv import write_timetable_xlsx
from meetpass.formats.timetable_file import read_timetable
from meetpass.formats.timetable_matrix import write_matrix_xlsx
from tests.formats.books import merged, repacked, workbook
from tests.formats.samples import TIMES, planned, refusal, sample_document

HEADER = ["Train", "Site", "Arrival", "Departure"]
ONE_CALL = workbook(Plan=[HEADER, ["T", "A", "6:00", "6:01"]])
SHEET = "xl/worksheets/sheet1.xml"


def calls(data):
    return {train.id: [(call.site, call.times) for call in train.calls] for train in read_timetable(data)}


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        (time(6, 3, 39), 21_819),
        ((time(6, 3, 39), "h:mm"), 21_819),
        ((0.25 - 1e-7, "hh:mm:ss"), 21_600),
        (timedelta(hours=25, minutes=10), 90_600),
        ((90_600 / 86_400, "h:mm"), 90_600),
        (datetime(1900, 1, 1, 1, 10), 90_600),
        ((605, "0000"), 21_900),
        ((5, "0000"), 300),
        (" 6:05 ", 21_900),
    ],
    ids=str,
)
def test_a_time_is_the_cells_value_whatever_its_format_shows(cell, seconds):
    data = workbook(Plan=[HEADER, [(7, "000"), 1, cell, cell]])
    assert calls(data) == {"007": [("1", (seconds, seconds))]}


def test_a_number_is_never_taken_for_thousands_and_remarks_may_stand_beside_the_table():
    data = workbook(
        Cover=[["Valley line"]], Line=[["2031"], [], ["Site", "km"], ["A", 0], ["B", 1.234, None, "new"]]
    )
    assert read_line_csv(data).line.sections[0].length_m == 1234


@pytest.mark.parametrize("write", [write_timetable_xlsx, write_matrix_xlsx])
def test_any_names_read_back_and_none_is_a_formula(write):
    sites, trains = ("=1+1", "007", "'007", " #N/A "), ('=HYPERLINK("x")', "@x")
    data = write(*planned(sample_document(sites, trains, ("=A1", "bell\x07", "#REF!", "+1"))))
    assert calls(data) == {
        trains[0]: list(zip(sites, TIMES[0], strict=True)),
        trains[1]: list(zip(sites[::-1], TIMES[1], strict=True)),
    }
    cells = [cell for sheet in openpyxl.load_workbook(io.BytesIO(data)) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {"=1+1", "007", "=A1", timedelta(hours=24, minutes=11)} <= {cell.value for cell in cells}


def test_every_sheet_with_trains_is_read_unless_one_is_chosen():
    data = workbook(
        Notes="Valid from May", Up="Site,1\nA,6:00\nB,6:10", Down=[HEADER, ["2", "B", "7:00", "7:00"]]
    )
    with reading(ReadingOptions()) as remarks:
        assert list(calls(data)) == ["1", "2"]
    assert remarks == ["sheet 'Notes' is no timetable, and is not read"]
    with reading(ReadingOptions(sheet="down")):
        assert list(calls(data)) == ["2"]
    with reading(ReadingOptions(sheet="Side")):
        assert refusal(read_timetable, data) == "has no sheet 'Side', only Notes, Up, Down"


def test_a_formula_counts_with_its_stored_value():
    data = workbook(Plan=[HEADER, ["T", "A", ("=1/4", "h:mm"), "6:01"]])
    assert "cell C2: its formula has never been worked out" in refusal(read_timetable, data)
    saved = repacked(
        data, SHEET, lambda xml: xml.replace(b"<v />", b"<v>0.25</v>").replace(b"<v></v>", b"<v>0.25</v>")
    )
    assert calls(saved) == {"T": [("A", (21_600, 21_660))]}


def test_a_formula_that_was_stored_as_zero_without_being_run_is_refused():
    def stored(*results):
        data = workbook(Line=[["Site", "km", "Dwell"], ["A", 0, "=60"], ["B", 5, "=C2-60"]])
        for result in results:
            value = b"<v>%d</v>" % result
            data = repacked(
                data, SHEET, lambda xml, value=value: re.sub(b"<v ?/>|<v></v>", value, xml, count=1)
            )
        return data

    assert "cell C2: its formula has never been worked out: open" in refusal(read_line_csv, stored(0, 0))
    calculated = repacked(
        stored(0, 0), "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b"")
    )
    with reading(ReadingOptions()) as remarks:
        assert read_line_csv(calculated).line.sites[0].dwell_s.min == 0
        assert remarks == []
        assert read_line_csv(stored(60, 0)).line.sites[0].dwell_s.min == 60
    assert "cell C3: its formula is read as 0" in remarks[0]


def test_a_merged_cell_counts_in_each_of_its_rows_and_columns():
    rows = "from,to,km,speed limit,tracks\nNorth\nA,B,5,40,2\nB,C,6,99,\nC,D,7,,\nD,E,1,,"
    line = read_line_csv(merged(workbook(Line=rows), "A2:E2", "D3:D5", "E3:E5")).line
    assert [(each.speed_limit_kmh, each.tracks) for each in line.sections] == [(40, 2)] * 3 + [(None, 1)]
    assert "row 4, km: is one length merged" in refusal(
        read_line_csv, merged(workbook(Line=rows), "A2:E2", "C3:C4")
    )
    rows = "Site,Section,,Stop,\n,km,Speed,Min dwell,Max dwell\nA,0,,30,\nB,5,80,20,40"
    line = read_line_csv(merged(workbook(Line=rows), "A1:A2", "B1:C1", "D1:E1", "D3:E3")).line
    assert [(site.dwell_s.min, site.dwell_s.max) for site in line.sites] == [(30, 30), (20, 40)]
    plan = workbook(Plan=[HEADER, ["T", "A", "6:00"], ["", "B", "6:10", "6:11"], ["U", "", "6:20", "6:21"]])
    assert calls(merged(plan, "A2:A3", "B3:B4", "C2:D2"))["U"] == [("B", (22_800, 22_860))]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ("Site,km,Speed\nA,0,40\nB,5\nC,9", "C2:C4"),
        ("Site,Length (km),Speed\nA,-,40\nB,5\nC,4,40.0", "C2:C3"),
    ],
)
def test_a_merged_speed_limit_may_reach_into_the_row_that_has_no_section(rows, cells):
    line = read_line_csv(merged(workbook(Line=rows), cells)).line
    assert [(each.length_m, each.speed_limit_kmh) for each in line.sections] == [(5000, 40), (4000, 40)]


def test_a_duration_may_be_a_time():
    rows = [["Site", "km", "Dwell"], ["A", 0, (30 / 86_400, "mm:ss")], ["B", 5, timedelta(seconds=90)]]
    assert [site.dwell_s.min for site in read_line_csv(workbook(Line=rows)).line.sites] == [30, 90]


def test_times_past_midnight_are_the_same_in_the_date_system_of_1904():
    data = workbook(Plan=[HEADER, ["T", "A", (86_040 / 86_400, "h:mm"), (86_760 / 86_400, "h:mm")]])
    data = repacked(
        data,
        "xl/workbook.xml",
        lambda xml: xml.replace(b"<workbookPr ", b'<workbookPr date1904="1" ').replace(
            b"<workbookPr/", b'<workbookPr date1904="1"/'
        ),
    )
    as_csv = "Train,Site,Arrival,Departure\nT,A,23:54,1904-01-02 00:06"
    assert calls(data) == calls(as_csv) == {"T": [("A", (86_040, 86_760))]}


def understated(data):
    """The zip's directory gives every part a size of 100 bytes."""
    first, *entries = data.split(b"PK\x01\x02")
    return b"PK\x01\x02".join(
        [first, *(entry[:20] + struct.pack("<I", 100) + entry[24:] for entry in entries)]
    )


PADDED = repacked(ONE_CALL, SHEET, lambda xml: xml + b" " * 10_000_000)
ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><worksheet'


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (PADDED, "far more than a workbook of its size"),
        (understated(PADDED), "is a damaged workbook"),
        (
            repacked(ONE_CALL, SHEET, lambda xml: xml.replace(b"<worksheet", ENTITIES)),
            "is a damaged workbook",
        ),
        (repacked(ONE_CALL, SHEET, lambda xml: xml[:-60]), "is a damaged workbook"),
        (ONE_CALL[:-200], "is a damaged workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx or CSV"),
        (workbook(Plan=[]), "is empty"),
        (
            workbook(Plan=[HEADER, [], ["T", "A", 0.25, "6:00"]]),
            "sheet 'Plan', row 3, Arrival: '0.25' is not a time",
        ),
        (
            workbook(Old="Site,1\nA,6:00", New="Site,1\nA,6:05"),
            "on the sheets 'Old' and 'New': choose one with --sheet",
        ),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_bad_workbook_is_refused_with_its_cause(data, words):
    assert words in refusal(read_timetable, data)


def test_the_limit_holds_for_the_unpacked_parts_and_for_rows_that_are_only_counted():
    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(ONE_CALL)).infolist())
    with reading(ReadingOptions(workbook_bytes=size - 1)):
        assert refusal(read_timetable, ONE_CALL) == f"unpacks to {size:,} bytes; the limit is {size - 1:,}"
    far_down = workbook(Plan=[["x"]] * 2)
    far_down = repacked(far_down, SHEET, lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000"'))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("meetpass.formats.workbook.MOST_ROWS", 2000)
        assert "row 2001: the workbook holds too much" in refusal(read_timetable, far_down)
