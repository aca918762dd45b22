"""Timetables as planners write them: by name, with times left out, and with a column for each train."""

import pytest

import meetpass
from meetpass.formats.timetable_file import read_as_result, read_timetable
from meetpass.formats.timetable_matrix import write_matrix_csv
from tests.formats.samples import planned, refusal

SCENARIO = {
    "line": {
        "sites": [
            {"id": "A", "name": "Ås", "dwell_s": {"min": 60}},
            {"id": "B", "name": "Brook"},
            {"id": "C", "name": "Cliff", "dwell_s": {"min": 120}},
        ],
        "sections": [{}, {}],
    },
    "services": [
        {
            "id": "101",
            "from": "A",
            "to": "C",
            "departure": "06:00",
            "calls": [{"site": s, "run_s": 300} for s in "BC"],
        },
        {
            "id": "102",
            "from": "C",
            "to": "A",
            "departure": "05:59",
            "calls": [{"site": s, "run_s": 300} for s in "BA"],
        },
    ],
}
EXPECTED = {
    "101": ["A 05:59 06:00", "B 06:05 06:05", "C 06:10 06:12"],
    "102": ["C 05:57 05:59", "B 06:04 06:06", "A 06:11 06:12"],
}
ROWS = """\
Train,Station,Arrival,Departure
101,A,,06:00
101,B,,06:05
101,C,06:10,
102,C,,05:59
102,B,06:04,06:06
102,A,06:11,
"""
MATRIX = """\
Station,,101,102
A,arr,,06:11
,dep,06:00,
B,arr,|,06:04
,dep,06:05,06:06
C,arr,06:10,
,dep,,05:59
"""
FORMS = {
    "blank ends": ROWS,
    "dashes": ROWS.replace(",,", ",-,").replace(",\n", ",–\n"),
    "a pass as an arrival": ROWS.replace(",,06:05", ",06:05,"),
    "ends in the other column": ROWS.replace(",,06:00", ",06:00,").replace("06:10,", ",06:10"),
    "names": ROWS.replace(",A,", ",Ås,").replace(",B,", ",Brook,"),
    "capitals and loose accents": ROWS.replace(",A,", ",A\u030as,").replace(",B,", ",BROOK,"),
    "a column of names": ROWS.replace("Station", "Station name").replace(",C,", ",Cliff,"),
    "other letter case": ROWS.replace(",A,", ",a,").replace("101,B", "101,brook"),
    "usual headings": ROWS.replace("Train,Station,Arrival", "Train name,Location,Scheduled arrival"),
    "four digits": ROWS.replace(":", ""),
    "three digits": ROWS.replace(":", "").replace(",0", ","),
    "six digits": ROWS.replace("06:04,06:06", "060400,060600"),
    "with an h": ROWS.replace(":", "h"),
    "each train named once": ROWS.replace("101,B", ",B").replace("101,C", ",C").replace("102,A", ",A"),
    "matrix": MATRIX,
    "matrix in four digits": MATRIX.replace(":", ""),
    "matrix with semicolons and a title": "Valley line\n\n" + MATRIX.replace(",", ";"),
    "matrix with a margin": "".join(f",{line}\n" for line in MATRIX.splitlines()),
    "matrix with an empty corner": MATRIX.replace("Station", ""),
    "matrix in German": MATRIX.replace("Station", "Bahnhof").replace("arr", "an").replace("dep", "ab"),
    "matrix with rows about trains": MATRIX.replace("Station", "Train").replace(
        "\n", "\nDays,,Mo-Fr,daily\n", 1
    ),
    "matrix with the sites last": "".join(
        ",".join(row.split(",")[::-1]) + "\n" for row in MATRIX.splitlines()
    ),
    "sites in the middle": "101,Station,km,102\n6:00,A,0,6:11\n6:05,B,5,6:04/6:06\n6:10,C,9,5:59",
    "marks below trains": "Site,101,,102,\n,arr,dep,arr,dep\nA,,6:00,6:11,\nB,,6:05,6:04,6:06\nC,6:10,,,5:59",
    "marks after sites": "Site,101,102\nA,6:00,6:11\nB arr,,6:04\nB dep,6:05,6:06\nC,6:10,5:59",
    "a site spelt twice": "Site,101,102\nA,6:00,6:11\nB\xa0arr,,6:04\nb dep,6:05,6:06\nC,6:10,5:59",
    "marks after trains": "Site,101 arr,101 dep,102 arr,102 dep\nA,,6:00,6:11,\nB,,6:05,6:04,6:06\nC,6:10,,,5:59",
    "two rows for a site": "Site,km,101,102\nA,0,6:00,6:11\nB,5,,6:06\nB,5,6:05,6:04\nC,9,6:10,5:59",
    "two times in a cell": "Site,101,102,Remarks\nA,6:00,6:11\nB,6:05,6:04/6:06,meet\nC,6:10,5:59",
    "a block for each direction": "Up,101\nA,6:00\nB,6:05\nC,6:10\n\nDown,102\nC,5:59\nB,6:04\n,6:06\nA,6:11",
}


def times(data, document=SCENARIO):
    result = read_as_result(data, meetpass.load_scenario(document))
    assert result.solve_status != "unknown"
    return {
        train.id: [f"{call.site} {call.arrival[:5]} {call.departure[:5]}" for call in train.calls]
        for train in result.timetable
    }


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_valid_timetable(form):
    assert times(FORMS[form]) == EXPECTED


def test_fixed_trains_may_come_in_such_a_form():
    later = SCENARIO["services"][0] | {"departure": {"earliest": "05:00"}}
    document = SCENARIO | {"services": [later, SCENARIO["services"][1]], "fixed": FORMS["names"]}
    assert times(meetpass.solve(document).model_dump_json(), document) == EXPECTED


def test_trains_match_in_any_letter_case_unless_the_scenario_tells_them_apart():
    def named(*ids):
        services = [service | {"id": id} for service, id in zip(SCENARIO["services"], ids, strict=True)]
        return SCENARIO | {"services": services}

    text = ROWS.replace("101,A", "EARLY\xa0UP,a").replace("101", "early up").replace("102", "DOWN")
    document = named("Early up", "Down")
    assert list(times(text, document).values()) == list(EXPECTED.values())
    fixed = meetpass.load_scenario(document | {"fixed": text}).fixed
    assert [(train.id, train.calls[0].site) for train in fixed] == [("Early up", "A"), ("Down", "C")]
    assert times(ROWS.replace("101", "x").replace("102", "X"), named("x", "X"))["X"] == EXPECTED["102"]


def test_a_misspelt_site_gets_a_suggestion():
    check = meetpass.check(SCENARIO, read_timetable(ROWS.replace("101,B", "101,Brok")))
    assert "101 has a call at Brok, but there is no site 'Brok'; did you mean 'Brook'?" in [
        violation.message for violation in check.violations
    ]


def test_the_tracks_of_a_table_are_judged_where_they_are_numbers():
    def rules(up, down):
        text = ROWS.replace("Departure", "Departure,Track").replace("06:05", f"06:05,{up}")
        check = meetpass.check(SCENARIO, read_timetable(text.replace("06:06", f"06:06,{down}")))
        return [violation.rule for violation in check.violations]

    assert (rules(1, 2), rules(1, 1), rules("1a", "1a")) == ([], ["track"], [])


def test_the_matrix_has_a_block_for_each_direction_and_reads_back():
    scenario, result = planned()
    data = write_matrix_csv(scenario, result)
    assert data.decode("utf-8-sig").splitlines()[:12] == [
        "Site,Name,,up",
        "A,Ås,arr,23:50:00",
        ",,dep,23:50:00",
        "B,Bø,arr,|",
        ",,dep,23:55:00",
        "C,Café,arr,24:00:00",
        ",,dep,24:01:00",
        "D,Dal,arr,24:11:00",
        ",,dep,24:11:00",
        "",
        "Site,Name,,down",
        "D,Dal,arr,23:50:00",
    ]
    assert read_as_result(data, scenario).timetable == result.timetable


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MATRIX.replace("06:05", "6.5"), "line 5, 101: '6.5' is not a time: write HH:MM"),
        (MATRIX.replace("B,arr", "B,in"), "line 4: 'in' is neither arr nor dep"),
        (MATRIX.replace(",102", ""), "line 1: column 4 has entries, but no train above them"),
        (MATRIX.replace("102", "101"), "line 5, 101: the train has a second departure at 'B'"),
        (MATRIX.replace("06:00", "23:55").replace("06:05", "0:00").replace("06:10", "0:05"), "as 24:00:00"),
        (ROWS.replace("06:05", "21900"), "line 3, Departure: '21900' is not a time"),
        (ROWS.replace("06:05", "0675"), "'0675' is not a time"),
    ],
    ids=lambda text: text[:25],
)
def test_what_is_unclear_is_refused_with_its_place(text, words):
    assert words in refusal(read_timetable, text)


@pytest.mark.parametrize("time", [6.3, "6.30", True, -5, {"earliest": 6.3}, {"earliest": [6]}], ids=str)
def test_a_bad_time_in_a_scenario_shows_how_to_write_one(time):
    document = SCENARIO | {"services": [SCENARIO["services"][0] | {"departure": time}]}
    assert "HH:MM" in refusal(meetpass.load_scenario, document)
