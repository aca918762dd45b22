"""The headings that people use, the user's word on which column is which, and the templates."""

from typing import get_args

import pytest

import meetpass
from meetpass.formats.headers import fits
from meetpass.formats.line_csv import read_line_and_chainage, read_line_csv, remark_if_trains_stop_nowhere
from meetpass.formats.line_profile import profile_tables, with_profiles
from meetpass.formats.options import ReadingOptions, reading
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.table_kinds import COLUMNS, column_choice, outline
from meetpass.formats.templates import TemplateName, template_csv, template_xlsx
from meetpass.formats.timetable_file import read_timetable
from tests.formats.books import workbook
from tests.formats.samples import refusal

ROWS = "\nA,2,0,,60\nB,1,4.5,80,30"
LINE = {
    "sites": [
        {"id": "A", "tracks": 2, "dwell_s": {"min": 60}},
        {"id": "B", "tracks": 1, "dwell_s": {"min": 30}},
    ],
    "sections": [{"length_m": 4500, "speed_limit_kmh": 80}],
}
FOREIGN = "Valley line\nAsema;Raiteet;Sijainti;Nopeus;Seisonta" + ROWS.replace(",", ";").replace(".", ",")
CHOICES = "asema=Site", "Raiteet=tracks", "Sijainti=km", "Nopeus=Speed limit (km/h)", "Seisonta=min dwell"


def line(data, *choices):
    with reading(ReadingOptions(columns=tuple(map(column_choice, choices)))):
        return read_line_csv(data).line.document()


@pytest.mark.parametrize(
    "text",
    [
        "Station,No. of tracks,Km,Line speed (km/h),Min. dwell time (s)" + ROWS,
        "Location,# tracks,Distance from start (km),Vmax,Minimum stop [sec]" + ROWS,
        "Stop name,Number of station tracks,Kilometre,Max. permitted speed,Dwell min" + ROWS,
        "# Stop,# of tracks,km,Speed,Min dwell" + ROWS,
        "Site,Tracks,km,Speed,Min dwell,Distance (km)" + ROWS + ",4.5",
        "Bahnhof,Gleise,km post,km/h,Min dwell (min)\nA,2,0,,1\nB,1,4.5,80,0.5",
        "Site,Passing loop,km,Speed,Min dwell\nA,yes,0,,0:01:00\nB,,4.5,80 kph,0.5 min",
        "Site,Tracks,km,Speed,Min dwell (mm:ss)\nA,2,0,,1:00\nB,1,4.5,80,0:30",
        "No.,Station,Tracks,km,Speed,Min dwell,Platform length\n1,A,2,0,,1 min,90\n2,B,1,4.5,80,30 s,90",
        "Site,Tracks,km,Speed,Dwell (min),Dwell (max)" + ROWS,
        "Site,Tracks,km,Speed,Dwell (s),\n,,,km/h,min,max" + ROWS,
    ],
    ids=lambda text: text[:50],
)
def test_the_usual_headings_are_read(text):
    assert line(text) == LINE


def test_sites_may_be_named_like_a_second_header_row():
    assert line("From,To\nStart,End")["sections"] == [{"from": "Start", "to": "End"}]


def test_beside_a_code_the_station_is_the_name():
    assert line("Station,Code,km\nAlder,AL,0\nBirch,BI,1")["sites"][0] == {"id": "AL", "name": "Alder"}


@pytest.mark.parametrize("kind", COLUMNS)
def test_each_usual_heading_stands_for_its_own_column(kind):
    columns = COLUMNS[kind]
    assert [fits(column.heading, columns)[0][1] for column in columns.values()] == list(columns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Site,km,Speed (mph)\nA,0,\nB,1,50",
            "'Speed (mph)' is not understood: give it as 'Speed limit (km/h)', or",
        ),
        ("Site,km,Tracks in use\nA,0,2\nB,1,2", "give it as 'Tracks' or 'Section tracks', or"),
        ("Site,km,Loop length (ft)\nA,0,900\nB,1,", "give it as 'Loop length (m)', or"),
        ("Site,km,Dwell\nA,0,0:30\nB,1,", "may be minutes and seconds, or hours and minutes: write 0:00:30"),
        ("Site,km\nA,0\nB,6\nC,4\nD,7", "line 4, km: does not lie beyond the site before it"),
        ("Asema,km,Speed\nA,0,\nB,1,50", "the header has no column for site, only 'Asema'"),
        ("Mistä,To,km\nA,B,1", "the header has no column for from, only 'Mistä'"),
        ("Site,km\nFork,0\nB,6\nFORK,7", "line 4: the site 'FORK' is on line 2 too"),
        ("Station,Sijainti\nA,0", "line 1: the header has no column for km, only 'Station', 'Sijainti'"),
    ],
    ids=lambda text: text[:25],
)
def test_an_unclear_table_is_told_what_to_change(text, words):
    assert words in refusal(read_line_csv, text)


def test_the_user_can_say_which_column_is_which():
    assert line(FOREIGN, *CHOICES) == LINE
    assert line("Code,Halt,km,Speed (mph)\nx,A,0,\ny,B,1,50", "Halt=site", "Speed (mph)=") == {
        "sites": [{"id": "A"}, {"id": "B"}],
        "sections": [{"length_m": 1000}],
    }
    assert "'0' is a value and no heading" in refusal(line, "A,0\nB,1\nC,2", "A=site", "0=km")
    with pytest.raises(ValueError, match="'sped' is no heading"):
        column_choice("Nopeus=sped")


def test_an_outline_shows_the_columns_of_a_table_that_cannot_be_read_yet():
    def shown(*choices):
        with reading(ReadingOptions(columns=tuple(map(column_choice, choices)))):
            [sheet] = outline(FOREIGN)
        return sheet.kind, [(column.heading, column.read_as, column.values) for column in sheet.columns[:3:2]]

    assert shown() == (None, [("Asema", None, ["A", "B"]), ("Sijainti", None, ["0", "4,5"])])
    assert shown(*CHOICES) == ("sites", [("Asema", "Site", ["A", "B"]), ("Sijainti", "Km", ["0", "4,5"])])


def test_a_line_on_which_trains_stop_nowhere_says_so():
    def remarks(text):
        with reading(ReadingOptions()) as said:
            remark_if_trains_stop_nowhere(read_line_csv(text).line)
        return [remark.partition(",")[0] for remark in said]

    assert remarks("Station,Km\nA,0\nB,1\nC,2") == [
        "trains can meet at every site",
        "no site has a least dwell",
    ]
    assert remarks("Station,Km,Tracks,Dwell\nA,0,2,\nB,1,1,30\nC,2,2,") == []


@pytest.mark.parametrize(
    "data", [b"Site,km\nA,0\nB,1", b"Line 7\n\nSite\tkm\nA\t0", workbook(Line="Site,km")], ids=len
)
def test_a_table_that_is_given_for_a_scenario_is_called_a_table(data):
    assert refusal(read_scenario, data).startswith("is a table, not a scenario")


@pytest.mark.parametrize("write", [template_csv, template_xlsx])
def test_the_templates_fit_together_and_nothing_in_them_is_unread(write):
    files = {name: write(name) for name in get_args(TemplateName)}
    with reading(ReadingOptions()) as remarks:
        (read, ignored), chainage = read_line_and_chainage(files["line"])
        assert [section.gradients for section in read.sections] == [[]] * 4
        for name in ("gradients", "speed-limits"):
            read = with_profiles(read, profile_tables(files[name]), chainage)
        timetable = read_timetable(files["timetable"])
    assert (ignored, remarks) == ([], [])
    stock = {"id": "unit", "max_speed_kmh": 100, "acceleration_mps2": 0.7, "braking_mps2": 0.7}
    service = {"id": "Out", "from": "Alder", "to": "Oak", "rolling_stock": "unit", "departure": "06:00"}
    scenario = {"line": read.document(), "rolling_stock": [stock], "services": [service]}
    assert meetpass.check(scenario, timetable).violations == []
    network, ignored = read_line_csv(files["network"])
    assert (len(network.sites), ignored) == (4, [])
