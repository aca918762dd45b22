"""What a planner types is what is solved, and none of it is lost."""

import json
import re
from itertools import pairwise

import yaml
from playwright.sync_api import expect

from tests.web.steps import EXAMPLES, crossing, expect_status, press, result_shown, row, tab


def written(page):
    """The scenario in the text."""
    return yaml.safe_load(page.get_by_label("Scenario text").input_value())


def enter(page, name, label, text):
    row(page, name).get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def double_click(button):
    """The second click comes after the first one's edit, when another row may be under the pointer."""
    with button.page.expect_response("**/web/draft"):
        button.click()
    expect(button.page.locator(".panel[inert], .panel [aria-busy]")).to_have_count(0)
    button.dispatch_event("click", {"detail": 2})


def expect_text(page, pattern):
    expect(page.get_by_label("Scenario text")).to_have_value(re.compile(pattern, re.S))


def test_an_imported_line_gets_hourly_trains_both_ways_from_six(page):
    page.goto("/")
    page.locator("input[type=file]").set_input_files(EXAMPLES / "tutorial/line.csv")
    press(page, "Import")
    enter(page, "Out", "Every, min", "3600")
    expect(page.locator(".refused")).to_contain_text("3600 minutes are 60 h. Write 3600 s, or 3600 min")
    for train in "Out", "Back":
        enter(page, train, "Trains", "12")
        enter(page, train, "Every, min", "60")
    enter(page, "Out", "or later, min", "")
    enter(page, "Back", "or later, min", "10")
    expect(row(page, "Out")).to_contain_text(
        "12 trains leaves at 06:00. The others follow every 1 h, until 17:00."
    )
    expect(row(page, "Back")).to_contain_text("leaves between 06:00 and 06:10")
    press(page, "Solve")
    expect_status(page, "optimal")
    expect(page.locator(".findings tbody strong").last).to_have_text(re.compile(r"^\d+ h \d+ min"))
    for service in "Out", "Back":
        trains = [train for train in result_shown(page)["timetable"] if train["service"] == service]
        times = [train["calls"][0]["departure_s"] for train in trains]
        assert 6 * 3600 <= times[0] <= 6 * 3600 + 600
        assert [later - earlier for earlier, later in pairwise(times)] == [3600] * 11


def test_no_edit_is_lost_changed_or_made_twice(page):
    times = [{"site": site, "departure": 6 * 3600 + 150 * k} for k, site in enumerate("ABC")]
    scenario = crossing(fixed=[{"id": "U", "calls": times}])
    scenario["line"]["sites"][1]["dwell_s"] = 30
    scenario["links"] = [{"from": "U", "to": "D", "site": "B", "min_s": least} for least in (1, 2, 3)]
    page.goto("/")
    page.get_by_label("Scenario text").fill(json.dumps(scenario))
    refused = page.locator(".refused")

    # An edit that is refused, or that fails, holds back the solve that follows at once.
    row(page, "B").get_by_label("Id").fill("A")
    press(page, "Solve")
    expect(page.locator("#notice")).to_contain_text("Not solved")
    expect(refused).to_contain_text("Site B › Id was not changed: the id 'A' is taken")
    enter(page, "B", "Id", "")
    expect(refused).to_contain_text("Type the new id over the old one")
    enter(page, "B", "Id", "M")
    expect(row(page, "M")).to_be_visible()
    page.route("**/web/draft", lambda route: route.abort(), times=1)
    row(page, "M").get_by_label("Name").fill("Middle")
    press(page, "Solve")
    expect(refused).to_have_text(re.compile("^Site M › Name was not changed: The service cannot be reached"))
    press(page, "Leave it as it was")
    assert "#/jobs" not in page.url

    # One box of a range changes that box alone. A reload keeps an edit with no answer yet, and one being typed.
    expect(row(page, "M").get_by_label("Name")).to_have_value("Birch")
    page.route("**/web/draft", lambda route: None, times=1)
    enter(page, "M", "Dwell, s, min", "20")
    row(page, "A").get_by_label("Name").fill("Ash")
    page.reload()
    expect_text(page, '"Ash"')
    assert written(page)["line"]["sites"][1]["dwell_s"] == {"min": 20, "max": 30}

    tab(page, "Sections")
    enter(page, "Ash – Birch", "Length, m", "4.200")
    expect(refused).to_contain_text("Write 4200 or 4.2.")
    enter(page, "Ash – Birch", "Length, m", "1 200")
    expect_text(page, '"length_m": 1200')

    tab(page, "Links")
    double_click(row(page, "Links 1").get_by_label("Remove"))
    tab(page, "Trains")
    double_click(page.get_by_role("button", name="Add a train"))
    enter(page, "D", "or earlier, min", "15")
    row(page, "U").get_by_label("Remove").click()
    expect(row(page, "U")).to_be_hidden()
    document = written(page)
    assert [link["min_s"] for link in document["links"]] == [2, 3]
    assert "fixed" not in document
    assert {service["id"]: service["departure"] for service in document["services"]} == {
        "D": {"earliest": "05:45", "latest": "06:00", "target": "06:00"},
        "T1": {"earliest": "06:00", "latest": "06:30", "target": "06:00"},
    }

    # An error leaves the list once it is corrected, and a fixed train that is in error can be taken out.
    document |= {"links": [], "name": 5, "fixed": [{"id": "Gone", "calls": times}]}
    page.get_by_label("Scenario text").fill(json.dumps(document))
    press(page, "Solve")
    expect(page.locator(".faults")).to_contain_text("Name must be text")
    page.get_by_label("Scenario text").fill(json.dumps(document | {"name": "Five"}))
    expect(page.locator(".faults .place")).to_have_text(["Fixed train Gone › Id"])
    tab(page, "Goal")
    press(page, "Take it out")
    expect(page.locator(".faulty, .faults li")).to_have_count(0)


def test_a_draft_is_kept_whatever_other_tabs_do(page):
    old = json.dumps({"text": json.dumps(crossing(name="Of the last release")), "file": "old.json"})
    page.goto("/web/icon.svg")
    page.evaluate("old => localStorage.setItem('meetpass-draft', old)", old)
    page.goto("/")
    expect(row(page, "B")).to_be_visible()
    other = page.context.new_page()
    other.goto("/")
    enter(other, "B", "Name", "Theirs")
    expect_text(other, "Theirs")
    enter(page, "B", "Name", "Mine")
    expect_text(page, "Mine")
    press(page, "Drafts and examples")
    drafts = row(page, "Your drafts").locator("strong")
    expect(drafts).to_have_text(["Of the last release"] * 2)
    page.get_by_role("button", name="Rename").first.click()
    page.get_by_role("dialog").get_by_label("Name").fill("<b>Winter</b>")
    page.keyboard.press("Enter")
    expect(drafts.first).to_have_text("<b>Winter</b>")
    page.close()

    press(other, "Drafts and examples")
    other.get_by_role("button", name="14 sites · 18 trains").click()
    expect_text(other, "Urban|urban")
    press(other, "Drafts and examples")
    drafts = row(other, "Your drafts").locator("strong")
    press(other, "Delete Of the last release")
    other.keyboard.press("Tab")
    other.keyboard.press("Enter")
    expect(drafts).to_have_text(["<b>Winter</b>"])
    drafts.click()
    expect_text(other, "Mine")
