"""From a feed's year to one date's printed timetable, with no JSON."""

import re

from playwright.sync_api import expect

from tests.formats.feeds import FILES, zipped
from tests.web.steps import card, choose, expect_status, press, row, tab


def test_a_period_is_imported_its_calendar_changed_and_a_date_shown(page):
    page.goto("/")
    agency = "agency_name,agency_url,agency_timezone\nValley,https://example.com/,Europe/Oslo\n"
    choose(page, "valley.zip", zipped(FILES | {"agency.txt": agency}))
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Valley line").check()
    dialog.get_by_label("Take a period").check()
    expect(dialog.get_by_label("Until")).to_have_value("2031-12-31")
    press(page, "Next")
    expect(dialog).to_contain_text("Where can trains meet?")
    press(page, "Import")
    expect(dialog).to_have_count(0)

    tab(page, "Calendars")
    row(page, "sunday").get_by_label("Sat").check()
    row(page, "sunday").get_by_label("Id").fill("weekend")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Scenario text")).to_have_value(re.compile("calendar: weekend"))
    press(page, "Solve")
    expect_status(page, "optimal")
    timetable = card(page, "Timetable")
    expect(timetable).to_contain_text("Sat, Sun; also 1 May")

    press(page, "GTFS feed")  # The browser's time zone must not replace the feed's.
    expect(dialog.get_by_label("Time zone")).to_have_value("")
    press(page, "Cancel")
    press(page, "Open as an operating day")
    expect(dialog.get_by_label("The date whose trains run")).to_have_value(re.compile("^2031-"))
    press(page, "Cancel")

    page.get_by_label("Date").fill("2031-03-08")  # A Saturday, when Friday's last train is still running.
    expect(timetable.get_by_role("button", name=re.compile(r"^10\d"))).to_have_text(["103@day-1", "104"])
    expect(page.locator('.graph .train[data-train="103@day-1"]').first).to_be_attached()
    card(page, "How full the sections are").scroll_into_view_if_needed()
    expect(card(page, "How full the sections are")).to_contain_text("2031-03-08")
    press(page, "Print")
    expect(page.locator(".sheet")).to_contain_text(re.compile("the trains of 2031-03-08.*103@day-1"))
