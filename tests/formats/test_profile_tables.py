"""Gradients and speed limits, listed along a line and cut into its sections."""

import random

import pytest

from meetpass.formats.line_csv import read_line_and_chainage, read_line_csv
from meetpass.formats.line_profile import profile_tables, with_profiles
from meetpass.formats.options import ReadingOptions, reading
from tests.formats.books import workbook
from tests.formats.samples import refusal

SITES = "Site,km,Speed limit\nA,10,\nB,14,80\nC,20,80"
NETWORK = "From,To,km,Section\nA,B,4,main\nC,B,6,\nB,D,3,branch"
SLOPES = [[(1000, 4000, 12.5)], [(0, 1000, 12.5), (3000, 6000, -5)]]
"""Up at 12.5 per mille from km 11 to 15, and down at 5 from km 17 to the end."""


def sections(table, sites=SITES):
    (line, _), chainage = read_line_and_chainage(sites)
    return with_profiles(line, profile_tables(table), chainage).document()["sections"]


def pieces(found, field="gradients"):
    return [[tuple(piece.values()) for piece in section.get(field, [])] for section in found]


@pytest.mark.parametrize(
    "table",
    [
        "From (km),To (km),Gradient (‰)\n11,15,12.5\n17,20,-5",
        "km from;km to;Slope [%]\n17;25;-0,5\n11;13;1,25\n13;15;1,25",
        "Start,End,Grade\n11+000,15+000,1 in 80\n20+000,17+000,1:200",
        "From,To,Gradient\nm,m,‰\n11000,15000,12.5\n17000,20000,-5",
        "km,Gradient\n0,level\n11,1.25 %\n15,0\n17,-5‰",
        "km,Gradient (‰)\n11,-\n15,12.5\n17,0\n20,-5",
        "km,Gradient (‰)\n20,5\n17,0\n15,-12.5\n11,",
        "km,Length (m),Gradient (‰)\n11,4000,12.5\n17,3000,-5",
        "km,Speed,Gradient (‰)\n11,80,12.5\n12,60,\n15,,0\n17,,-5",
        workbook(Data=[["km", "Gradient"], [11, (0.0125, "0.0%")], [15, (0, "0%")], [17, (-0.005, "0.0%")]]),
    ],
    ids=lambda table: table[:30] if isinstance(table, str) else "per cent cells",
)
def test_each_form_gives_the_same_gradients(table):
    assert pieces(sections(table)) == SLOPES


def test_on_a_line_whose_kilometres_fall_a_rise_in_the_table_is_a_fall_for_up_trains():
    found = sections("From km,To km,Gradient ‰\n11,15,12.5", "Site,km\nC,20\nB,14\nA,10")
    assert pieces(found) == [[(5000, 6000, -12.5)], [(0, 3000, -12.5)]]


def test_a_workbook_has_them_on_sheets():
    limits = "From,To,Speed\n13+500,14+200,40"
    book = workbook(Sheet1="km,Gradient\n11,12.5\n15,0\n17,-5", Line=SITES, Speeds=limits, Notes="New in May")
    with reading(ReadingOptions()) as remarks:
        found = read_line_csv(book).line.document()["sections"]
    assert pieces(found) == SLOPES
    assert pieces(found, "speed_limits") == [[(3500, 4000, 40)], [(0, 200, 40)]]
    assert "sheet 'Notes' is not read" in remarks[1]
    assert "is read as per mille" in remarks[2]


def test_a_title_alone_does_not_make_a_line_a_profile():
    assert len(read_line_csv(workbook(Profile=SITES, Notes="New in May")).line.sites) == 3


def test_a_sheet_of_speed_limits_that_is_not_read_says_why():
    with reading(ReadingOptions()) as remarks:
        read_line_csv(workbook(Line=SITES, Speeds="km,Speed (mph)\n11,50"))
    assert "sheet 'Speeds' is not read: sheet 'Speeds', row 1: the header has no column for" in remarks[1]


def test_steps_of_speed_give_a_section_its_limit_and_may_differ_by_direction():
    found = sections("km,Speed,Direction\n10,90,\n15,40,down\n16,70,both", "Site,km\nA,10\nB,14\nC,20")
    assert [section["speed_limit_kmh"] for section in found] == [90, 90]
    assert pieces(found, "speed_limits") == [[], [(1000, 2000, 40, "down"), (2000, 6000, 70)]]


def test_a_limit_above_the_sections_own_is_remarked_on():
    with reading(ReadingOptions()) as remarks:
        sections("From km,To km,Speed\n11,12,100\n30,31,40")
    assert remarks[1:] == [
        "speed limits that lie beyond the line's km 10 to 20 are left out: 1",
        "from A to B the section's own limit of 80 km/h holds, though the speed limits allow up to 100",
    ]


def test_on_a_network_a_row_counts_from_the_site_or_section_that_it_names():
    table = "From site,To site,Section,From km,To km,Gradient ‰\na,C,,3,5,10\n,,branch,0,1,-4"
    expected = [[(3000, 4000, 10)], [(5000, 6000, -10)], [(0, 1000, -4)]]
    assert pieces(sections(table, NETWORK)) == expected
    assert pieces(read_line_csv(workbook(A=NETWORK, B=table)).line.document()["sections"]) == expected


def test_a_long_profile_keeps_the_height_of_every_site():
    draw = random.Random(1)
    steps = [(at, draw.randint(-200, 200) / 10) for at in [0, *sorted(draw.sample(range(1, 100_000), 345))]]
    places = [0, *sorted(draw.sample(range(1, 100_000), 12)), 100_000]
    found = sections(
        "Position (m),Gradient (‰)\n" + "".join(f"{at},{slope}\n" for at, slope in steps),
        "Site,Position (m)\n" + "".join(f"S{at},{at}\n" for at in places),
    )
    ends = [at for at, _ in steps[1:]] + [100_000]
    for count, place in enumerate(places):
        listed = sum(
            max(0, min(end, place) - at) * slope for (at, slope), end in zip(steps, ends, strict=True)
        )
        cut = sum((end - at) * slope for section in pieces(found[:count]) for at, end, slope in section)
        assert cut == pytest.approx(listed)


@pytest.mark.parametrize(
    ("table", "sites", "words"),
    [
        ("From km,To km,Gradient\n11,15,1\n14.5,16,2", SITES, "line 3: overlaps the gradient of line 2"),
        (
            "From m,To m,Gradient\n11,15,1",
            SITES,
            "none of the gradients lies on the line, which runs from km 10",
        ),
        ("From,To,Gradient\n11,15,1", SITES, "the column 'From' has no unit: call it 'From (km)'"),
        ("km,Gradient\n11,1\n15,2\n13,1\n16,0", SITES, "line 4: is out of order"),
        ("km,Gradient\n11,steep", SITES, "line 2, Gradient: 'steep' is not a number"),
        ("km,Gradient (%)\n11,60", SITES, "600 per mille is steeper"),
        ("km,Gradient,Direction\n11,5,down", SITES, "give a falling gradient a minus sign"),
        ("km,Speed,Direction\n11,50,north", SITES, "'north' is not up, down or both"),
        ("km,Speed\n11,0", SITES, "must be from 1 to 1000"),
        ("km,Speed", SITES, "has a header but no rows"),
        (
            "From site,To site,From km,To km,Speed\nB,C,1,2,40",
            SITES,
            "count along the whole line, km 10 to 20",
        ),
        ("km,Speed\n1,50", "Site,Type\nA,halt\nB,halt", "need the length of every section"),
        ("km,Speed\n1,50", NETWORK, "needs a 'From site' and a 'To site'"),
        ("Section,From km,To km,Speed\nbranch,2,4,50", NETWORK, "lies outside km 0 to 3"),
        ("From site,To site,km,Speed\nA,E,0,50", NETWORK, "there is no site 'E'"),
    ],
    ids=lambda text: text[:25],
)
def test_a_bad_profile_is_refused_with_its_cause(table, sites, words):
    assert words in refusal(sections, table, sites)
