"""Listed tracks in the forms, and under the edits that change what they name."""

import json

from playwright.sync_api import expect

from tests.web.steps import crossing, row, tab
from tests.web.test_editing import edit, patch


def with_a_bay():
    document = crossing()
    document["line"]["sites"][1]["tracks"] = [{}, {}, {"name": "bay", "from": ["A"], "to": ["A"]}]
    return document | {"track_outages": [{"site": "B", "track": "bay", "start": 0, "end": 60}]}


def test_a_bay_follows_its_neighbour_through_edits():
    def bay(answer):
        assert not answer["faults"]
        return next(site for site in json.loads(answer["text"])["line"]["sites"] if site["id"] == "B")[
            "tracks"
        ][2]

    assert bay(patch(with_a_bay(), "replace", "/line/sites/0/id", "Z"))["from"] == ["Z"]
    looped = edit(with_a_bay(), "add_loop", section=0, id="L", share=0.5)
    assert bay(looped)["to"] == ["L"]
    assert bay(edit(looped["text"], "remove_site", site=1))["to"] == ["A"]
    renamed = patch(with_a_bay(), "replace", "/line/sites/1/tracks/2/name", "dock")
    assert (bay(renamed)["name"], json.loads(renamed["text"])["track_outages"][0]["track"]) == (
        "dock",
        "dock",
    )


def test_tracks_are_listed_and_chosen_with_no_text(page):
    page.goto("/")
    text = page.get_by_label("Scenario text")
    text.fill(json.dumps(crossing(), indent=1))
    row(page, "B").get_by_role("button", name="List tracks").click()
    loop = page.locator('.row[data-path="/line/sites/1/tracks/1"]')
    for label, typed in (("Name", "loop"), ("Turnout speed, km/h", "40")):
        loop.get_by_label(label, exact=True).fill(typed)
        page.keyboard.press("Enter")
    loop.get_by_role("button", name="More").click()
    loop.get_by_role("button", name="Add a way in").click()
    expect(page.locator('select[data-path="/line/sites/1/tracks/1/from/0"] option')).to_have_text(
        ["–", "Alder", "Cedar"]
    )

    tab(page, "Trains")
    row(page, "U").get_by_role("button", name="More").first.click()
    call = page.locator('.row[data-path="/services/0/calls/0"]')
    call.get_by_role("button", name="More").click()
    call.get_by_role("button", name="Add a track").click()
    page.locator('select[data-path="/services/0/calls/0/tracks/0"]').select_option("loop")
    page.wait_for_function('area => /tracks": \\[\\s*"loop/.test(area.value)', arg=text.element_handle())
    document = json.loads(text.input_value())
    assert document["line"]["sites"][1]["tracks"] == [{}, {"name": "loop", "turnout_kmh": 40, "from": ["A"]}]
    assert document["services"][0]["calls"][0]["tracks"] == ["loop"]
