"""Block posts, splits, a table of tracks and the advice on capacity, with no JSON typed."""

import json
import re

from playwright.sync_api import expect

from tests.rules.building import network, train
from tests.web.steps import card, press, row, tab
from tests.web.test_import_page import choose, scenario_on


def test_a_token_section_with_a_split_is_set_up_in_forms_and_its_capacity_studied(page):
    trains = train("Both", "ABC", 0), train("One", "CD", 600), train("Two", "CE", 600)
    link = {"from": "Both", "to": "One", "site": "C"}
    scenario = network(
        "AB BC CD CE", *trains, links=[link], B={"type": "halt"}, rules={"absolute_block": True}
    )
    page.goto("/")
    page.get_by_label("Scenario text").fill(json.dumps(scenario))
    row(page, "B").get_by_role("button", name="More").click()
    row(page, "B").get_by_label("Block post").select_option("no")
    tab(page, "Links")
    press(page, "Split")
    expect(row(page, "Links 2")).to_contain_text("Both splits into One and Two, on one track.")

    choose(page, "tracks.csv", b"Site,Track\nC,North\nC,South")
    expect(page.get_by_role("dialog")).to_contain_text("2 listed tracks and 4 block posts")
    press(page, "Import")
    expect(page.get_by_label("Scenario text")).to_have_value(re.compile("South"))
    assert [link["turnaround"] for link in scenario_on(page)["links"]] == [True, True]

    press(page, "Capacity")
    expect(card(page, "Capacity").locator("dd").first).to_contain_text("4 min 20 s")
    expect(card(page, "With double track")).to_contain_text("A – C")
    expect(card(page, "With one more loop")).to_contain_text("90% of the way from A to B")
    expect(card(page, "Capacity").locator("svg")).to_have_attribute("data-faults", "0")
