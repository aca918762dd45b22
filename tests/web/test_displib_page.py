import gzip
import json

from playwright.sync_api import expect

from tests.service.test_displib import one_track
from tests.web.steps import card, choose, chromium_only, press


@chromium_only("downloads")
def test_a_displib_file_is_solved_and_its_solution_handed_out(page):
    packed = gzip.compress(json.dumps(one_track(3000, 1000)).encode())
    page.goto("/")
    choose(page, "short.json.gz", packed[:-20])
    expect(page.locator("#notice")).to_contain_text("short.json.gz cannot be unpacked")

    dialog = page.get_by_role("dialog")
    choose(page, "bad.json", b'{"trains": [[{"successors": [7]}]], "objective": []}')
    dialog.get_by_role("button", name="Solve").click()
    expect(dialog.get_by_role("alert")).to_contain_text("Train 0, operation 0 › successors › 0: must be")
    press(page, "Cancel")

    choose(page, "<i>two.json.gz", packed)
    expect(dialog).to_contain_text("<i>two.json.gz is a DISPLIB problem with 2 trains")
    for seconds in "0", "7":
        dialog.get_by_label("Time limit").fill(seconds)
        dialog.get_by_role("button", name="Solve").click()
        if seconds == "0":
            expect(dialog.get_by_role("alert")).to_contain_text("greater than 0")
    expect(card(page, "Objective").locator("dd")).to_have_text(["5,000", "5,000", "0%"])
    assert (
        page.request.get(f"/v1/jobs/{page.url.split('/')[5]}/scenario").json()["solver"]["time_limit_s"] == 7
    )
    expect(page.get_by_role("button", name="Edit scenario")).to_have_count(0)
    with page.expect_download() as download:
        press(page, "Solution (DISPLIB)")
    saved = download.value.path().read_bytes()
    assert (json.loads(saved)["objective_value"], len(json.loads(saved)["events"])) == (5000, 4)

    page.goto("/#/jobs")
    expect(page.get_by_role("row").filter(has_text="<i>two.json.gz · DISPLIB")).to_contain_text("5,000")
    page.goto("/#/")
    choose(page, "solution.json", saved)
    expect(page.locator("#notice")).to_contain_text("is a DISPLIB solution")
