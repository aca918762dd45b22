"""Finds what would leave a re-plan with no timetable at all, so that the rest of the day can still be planned.

That is trains which block each other where they are, and orders and meets that cannot be kept. A short search over
the few trains concerned tells. Nothing is set aside or dropped without its proof.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from meetpass.dispatch.blockages import set_aside
from meetpass.dispatch.decisions import is_broken, meets_left, orders_left, trains_of
from meetpass.dispatch.document import RevisedScenario
from meetpass.dispatch.runs import Journey, Lapse, Workings
from meetpass.dispatch.vacating import has_timetable
from meetpass.railway import Railway
from meetpass.scenario.works import Decision, Order, RequiredMeet
from meetpass.timetable.words import listed, place


def set_aside_blocked_trains(workings: Workings) -> None:
    """Where that leaves anything to plan."""
    while len(_under_way(workings)) > 1 and (blocked := _Probe(workings, ()).blocking()):
        if len(blocked) == len(workings.journeys) and all(len(own.past) <= 2 for own in blocked):
            return
        set_aside(workings, blocked)


def drop_impossible_decisions(workings: Workings) -> None:
    """Newer decisions come first, and the day's before the scenario's. Each that cannot be kept with those lapses."""
    scenario, newer = workings.railway.scenario, workings.known.decisions[::-1]
    laid_down: list[Decision] = [*scenario.orders, *scenario.meets]
    older = [own for own in laid_down if own not in newer]
    decisions = [own for own in (*newer, *older) if not _is_history(workings, own)]
    if not decisions:
        return
    probe, kept = _Probe(workings, decisions), list[Decision]()
    if not probe.is_blocked(decisions) or probe.is_blocked(()):
        return
    for decision in decisions:
        if not probe.is_blocked([*kept, decision]):
            kept.append(decision)
            continue
        rivals = list(kept)
        for other in kept:
            if probe.is_blocked([*(fewer := [own for own in rivals if own is not other]), decision]):
                rivals = fewer
        why = "" if rivals else next(_reasons(workings, probe, decision))
        workings.lapses.append(Lapse(decision, rivals, why))
    gone = [lapse.decision for lapse in workings.lapses]
    lists = {
        field: [own for own in getattr(scenario, field) if own not in gone] for field in ("orders", "meets")
    }
    workings.railway = replace(workings.railway, scenario=scenario.model_copy(update=lists))


def _under_way(workings: Workings) -> list[Journey]:
    return [own for own in workings.journeys if 0 < len(own.past) <= 2 * own.last] + [
        own for own, _ in workings.standing() if not own.past
    ]


def _is_history(workings: Workings, decision: Decision) -> bool:
    return all(len(own.past) > 2 * own.last for own in workings.journeys if own.name in trains_of(decision))


class _Probe:
    """The trains that are under way or named in some decisions, and those that they are linked to."""

    def __init__(self, workings: Workings, decisions: Sequence[Decision]) -> None:
        self._workings, self._moving = workings, _under_way(workings)
        names = {name for decision in decisions for name in trains_of(decision)}
        self._chosen = [*self._moving, *(own for own in workings.journeys if own.name in names)]
        self._links = [(feeder, onward) for _, feeder, onward in workings.links() if feeder and onward]
        self._railway = RevisedScenario(workings).railway_of(self._with_links(self._chosen))

    def is_blocked(self, decisions: Sequence[Decision], journeys: Sequence[Journey] | None = None) -> bool:
        workings, ids = self._workings, self._railway.index
        orders = (part for own in decisions if isinstance(own, Order) for part in orders_left(workings, own))
        meets = (
            part for own in decisions if isinstance(own, RequiredMeet) for part in meets_left(workings, own)
        )
        lists = {"orders": list(orders), "meets": list(meets)}
        railway: Railway = replace(self._railway, scenario=self._railway.scenario.model_copy(update=lists))
        linked = self._with_links(self._chosen if journeys is None else journeys)
        return has_timetable(railway, [railway.trains[ids[own.id]] for own in linked]) is False

    def blocking(self, decisions: Sequence[Decision] = (), beside: Sequence[Journey] = ()) -> list[Journey]:
        """Trains under way that leave no timetable, none of which could be left out. Empty if there is one."""
        blocked = [own for own in self._moving if own not in beside]
        if not self.is_blocked(decisions, [*blocked, *beside]):
            return []
        for journey in list(blocked):
            fewer = [own for own in blocked if own is not journey]
            if (fewer or beside) and self.is_blocked(decisions, [*fewer, *beside]):
                blocked = fewer
        return blocked

    def _with_links(self, journeys: Collection[Journey]) -> list[Journey]:
        """With the trains that their vehicles come from and go on as, and the connections that they wait for.

        One that is under way is not added, so that it counts as blocked only if it is.
        """
        turns, moving = self._workings.turnarounds, set(self._moving)
        stays = [
            stay for own in journeys for stay in (turns.at_start.get(own), turns.at_end.get(own)) if stay
        ]
        found = {*journeys} | ({onward for stay in stays for onward in stay.onward} - moving)
        found |= {feeder for feeder, onward in self._links if onward in found} - moving
        return [own for own in self._workings.journeys if own in found]


def _reasons(workings: Workings, probe: _Probe, decision: Decision) -> Iterator[str]:
    """Why a decision cannot be kept, even with no other. The plainest comes first."""
    railway, names = workings.railway, trains_of(decision)
    if isinstance(decision, RequiredMeet):
        where = place(railway.scenario, site := railway.scenario.site_index[decision.site])
        trains = list(map(railway.train, names))
        if railway.tracks[site] == 1:
            yield f"{where} has only one track"
        if all(railway.is_too_long(train, site) for train in trains):
            yield f"both trains are too long for the loop at {where}"
        if railway.platforms[site] < 2 and all(own.needs_platform(own.route.call_at[site]) for own in trains):
            yield f"both trains need a platform at {where}, which has only one"
    if broken := is_broken(workings, decision):
        yield broken
    own = [journey for journey in workings.journeys if journey.name in names]
    if others := probe.blocking([decision], own):
        yield f"{listed([other.id for other in others])} would be in the way"
    yield f"{listed(names)} would block each other, given where they are and the trains that they wait for"
