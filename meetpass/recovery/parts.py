"""A recovery, read as the parts of trains that still run and the vehicles that they pass on."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from math import fsum
from typing import NamedTuple, TypeVar

from meetpass.errors import FieldError, InvalidInput, pointer
from meetpass.railway import Connection, Railway
from meetpass.scenario.recovery import SECOND_PART, EarlyEnd, EarlyTurn, LostLink, Recovery
from meetpass.scenario.trains import Train

T = TypeVar("T")


class TrainPart(NamedTuple):
    """A train from one of its calls to another."""

    train: Train
    first: int
    last: int

    @property
    def is_whole(self) -> bool:
        return self.first == 0 and not self.ends_early

    @property
    def ends_early(self) -> bool:
        return self.last < len(self.train.calls) - 1

    def calls_at(self, site: int) -> bool:
        return self.first <= self.train.route.call_at.get(site, -1) <= self.last


class VehicleTurn(NamedTuple):
    """The vehicle that ends one part starts another."""

    arriving: TrainPart
    leaving: TrainPart
    min_s: int

    @property
    def site(self) -> int:
        return self.leaving.train.route.sites[self.leaving.first]


class Cuts(NamedTuple):
    """All that a recovery changes."""

    parts: Mapping[str, Sequence[TrainPart]]
    """By id, for each train that does not run whole: none, one or two parts, in running order."""
    turns: tuple[VehicleTurn, ...] = ()
    dropped: tuple[Connection, ...] = ()

    @property
    def gives_up(self) -> bool:
        return bool(self.parts or self.turns or self.dropped)

    def is_like(self, other: "Cuts") -> bool:
        """Whether it is the same, but for the order of its items."""
        return self.parts == other.parts and all(
            {*a} == {*b} for a, b in zip(self[1:], other[1:], strict=True)
        )

    def parts_of(self, train: Train) -> Sequence[TrainPart]:
        return self.parts.get(train.id, [whole(train)])

    def name(self, part: TrainPart) -> str:
        return part.train.id + SECOND_PART * (part != self.parts_of(part.train)[0])

    def stays(self, part: TrainPart) -> bool:
        """Whether its vehicle keeps a track at its end for the rest of the day."""
        is_spare = part.ends_early or part.train.service.stays
        return is_spare and all(turn.arriving != part for turn in self.turns)

    def cost(self, railway: Railway) -> float:
        """The term `lost_service`."""
        costs: list[float] = [railway.link_costs.get(link, 0) for link in self.dropped]
        for name, parts in self.parts.items():
            train = railway.train(name)
            missed = (call for call in stops_of(train) if not any(p.first < call <= p.last for p in parts))
            costs += (stop_cost(railway, train) or 0 for _ in missed)
        return fsum(costs)


def whole(train: Train) -> TrainPart:
    return TrainPart(train, 0, len(train.calls) - 1)


def stops_of(train: Train) -> list[int]:
    """The calls that cost something if the train does not arrive there."""
    last = len(train.calls) - 1
    return [call for call in range(1, last + 1) if call == last or train.calls[call].dwell.least]


def stop_cost(railway: Railway, train: Train) -> float | None:
    """`None` if the train has to run whole."""
    own = train.service.missed_stop_s
    seconds = railway.scenario.rules.missed_stop_s if own is None else own
    return None if seconds is None else train.service.weight * seconds


def kind_of_vehicle(train: Train, call: int, leg: int) -> object:
    """It is equal for a train that comes to a call over a leg, and one that could leave there with its vehicle."""
    return (
        train.route.sites[call],
        train.route.sections[leg],
        train.service.rolling_stock,
        train.service.passenger,
    )


def soonest(railway: Railway, train: Train) -> list[int]:
    """By position: when each event could be if there were no other trains and no works."""
    service, legs, times = train.service, railway.running[train.service_index], list[int]()
    leaves = (service.departure.earliest or 0) + train.number * service.least_interval_s
    time = leaves - train.calls[0].dwell.least
    for index, call in enumerate(train.calls):
        time += min(span.least for span in legs[index - 1].values()) if index else 0
        times.append(time := max(time, call.arrival.earliest or 0))
        times.append(time := max(time + call.dwell.least, call.departure.earliest or 0))
    return [*train.past, *times[len(train.past) :]]


def as_recovery(railway: Railway, cuts: Cuts) -> Recovery:
    """A train has the name that it is published under, unless that would stand twice in one role."""
    sites, cancel = railway.scenario.line.sites, list[str | EarlyEnd]()
    for name, parts in sorted(cuts.parts.items(), key=lambda entry: railway.index[entry[0]]):
        cancel += [_published_name(railway, name)] * (not parts)
        for part in (part for part in parts if part.ends_early and cuts.stays(part)):
            site = sites[part.train.route.sites[part.last]].id
            cancel.append(EarlyEnd(train=_published_name(railway, name), site=site))
    formed = [turn.leaving.train for turn in cuts.turns]
    turns = [
        EarlyTurn(
            train=cuts.name(turn.arriving),
            site=sites[turn.site].id,
            becomes=cuts.name(turn.leaving)
            if formed.count(turn.leaving.train) > 1
            else turn.leaving.train.id,
            min_s=turn.min_s,
        )
        for turn in sorted(
            cuts.turns, key=lambda own: (railway.index[own.arriving.train.id], own.arriving.last)
        )
    ]
    links = [
        LostLink.model_validate(
            {
                "from": _published_name(railway, link.feeder),
                "to": _published_name(railway, link.onward),
                "site": sites[link.site].id,
            }
        )
        for link in cuts.dropped
    ]
    return Recovery(cancel=cancel, short_turns=turns, dropped_links=list(dict.fromkeys(links)))


def as_cuts(railway: Railway, recovery: Recovery) -> Cuts:
    """Raises `InvalidInput`, with pointers below `/recovery`, for what the scenario's trains cannot do at all."""
    return _Reader(railway).read(recovery)


def _published_name(railway: Railway, name: str) -> str:
    first = name.removesuffix(SECOND_PART)
    is_part = first in railway.index and all(train.id != name for train in railway.scenario.published)
    return first if is_part and railway.scenario.situation else name


class _Reader:
    def __init__(self, railway: Railway) -> None:
        self._railway, self._sites = railway, railway.scenario.network.site_by_name
        self._ends: dict[Train, set[int]] = {}
        self._starts: dict[Train, int] = {}

    def read(self, recovery: Recovery) -> Cuts:
        situation = self._railway.scenario.situation
        made = situation.recovery_begun if situation else Recovery()
        for path, end in self._new("cancel", recovery.ends, made.ends):
            train, call = self._call(end.train, end.site, path, arriving=True)
            self._ends.setdefault(train, set()).add(call)
        turns = []
        for path, turn in self._new("short_turns", recovery.short_turns, made.short_turns):
            arriving = self._call(turn.train, turn.site, path, arriving=True)
            leaving = self._call(turn.becomes, turn.site, path, arriving=False)
            self._ends.setdefault(arriving[0], set()).add(arriving[1])
            self._starts[leaving[0]] = max(leaving[1], self._starts.get(leaving[0], 0))
            turns.append((path, arriving, leaving, turn.min_s))
        parts = {train: list(self._parts(train)) for train in dict.fromkeys((*self._ends, *self._starts))}
        made_turns: list[VehicleTurn] = []
        for path, (feeder, ends), (onward, starts), min_s in turns:
            arriving_part = next((part for part in parts[feeder] if part.last == ends), None)
            leaving_part = next((part for part in parts[onward] if part.first == starts), None)
            if arriving_part is None or leaving_part is None or feeder is onward:
                raise _fault(path, "goes against another item: one of its trains does not run there")
            if any(turn.arriving == arriving_part or turn.leaving == leaving_part for turn in made_turns):
                raise _fault(path, "names a train that another short turn has at this site")
            made_turns.append(VehicleTurn(arriving_part, leaving_part, min_s))
        links = self._new("dropped_links", recovery.dropped_links, made.dropped_links)
        return Cuts(
            {train.id: own for train, own in parts.items() if own != [whole(train)]},
            tuple(made_turns),
            tuple(connection for path, link in links for connection in self._connections(link, path)),
        )

    @staticmethod
    def _new(field: str, items: Sequence[T], made: Collection[T]) -> list[tuple[str, T]]:
        return [(pointer("recovery", field, k), item) for k, item in enumerate(items) if item not in made]

    def _parts(self, train: Train) -> Iterator[TrainPart]:
        """A first part that has set out, and that is given no end, ends at the next site."""
        start, last = self._starts.get(train, 0), len(train.calls) - 1
        ends, reached = self._ends.get(train, set()), len(train.past) // 2
        first_end = min((call for call in ends if call <= (start or last)), default=0 if start else last)
        if first_end := min(max(first_end, reached), last):
            yield TrainPart(train, 0, first_end)
        if start:
            yield TrainPart(train, start, min((call for call in ends if call > start), default=last))

    def _named(self, name: str) -> list[Train]:
        """In a re-plan, a train may be in two parts already."""
        railway = self._railway
        first = name if name in railway.index else name.removesuffix(SECOND_PART)
        names = (first, first + SECOND_PART) if railway.scenario.situation else (first,)
        return [railway.train(each) for each in names if each in railway.index]

    def _call(self, name: str, site: str | None, path: str, *, arriving: bool) -> tuple[Train, int]:
        if not (trains := self._named(name)):
            raise _fault(path, f"there is no train {name!r}")
        if site is None:
            return trains[0], 0
        for train in trains:
            call = train.call_at(self._sites.get(site, -1))
            if call is not None and call != (0 if arriving else len(train.calls) - 1):
                return train, call
        raise _fault(path, f"train {name!r} does not {'arrive at' if arriving else 'leave'} {site!r}")

    def _connections(self, link: LostLink, path: str) -> list[Connection]:
        feeders, onward = ({train.id for train in self._named(name)} for name in (link.from_, link.to))
        found = [
            each
            for each in self._railway.connections
            if each.feeder in feeders and each.onward in onward and each.site == self._sites.get(link.site)
            if not each.turnaround
        ]
        if not found:
            raise _fault(path, f"there is no connection from {link.from_!r} to {link.to!r} at {link.site!r}")
        return found


def _fault(path: str, cause: str) -> InvalidInput:
    return InvalidInput([FieldError(path, cause)])
