"""A planner's round: edit in the forms, solve, compare, and print."""

import json
import re
import threading
import zlib

import yaml
from playwright.sync_api import expect

from meetpass import api
from tests.formats.feeds import zipped
from tests.web.steps import (
    EXAMPLES,
    card,
    chromium_only,
    crossing,
    expect_status,
    on_train,
    press,
    row,
    solved_job,
    tab,
)

BRANCH = (EXAMPLES / "branch-line.yaml").read_text()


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
    row(page, "U").get_by_label("Leaves at").fill("615")
    page.keyboard.press("Enter")
    row(page, "D").get_by_label("To", exact=True).select_option("Myra")
    edited = BRANCH.replace("min: 30", "min: 40").replace("departure: 06:00", 'departure: "06:15"')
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
    expect(delay).to_have_text(["Delay", "4 min 40 s", "0 s", "−4 min 40 s (−100%)"])
    expect(page.locator('.graph .earlier [data-train="D"]')).to_be_attached()


@chromium_only("printing")
def test_print_has_every_train_and_a_sheet_for_each_train_and_station(page):
    scenario = crossing(name="Hourly <i>")
    for service in scenario["services"]:
        service |= {"count": 13, "interval_s": 3600}
    page.goto(f"/#/jobs/{solved_job(page, scenario)}")
    expect(card(page, "Timetable")).to_be_visible()
    page.emulate_media(media="print")
    expect(page.locator(".timetable thead th:not(:first-child):visible")).to_have_count(26)
    expect(page.locator(".timetable .track:visible")).to_have_count(26 * 3)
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
    # The 26 trains take a station more than one page of this size. Only a heading is set in 22 px.
    paper = page.pdf(format="A6")
    streams = [zlib.decompress(part) for part in re.findall(rb">> stream\n(.*?)\nendstream", paper, re.S)]
    assert sum(b" 22 Tf" in stream for stream in streams) == len(re.findall(rb"/Type /Page\b", paper)) > 3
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


def test_a_dragged_train_shows_its_conflicts_and_is_solved_where_it_was_put(page):
    page.goto(f"/#/jobs/{solved_job(page, crossing())}")
    x, y = on_train(page, "D")
    per_minute = float(page.locator(".graph .frame").get_attribute("width")) / 6
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + per_minute, y, steps=2)
    # U leaves Birch at 06:02:30, and D now gets there at 06:03.
    moves = row(page, "Moved trains")
    expect(moves).to_contain_text(re.compile("D leaves 1 min later.*1 conflict.*between Birch and Cedar"))
    expect(page.locator(".graph .fault")).to_have_count(1)
    page.mouse.up()
    page.get_by_role("combobox", name="Train", exact=True).select_option("U")
    page.locator(".graph").press("Shift+ArrowRight")
    expect(moves).to_contain_text("No conflicts")
    press(page, "Undo")
    press(page, "Solve with this")
    expect(card(page, "Comparison").locator(".edits li")).to_have_text(["Train D, departure: 06:00 → 06:01"])
    expect(card(page, "Comparison")).to_contain_text("U takes 40 s longer")
    moved = page.url.split("/")[5]
    card(page, "Comparison").get_by_role("link", name="Crossing").click()
    expect(card(page, "Comparison")).to_be_hidden()
    press(page, "Compare")
    page.get_by_label("Search").fill(moved)
    expect(page.get_by_role("radio")).to_have_count(1)
    page.keyboard.press("Enter")
    expect(card(page, "Comparison")).to_contain_text("U takes 40 s less")


def test_a_moved_train_is_late_and_still_of_its_service(page):
    scenario = crossing(objective=[{"delay": 1}])
    window = {"earliest": "06:00", "target": "06:00"}
    scenario["services"] = [scenario["services"][0] | {"count": 3, "interval_s": 1800, "departure": window}]
    page.goto(f"/#/jobs/{solved_job(page, scenario)}")
    edits = card(page, "Comparison").locator(".edits li")

    def move(train):
        expect(page.locator("#graph-help")).to_contain_text("Drag a train")
        page.get_by_role("combobox", name="Train", exact=True).select_option(train)
        page.locator(".graph").press("Shift+ArrowRight")
        press(page, "Solve with this")

    move("U-2")
    expect(edits.first).to_have_text("Train U-2, departure: 06:30 → 06:31")
    expect(card(page, "Comparison").get_by_role("row", name="Delay")).to_contain_text("+1 min")
    page.get_by_label("Move a train's whole service").check()
    move("U-1")
    expect(edits.last).to_have_text("Train U-3, departure: 07:00 → 07:01, due 07:00")
    expect(card(page, "Comparison").get_by_role("row", name="Delay")).to_contain_text("+3 min")


def test_a_network_has_paths_a_map_tracks_and_punctuality(page):
    scenario = yaml.safe_load((EXAMPLES / "junction.yaml").read_text())
    scenario |= {"links": [], "primary_delays": {"entry": {"share": 0.5, "mean_s": 200}}}
    scenario["services"] = [service | {"count": 1} for service in scenario["services"][:3]]
    job = solved_job(page, scenario)
    page.goto(f"/#/jobs/{job}")
    page.mouse.move(*on_train(page, "Lake", panel=1))
    expect(page.locator(".tip")).to_contain_text("Lake at Reedham")
    page.get_by_label("Path begins at").select_option("Lakeside")
    page.get_by_label("Path ends at").select_option("Millford")
    sites = page.locator(".graph .site")
    expect(sites).to_have_count(4)
    assert sorted(site.get_attribute("data-site") for site in sites.all()) == ["FRK", "LAK", "MIL", "REE"]
    page.get_by_label("Show where delay builds up").check()
    expect(page.locator(".graph .lateness").first).to_be_attached()

    simulated = page.request.get(f"/v1/jobs/{job}/simulation").json()
    expect(card(page, "Punctuality").locator("dd").last).to_contain_text(
        f"{simulated['mean_delay_s']:.1f}".removesuffix(".0")
    )
    card(page, "Map and tracks").scroll_into_view_if_needed()
    page.locator('.map .site[data-site="REE"]').get_by_text("Reedham").last.click()
    expect(page.locator(".stay")).to_have_count(1)
    expect(page.locator(".stay")).to_have_attribute("data-train", "Lake")
    pages = card(page, "Timetable").locator("option")
    expect(pages).to_contain_text(["Harbour to Summit", "Summit to Harbour", "Fork to Lakeside"])

    press(page, "Open as an operating day")
    page.wait_for_url(re.compile("#/days/."))
    plan, known = (
        page.request.get(f"/v1/days/{page.url.rpartition('/')[2]}/{part}").json()
        for part in ("plan", "disruption")
    )
    assert [train["id"] for train in plan["timetable"]] == ["Up", "Down", "Lake"]
    assert (known["change_cost_s"], known["notice_s"]) == (120, 300)


def test_a_spreadsheet_and_a_feed_are_imported(page):
    def choose(name, content):
        page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": content})

    page.goto("/")
    dialog = page.get_by_role("dialog")
    choose("line.csv", "id,name,km,speed_limit_kmh\nA,Wisła,0,80\nB,Ustroń,4.2,\n".encode("cp1250"))
    expect(dialog).to_contain_text("choose Central European below")
    dialog.get_by_label("Letters").select_option("Central European")
    expect(dialog).to_contain_text("a line of 2 sites: Wisła, Ustroń")
    press(page, "Import")
    expect(row(page, "Out").get_by_label("To", exact=True)).to_have_value("B")
    times = "train,site,arrival,departure\nOut,A,,06:00\nOut,B,06:05,\nBack,B,,06:02\nBack,A,06:07,\n"
    choose("times.csv", times.encode())
    press(page, "Import")
    expect(page.locator(".panel .fault", has_text="single track between")).to_be_visible()

    choose("valley.zip", zipped())
    dialog.get_by_label("Valley line").check()
    dialog.get_by_label("Day").fill("2031-01-04")
    press(page, "Next")
    expect(dialog.get_by_role("alert")).to_contain_text("2031-01-05. Choose a date")
    dialog.get_by_label("Day").fill("2031-01-03")
    press(page, "Next")
    dialog.get_by_label("Cliff").check()
    press(page, "Import")
    expect(card(page, "About valley.zip")).to_contain_text("obeys every rule")
    expect(page.locator('.panel .train[data-train="102"]')).to_be_visible()


def test_capacity_is_shown_with_what_a_loop_gives(page):
    """One train each way takes 2 × (270 + 10) s with no loop, and 2 × (120 + 10) s with one at Birch."""
    scenario = crossing()
    scenario["line"]["sites"][1]["type"] = "halt"
    page.goto("/")
    page.get_by_label("Scenario text").fill(json.dumps(scenario))
    press(page, "Capacity")
    expect(card(page, "Capacity").locator("dd")).to_contain_text(["9 min 20 s", "6.43", "Alder – Cedar"])
    expect(card(page, "Capacity").locator("svg")).to_have_attribute("data-faults", "0")
    expect(page.get_by_role("button", name="Print")).to_have_count(0)
    saves = card(page, "With one more loop").locator("td")
    expect(saves).to_contain_text(["Birch", "4 min 20 s proved", "5 min"])

    stopped = threading.Event()
    stopped.set()
    cancelled = api.capacity(scenario, stop=stopped).model_dump_json()
    page.route("**/result", lambda route: route.fulfill(body=cancelled), times=1)
    page.reload()
    expect(saves).to_contain_text(["Birch", "not studied", "not known"])
    press(page, "Give it two tracks")
    expect(card(page, "Capacity").locator("dd").first).to_contain_text("4 min 20 s")
    page.goto(f"{page.url}/print")
    expect(page.locator("main")).to_contain_text("A study of capacity has no timetable")
