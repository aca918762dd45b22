"""Every requirement of a scenario that is the user's own wish. Safety rules and physics are not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from meetpass.explain.entries import list_entries
from meetpass.explain.requirements import (
    DURATION,
    Bound,
    Factor,
    OnOffRule,
    Path,
    Requirement,
)
from meetpass.physics.flat_out import Stall
from meetpass.physics.running import RunningTimer
from meetpass.railway import Railway
from meetpass.scenario.models import Scenario
from meetpass.scenario.trains import Span, Train
from meetpass.scenario.values import MAX_SECONDS, Range, Window, format_clock
from meetpass.timetable.words import between, duration, place

Requirements = Iterator[Requirement]


def list_requirements(railway: Railway) -> list[Requirement]:
    """The requirements, with those first that a planner would sooner give way on."""
    scenario, trains, timer = railway.scenario, railway.trains, railway.timer
    timed = {train.service_index for train in trains if train.number == 0 and _rests_on_passes(timer, train)}
    found = list(_site_dwells(scenario, trains, timed))
    for _, group in groupby(enumerate(trains), key=lambda pair: pair[1].service_index):
        indexes, members = zip(*group, strict=True)
        found += _service(scenario, members[0], frozenset(indexes))
        found += _calls(scenario, members[0], indexes, members[0].service_index in timed)
    found += [*_rules(railway), *_slack(railway), *list_entries(railway)]
    return sorted(found, key=lambda found: isinstance(found, Bound) and found.key in ("min", "earliest"))


def _rests_on_passes(timer: RunningTimer, train: Train) -> bool:
    """Whether the train's flat-out times would be longer if it might stop where it now must pass."""
    if all(call.dwell.greatest != 0 for call in train.calls):
        return False
    calls = tuple(call._replace(dwell=Span(0, None)) for call in train.calls)
    try:
        return timer.flat_out(replace(train, calls=calls)) != timer.flat_out(train)
    except Stall:
        return True


def _site_dwells(scenario: Scenario, trains: Sequence[Train], timed: set[int]) -> Requirements:
    users, timed_passes = defaultdict(list), set()
    for index, train in enumerate(trains):
        own = {scenario.site_index[call.site] for call in train.service.calls if call.dwell_s}
        for number, call in enumerate(train.calls):
            if call.site not in own:
                users[call.site].append(index)
                if train.service_index in timed and not train.may_stop(number):
                    timed_passes.add(call.site)
    for site, indexes in sorted(users.items()):
        path, dwell = ("line", "sites", site, "dwell_s"), scenario.line.sites[site].dwell_s
        yield from _dwell(scenario, site, dwell, path, frozenset(indexes), None, site in timed_passes)


def _dwell(
    scenario: Scenario,
    site: int,
    dwell: Range,
    path: Path,
    trains: frozenset[int],
    service: str | None,
    timed_pass: bool,
) -> Requirements:
    where = place(scenario, site)
    who, whose = (f"{service} dwells", f" for {service}") if service else ("Trains dwell", "")
    for key, value, side, change in (("min", dwell.min, "least", "less"), ("max", dwell.max, "most", "more")):
        if value or (key == "max" and value == 0):
            yield Bound(
                rule="dwell",
                path=path,
                trains=trains,
                sites=(scenario.line.sites[site].id,),
                message=f"{who} at {side} {duration(value)} at {where}.",
                whole_message=f"{who} {_range(dwell)} at {where}.",
                entangled=timed_pass,
                key=key,
                value=value,
                easing=f"allow {DURATION} {change} dwell at {where}{whose}",
            )


def _service(scenario: Scenario, first: Train, trains: frozenset[int]) -> Requirements:
    service, path = first.service, ("services", first.service_index)
    site = first.calls[0].site
    if not first.has_left(0):
        yield from _window(scenario, service.departure, (*path, "departure"), first, site, trains)
    if service.count == 1:
        return
    interval = service.interval_s or Range.model_construct()
    # The least interval also moves the windows of the service's calls from train to train.
    moves_windows = any(
        window and (window.earliest, window.latest) != (None, None)
        for call in service.calls
        for window in (call.arrival, call.departure)
    )
    for key, value, side, change in (
        ("min", interval.min or None, "least", "shorter"),
        ("max", interval.max, "most", "longer"),
    ):
        if value is not None:
            yield Bound(
                rule="interval",
                path=(*path, "interval_s"),
                trains=trains,
                sites=(service.from_,),
                message=f"The trains of {service.id} depart at {side} {duration(value)} apart.",
                whole_message=f"The trains of {service.id} depart {_range(interval)} apart.",
                entangled=key == "min" and moves_windows,
                key=key,
                value=value,
                easing=f"let the interval be {DURATION} {change} for {service.id}",
            )
    if service.clock_face:
        yield OnOffRule(
            rule="clock_face",
            path=(*path, "clock_face"),
            trains=trains,
            message=f"Each train of {service.id} repeats the one before.",
            steps=((False, f"let the trains of {service.id} differ (clock_face false)"),),
        )


def _calls(scenario: Scenario, first: Train, indexes: Sequence[int], timed: bool) -> Requirements:
    service, trains = first.service, frozenset(indexes)
    for number, call in enumerate(service.calls):
        path, site = ("services", first.service_index, "calls", number), scenario.site_index[call.site]
        if first.has_left(position := first.call_at(site) or 0):
            continue
        if call.dwell_s:
            timed_pass = timed and not first.may_stop(position)
            yield from _dwell(
                scenario, site, call.dwell_s, (*path, "dwell_s"), trains, service.id, timed_pass
            )
        for event, window in (("arrival", call.arrival), ("departure", call.departure)):
            if window and not (event == "arrival" and first.has_arrived(position)):
                later = ", and each later train one least interval on" if indexes[1:] else ""
                yield from _window(scenario, window, (*path, event), first, site, trains, later)
        if call.run_s and call.run_s.max is not None:
            before = first.calls[position - 1].site
            where = between(scenario, before, site)
            yield Bound(
                rule="running",
                path=(*path, "run_s"),
                trains=trains,
                sites=(scenario.line.sites[before].id, call.site),
                message=f"{service.id} takes at most {duration(call.run_s.max)} {where}.",
                key="max",
                value=call.run_s.max,
                easing=f"allow {DURATION} more running time for {service.id} {where}",
                unbounded=MAX_SECONDS,
            )


def _window(
    scenario: Scenario,
    window: Window,
    path: Path,
    first: Train,
    site: int,
    trains: frozenset[int],
    tail: str = "",
) -> Requirements:
    verb, to = ("arrive", "at") if path[-1] == "arrival" else ("depart", "from")
    train, where = first.id, place(scenario, site)
    opens, closes = (format_clock(time or 0) for time in (window.earliest, window.latest))
    when = f"at exactly {opens}" if opens == closes else f"between {opens} and {closes}"
    # A re-plan's windows are facts: what has happened, the time now, and the delays reported.
    is_fact = scenario.previous_plan is not None and first.service.part_of is not None
    for key, value, side in (
        ("earliest", window.earliest or None, "earlier"),
        ("latest", window.latest, "later"),
    ):
        if value is not None:
            yield Bound(
                rule="window",
                path=path,
                trains=trains,
                sites=(scenario.line.sites[site].id,),
                message=f"{train} {verb}s {to} {where} no {side} than {format_clock(value)}{tail}.",
                whole_message=f"{train} {verb}s {to} {where} {when}{tail}.",
                negotiable=not is_fact or (key == "latest" and scenario.situation is not None),
                key=key,
                value=value,
                easing=f"let {train} {verb} {DURATION} {side} {to} {where}",
                unbounded=0 if key == "earliest" else None,
            )


def _range(given: Range) -> str:
    least, most = duration(given.min or 0), duration(given.max or 0)
    return f"exactly {least}" if least == most else f"from {least} to {most}"


def _rules(railway: Railway) -> Requirements:
    scenario, trains = railway.scenario, railway.trains
    rules, everyone = scenario.rules, frozenset(range(len(trains)))
    by_factor = [
        index
        for index, train in enumerate(trains)
        if any(call.run.greatest is None for call in train.calls[1:])
    ]
    if rules.run_time_factor is not None and by_factor:
        default = "" if "run_time_factor" in rules.model_fields_set else ", the default run_time_factor"
        yield Factor(
            rule="running",
            path=("rules", "run_time_factor"),
            trains=frozenset(by_factor),
            message=f"No running time is longer than its least times {rules.run_time_factor:g}{default}.",
            value=rules.run_time_factor,
            longest_s=max(sum(leg[True, True].least for leg in legs) for legs in railway.running),
        )
    if (most := rules.following_headway_s.max) is not None:
        yield Bound(
            rule="following",
            path=("rules", "following_headway_s"),
            trains=frozenset(index for index, train in enumerate(trains) if train.service.count > 1),
            message=f"Consecutive trains of a service stay at most {duration(most)} apart.",
            key="max",
            value=most,
            easing=f"allow {DURATION} more between consecutive trains of a service",
        )
    if (most := rules.opposing_headway_s.max) is not None:
        yield Bound(
            rule="meet",
            path=("rules", "opposing_headway_s"),
            trains=everyone,
            message=f"At a meet, each train departs at most {duration(most)} after the other arrives.",
            key="max",
            value=most,
            easing=f"allow {DURATION} more waiting at a meet",
        )
    steps = [("free", "let either train arrive first at a meet (meet_order free)")]
    message = "At a meet, the train of lower priority arrives first"
    ranked = len({service.priority for service in scenario.services}) > 1
    if rules.meet_order == "priority_up_first":
        steps.insert(0, ("priority", "let either of two equals arrive first at a meet (meet_order priority)"))
        message += ", and among equals the up train"
    if rules.meet_order == "priority_up_first" or (rules.meet_order == "priority" and ranked):
        path = ("rules", "meet_order")
        yield OnOffRule(rule="meet", path=path, trains=everyone, message=f"{message}.", steps=tuple(steps))


def _slack(railway: Railway) -> Requirements:
    rules, everyone = railway.scenario.rules, frozenset(range(len(railway.trains)))
    step, buffer, share = rules.time_step_s, rules.buffer_s, rules.run_time_supplement
    for rule, field, message, weaker in (
        ("time_step", "time_step_s", f"Departures are multiples of {duration(step)}.", [1] * (step > 1)),
        (
            "buffer",
            "buffer_s",
            f"Every headway has a buffer of {duration(buffer)}.",
            [buffer // 2, 0] * bool(buffer),
        ),
        (
            "running",
            "run_time_supplement",
            f"Running times have a supplement of {share:g}.",
            [share / 2, 0] * bool(share),
        ),
    ):
        if weaker:
            steps = tuple((value, f"lower {field} to {value:g}") for value in weaker)
            yield OnOffRule(rule=rule, path=("rules", field), trains=everyone, message=message, steps=steps)
