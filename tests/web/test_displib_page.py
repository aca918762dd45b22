import json

from playwright.sync_api import expect

from tests.service.test_displib import one_track
from tests.web.steps import card, chromium_only, press


@chromium_only("downloads")
def test_a_displib_job_shows_its_value_and_hands_out_its_solution(page):
    job = page.request.post("/v1/displib", data=one_track(3000, 1000)).json()
    page.goto(f"/#/jobs/{job['id']}")
    expect(card(page, "Objective").locator("dd")).to_have_text(["5,000", "5,000", "0%"])
    expect(page.get_by_role("button", name="Edit scenario")).to_have_count(0)
    with page.expect_download() as download:
        press(page, "Solution (DISPLIB)")
    solution = json.loads(download.value.path().read_text())
    assert (solution["objective_value"], len(solution["events"])) == (5000, 4)
    page.goto("/#/jobs")
    expect(page.get_by_role("row").filter(has_text="DISPLIB")).to_contain_text("5,000")
