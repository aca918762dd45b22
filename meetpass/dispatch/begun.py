"""A plan's recovery that nobody has posted as events. It stays open to change until trains have acted on it.

From then on it is taken as decided: once a turned vehicle has left, a cancelled train's time has passed, or a train
has left without its connection.
"""

from collections.abc import Iterator, Mapping, Sequence

from meetpass.railway import Railway
from meetpass.scenario.disruption import Cancellation, Disruption, ShortTurn
from meetpass.scenario.given_timetable import GivenTimetable, GivenTrain
from meetpass.scenario.recovery import SECOND_PART, EarlyEnd, EarlyTurn, Recovery
from meetpass.scenario.situation import DroppedLink
from meetpass.scenario.trains import DEPARTURE

BEGUN = "begun"
"""The id of each item that is taken as decided."""

_Decided = set[tuple[str, str | None]]
"""Trains, each with a site or with none."""


def whole_name(railway: Railway, name: str) -> str:
    """A short turn may name a train's later part as a plan does."""
    first = name.removesuffix(SECOND_PART)
    return first if name not in railway.index and first in railway.index else name


def with_whole_names(railway: Railway, known: Disruption) -> Disruption:
    turns = [
        turn.model_copy(
            update={role: whole_name(railway, getattr(turn, role)) for role in ("train", "becomes")}
        )
        for turn in known.short_turns
    ]
    return known if turns == known.short_turns else known.model_copy(update={"short_turns": turns})


def _ended(known: Disruption) -> _Decided:
    """The trains that are posted to end, each with where."""
    turned = {(turn.train, turn.site) for turn in known.short_turns}
    return {*turned, *((item.train, item.site) for item in known.cancellations)}


def still_open(railway: Railway, known: Disruption, plan: Sequence[GivenTrain] | None) -> Recovery:
    """A plan's recovery, less all that `known` speaks of, and less the trains that are there no more."""
    if not (isinstance(plan, GivenTimetable) and (recovery := plan.recovery)):
        return Recovery()
    ended = _ended(known)
    formed: _Decided = {(turn.becomes, turn.site) for turn in known.short_turns}
    dropped = {(link.from_, link.to, link.site) for link in known.dropped_links}

    def is_open(name: str, site: str | None, decided: _Decided) -> bool:
        train = whole_name(railway, name)
        return train in railway.index and (train, site) not in decided and (train, None) not in ended

    return Recovery(
        cancel=[
            item
            for item, end in zip(recovery.cancel, recovery.ends, strict=True)
            if is_open(end.train, end.site, ended)
        ],
        short_turns=[
            turn
            for turn in recovery.short_turns
            if is_open(turn.becomes, turn.site, formed)
            and whole_name(railway, turn.train) in railway.index
            and all(
                (own.train, own.site) != (whole_name(railway, turn.train), turn.site)
                for own in known.short_turns
            )
        ],
        dropped_links=[
            link for link in recovery.dropped_links if (link.from_, link.to, link.site) not in dropped
        ],
    )


def begun(
    railway: Railway,
    known: Disruption,
    published: Mapping[str, GivenTrain],
    followed: Sequence[GivenTrain] | None,
) -> Recovery:
    """What trains have acted on of the plan that they have followed."""
    if not (recovery := still_open(railway, known, followed)):
        return recovery
    plan, sites = {train.id: train for train in followed or ()}, railway.scenario.site_index

    def is_reported_on(name: str, site: str) -> bool:
        calls = railway.train(name).route.call_at
        return any(
            calls[sites[own.site]] + (own.departure is not None) > calls[sites[site]]
            for own in known.actuals
            if own.train == name
        )

    def has_left(name: str, site: str) -> bool:
        parts = (plan[each] for each in (name, name + SECOND_PART) if each in plan)
        due = [call.times[DEPARTURE] for part in parts for call in part.calls[:-1] if call.site == site]
        due += (own.departure or 0 for own in known.delays if (own.train, own.site) == (name, site))
        is_assumed = known.past == "assumed" and max(due, default=known.now) < known.now
        return is_assumed or is_reported_on(name, site)

    def was_due(name: str) -> bool:
        first = published[name].calls[0] if name in published and known.past == "assumed" else None
        return (
            first is not None and first.times[DEPARTURE] < known.now and not is_reported_on(name, first.site)
        )

    turns = [turn for turn in recovery.short_turns if has_left(whole_name(railway, turn.becomes), turn.site)]
    for (
        turn
    ) in turns:  # To settle where a train ends is to settle its later part too. The list grows as it is read.
        name = whole_name(railway, turn.train)
        later = (own for own in recovery.short_turns if whole_name(railway, own.becomes) == name)
        turns += [own for own in later if own not in turns]
    left_out = [name for name in recovery.cancel if isinstance(name, str) and was_due(name)]
    if {*left_out, *(item.train for item in known.cancellations)} >= railway.index.keys():
        left_out = []  # A scenario needs a train, so the re-plan has to choose that again.
    return Recovery(
        cancel=[
            *left_out,
            *_first_parts(railway, known, turns, plan),
        ],
        short_turns=turns,
        dropped_links=[link for link in recovery.dropped_links if has_left(link.to, link.site)],
    )


def _first_parts(
    railway: Railway, known: Disruption, turns: Sequence[EarlyTurn], plan: Mapping[str, GivenTrain]
) -> Iterator[EarlyEnd]:
    """A train whose later part has left still ends where the plan has it, though its vehicle may yet be turned."""
    decided: _Decided = {(whole_name(railway, turn.train), turn.site) for turn in turns}
    decided |= _ended(known)
    for turn in turns:
        name = whole_name(railway, turn.becomes)
        later = plan.get(name + SECOND_PART)
        if (
            later
            and later.calls[0].site == turn.site
            and (name, site := plan[name].calls[-1].site) not in decided
        ):
            yield EarlyEnd(train=name, site=site)


def with_begun(railway: Railway, known: Disruption, recovery: Recovery) -> Disruption:
    """Its items come after those that were posted."""
    if not recovery:
        return known
    update = {
        "cancel": [*known.cancel, *(Cancellation(id=BEGUN, **end.document()) for end in recovery.ends)],
        "short_turns": [
            *known.short_turns,
            *(ShortTurn(id=BEGUN, **own.document()) for own in recovery.short_turns),
        ],
        "dropped_links": [
            *known.dropped_links,
            *(DroppedLink(id=BEGUN, **own.document()) for own in recovery.dropped_links),
        ],
    }
    return with_whole_names(railway, known.model_copy(update=update))
