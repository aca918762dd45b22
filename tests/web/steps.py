"""Small scenarios with answers worked out by hand, and the steps that several tests take."""

import json
import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

EXAMPLES = Path(__file__).parents[2] / "examples"
FIREFOX = bool(os.environ.get("MEETPASS_TEST_FIREFOX"))


def chromium_only(what):
    return pytest.mark.skipif(FIREFOX, reason=f"Playwright does not support {what} in a stock Firefox")


def crossing(**changes):
    """Both trains take 120 s over each section, and meet in B, where they wait 30 s: 540 s in all."""
    sites = [
        {"id": "A", "name": "Alder", "lat": 60.0, "lon": 10.0},
        {"id": "B", "name": "Birch", "type": "loop", "dwell_s": {"min": 30}, "lat": 60.01, "lon": 10.0},
        {"id": "C", "name": "Cedar", "lat": 60.02, "lon": 10.0},
    ]
    services = [
        {"id": name, "from": first, "to": last, "departure": "06:00", "rolling_stock": "unit"}
        | {"calls": [{"site": site, "run_s": 120} for site in ("B", last)]}
        for name, first, last in (("U", "A", "C"), ("D", "C", "A"))
    ]
    return {
        "name": "Crossing",
        "line": {"sites": sites, "sections": [{"length_m": 1000, "speed_limit_kmh": 60}] * 2},
        "rolling_stock": [{"id": "unit", "max_speed_kmh": 80, "acceleration_mps2": 1, "braking_mps2": 1}],
        "services": services,
    } | changes


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def choose(page, name, content):
    page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": content})


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def solve(page, scenario):
    """Paste a scenario, as text or as a document, and press Solve."""
    page.goto("/")
    page.get_by_label("Scenario text").fill(
        scenario if isinstance(scenario, str) else json.dumps(scenario, indent=1)
    )
    press(page, "Solve")


def expect_status(page, status):
    expect(page.locator(".state .badge")).to_have_text(status)


def expect_hours(page, first, last):
    """Wait until the graph has been drawn for these seconds."""
    expect(
        page.locator(f'.graph[aria-busy="false"] .strip[data-from="{first}"][data-to="{last}"]')
    ).to_be_visible()


def download(page, name):
    with page.expect_download() as event:
        press(page, name)
    return event.value.path().read_bytes()


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def row(page, name):
    """One item of a list in the forms."""
    return page.get_by_role("group", name=name, exact=True)


def solved_job(page, scenario):
    """The id of a job that has ended, made without the page."""
    job = page.request.post("/v1/jobs", data=scenario).json()
    assert page.request.get(f"/v1/jobs/{job['id']}?wait=50").json()["status"] == "succeeded"
    return job["id"]


def result_shown(page):
    """The result of the job whose page this is."""
    return page.request.get(f"/v1/jobs/{page.url.split('/')[5]}/result").json()


def on_train(page, train, panel=0):
    """A point on the screen, a third of the way along a train's line."""
    line = page.locator(f'.graph [data-panel="{panel}"] .train[data-train="{train}"] .line')
    line.scroll_into_view_if_needed()
    return line.evaluate("""line => {
        const {x, y} = line.getPointAtLength(line.getTotalLength() / 3).matrixTransform(line.getScreenCTM());
        return [x, y];
    }""")
