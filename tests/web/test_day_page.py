"""The dispatcher's page, and the demo that drives it."""

import json
import re
import signal

import pytest
from playwright.sync_api import expect

import meetpass
from meetpass.cli.main import main
from tests.deployments import Deployment
from tests.servers import MEETPASS, eventually
from tests.web.steps import EXAMPLES, card, crossing, press

U = "<b>U</b>"


def two_loops():
    """Each section takes 2 min and each stop 30 s. U leaves A at 06:00, and meets D in C at 06:04:30."""
    stop = {"dwell_s": {"min": 30}}
    sites = [
        {"id": "A", "name": "Alder"},
        {"id": "B", "name": "Birch", "type": "loop"} | stop,
        {"id": "C", "name": "Cedar", "type": "loop"} | stop,
        {"id": "E", "name": "Elm"},
    ]
    services = [
        {"id": name, "from": way[0], "to": way[-1], "departure": departure, "rolling_stock": "unit"}
        | {"calls": [{"site": site, "run_s": 120} for site in way[1:]]}
        for name, way, departure in ((U, "ABCE", "06:00"), ("D", "ECBA", "06:02:30"))
    ]
    line = {"sites": sites, "sections": [{"length_m": 1000, "speed_limit_kmh": 60}] * 3}
    return crossing(name="Two loops", line=line, services=services, rules={"opposing_headway_s": 0})


@pytest.fixture
def client(site):
    with meetpass.Client(site) as client:
        yield client


def watch(page, client, scenario, **options):
    day = client.open_day(scenario=scenario, timetable=meetpass.solve(scenario), **options)
    page.goto(f"/#/days/{day.id}")
    expect(page.locator('.graph[aria-busy="false"] svg')).to_be_visible()
    return day


def field(page, label):
    return (
        card(page, "Report")
        .get_by_role("combobox", name=label, exact=True)
        .or_(card(page, "Report").get_by_label(label, exact=True))
    )


def figures(page, title):
    return card(page, title).locator(".sums dd")


def click_section(page, index, time_s):
    """In the middle of the section, in whichever panel has it."""
    page.locator(f'.graph .section[data-index="{index}"]').evaluate("part => part.scrollIntoView()")
    point = page.locator(f'.graph .section[data-index="{index}"]').evaluate(
        """(section, time) => {
            const strip = section.closest(".strip"), frame = strip.querySelector(".frame").getBBox();
            const {from, to} = strip.dataset, {y1, y2} = section.dataset;
            const point = new DOMPoint(frame.x + frame.width * (time - from) / (to - from), y1 / 2 + y2 / 2);
            return point.matrixTransform(section.getScreenCTM()).toJSON();
        }""",
        time_s,
    )
    page.mouse.click(point["x"], point["y"])


def test_a_delay_is_tried_reported_and_withdrawn(page, client):
    """U is 6 min late at three calls. D waits for it 30 s in Birch, where in Cedar it would lose 2 × 5.5 min."""
    day = watch(page, client, two_loops())
    click_section(page, 0, 6 * 3600 + 50)
    expect(field(page, "Train")).to_have_value(U)
    field(page, "At").select_option("A")
    field(page, "Minutes more").clear()
    field(page, "Minutes more").fill("6")
    expect(field(page, "Before")).to_have_value("06:06")

    press(page, "Try it first")
    expect(figures(page, "Report")).to_have_text(["18 min 30 s", "18 min 30 s"])
    expect(page.locator('.graph .meet[data-site="B"]')).to_be_visible()
    expect(page.get_by_text("this is not the plan in force")).to_be_visible()
    assert client.day(day).revision == 0

    press(page, "Report it")
    expect(figures(page, "Delay")).to_have_text(["18 min 30 s", "29 min", "10 min 30 s"])
    expect(card(page, "What to do next")).to_contain_text(f"06:07:30Hold D at Birch until {U} is in")
    expect(card(page, "What changed")).to_contain_text("now meet at Birch, not at Cedar")
    expect(page.get_by_text("this is not the plan in force")).to_be_hidden()
    eventually(lambda: all(job.parent_id != day.id for job in client.jobs()))

    press(page, f"Withdraw: {U} cannot leave Alder before 06:06")
    press(page, "Withdraw it")
    expect(card(page, "Log")).to_contain_text("withdrawn")
    expect(figures(page, "Delay").first).to_have_text("0 s")
    expect(page.locator('.graph .meet[data-site="C"]')).to_be_visible()
    expect(page.locator("main b")).to_have_count(0)


def test_a_report_keeps_to_its_time_and_to_what_others_have_reported(page, client):
    day = watch(page, client, two_loops())
    log, dialog = card(page, "Log").locator("li"), page.get_by_role("dialog")
    press(page, "Report…")
    field(page, "Time now").fill("16:02")
    expect(field(page, "Before")).to_have_value("16:07")
    field(page, "What").select_option("closure")
    expect(field(page, "Start")).to_have_value("16:02")
    press(page, "Report it")
    expect(dialog).to_contain_text("The first train of this day leaves at 06:00")
    press(page, "Cancel")
    field(page, "Time now").fill("06:01")
    expect(field(page, "End")).to_have_value("06:31")
    click_section(page, 2, 6 * 3600 + 30)
    expect(card(page, "Report")).to_contain_text("This report is not sent yet")
    expect(field(page, "Section")).to_have_value("0")

    field(page, "What").select_option("delay")
    field(page, "Train").select_option("D")
    press(page, "Try it first")
    expect(figures(page, "Report").first).to_be_visible()
    client.report(day, {"now": "06:01", "delays": [{"train": "D", "site": "E", "departure": "06:20"}]})
    expect(page.locator(".what-if.outdated")).to_contain_text("The day has had a report since")
    press(page, "Report it")
    expect(dialog).to_contain_text("Somebody at 06:01: D cannot leave Elm before 06:20.")
    press(page, "Send mine")

    mine = "D cannot leave Elm before 06:07:30"
    press(page, f"Withdraw: {mine}")
    field(page, "Time now").fill("06:01:30")
    press(page, "Withdraw it")
    expect(log.first).to_contain_text(f"06:01:30Withdrawn: {mine}")
    press(page, "Report…")
    field(page, "Train").select_option("D")
    press(page, "Report it")
    expect(log.locator(".fate")).to_have_text(["Withdraw", "", "withdrawn at 06:01:30", "replaced"])


def test_by_keyboard_a_time_that_cannot_be_is_refused_at_its_field(page, client):
    day = watch(page, client, two_loops(), past="reported")
    client.report(day, {"now": "06:01", "actuals": [{"train": U, "site": "A", "departure": "06:01"}]})
    expect(page.get_by_role("timer")).to_have_text("06:01:00")
    for key in ("ArrowDown", "Enter"):
        page.get_by_role("application").press(key)
    expect(field(page, "What")).to_be_focused()
    field(page, "What").select_option("actual")
    expect(field(page, "At")).to_have_value("B")

    field(page, "Arrived").fill("06:00")
    page.keyboard.press("Enter")
    expect(field(page, "Arrived")).to_have_attribute("aria-invalid", "true")
    expect(card(page, "Report").get_by_role("alert")).to_contain_text(f"before {U}'s departure from Alder")

    field(page, "Arrived").fill("16:03")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Move the clock to 16:03?")
    press(page, "Cancel")
    assert client.day(day).revision == 1

    field(page, "Arrived").fill("06:03")
    page.keyboard.press("Enter")
    expect(card(page, "Log")).to_contain_text(f"{U} at Birch: arrived 06:03")
    expect(page.get_by_role("timer")).to_have_text("06:03:00")
    expect(page.get_by_role("application")).to_be_focused()


def test_every_kind_is_reported_on_a_network(page, client):
    day = watch(
        page, client, meetpass.load_scenario(EXAMPLES / "junction.yaml"), solver={"time_limit_s": 0.2}
    )
    click_section(page, 5, 6 * 3600 + 90)
    for kind, values in {
        "closure": {"Start": "05:00", "End": "05:30"},
        "restriction": {"Section": "Fork – Quarry Loop"},
        "outage": {"Site": "Harbour", "Track": "3", "Start": "05:00", "End": "05:10"},
        "meet": {"Train": "Up-2", "Meets": "Down-1", "At": "FRK"},
        "order": {"Train": "Up-1", "Goes before": "Up-2", "Section": "Millford – Fork"},
        "turn": {"Train": "Up-4", "At": "FRK", "Becomes": "Down-4"},
        "cancel": {"Train": "Stone"},
    }.items():
        if kind != "closure":
            press(page, "Add another")
            field(page, "What").last.select_option(kind)
        for label, value in values.items():
            control = field(page, label).last
            (control.fill if label in ("Start", "End") else control.select_option)(value)
    press(page, "Report it")
    expect(card(page, "Log").locator("li > :nth-child(2)")).to_have_text(
        [
            "Up-4 turns at Fork into Down-4",
            "Up-2 and Down-1 meet at Fork",
            "Up-1 goes before Up-2 on Millford – Fork",
            "Track 3 at Harbour: out of use from 05:00 until 05:10",
            "Fork – Quarry Loop is limited to 40 km/h from 06:02 until 06:32",
            "Reedham – Lakeside is closed from 05:00 until 05:30",
            "Stone is cancelled",
        ]
    )
    expect(page.locator(".graph .restriction")).to_be_visible()
    assert client.day(day).revision == 1


def test_a_failure_and_a_dropped_link_are_reported_and_a_wrong_clock_is_undone(page, client):
    """D waits at Cedar for U's passengers. U fails on its way to Birch, and D goes on once the link is dropped."""
    scenario = two_loops() | {"links": [{"from": U, "to": "D", "site": "C"}]}
    day = watch(page, client, scenario)
    log = card(page, "Log").locator("li")
    for until in "06:20", "06:10":
        press(page, "Report…")
        field(page, "What").select_option("failure")
        field(page, "Time now").fill("06:01" if until == "06:20" else "06:03")
        field(page, "Stands until").fill(until)
        press(page, "Report it")
        expect(log.first).to_contain_text(f"{U} has failed, and stands until {until}")
    expect(card(page, "What to do next")).to_contain_text("Hold D at Cedar")
    [failure] = page.request.get(f"/v1/days/{day.id}/disruption").json()["failures"]
    assert failure["as_of"] == 6 * 3600 + 60

    press(page, "Report…")
    field(page, "What").select_option("link")
    press(page, "Report it")
    expect(log.first).to_contain_text(f"D does not wait for {U} at Cedar")

    client.report(day, {"now": "16:04"})
    expect(log.first).to_contain_text("The clock moves on to 16:04")
    for revision, time in (4, "06:03:00"), (5, "16:04:00"), (4, "06:03:01"):
        press(page, f"Undo revision {revision}")
        expect(card(page, "Report")).to_contain_text("the day's clock")
        press(page, "Undo it")
        if revision == 5:
            press(page, "Move it")
        expect(page.get_by_role("timer")).to_have_text(time)
    expect(log.locator(".fate")).to_have_text(
        ["", "", "undone", "undone", "Withdraw", "Withdraw", "replaced"]
    )


def test_it_says_when_the_connection_or_the_plan_is_stale(page, client):
    scenario = two_loops()
    day = client.open_day(scenario=scenario, timetable=meetpass.solve(scenario), past="reported")
    first, held = client.plan(day), []
    one_plan = f"id: {first.sequence}\nevent: plan\ndata: {first.model_dump_json()}\n\ndata: {{"
    page.route("**/stream", lambda route: held.append(route))
    page.route("**/stream", lambda route: route.fulfill(body=one_plan), times=1)
    with page.expect_request(lambda request: "last-event-id" in request.headers) as resumed:
        page.goto(f"/#/days/{day.id}")
    expect(page.locator(".alarm")).to_contain_text("The connection is lost")
    assert resumed.value.headers["last-event-id"] == str(first.sequence)

    # The extra train has to leave at 07:00, into a closure.
    stretch = {"from": "A", "to": "B"}
    events = {
        "now": "06:05",
        "actuals": [{"train": "D", "site": "E", "departure": "06:05"}],
        "extra_services": [stretch | {"id": "X", "departure": "07:00", "rolling_stock": "unit"}],
        "closures": [stretch | {"start": "06:50", "end": "08:00"}],
    }
    client.report(day, events)
    held[0].continue_()
    expect(page.locator(".state .badge")).to_have_text("Stale")
    expect(page.locator(".alarm")).to_contain_text(re.compile("no way out.*X"))
    expect(card(page, "What to do next")).to_contain_text("There is no plan to follow")
    expect(card(page, "Log")).to_contain_text("D at Elm: left 06:05")

    client.delete_day(day)
    expect(page.get_by_role("heading", name="There is no such day")).to_be_visible()


def test_it_says_when_reports_go_unplanned(page, client):
    page.clock.install()
    day = watch(page, client, two_loops())
    ahead = {"revision": 1, "behind": True, "behind_s": 1}
    page.route(
        f"**/days/{day.id}", lambda route: route.fulfill(body=day.model_copy(update=ahead).model_dump_json())
    )
    expect(page.locator(".state .badge")).to_have_text("Planning")
    ahead["behind_s"] = 11
    page.clock.fast_forward(2_000)
    expect(page.locator(".alarm")).to_contain_text("The plan is out of date")


def test_a_day_is_opened_from_a_job_listed_and_deleted(page, client):
    client.wait(client.submit(two_loops()))
    page.goto("/#/days")
    press(page, "Open a day")
    page.get_by_label("Name").fill("<i>Tuesday</i>")
    page.get_by_label("Time zone").fill("Nowhere")
    press(page, "Open")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Timezone")
    page.get_by_label("Time zone").fill("Europe/Oslo")
    page.get_by_label("Notice").fill("10")
    press(page, "Open")
    expect(page.locator(".state")).to_contain_text("This is the published timetable")
    expect(page.locator(".job-heading")).to_contain_text("must save 2 min and changes get 10 min of notice")
    press(page, "Steadiness")
    page.get_by_label("Least delay").fill("0,5")
    press(page, "Set")
    expect(page.locator(".job-heading")).to_contain_text("must save 30 s and changes get 10 min of notice")
    page.get_by_role("link", name="Days", exact=True).click()
    press(page, "Delete <i>Tuesday</i>")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_role("link", name="<i>Tuesday</i>")).to_have_count(0)
    assert all(day.name != "<i>Tuesday</i>" for day in client.days())


def test_the_demos_trains_obey_a_dispatcher(site, client, tmp_path, monkeypatch, capsys):
    """U is cancelled once it has left, so it ends in Birch. D has nothing to wait for."""
    (path := tmp_path / "day.json").write_text(json.dumps(two_loops() | {"primary_delays": {}}))
    report = meetpass.Client.report

    def with_a_cancellation(self, day, events):
        return report(self, day, events | ({"cancel": [U]} if events["now"] == 6 * 3600 + 60 else {}))

    monkeypatch.setattr(meetpass.Client, "report", with_a_cancellation)
    monkeypatch.setattr("meetpass.cli.demo._TICK_S", 0.001)
    assert main(["demo", str(path), "--url", site, "--speed", "60000"]) == 0
    printed = capsys.readouterr().out
    assert "06:09:30  The day is over, with 0 s of delay in all." in printed
    plan = client.plan(re.search(r"#/days/(\S+)", printed)[1])
    arrivals = {train.id: (train.calls[-1].site, train.calls[-1].arrival_status) for train in plan.timetable}
    assert arrivals == {U: ("B", "reported"), "D": ("A", "reported")}
    assert plan.warnings is None


def test_the_demo_serves_its_own_day_and_ends_cleanly(page, tmp_path):
    with Deployment(tmp_path, api_keys="a-key-for-the-demo", concurrency=1, short_job_slots=0) as deployment:
        demo = deployment.run(MEETPASS, "demo")
        demo.wait_for("That saves")
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(re.search(r"http://\S+", demo.output())[0])
        page.get_by_label("API key").fill("a-key-for-the-demo")
        press(page, "Use key")
        expect(page.locator(".graph .line.past").first).to_be_attached()
        expect(card(page, "Log")).to_contain_text("U-1 cannot leave Avonfoot")
        expect(page.get_by_role("timer")).not_to_have_text(page.get_by_role("timer").inner_text())
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        assert demo.descendants()
        demo.popen.send_signal(signal.SIGINT)
        assert demo.popen.wait(60) == 0
        expect(page.locator(".state .badge")).to_have_text("Offline")
        eventually(lambda: not demo.descendants())
        assert "Traceback" not in demo.output()
        assert not [*tmp_path.glob("meetpass-demo-*"), *tmp_path.glob("data")]


def test_a_recovery_is_shown_beside_only_waiting_and_committed_with_one_press(page, client):
    scenario = two_loops()
    for site in scenario["line"]["sites"][1:3]:
        site["turn_s"] = 60
    day = watch(page, client, scenario)
    client.report(
        day, {"now": "06:01", "closures": [{"from": "B", "to": "C", "start": "06:01", "end": "12:00"}]}
    )
    expect(card(page, "What to do next")).to_contain_text(f"Hold {U} at Birch")

    press(page, "Recover…")
    page.get_by_label("A missed stop is as bad as a delay of, min").fill("20")
    press(page, "Plan it")
    expect(card(page, "Recovery")).to_contain_text(f"{U} turns at Birch into D")
    expect(figures(page, "Recovery").nth(1)).to_have_text("40 min 30 s")
    assert client.day(day).revision == 1

    press(page, "Commit it")
    expect(card(page, "What to do next")).to_contain_text(f"End {U} at Birch, and turn it round as D/2.")
    expect(card(page, "Recovery")).to_be_hidden()
    expect(page.get_by_role("button", name=f"Withdraw: D turns at Cedar into {U}")).to_be_visible()

    press(page, "Report…")
    field(page, "What").select_option("extra")
    field(page, "Runs like").select_option(label="D: Elm to Alder")
    field(page, "Name").fill("Relief")
    field(page, "Ready to leave").fill("13:00")
    press(page, "Report it")
    expect(card(page, "Log")).to_contain_text("Extra Relief runs from Elm to Alder")
    relief = next(row for row in client.plan(day, 3).timetable if row.id == "Relief")
    assert (relief.calls[0].departure, relief.calls[-1].arrival) == ("13:00:00", "13:07:00")
