import io
import json
import re
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.web.steps import (
    card,
    chromium_only,
    crossing,
    download,
    expect_hours,
    expect_status,
    press,
    solve,
    solved_job,
)

SIX = 6 * 3600
WHOLE = SIX - 60, SIX + 300


@pytest.fixture
def solved(page):
    solve(page, crossing())
    expect_status(page, "optimal")
    expect_hours(page, *WHOLE)
    return page


def on_first_train(page):
    """A point on U's line, just after it leaves A."""
    line = page.locator('.train[data-train="U"] path').first
    line.scroll_into_view_if_needed()
    return line.evaluate("""line => {
        const {x, y} = line.getPointAtLength(40).matrixTransform(line.getScreenCTM());
        return [x, y];
    }""")


def test_the_objective_the_saving_and_the_timetable_are_shown(page):
    def slow(name, sites):
        times = [(SIX, SIX), (SIX + 120, SIX + 180), (SIX + 300, SIX + 300)]
        rows = zip(sites, times, strict=True)
        return {"id": name, "calls": [{"site": s, "arrival_s": a, "departure_s": d} for s, (a, d) in rows]}

    solve(page, crossing(baseline=[slow("U", "ABC"), slow("D", "CBA")]))
    expect(card(page, "Objective").locator("tbody tr").first.locator("td")).to_have_text(
        ["Travel time", "9 min", "9 min", "0%"]
    )
    saving = card(page, "Saving against the baseline").locator("tbody tr").first
    expect(saving.locator("td")).to_have_text(["Travel time", "10 min", "9 min", "10%"])
    expect(page.locator(".earlier path")).to_have_count(2)
    rows = card(page, "Timetable").locator("tbody tr")
    expect(rows).to_have_text(["Alder06:00:00", "Birch06:02:0006:02:30× D", "Cedar06:04:30"])
    press(page, "Next trains")
    expect(rows.first).to_have_text("Cedar06:00:00")


def test_a_train_shows_its_times_on_hover_and_its_profile_on_click(solved):
    page = solved
    page.mouse.move(*on_first_train(page))
    expect(page.locator(".tip")).to_contain_text(re.compile("U at Alder.*departs06:00:00"))
    page.mouse.click(*on_first_train(page))
    expect(card(page, "Speed profile").locator("svg .heading")).to_contain_text("Train U")


@chromium_only("the change event of a filled box")
def test_the_graph_zooms_and_pans_by_mouse(solved):
    page = solved
    press(page, "Zoom in")
    page.get_by_label("From").fill("06:00")
    page.get_by_label("To", exact=True).fill("06:02")
    page.keyboard.press("Enter")
    expect_hours(page, SIX, SIX + 120)
    frame = page.locator(".graph .frame")
    width, box = float(frame.get_attribute("width")), frame.bounding_box()
    x, y = box["x"] + width * 0.75, box["y"] + 50
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - width / 2, y, steps=4)
    page.mouse.up()
    expect_hours(page, SIX + 60, SIX + 180)
    page.mouse.dblclick(box["x"] + width / 2, y)
    expect_hours(page, SIX + 90, SIX + 150)
    page.keyboard.down("Control")
    page.mouse.wheel(0, 100)
    expect(page.get_by_label("From")).to_have_value("06:01:19")


def test_the_graph_works_by_keyboard(solved):
    page = solved
    page.get_by_role("button", name="Show all hours").focus()
    for key in ("Tab", "+", "+", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    expect_hours(page, WHOLE[1] - round(360 / 1.6**2), WHOLE[1])
    for key in ("0", "ArrowDown", "ArrowDown"):
        page.keyboard.press(key)
    expect_hours(page, *WHOLE)
    expect(card(page, "Speed profile").locator("svg .heading")).to_contain_text("Train D")
    page.keyboard.press("Escape")
    expect(card(page, "Speed profile")).to_be_hidden()


@chromium_only("downloads")
def test_every_export_downloads(page):
    """Late leaves Cedar a day after U has left Alder, so it runs into the next day's U."""
    scenario = crossing()
    scenario["services"].append(scenario["services"][1] | {"id": "Late", "departure": "29:59"})
    solve(page, scenario)
    assert b"06:02:30" in download(page, "Timetable (CSV)")
    assert download(page, "Timetable (Excel)").startswith(b"PK")
    assert b"06:02:30" in download(page, "Matrix (CSV)")
    page.get_by_label("From").fill("06:01")
    page.keyboard.press("Enter")
    assert f'data-from="{SIX + 60}"'.encode() in download(page, "Graph (SVG)")
    assert f'data-from="{SIX + 60}"'.encode() not in download(page, "Whole graph (SVG)")
    assert json.loads(download(page, "Result (JSON)"))["metrics"]["travel_time"] == 3 * 270
    assert json.loads(download(page, "Scenario (JSON)"))["name"] == "Crossing"
    assert b"Subject To" in download(page, "Model (LP)")
    press(page, "GTFS feed")
    page.get_by_label("Time zone").fill("Nowhere/Else")
    press(page, "Download")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Nowhere/Else")
    page.get_by_label("Time zone").fill("Europe/Oslo")
    page.get_by_label("Agency").fill("Birch Rail")
    agency = zipfile.ZipFile(io.BytesIO(download(page, "Download"))).read("agency.txt")
    assert b"Europe/Oslo" in agency
    assert b"Birch Rail" in agency
    expect(card(page, "Download").get_by_role("alert")).to_contain_text("Late")


def test_a_delay_is_replanned_and_the_changes_are_shown(solved):
    page = solved
    press(page, "Delay a train")
    page.get_by_label("Minutes late").clear()
    page.get_by_label("Minutes late").fill("1")
    page.keyboard.press("Enter")
    expect(card(page, "What changed")).to_contain_text("U")
    expect(page.locator('.earlier [data-train="U"]')).to_be_attached()
    expect(card(page, "Timetable").locator("tbody tr").last).to_have_text("Cedar06:05:30")
    earlier = page.get_by_role("link", name="an earlier job")
    page.goto(f"{page.url}/beside/{earlier.get_attribute('href').rpartition('/')[2]}")
    expect(card(page, "Comparison").locator(".edits li")).to_have_text(
        ["U cannot leave Alder before 06:01", "Re-planned at 06:00"]
    )
    earlier.click()
    expect(card(page, "Timetable").locator("tbody tr").last).to_have_text("Cedar06:04:30")


def test_a_closure_has_its_errors_at_its_fields_and_is_replanned(solved):
    page = solved
    press(page, "Close a section")
    closure = page.get_by_role("group", name="Closure")
    closure.get_by_label("Between").select_option("B")
    closure.get_by_label("Start").fill("6:01")
    closure.get_by_label("End", exact=True).fill("06:10")
    press(page, "Re-plan")
    expect(closure.get_by_role("alert")).to_contain_text("same site")
    expect(closure.locator('[aria-invalid="true"]')).to_be_focused()
    page.locator(":focus").select_option("C")
    press(page, "Re-plan")
    expect(page.locator(".graph .closure")).to_be_visible()
    expect(card(page, "Timetable").locator("tbody tr").last).to_have_text("Cedar06:12:00")
    expect(card(page, "What to do")).to_contain_text("Hold U at Birch until")


def test_a_replan_with_a_cost_for_missed_stops_gives_up_service(solved):
    """Two missed stops cost 2 min for each train, and waiting would cost hours."""
    page = solved
    press(page, "Close a section")
    closure = page.get_by_role("group", name="Closure")
    closure.get_by_label("Start").fill("05:00")
    closure.get_by_label("End", exact=True).fill("12:00")
    page.get_by_label("Cost of a missed stop").fill("1")
    press(page, "Re-plan")
    expect(card(page, "What is given up").locator("li")).to_have_text(["U is cancelled", "D is cancelled"])


def test_an_infeasible_scenario_is_explained_and_its_relaxation_solves(page):
    scenario = crossing(name="Tight")
    scenario["line"]["sites"][1]["dwell_s"] = {"max": 5}
    solve(page, scenario)
    expect_status(page, "infeasible")
    expect(page.locator(".graph .train")).to_have_count(2)
    expect(page.locator(".graph .fault").first).to_be_visible()
    card(page, "Why there is no timetable").get_by_role("button", name="Site B › Dwell").first.click()
    expect(page.locator("mark.chosen")).to_contain_text('"max": 5')
    page.go_back()
    press(page, "Apply and solve again")
    expect_status(page, "optimal")

    page.get_by_role("link", name="Jobs").click()
    page.get_by_label("Search").fill("tight")
    page.get_by_label("Status").select_option("infeasible")
    expect(page.locator(".jobs .badge")).to_have_text(["infeasible"])
    page.go_back()
    page.go_forward()
    expect(page.locator(".jobs .badge")).to_have_text(["infeasible"])
    page.get_by_label("Status").select_option("optimal")
    expect(page.locator(".jobs .badge")).to_have_text(["optimal"])
    solved_job(page, crossing(name="Not so tight"))
    expect(page.locator(".jobs tbody a")).to_have_text(["Not so tight", "Tight"])


def test_a_long_solve_shows_its_progress_and_keeps_its_best_when_cancelled(page):
    scenario = json.loads((Path(__file__).parents[2] / "examples/urban-14.json").read_text())
    for service in scenario["services"]:
        service |= {"count": 30, "interval_s": {"min": 560, "max": 700}}
    solve(page, scenario | {"solver": {"backend": "highs", "time_limit_s": 200}})
    figures = card(page, "Progress").locator("dd")
    expect(figures).to_have_text([re.compile(r"^\d")] * 4)
    units = {"h": 3600, "min": 60, "s": 1}
    value, bound = (
        sum(int(count) * units[unit] for count, unit in re.findall(r"(\d+) (\w+)", text))
        for text in figures.all_inner_texts()[:2]
    )
    assert value >= bound > 0
    expect(page.locator(".graph .train").first).to_be_attached()
    press(page, "Name and note")
    page.locator(".job-heading button.primary").dispatch_event("click")
    expect_status(page, "cancelled")
    press(page, "Cancel")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect_status(page, "cancelled")
    expect(card(page, "Timetable")).to_be_visible()
    assert 0 < page.locator(".graph .train").count() < 60


def test_an_earlier_job_is_found_and_deleted_and_names_stay_text(page):
    name = "<img src=x onerror=alert(1)>"
    scenario = crossing(name=name)
    scenario["line"]["sites"][0]["name"] = "<script>\x07"
    scenario["services"][0]["id"] = "<b>U/1 #?%"
    solve(page, scenario)
    expect_status(page, "optimal")
    page.get_by_role("link", name="Jobs").click()
    page.get_by_role("link", name=name).click()
    expect(page.locator("h1")).to_have_text(name)
    press(page, "<b>U/1 #?%")
    expect(card(page, "Speed profile").locator("svg .heading")).to_contain_text("Train <b>U/1 #?%")
    expect(page.locator("main :is(img, script, b)")).to_have_count(0)
    address = page.url
    press(page, "Delete")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.locator("h1")).to_have_text("Jobs")
    page.goto(address)
    expect(page.locator("h1")).to_have_text("There is no such job")


def test_a_narrow_window_gets_a_graph_of_its_width_and_no_sideways_scroll(solved):
    page = solved
    page.set_viewport_size({"width": 400, "height": 800})
    expect(page.locator(".graph svg")).to_have_attribute("width", re.compile(r"^3\d\d$"))
    press(page, "Close a section")
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


@chromium_only("downloads")
def test_a_key_is_asked_for_reaches_pictures_and_downloads_and_may_be_read_only(page, embedded):
    key = "a-key-for-this-test-only"
    keys = f"north:Signal <box>:write:{key},north:Display:read:{key}-too"
    page.goto(embedded.serve(team_keys=keys, concurrency=1, short_job_slots=0, day_slots=0).url)
    page.get_by_label("Scenario text").fill(json.dumps(crossing()))
    page.keyboard.press("Control+Enter")
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("not accepted")
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")
    expect_status(page, "optimal")
    page.reload()
    expect_hours(page, *WHOLE)
    press(page, "U")
    expect(card(page, "Speed profile").locator("svg")).to_be_visible()
    assert b"06:02:30" in download(page, "Timetable (CSV)")
    job = page.url
    press(page, "Open as an operating day")
    press(page, "Report…")
    press(page, "Report it")
    expect(card(page, "Log")).to_contain_text("revision 1 by Signal <box>")

    press(page, "Forget key")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type(f"{key}-too\n")
    expect(page.get_by_role("banner")).to_contain_text("Display · read-only")
    expect(card(page, "Log")).to_contain_text("revision 1 by Signal <box>")
    page.get_by_role("application").press("Enter")
    expect(
        page.get_by_role("button", name=re.compile("Report|Withdraw|Undo|Delete|Steadiness"))
    ).to_have_count(0)
    page.goto(job)
    expect(card(page, "Timetable")).to_be_visible()
    expect(page.locator(".job-heading").get_by_role("button")).to_have_text(["Compare", "Print"])
