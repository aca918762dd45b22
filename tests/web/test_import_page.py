"""Spreadsheets and feeds that are dropped on the page."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.formats.feeds import feed_of, zipped
from tests.web.steps import card, choose, chromium_only, download, press

ROOT = Path(__file__).parents[2]


def scenario_on(page):
    text = page.get_by_label("Scenario text").input_value()
    return page.request.post("/web/draft", data={"text": text}).json()["document"]


@chromium_only("downloads")
def test_columns_are_named_by_hand_and_gradients_follow_in_a_file_of_their_own(page):
    page.goto("/")
    dialog = page.get_by_role("dialog")
    assert download(page, "Line").startswith(b"PK")
    choose(page, "line.txt", b"Asema;<b>Paikka</b>;Speed (mph)\nAlder;10\nBirch;16,5\nOak;20")
    expect(dialog.get_by_role("status")).to_contain_text("say which column is which below")
    dialog.get_by_label("Asema").select_option("Site")
    expect(dialog.get_by_role("status")).to_contain_text("no column for km")
    dialog.get_by_label("<b>Paikka</b>").select_option("Km")
    expect(dialog.get_by_role("status")).to_contain_text("'Speed (mph)' is not understood")
    dialog.get_by_label("Speed (mph)").select_option("leave it out")
    expect(dialog).to_contain_text("a line of 3 sites")
    press(page, "Import")
    expect(card(page, "About line.txt")).to_contain_text(re.compile("stop nowhere.*top speed of 100 km/h"))

    choose(page, "slopes.csv", "km,Gradient (‰)\n11,12\n17,0".encode())
    dialog.get_by_label("first site is at km").fill("10")
    press(page, "Import")
    expect(dialog).to_have_count(0)
    expect(page.get_by_label("Scenario text")).to_have_value(re.compile("permille"))
    assert [section["gradients"] for section in scenario_on(page)["line"]["sections"]] == [
        [{"from_m": 1000, "to_m": 6500, "permille": 12}],
        [{"from_m": 0, "to_m": 500, "permille": 12}],
    ]


def test_an_imported_lines_trains_run_hourly_both_ways_when_they_are_told_to(page):
    page.goto("/")
    choose(page, "line.csv", (ROOT / "examples/tutorial/line.csv").read_bytes())
    press(page, "Import")
    expect(card(page, "About line.csv")).to_be_visible()
    scenario = scenario_on(page)
    for service in scenario["services"]:
        service |= {"count": 3, "interval_s": 3600}
    job = page.request.post("/v1/jobs", data=json.dumps(scenario)).json()["id"]
    page.request.get(f"/v1/jobs/{job}?wait=50")
    trains = page.request.get(f"/v1/jobs/{job}/result").json()["timetable"]
    assert sorted(train["calls"][0]["departure_s"] / 3600 for train in trains) == [6, 6, 7, 7, 8, 8]


def test_a_feed_starts_from_the_track_that_its_timetable_needs(page):
    trips = {"north": "P 6:00, Q 6:10-6:12, R 6:22", "south": "R 6:00, Q 6:10-6:12, P 6:22"}
    page.goto("/")
    dialog = page.get_by_role("dialog")
    for corrected, verdict in ((False, "obeys every rule"), (True, "breaks the rules.*also needs a loop")):
        choose(page, "feed.zip", feed_of(trips))
        press(page, "Next")
        expect(dialog.get_by_label("Inferred track")).to_contain_text(re.compile("a loop at Q.*north"))
        expect(dialog.get_by_role("checkbox", checked=True)).to_have_count(1)
        if corrected:
            dialog.get_by_role("checkbox").nth(1).uncheck()
        press(page, "Import")
        expect(card(page, "About feed.zip")).to_contain_text(re.compile(verdict))


@chromium_only("cancelled requests")
def test_cancel_while_a_feed_is_read_leaves_the_draft(page):
    page.goto("/")
    page.get_by_label("Scenario text").fill("name: Mine")
    choose(page, "valley.zip", zipped())
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Valley line").check()
    dialog.get_by_label("Day").fill("2031-01-03")
    press(page, "Next")
    expect(dialog).to_contain_text("Where can trains meet?")
    dialog.get_by_label("Use single track").check()
    page.route(re.compile(r"/import/gtfs\?"), lambda route: None)  # it is never answered
    with page.expect_request(re.compile(r"/import/gtfs\?")):
        press(page, "Import")
    with page.expect_event("requestfailed"):
        press(page, "Cancel")
    expect(page.get_by_label("Scenario text")).to_have_value("name: Mine")


def test_no_message_of_the_readers_names_an_option(page):
    sources = (path.read_text() for path in (ROOT / "meetpass/formats").rglob("*.py"))
    messages = [
        line for text in sources for line in text.splitlines() if re.search(r"""[ "(]--[a-z]""", line)
    ]
    page.goto("/")
    reworded = page.evaluate(
        """async (messages) => {
            const { inPageWords } = await import("/web/js/scenario/import-requests.js");
            return messages.map(inPageWords);
        }""",
        messages,
    )
    assert len(messages) > 10
    assert [line for line in reworded if re.search("--[a-z]", line)] == []
