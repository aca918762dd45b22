"""What giving up service costs in a re-plan: for each train that may yet be given up, and for all that has been."""

from math import fsum

from meetpass.dispatch.runs import Journey, Workings


def missed_stop_s(workings: Workings, journey: Journey) -> int | None:
    """The service's, or else the disruption's, or else that of the rules."""
    given = journey.train.service.missed_stop_s, workings.known.missed_stop_s
    return next((own for own in given if own is not None), workings.railway.scenario.rules.missed_stop_s)


def has_costs(workings: Workings) -> bool:
    return bool(workings.railway.link_costs) or any(
        missed_stop_s(workings, journey) is not None for journey in workings.whole.values()
    )


def may_be_given_up(workings: Workings, journey: Journey) -> bool:
    """Not once it is decided where it ends."""
    is_decided = journey.ends_early or journey.cancelled_at is not None or journey.is_taken_off
    return not is_decided and missed_stop_s(workings, journey) is not None


def is_seen_to(workings: Workings, journey: Journey) -> bool:
    """For a journey with no vehicle: whether the re-plan will find it one, or else cancel it and all that it forms."""
    bound = {name for turn in workings.turned() for name in (turn.train, turn.becomes)}
    onward = workings.turnarounds.into.get(journey, [])
    stay = workings.turnarounds.at_end.get(journey)
    is_free = (
        may_be_given_up(workings, journey) and journey.id not in bound and not (stay and stay.has_portions)
    )
    return is_free and all(is_seen_to(workings, each) for each in onward)


def already_lost(workings: Workings) -> float:
    """The planned stops that no journey makes, and the connections that are dropped. A train set aside loses none."""
    railway, aside = workings.railway, {own.train for own in workings.blockages if own.set_aside}
    reached = {(own.name, site) for own in workings.journeys for site in own.train.route.sites[1:]}
    costs: list[float] = [cost for link, cost in railway.link_costs.items() if workings.is_dropped(link)]
    for name, journey in workings.whole.items():
        if name not in aside and (seconds := missed_stop_s(workings, journey)):
            calls = enumerate(journey.train.route.sites)
            missed = sum(
                call > 0 and journey.stops(call) and (name, site) not in reached for call, site in calls
            )
            costs.append(journey.train.service.weight * seconds * missed)
    return fsum(costs)
