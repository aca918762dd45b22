"""A planner's round: edit in the forms, solve, compare, and print."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from tests.web.steps import card, crossing, expect_status, press, row, solved_job, tab

BRANCH = (Path(__file__).parents[2] / "examples/branch-line.yaml").read_text()


def test_the_forms_edit_the_text_and_a_reload_keeps_it_and_its_undo(page):
    page.goto("/")
    text = page.get_by_label("Scenario text")
    text.fill(BRANCH)
    row(page, "MY").get_by_label("Dwell, s, min").fill("40")
    page.keyboard.press("Tab")
    page.keyboard.type("20")
    expect(text).to_have_value(BRANCH.replace("{min: 30, max: 60}", "{min: 40, max: 60}"))
    page.keyboard.press("Enter")
    expect(row(page, "MY")).to_contain_text("min (40) is above max (20)")
    expect(page.locator(".field-help")).to_contain_text("How long a train stays")
    page.keyboard.press("Control+z")
    expect(row(page, "MY").get_by_label("Dwell, s, max")).to_have_value("60")

    tab(page, "Trains")
    row(page, "U").get_by_label("Departure, earliest").fill("615")
    page.keyboard.press("Enter")
    row(page, "D").get_by_label("To", exact=True).select_option("Myra")
    edited = BRANCH.replace("min: 30", "min: 40").replace("departure: 06:00", 'departure: "6:15"')
    expect(text).to_have_value(edited.replace("to: HA", "to: MY"))
    page.reload()
    press(page, "Undo")
    expect(text).to_have_value(edited)
    press(page, "Redo")
    expect(text).to_have_value(re.compile("to: MY"))

    press(page, "Add a site")
    page.get_by_label("Joined to").select_option("Nordli")
    press(page, "Add site")
    tab(page, "Sections")
    expect(page.locator(".row .title").last).to_have_text("Nordli – S1")
    expect(text).to_have_value(re.compile("speed_limit_kmh: 80, from: HA, to: MY}"))
    expect(page.locator(".faulty")).to_have_count(0)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_added_loop_is_solved_and_compared_unasked(page):
    """Birch holds one train, so without the loop D waits at Cedar until U has arrived."""
    scenario = crossing()
    scenario["line"]["sites"][1] |= {"type": "halt"}
    scenario["services"][1]["departure"] = {"earliest": "06:00", "target": "06:00"}
    text = "# mine\n" + json.dumps(scenario | {"objective": [{"delay": 1}]})
    page.goto("/")
    page.get_by_label("Scenario text").fill(text)
    press(page, "Solve")
    expect_status(page, "optimal")
    press(page, "Edit scenario")
    expect(page.get_by_label("Scenario text")).to_have_value(text)
    tab(page, "Sections")
    row(page, "Birch – Cedar").get_by_role("button", name="Add a loop").click()
    page.get_by_role("dialog").get_by_label("Id").fill("B")
    press(page, "Add loop")
    expect(page.get_by_role("dialog")).to_contain_text("'B' is taken")
    page.get_by_role("dialog").get_by_label("Id").fill("L")
    press(page, "Add loop")
    expect(row(page, "L – Cedar").get_by_label("Length, m")).to_have_value("500")
    press(page, "Solve")
    comparison = card(page, "Comparison")
    expect(comparison.locator(".edits")).to_contain_text("Site L added")
    expect(comparison.locator(".changes")).to_contain_text("D and U now meet at L")
    # D left 10 s after U's arrival at 06:04:30. Now it need not wait at all.
    delay = comparison.get_by_role("row", name="Delay").locator("td")
    expect(delay).to_have_text(["Delay", "280 s", "0 s", "−280 s (−100%)"])


def test_print_has_every_train_and_a_sheet_for_each_train_and_station(page):
    scenario = crossing(name="Hourly <i>")
    for service in scenario["services"]:
        service |= {"count": 13, "interval_s": 3600}
    page.goto(f"/#/jobs/{solved_job(page, scenario)}")
    expect(card(page, "Timetable")).to_be_visible()
    page.emulate_media(media="print")
    expect(page.locator(".timetable thead th:not(:first-child):visible")).to_have_count(26)
    expect(page.locator(".track:visible")).to_have_count(26 * 3)
    page.emulate_media(media="null")

    press(page, "Print")
    page.get_by_role("link", name="Train sheets").click()
    expect(page.locator(".sheet")).to_have_count(26)
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 26
    page.get_by_label("Sheets").select_option("U-2")
    expect(page.locator(".sheet h2")).to_have_text(["Train U-2"])
    birch = page.get_by_role("row", name="Birch").locator("td")
    meet, drive = (
        re.compile("Meets D-2, due 07:02:00 on track [12]"),
        re.compile(r"Power to \d+ km/h.* to stop\."),
    )
    expect(birch).to_have_text(["Birch", "07:02:00", "07:02:30", re.compile("[12]"), meet, drive])
    page.get_by_role("link", name="Station sheets").click()
    expect(page.locator(".sheet h2")).to_have_text(["Alder", "Birch", "Cedar"])
    first = page.locator(".sheet").first.locator("tbody tr").first.locator("td")
    expect(first).to_have_text(["", "06:00:00", "U-1", "1", "–", "Cedar via Birch", ""])

    page.get_by_role("link", name="Back to the plan").click()
    press(page, "Name and note")
    page.get_by_label("Note", exact=True).fill("For the <b>winter</b>")
    press(page, "Save")
    expect(page.locator(".note")).to_have_text("For the <b>winter</b>")
    page.get_by_role("link", name="Jobs").click()
    page.get_by_label("Search").fill("WINTER")
    expect(page.locator(".jobs tbody tr")).to_have_count(1)
    press(page, "Name and note")
    page.get_by_label("Name", exact=True).fill("Winter plan")
    press(page, "Save")
    expect(page.locator(".jobs tbody a")).to_have_text("Winter plan")
