"""Whether a recovery gives up only what may be given up, and leaves every train that runs a vehicle."""

from collections.abc import Iterator

from meetpass.railway import Railway
from meetpass.recovery.parts import Cuts, TrainPart, VehicleTurn, stop_cost
from meetpass.timetable.result import Violation
from meetpass.timetable.words import place


def allowed(railway: Railway, cuts: Cuts) -> Iterator[Violation]:
    """`railway` has the trains as they were before the recovery."""
    scenario, sites = railway.scenario, railway.scenario.line.sites
    for name, parts in cuts.parts.items():
        train = railway.train(name)
        if train.fixed or stop_cost(railway, train) is None:
            why = "is fixed" if train.fixed else "has no missed_stop_s"
            yield _violation(railway, "recovery", [name], None, f"{name} {why}, and so has to run whole.")
        for part in (part for part in parts if part.ends_early and cuts.stays(part)):
            if sites[site := train.route.sites[part.last]].turn_s is None:
                message = f"{name} ends early at {place(scenario, site)}, which has no turn_s."
                yield _violation(railway, "recovery", [name], site, message)
    for turn in cuts.turns:
        if cause := _why_not(railway, turn):
            names = [cuts.name(turn.arriving), cuts.name(turn.leaving)]
            message = f"{names[0]} cannot turn round as {names[1]} at {place(scenario, turn.site)}: {cause}."
            yield _violation(railway, "recovery", names, turn.site, message)
    for link in (link for link in cuts.dropped if link not in railway.link_costs):
        message = (
            f"The connection from {link.feeder} to {link.onward} has no missed_s, and so has to be kept."
        )
        yield _violation(railway, "recovery", [link.feeder, link.onward], link.site, message)


def vehicles(railway: Railway, cuts: Cuts) -> Iterator[Violation]:
    """A later part has its turn by definition. A train that starts as planned needs its feeder, or a turn."""
    formed = {turn.leaving for turn in cuts.turns}
    for link in (link for link in railway.connections if link.turnaround):
        feeder, onward = (cuts.parts_of(railway.train(name)) for name in link[:2])
        comes = any(
            not part.ends_early and all(turn.arriving != part for turn in cuts.turns) for part in feeder
        )
        if not comes and any(part.first == 0 and part not in formed for part in onward):
            message = (
                f"{link.onward} has no vehicle at {place(railway.scenario, link.site)}: {link.feeder} does not bring "
                "one for it, and none is turned for it."
            )
            yield _violation(railway, "vehicle", [link.feeder, link.onward], link.site, message)


def _why_not(railway: Railway, turn: VehicleTurn) -> str | None:
    arriving, leaving, least = (
        turn.arriving.train,
        turn.leaving.train,
        railway.scenario.line.sites[turn.site].turn_s,
    )
    if least is None:
        return "the site has no turn_s"
    if turn.min_s < least:
        return f"it is given {turn.min_s} s, and the least is {least} s"
    if _kind(turn.arriving) != _kind(turn.leaving):
        return "they are not of the same stock"
    if arriving.route.sections[turn.arriving.last - 1] != leaving.route.sections[turn.leaving.first]:
        return "they are not opposing trains"
    return None


def _kind(part: TrainPart) -> tuple[str | None, bool]:
    return part.train.service.rolling_stock, part.train.service.passenger


def _violation(railway: Railway, rule: str, trains: list[str], site: int | None, message: str) -> Violation:
    sites = [] if site is None else [railway.scenario.line.sites[site].id]
    return Violation(rule=rule, trains=trains, sites=sites, time_s=None, missing_s=None, message=message)
