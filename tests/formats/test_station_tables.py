"""Tracks and block posts in the tables of a line."""

import pytest

from meetpass import InvalidInput
from meetpass.cli.main import main
from meetpass.formats.line_csv import read_line_csv
from meetpass.formats.line_stations import with_block_posts_from, with_tracks_from
from meetpass.formats.options import ReadingOptions, reading
from meetpass.formats.scenario_file import read_scenario
from meetpass.formats.table_kinds import outline
from meetpass.formats.workbook import write_workbook

SITES = "Site,Type,Km\nAsh,station,0\nBay,halt,4\nCove,halt,7\nDale,station,12\n"
TRACKS = (
    "Station,Track,From,To,Platform (m),Length (m),Turnout (km/h)\n"
    "ash,Main,,,120,,\n,Yard,none,Bay,no,400,25\nDale,Bay road,cove,Cove,yes,,\n"
)


def rows(text):
    return [line.split(",") for line in text.splitlines()]


def posts(line):
    return [site.id for site in line.sites if site.block_post]


def test_a_halt_is_no_block_post_and_the_import_says_so():
    with reading(ReadingOptions()) as notes:
        assert posts(read_line_csv(SITES).line) == ["Ash", "Dale"]
    assert [note.endswith("Bay and Cove") for note in notes if "no block posts" in note] == [True]


def test_a_halt_with_signals_or_a_loop_is_one():
    table = "Site,Type,Tracks,Block post\nA,halt,2,\nB,halt,1,yes\nC,halt,1,\nD,station,2,no\nE,station,2,\n"
    assert posts(read_line_csv(table).line) == ["A", "B", "E"]


def test_a_workbook_has_tracks_and_block_posts_on_sheets_of_their_own():
    book = write_workbook(
        {"Platforms": rows(TRACKS), "Line": rows(SITES), "Block posts": [["Site"], ["Cove"]]}
    )
    line = read_line_csv(book).line
    assert posts(line) == ["Ash", "Cove", "Dale"]
    assert [site.document().get("tracks") for site in line.sites] == [
        [
            {"name": "Main", "platform_m": 120},
            {"name": "Yard", "from": [], "to": ["Bay"], "platform_m": 0, "length_m": 400, "turnout_kmh": 25},
        ],
        None,
        None,
        [{"name": "Bay road", "from": ["Cove"], "to": ["Cove"]}],
    ]
    assert [sheet.kind for sheet in outline(book)] == ["tracks", "sites", "block_posts"]


def test_the_templates_come_in_files_of_their_own(tmp_path):
    paths = {kind: str(tmp_path / f"{kind}.csv") for kind in ("line", "tracks", "block-posts")}
    assert [main(["template", kind, "-o", path]) for kind, path in paths.items()] == [0] * 3
    out = tmp_path / "line.json"
    further = "--tracks", paths["tracks"], "--block-posts", paths["block-posts"]
    assert main(["import", "line", paths["line"], *further, "-o", str(out)]) == 0
    sites = read_scenario(out.read_bytes(), "application/json")["line"]["sites"]
    assert ([track["name"] for track in sites[1]["tracks"]], sites[2]["block_post"]) == (
        ["Main", "Loop"],
        True,
    )


@pytest.mark.parametrize(
    ("add", "table", "cause"),
    [
        (with_tracks_from, "Site,Track\nAsk,1", "line 2, Site: there is no site 'Ask'"),
        (
            with_tracks_from,
            "Site,Track\nAsh,Up\nAsh,up",
            "line 3, Track: 'Ash' has another track called 'up'",
        ),
        (with_tracks_from, "Site,Track,To\nAsh,1,Dale", "line 2, To: 'Dale' is not next to the site"),
        (with_tracks_from, "Site,Track,Turnout (mph)\nAsh,1,20", "'Turnout (mph)' is not understood"),
        (with_tracks_from, "Site,Track\n", "has a header but no rows"),
        (
            with_block_posts_from,
            "Site,Block post\nBay,maybe",
            "line 2, Block post: 'maybe' is neither yes nor no",
        ),
        (
            with_block_posts_from,
            "Site,Block post\nBay,yes\nBay,no",
            "line 3: an earlier row says the opposite",
        ),
        (lambda _, table: read_line_csv(table), TRACKS, "lists tracks or block posts, but not the sites"),
    ],
)
def test_a_fault_names_its_row_and_its_cause(add, table, cause):
    with pytest.raises(InvalidInput) as refused:
        add(read_line_csv(SITES).line, table)
    assert cause in str(refused.value)
