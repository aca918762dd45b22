"""Units, code pages and networks in the tables that describe a line."""

import pytest

from meetpass.formats.line_csv import read_line_csv, read_sites
from meetpass.formats.options import ReadingOptions, reading
from tests.formats.books import workbook
from tests.formats.samples import refusal

SITES = "site,name,type,platforms\nH,Harbour,station,1\nF,Fork,station,\nS,Summit,halt,\nL,Lakeside,halt,"
SECTIONS = """\
from,to,length (km),speed limit,tracks,absolute block
H,Fork,5.6,100,2,
F,S,6.9,70,,no
Lakeside,F,4+200,,,yes
"""
NETWORK = [
    {"from": "H", "to": "F", "length_m": 5600, "speed_limit_kmh": 100, "tracks": 2},
    {"from": "F", "to": "S", "length_m": 6900, "speed_limit_kmh": 70, "absolute_block": False},
    {"from": "L", "to": "F", "length_m": 4200, "absolute_block": True},
]


def lengths(text):
    return [section.length_m for section in read_line_csv(text).line.sections]


@pytest.mark.parametrize(
    "text",
    [
        "site,km\nA,0+000\nB,4+200\nC,10+050",
        "site;chainage\nA;-0+100\nB;km 4 + 100\nC;9+950,0",
        "site,position (m)\nA,12+000\nB,7+800\nC,1+950",
        "site,distance\nA,-\nB,4+200\nC,5+850",
    ],
)
def test_a_surveyors_plus_is_kilometres_and_metres(text):
    assert lengths(text) == [4200, 5850]


def test_short_sections_need_their_unit_stated():
    text = "site,distance\nA,-\nB,42\nC,35.5"
    assert "call it 'distance (km)' if it holds kilometres" in refusal(read_line_csv, text)
    assert lengths(text.replace("distance", "distance (m)")) == [42, 35.5]
    assert lengths(text.replace("distance", "distance (km)")) == [42_000, 35_500]
    assert "has no unit" in refusal(read_line_csv, "site,position\nA,0\nB,4.2")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site,distance (m)\nA,-\nB,4.2", "hold kilometres?"),
        ("site,km\nA,0\nB,850", "hold metres?"),
        ("site,type,dwell\nA,loop,1\nB,loop,2", "is read as seconds"),
    ],
)
def test_an_unlikely_unit_is_remarked_on(text, words):
    with reading(ReadingOptions()) as remarks:
        read_line_csv(text)
    assert [words in remark for remark in remarks] == [True]


@pytest.mark.parametrize(
    ("name", "encoding", "is_refused"),
    [
        ("Łeba", "cp1250", True),
        ("Piła Główna", "cp1250", True),
        ("Dąbie", "cp1250", True),
        ("Přerov", "cp1250", False),
        ("Тверь", "cp1251", True),
        ("渋谷駅前", "shift_jis", True),
    ],
)
def test_another_code_page_is_never_misread_in_silence(name, encoding, is_refused):
    data = f"name,type\n{name},halt\nB,halt".encode(encoding)
    with reading(ReadingOptions()) as remarks:
        said = refusal(read_line_csv, data) if is_refused else read_line_csv(data) and remarks[0]
    assert ("--encoding cp1250" if encoding == "cp1250" else "--encoding") in said
    with reading(ReadingOptions(encoding=encoding)):
        assert read_line_csv(data).line.sites[0].id == name
        assert read_line_csv(data.decode(encoding).encode()).line.sites[0].id == name


def test_a_table_of_sections_is_a_network_whose_sites_are_named_by_id_or_name():
    line = read_line_csv(SECTIONS, read_sites(SITES)).line
    assert line.document()["sections"] == NETWORK
    assert line.sites[0].document() == {"id": "H", "name": "Harbour", "type": "station", "platforms": 1}
    assert read_line_csv(workbook(Sections=SECTIONS, Sites=SITES)).line == line


def test_a_site_is_one_however_it_is_spelt():
    with reading(ReadingOptions()) as remarks:
        line = read_line_csv("from,to,km\nBay\xa0Road,Fork,6\nFORK,Bø,5\nbay  road,Bo,4").line
    assert [site.id for site in line.sites] == ["Bay Road", "Fork", "Bø", "Bo"]
    assert remarks[0] == "'FORK' is taken for the site 'Fork'"
    listed = read_line_csv(SECTIONS.replace("Fork", "fork").replace("F,S", "f,s"), read_sites(SITES)).line
    assert listed.document()["sections"] == NETWORK


def test_sections_alone_give_stations_and_say_so():
    with reading(ReadingOptions()) as remarks:
        line = read_line_csv("From;To;Length\nA;B;900\nB;C;800\nB;D;700").line
    assert line.document()["sites"] == [{"id": site} for site in "ABCD"]
    assert "every site is a station with two tracks" in remarks[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SECTIONS.replace("Fork", "Forks"), "line 2, to: there is no site 'Forks'; did you mean 'Fork'?"),
        (SECTIONS.replace("F,S", "S,S"), "line 3, to: is the site that the section starts at"),
        (SECTIONS.replace("F,S", "F,H"), "line 2: another row joins 'H' and 'F' too"),
        (SECTIONS.replace("Lakeside,F", "H,S"), "no sections lead from 'H' to 'L'"),
        (SECTIONS.replace(" (km)", ""), "if it holds kilometres"),
        (SECTIONS.replace("(km)", "(mi)"), "is not understood"),
        (SECTIONS.replace("yes", "maybe"), "line 4, absolute block: 'maybe' is neither yes nor no"),
        (SECTIONS.replace(",2,", ",3,"), "line 2: the section's tracks"),
        (SITES, "has no header row with the columns from, to"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_network_is_refused_with_its_line(text, words):
    assert words in refusal(read_line_csv, text, read_sites(SITES))
