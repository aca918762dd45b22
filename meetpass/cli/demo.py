"""`meetpass demo`: a simulated railway reports to a service, faster than life, and follows the plans that it gets."""

import argparse
import os
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from meetpass.cli.inputs import scenario_from
from meetpass.cli.terminal import CommandError, printable, say
from meetpass.client import Client, ServiceError
from meetpass.dispatch.rehearsal import A_BAD_DAY, Rehearsal
from meetpass.jobs.day import Day, Plan
from meetpass.jobs.settings import load_settings
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.recovery import SECOND_PART
from meetpass.scenario.values import Document, format_clock
from meetpass.timetable.reading import parse_timetable
from meetpass.timetable.result import Result, TimetableTrain
from meetpass.timetable.words import duration, place

_EXAMPLE = "valley-day.yaml"
_TICK_S = 2
"""Real seconds from one report to the next, unless a delay begins sooner."""
_REPLAN_S = 2


def demo(args: argparse.Namespace) -> int:
    from meetpass_service.web.examples import FOLDER

    scenario = scenario_from(args.scenario or str(FOLDER / _EXAMPLE))
    if args.url is None:
        _with_own_service(scenario, args)
    else:
        with suppress(KeyboardInterrupt):
            _run(args.url, os.environ.get("MEETPASS_API_KEY"), scenario, args)
    return 0


def _with_own_service(scenario: Scenario, args: argparse.Namespace) -> None:
    """The service has the main thread, which gets the signals. It stores nothing beyond the demo."""
    from meetpass_service.server import serve

    failures: list[Exception] = []

    def run(url: str) -> None:
        try:
            _run(url, key, scenario, args)
            say("The page stays up until Ctrl-C.")
        except Exception as error:
            if not stopped.is_set():
                failures.append(error)
                os.kill(os.getpid(), signal.SIGTERM)

    stopped = threading.Event()
    with tempfile.TemporaryDirectory(prefix="meetpass-demo-") as folder:
        os.environ.update(
            MEETPASS_DATA_DIR=folder, MEETPASS_DATABASE_URL="", MEETPASS_BROKER_URL="", no_proxy="127.0.0.1"
        )
        os.environ.setdefault("MEETPASS_LOG_LEVEL", "warning")
        os.environ.setdefault("MEETPASS_LOG_FORMAT", "text")
        settings = load_settings()
        key = settings.writing_key
        say("Starting the API and a worker.")
        serve(
            settings,
            "127.0.0.1",
            0,
            with_worker=True,
            on_serving=lambda url: threading.Thread(target=run, args=(url,), daemon=True).start(),
        )
        stopped.set()
    if failures:
        raise failures[0]


def _run(url: str, key: str | None, scenario: Scenario, args: argparse.Namespace) -> None:
    with Client(url, key) as client:
        say("Planning the timetable.")
        job = client.wait(client.submit(scenario))
        if job.solve_status is None:
            raise CommandError(f"the timetable was not planned: {job.error or job.status}")
        if (published := client.result(job)).explanation:
            raise CommandError(f"the scenario has no timetable: {published.explanation.message}")
        day = client.open_day(job, past="reported", solver={"time_limit_s": _REPLAN_S})
        say(f"\nWatch the day at  {url.rstrip('/')}/#/days/{day.id}")
        say(
            f"It runs {args.speed:g} times as fast as life. The trains obey what you report there. Ctrl-C stops it.\n"
        )
        try:
            for line in _operate(client, day, scenario, published, args.seed, args.speed):
                say(printable(line))
        except ServiceError as error:
            if error.status != 404:
                raise
            say("The day was deleted.")


def _operate(
    client: Client, day: Day, scenario: Scenario, published: Result, seed: int, speed: float
) -> Iterator[str]:
    """Runs the day, and tells of each delay and of what the plan makes of it."""
    delays = scenario.primary_delays or A_BAD_DAY
    trains = Rehearsal(Railway.of(scenario), parse_timetable(published), seed, delays)
    plan = client.plan(day, client.report(day, {"now": trains.now}).revision)
    while not trains.over:
        if plan.stale:
            yield f"{plan.now}  There is no plan, so the trains stand. Withdraw or correct a report."
        while plan.stale:
            time.sleep(_TICK_S)
            plan = client.plan(day, client.report(day, {"now": plan.now_s + 1}).revision)
        started = time.monotonic()
        before = max(trains.now, plan.now_s)
        events = trains.advance(parse_timetable(plan), before + max(1, speed * _TICK_S))
        events["actuals"] = list(_as_reported(events["actuals"], plan.timetable, published.timetable))
        revision = client.report(day, events).revision
        plan = client.plan(day, revision)
        yield from _news(scenario, events, plan)
        time.sleep(max(0, (trains.now - before) / speed - (time.monotonic() - started)))
        plan = client.plan(day, revision)  # a dispatcher may have reported meanwhile
    lateness = f", with {duration(round(plan.metrics.delay))} of delay in all" if plan.metrics else ""
    yield f"{plan.now}  The day is over{lateness}."


def _as_reported(
    actuals: list[Document], plan: Sequence[TimetableTrain], published: Sequence[TimetableTrain]
) -> Iterator[Document]:
    """A train that ends early does not leave onwards, and one that a short turn splits is reported as a whole."""
    ends, planned_ends = ({train.id: train.calls[-1].site for train in own} for own in (published, plan))
    for actual in actuals:
        train = actual["train"]
        whole = train if train in ends else train.removesuffix(SECOND_PART)
        if actual["site"] == planned_ends[train] != ends.get(whole, actual["site"]):
            actual.pop("departure", None)
        if "arrival" in actual or "departure" in actual:
            yield actual | {"train": whole}


def _news(scenario: Scenario, events: dict[str, Any], plan: Plan) -> Iterator[str]:
    for delay in events["delays"]:
        verb, time_s = ("leave", delay["departure"]) if "departure" in delay else ("reach", delay["arrival"])
        where = place(scenario, scenario.site_index[delay["site"]])
        yield f"{plan.now}  {delay['train']} cannot {verb} {where} before {format_clock(time_s)}."
    if plan.stale:
        return
    yield from (
        f"          {change.message}" for change in plan.changes or () if change.kind.startswith("meet")
    )
    if plan.forecast and plan.metrics and (saved := round(plan.forecast.delay - plan.metrics.delay)) > 0:
        yield f"          That saves {duration(saved)} against keeping the orders."
