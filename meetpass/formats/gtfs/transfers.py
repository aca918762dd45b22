"""The rows of transfers.txt, some of which bind one train to another."""

from collections.abc import Collection
from typing import NamedTuple

from meetpass.errors import InvalidInput
from meetpass.formats.cells import number_readings
from meetpass.formats.gtfs.cells import whole
from meetpass.formats.gtfs.feed import Feed, listed
from meetpass.formats.gtfs.reading import Trip
from meetpass.formats.gtfs.stops import Stop, Stops
from meetpass.formats.options import remark
from meetpass.formats.table import Row

_KINDS, _TIMED, _SAME_VEHICLE = ("", *"012345"), "1", ("4", "5")
_NAMES = ("from_trip_id", "to_trip_id", "from_route_id", "to_route_id")
_STOPS = ("from_stop_id", "to_stop_id")


class Transfer(NamedTuple):
    """An id that is empty stands for any."""

    from_trip: str
    to_trip: str
    from_route: str
    to_route: str
    stops: list[Stop]
    min_s: int
    kind: str
    """Its `transfer_type`."""

    @property
    def same_vehicle(self) -> bool:
        return self.kind in _SAME_VEHICLE

    @property
    def timed(self) -> bool:
        return self.kind == _TIMED

    def joins(self, feeder: Trip, onward: Trip) -> bool:
        ids = feeder.source, onward.source, feeder.route.id, onward.route.id
        return feeder.id != onward.id and all(own in ("", id) for own, id in zip(self, ids, strict=False))


def transfer_rows(feed: Feed, stops: Stops, trips: Collection[Trip]) -> list[Row]:
    """Those that name no trip or stop but these."""
    if "transfers" not in feed:
        return []
    ids, optional = {trip.source for trip in trips}, " ".join([*_NAMES, *_STOPS, "min_transfer_time"])
    found: dict[int, Row] = {}
    try:
        for column, among in (("from_stop_id", stops.rows), ("from_trip_id", ids), ("to_trip_id", ids)):
            with feed.rows("transfers", column, among, ["transfer_type"], optional) as (_, rows):
                found |= {row.line: row for row in rows}
    except InvalidInput as invalid:
        remark(f"no transfers are taken, because of {invalid.errors[0].message}")
    kept, lost = [], []
    for line, row in sorted(found.items()):
        kind, named = whole(row.text("transfer_type")), list(filter(None, map(row.text, _NAMES[:2])))
        usable = kind in _KINDS and (kind not in _SAME_VEHICLE or len(named) == 2)
        if usable and ids.issuperset(named) and all(id in stops.rows for id in map(row.text, _STOPS) if id):
            kept.append(row)
        elif not usable or (kind in (_TIMED, *_SAME_VEHICLE) and not ids.isdisjoint(named)):
            lost.append(str(line))
    if lost:
        remark(
            "transfers that cannot be read, or lead to trips or stops that are not taken, left out: "
            f"transfers.txt, line {listed(lost, 5)}"
        )
    return kept


def transfer_of(row: Row, stops: Stops) -> Transfer:
    from_trip, to_trip, from_route, to_route = map(row.text, _NAMES)
    return Transfer(
        *(from_trip, to_trip, from_route, to_route),
        [stops.by_id[id] for id in map(row.text, _STOPS) if id],
        max(0, int(max(number_readings(row.text("min_transfer_time")).values(), default=0))),
        whole(row.text("transfer_type")),
    )
